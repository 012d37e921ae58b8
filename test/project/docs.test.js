const fs = require('node:fs');
const path = require('node:path');
const { projectFrom } = require('../engine/in-process');
const { CHECKOUT, code } = require('../support');
const { readPage } = require('../support/docs');

test('the declarations beside the calls of QueryInterface run, one after the other', async () => {
  const table = readPage('docs/adopting.md').split('## Coming from sequelize-cli')[1];
  const [create, ...rest] = [...table.matchAll(/\| `(\w+: .*)` +\|$/gm)].map((match) => match[1]);
  const { db, up, call } = await projectFrom('sqlite', []);
  await up(code(`{ table: 'titles', ${create} }`));
  for (const text of rest) {
    await up(code(`{ table: 'books', ${text} }`));
    if (text.startsWith('updateData'))
      expect(await db.rows('books')).toEqual([{ id: 1, code: 'b' }]);
  }
  expect(await db.applied()).toHaveLength(18);
  await call('down', { all: true });
  expect((await db.catalog()).tables).toEqual({});
});

test('the page of errors has each code that the declarations have', () => {
  const declared = fs.readFileSync(path.join(CHECKOUT, 'dist/support/errors.d.ts'), 'utf8');
  const codes = /type ErrorCode = (.*);/.exec(declared)[1].match(/[\w-]+/g);
  const rows = [...readPage('docs/errors.md').matchAll(/^\| `([\w-]+)`/gm)];
  expect(rows.map((match) => match[1]).sort()).toEqual(codes.sort());
});

const proseOf = (page) => readPage(page).replace(/```[^]*?```/g, '');

/** The anchors that GitHub gives a page's headings. A repeated one gets a number. */
function anchorsOf(page) {
  const slugs = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

function resolves(page, link) {
  const [file, anchor] = link.split('#');
  const target = file ? path.join(path.dirname(page), file) : page;
  if (!fs.existsSync(path.join(CHECKOUT, target))) return false;
  return anchor === undefined || anchorsOf(target).includes(anchor);
}

const PAGES = fs
  .readdirSync(path.join(CHECKOUT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

test('every relative link and anchor in the README and the manual resolves', () => {
  const broken = ['README.md', ...PAGES].flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!\w+:)([^)\s]+)\)/g)]
      .filter(([, link]) => !resolves(page, link))
      .map(([, link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test('the README links to every page of the manual', () => {
  expect(PAGES.filter((page) => !readPage('README.md').includes(`(${page})`))).toEqual([]);
});
