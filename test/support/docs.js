const fs = require('node:fs');
const path = require('node:path');

const readPage = (page) => fs.readFileSync(path.join(__dirname, '../..', page), 'utf8');

/** The code blocks of a page, as `[language, text]`. */
const blocksOf = (page) =>
  [...readPage(page).matchAll(/```(\w*)\n([^]*?)```/g)].map((match) => match.slice(1));

const examplesIn = (page, language) =>
  blocksOf(page).flatMap(([own, text]) => (own === language ? text : []));

module.exports = { blocksOf, examplesIn, readPage };
