// Reads a dump as its schema and its values, without the differences that docs/undo.md allows.
const { isMysqlFamily } = require('../support');

const VALUE = /^(\S+: |next )/;

/** SQLite stores the text that it was given, in which quotes, spaces and the order of parts mean nothing. */
function sqliteLines(line) {
  if (VALUE.test(line)) return [line];
  const plain = line
    .replace(/["`]/g, '')
    .replace(/\s+/g, ' ')
    .replace(/ ?([(),;]) ?/g, '$1');
  const [, head, body, tail] = /^(CREATE TABLE \w+)\((.*)\)(.*)$/.exec(plain) ?? [];
  if (!head) return [plain];
  const parts = body.match(/(?:\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|[^,()])+/g);
  const isKey = (part) => /^(CONSTRAINT|PRIMARY KEY)/.test(part);
  return [head, ...parts.filter((part) => !isKey(part)), ...parts.filter(isKey).sort(), tail];
}

const sortKeys = (text) =>
  text.replace(/(^ {2}([A-Z]+ )?(KEY|CONSTRAINT) .*\n)+/gm, (keys) =>
    keys.replace(/,$/gm, '').split(/^/m).sort().join(''),
  );

async function linesOf(db) {
  const text = await db.dump();
  if (db.dialect === 'sqlite') {
    const [counted] = await db.query("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'");
    const counters = counted ? await db.query('SELECT name, seq FROM sqlite_sequence') : [];
    return [
      ...text.split('\n').flatMap(sqliteLines),
      ...counters.map(({ name, seq }) => `next ${name} ${seq + 1}`),
    ];
  }
  if (isMysqlFamily(db.dialect))
    return sortKeys(text)
      .replace(/( TRIGGER .* ON )["`](\w+)["`]/g, '$1$2')
      .replace(/^(\) ENGINE=\w+) AUTO_INCREMENT=(\d+)(.*)/gm, '$1$3\nnext id $2')
      .split('\n');
  return text
    .replace(
      /^SELECT pg_catalog\.setval\('(.*)', (\d+), (\w+)\);/gm,
      (_, name, last, called) => `next ${name} ${Number(last) + Number(called === 'true')}`,
    )
    .split('\n');
}

/** `values` has a line for each row and each counter. */
async function readDump(db) {
  const lines = (await linesOf(db)).filter(Boolean);
  return {
    schema: lines.filter((line) => !VALUE.test(line)),
    values: lines.filter((line) => VALUE.test(line)).sort(),
  };
}

/** A dump without what the tables' triggers and rules have written. */
const withoutEffects = ({ schema, values }) => ({
  schema,
  values: values
    .filter((line) => !/^\S*history`?: /.test(line))
    .map((line) => line.replace(/'#+'/g, "'#'"))
    .sort(),
});

/** The first few lines that only one side has, or nothing where both are the same. */
function difference(expected, found) {
  if (expected.join('\n') === found.join('\n')) return undefined;
  const only = (sign, lines, others) => {
    const counts = new Map();
    for (const line of others) counts.set(line, (counts.get(line) ?? 0) + 1);
    const rest = lines.filter(
      (line) => counts.set(line, (counts.get(line) ?? 0) - 1).get(line) < 0,
    );
    const more = rest.length > 3 ? [`and ${rest.length - 3} more`] : [];
    return [...rest.slice(0, 3), ...more].map((line) => `${sign} ${line}`);
  };
  const lines = [...only('-', expected, found), ...only('+', found, expected)];
  return lines.join('\n') || 'The same lines are in another order.';
}

module.exports = { difference, readDump, withoutEffects };
