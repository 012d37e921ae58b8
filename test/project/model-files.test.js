const fs = require('node:fs');
const path = require('node:path');
const { filesUnder } = require('../../dist/project/model-files');
const { folderWith } = require('./folder');

test('links are followed, and a folder that several paths lead to is read once', () => {
  const root = folderWith({ 'models/a.js': '', 'models/z/b.js': '', 'shared/c.js': '' });
  const links = {
    self: '.',
    again: '.',
    alias: 'z',
    'z/up': '..',
    out: '../shared',
    gone: 'nowhere',
    loop: 'loop',
  };
  for (const [name, target] of Object.entries(links))
    fs.symlinkSync(target, path.join(root, 'models', name));
  expect(filesUnder(path.join(root, 'models')).sort()).toEqual(['a.js', 'out/c.js', 'z/b.js']);
});
