const assert = require('node:assert/strict');
const { createDatabase } = require('./database');
const { succeeded } = require('./process');

/** The statements of a dump that an import may leave out, by how it names them. */
const LEFT_OUT = {
  'privileges on': /^(GRANT|REVOKE) .*\n/gm,
  'default privileges': /^ALTER DEFAULT PRIVILEGES .*\n/gm,
  publication: /^(CREATE|ALTER) PUBLICATION .*\n/gm,
};

/** A dump without the names of the database and its owner, its counters, the hidden columns of indexes, and what import said that it left out. */
function schemaDump(dump, leftOut) {
  return Object.entries(LEFT_OUT)
    .filter(([name]) => leftOut.some((thing) => thing.startsWith(name)))
    .reduce((text, [, statements]) => text.replace(statements, ''), dump)
    .replace(/lazy_test_\w+| AUTO_INCREMENT=\d+|^ {2}`_lazy_\w+` .* INVISIBLE.*\n/gm, '');
}

/**
 * What MySQL's own dump does not bring back either. Any ALTER TABLE may note another character set for the ASCII texts
 * in a check, and a column that names its character set gets the default collation spelled out.
 */
const withoutMysqlMarks = (dump) =>
  dump
    .replace(/^ {2}CONSTRAINT .* CHECK .*/gm, (line) =>
      line.replace(/\b_(latin1|utf8mb[34])(?='[ -&(-~]*')/g, ''),
    )
    .replace(
      /(CHARACTER SET \w+) COLLATE (latin1_swedish_ci|utf8mb3_general_ci|utf8mb4_0900_ai_ci)/g,
      '$1',
    );

function assertSameDump(rebuilt, original, leftOut) {
  const [is, was] = [rebuilt, original].map((dump) =>
    withoutMysqlMarks(schemaDump(dump, leftOut)).split('\n'),
  );
  const only = (lines, others) => lines.filter((line) => !others.includes(line));
  const [lost, gained] = [only(was, is), only(is, was)];
  if (lost.length + gained.length > 0)
    assert.fail(`The copy lacks:\n${lost.join('\n')}\nIt has instead:\n${gained.join('\n')}`);
  assert.deepEqual(is, was);
}

/**
 * Imports the project's database, migrates the result into an empty one, and asserts that the two
 * agree, that neither drifts, and that undoing everything empties the copy. Returns what import said.
 */
async function importRoundTrip(project, flags = []) {
  const { db } = project;
  const dump = await db.dump({ rows: false });
  const original = await db.catalog();
  const { stdout } = await succeeded(project.lazy(['import', '--json', ...flags]));
  assert.deepEqual(await db.catalog(), original);
  await succeeded(project.lazy(['check', '--strict']));
  await succeeded(project.lazy(['drift']));

  const copy = await createDatabase(db.dialect);
  const empty = await copy.catalog();
  const there = ['--url', copy.url];
  await project.migrate(there);
  assertSameDump(await copy.dump({ rows: false }), dump, JSON.parse(stdout).leftOut);
  await succeeded(project.lazy(['drift', ...there]));
  await project.undoAll(there);
  assert.deepEqual(await copy.catalog(), empty);
  assert.deepEqual(await copy.engineTables(), []);
  return JSON.parse(stdout);
}

module.exports = { assertSameDump, importRoundTrip };
