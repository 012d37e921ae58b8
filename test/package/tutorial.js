const fs = require('node:fs');
const path = require('node:path');
const { run, succeeded } = require('../support');
const { blocksOf } = require('../support/docs');

/** Follows docs/tutorial.md in a folder where the packages are installed. `config` replaces the SQLite one. */
async function followTutorial(root, config) {
  const edit = (file, change) =>
    fs.writeFileSync(path.join(root, file), change(fs.readFileSync(path.join(root, file), 'utf8')));
  let [output, entry] = ['', ''];
  for (const [language, text] of blocksOf('docs/tutorial.md')) {
    const file = /^\/\/ (\S+)\n/.exec(text)?.[1];
    if (file) fs.writeFileSync(path.join(root, file), text);
    else if (language === 'json' && config) {
      expect(Object.keys(config)).toEqual(expect.arrayContaining(Object.keys(JSON.parse(text))));
      edit('config/config.json', (json) =>
        JSON.stringify({ ...JSON.parse(json), development: config, test: config }),
      );
    } else if (text.startsWith('createTable'))
      edit('models/author.js', (model) => model.replace(/createTable.*\n/, text));
    else if (language === 'js')
      edit('models/book.js', (model) => model.replace('\n});', `\n${(entry = text)}\n});`));
    else if (language === 'text')
      for (const line of text.trim().split('\n')) expect(output).toContain(line);
    else if (language === 'sh') {
      // After the undo, the text has the reader delete the latest entry.
      if (output.includes('Undid 003')) edit('models/book.js', (model) => model.replace(entry, ''));
      const script = text.replace(/^npm .*\n/gm, '');
      ({ output } = await succeeded(
        run('sh', ['-ec', script], { cwd: root, env: { NODE_ENV: '' } }),
      ));
    }
  }
}

module.exports = { followTutorial };
