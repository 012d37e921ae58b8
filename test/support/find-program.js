const fs = require('node:fs');
const path = require('node:path');

function findProgram(name) {
  return [...process.env.PATH.split(path.delimiter), '/usr/sbin']
    .map((folder) => path.join(folder, name))
    .find((file) => fs.existsSync(file));
}

module.exports = { findProgram };
