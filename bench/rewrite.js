const assert = require('node:assert/strict');
const { createProject, succeeded } = require('../test/support');
const { runClient } = require('../test/support/client');
const { compare, report, settle } = require('./measure');

const ROWS = 500_000;
const COLUMNS = ['a', 'b', 'c', 'd', 'e'];

const each = (text) => COLUMNS.map(text).join(', ');
const table = (name, type) =>
  `CREATE TABLE ${name} (id INTEGER NOT NULL PRIMARY KEY, ${each((column) => `${column} ${type}`)});`;

const NUMBERS = {
  postgres: `generate_series(1, ${ROWS}) AS seq`,
  mariadb: `seq_1_to_${ROWS}`,
  sqlite: `(WITH RECURSIVE n (seq) AS (SELECT 1 UNION ALL SELECT seq + 1 FROM n WHERE seq < ${ROWS}) SELECT seq FROM n)`,
};

const MERGED = {
  postgres: `ALTER TABLE wide ${each((column) => `ALTER ${column} TYPE BIGINT`)};`,
  mariadb: `ALTER TABLE wide ${each((column) => `MODIFY ${column} BIGINT`)};`,
  sqlite: `BEGIN; ${table('wider', 'BIGINT')} INSERT INTO wider SELECT * FROM wide; DROP TABLE wide; ALTER TABLE wider RENAME TO wide; COMMIT;`,
};

function side(dialect, migrate) {
  return async () => {
    const project = await createProject(dialect);
    const { db } = project;
    const fill = `INSERT INTO wide SELECT seq, ${each((_, index) => `seq + ${index}`)} FROM ${NUMBERS[dialect]};`;
    runClient(
      db,
      `${table('wide', 'INTEGER')} ${fill} ${dialect === 'postgres' ? 'VACUUM wide;' : ''}`,
    );
    await settle(db);
    async function check() {
      const { columns } = (await db.catalog()).tables.wide;
      for (const column of COLUMNS) assert.match(columns[column].type, /bigint/i);
      assert.equal(Number(await db.value('SELECT count(*) FROM wide WHERE e = id + 4')), ROWS);
    }
    return { run: migrate(project), check };
  };
}

async function rewrite(dialect) {
  const times = await compare(`Widen 5 columns of 500,000 rows, ${dialect}`, {
    'lazy-migrate up': side(dialect, (project) => {
      const changes = COLUMNS.map((column) => [column, { before: '[INTEGER]', after: '[BIGINT]' }]);
      project.declare('001-widen', { table: 'wide', changeColumn: Object.fromEntries(changes) });
      return () => succeeded(project.lazy(['up']));
    }),
    'five changeColumn calls': side(dialect, (project) => {
      const up = `for (const column of ${JSON.stringify(COLUMNS)}) await q.changeColumn('wide', column, S.BIGINT);`;
      project.write({ 'migrations/001-widen.js': `exports.up = async (q, S) => { ${up} };` });
      return () => project.migrate();
    }),
    'one rewrite in its own client': side(
      dialect,
      ({ db }) =>
        () =>
          runClient(db, MERGED[dialect]),
    ),
  });
  const [lazy, byHand, client] = Object.values(times);
  report('up / hand-written', lazy / byHand, dialect === 'postgres' ? 0.45 : undefined);
  report('up / client', lazy / client);
}

module.exports = { rewrite };
