const { Marked } = require('marked');
const { createDatabase, eachDialect, SERVERS } = require('../support');
const { projectFrom } = require('../engine/in-process');
const { commit } = require('./git');

const SECRET = 'hunter2';
const MARK = 'CREATE TABLE _lazy_disposable (id INTEGER PRIMARY KEY)';

/** A project whose first migration has shipped, and a copy that has it, with rows. */
async function withCopy(dialect, { marked = true } = {}) {
  const shop = await projectFrom(dialect, []);
  await shop.up({
    table: 'users',
    createTable: { id: '[INTEGER][PK]', name: '[STRING(50)]', score: '[INTEGER]' },
  });
  commit(shop.project.root);
  const copy = await createDatabase(dialect);
  await shop.call('up', { url: copy.url });
  await copy.insert(
    'users',
    ...[1, 2, 3, 4].map((id) => ({ id, name: id < 3 ? SECRET : `n${id}`, score: id })),
  );
  if (marked) await copy.run(MARK);
  return { ...shop, copy, rehearse: () => shop.call('verify', { copyUrl: copy.url }) };
}

const handWritten = (up, down) =>
  `module.exports = { up: (q) => q.sequelize.query(${JSON.stringify(up)}), down: (q) => q.sequelize.query(${JSON.stringify(down)}) };`;

eachDialect((dialect) => {
  test('rehearses what is pending, counts the rows, and ends with the copy as it was', async () => {
    const { project, db, copy, rehearse } = await withCopy(dialect);
    project.declare('102-score', {
      table: 'users',
      updateData: { set: { score: 0 }, where: { id: [1, 2, 3] } },
    });
    project.write({
      'migrations/103-own.js': handWritten(
        'UPDATE users SET score = score + 1 WHERE id > 2',
        'UPDATE users SET score = score - 1 WHERE id > 2',
      ),
    });
    project.declare('104-name', { table: 'users', removeColumn: ['name'] });
    project.declare('105-wipe', {
      sql: { up: 'DELETE FROM users' },
      irreversible: 'they are gone',
    });
    project.declare('106-more', { table: 'users', addColumn: { more: '[INTEGER]' } });
    const before = [await copy.snapshot(), await copy.engineTables(), await db.snapshot()];
    const { ok, migrations } = await rehearse();
    const figures = (rowsChanged, rowsKept) => ({
      result: 'exact',
      rehearsal: {
        rowsKept,
        sameSchema: true,
        sameValues: true,
        tables: [
          {
            table: 'users',
            rows: 4,
            rowsChanged,
            readWait: expect.any(Number),
            writeWait: expect.any(Number),
          },
        ],
      },
    });
    expect(migrations).toMatchObject([
      figures(3, 3),
      figures(2, 0),
      figures(0, 4),
      { result: 'irreversible' },
      { result: 'skipped' },
    ]);
    expect([ok, await copy.snapshot(), await copy.engineTables(), await db.snapshot()]).toEqual([
      true,
      ...before,
    ]);
  });

  test('finds an undo that gives other values back, even the same ones in other rows', async () => {
    const { project, rehearse } = await withCopy(dialect);
    project.declare('102-swap', {
      sql: { up: 'UPDATE users SET score = 0', down: 'UPDATE users SET score = 5 - id' },
    });
    expect(await rehearse()).toMatchObject({
      ok: false,
      migrations: [
        {
          result: 'inexact',
          problems: ['After the undo, the values of users.score are not what they were.'],
          rehearsal: { sameSchema: true, sameValues: false },
        },
      ],
    });
  });

  test.each([
    [
      'declared',
      (project) =>
        project.declare('103-unique', { table: 'users', alterColumn: { name: '[UNIQUE]' } }),
      /violates-rule.*users/,
    ],
    [
      'hand-written',
      (project) =>
        project.write({
          'migrations/103-unique.js': handWritten(
            'CREATE UNIQUE INDEX one ON users (name)',
            'SELECT 1',
          ),
        }),
      /23505|ER_DUP_ENTRY|SQLITE_CONSTRAINT/,
    ],
  ])(
    "a %s failure shows no row's value, and takes the earlier ones back",
    async (_, write, pattern) => {
      const { project, copy } = await withCopy(dialect);
      project.declare('102-more', { table: 'users', addColumn: { more: '[INTEGER]' } });
      write(project);
      const before = await copy.snapshot();
      const { code, stdout, stderr } = await project.lazy(
        ['review', '--base', 'main', '--copy-url', copy.url],
        { env: { GITHUB_ACTIONS: 'true' } },
      );
      expect([code, stdout]).toEqual([
        1,
        expect.stringMatching(/^## ❌ Do not merge: 2 new migrations.*a failed rehearsal\n/),
      ]);
      expect(stdout).toMatch(pattern);
      expect(stdout).toMatch(/^::error title=rehearsal::103-unique/m);
      expect(stdout + stderr).not.toContain(SECRET);
      expect(await copy.snapshot()).toEqual(before);
    },
  );

  test('refuses a copy that is not marked, and the configured database even if it is', async () => {
    const { project, db, call, copy, rehearse } = await withCopy(dialect, { marked: false });
    project.declare('102-more', { table: 'users', addColumn: { more: '[INTEGER]' } });
    await expect(rehearse()).rejects.toThrow(MARK);
    await db.run(MARK);
    await expect(call('verify', { copyUrl: db.url })).rejects.toThrow(
      /names the configured database/,
    );
    expect([await copy.applied(), await db.applied()]).toEqual([
      ['101-change.js'],
      ['101-change.js'],
    ]);
  });

  test('plain verify compares values, and says where it had none', async () => {
    const { project, db, call } = await projectFrom(dialect, []);
    await db.allowScratch();
    project.declare('1-a', {
      table: 'a',
      createTable: { n: '[INTEGER]' },
      insertData: { seeds: [{ n: 1 }] },
    });
    project.declare('2-b', { table: 'a', addColumn: { more: '[INTEGER]' } });
    project.declare('3-c', { sql: { up: 'UPDATE a SET n = 7', down: null } });
    const { migrations } = await call('verify');
    expect(migrations.map(({ result, schemaOnly }) => [result, schemaOnly])).toEqual([
      ['exact', true],
      ['exact', undefined],
      ['inexact', undefined],
    ]);
  });
});

eachDialect(SERVERS, (dialect) => {
  test('a probe waits for as long as the migration holds the rows', async () => {
    const { project, rehearse } = await withCopy(dialect);
    const pause = dialect === 'postgres' ? 'SELECT pg_sleep(1)' : 'DO SLEEP(1)';
    project.declare('102-slow', {
      sql: {
        up: ['UPDATE users SET score = score + 1', pause],
        down: 'UPDATE users SET score = score - 1',
      },
    });
    const [{ rehearsal, problems }] = (await rehearse()).migrations;
    expect(problems).toEqual([]);
    expect(rehearsal.tables[0].writeWait).toBeGreaterThan(rehearsal.tables[0].readWait);
    expect(rehearsal.tables[0].writeWait).toBeGreaterThan(300);
  });
});

eachDialect(['sqlite'], (dialect) => {
  test('the page has the changes, the findings with their lines, a diagram and the SQL', async () => {
    const { project, call, copy } = await withCopy(dialect);
    project.write({
      'models/next.js': `exports.migrations = {\n  '102-next': {\n    table: 'users',\n    renameColumn: { score: 'points' },\n    alterColumn: {\n      name: '[NOT_NULL]',\n    },\n    insertData: { seeds: [{ id: 9, name: '${SECRET}' }] },\n  },\n};\n`,
      'migrations/102-next.js': project.read('migrations/101-change.js'),
    });
    const { ok, markdown, annotations } = await call('review', {
      base: 'main',
      copyUrl: copy.url,
      out: 'review.md',
    });
    expect([ok, project.read('review.md')]).toEqual([true, markdown]);
    for (const part of [
      /^## ⚠️ Needs a look: 1 new migration, \d warnings\n\nRehearsed in .* every undo was exact/,
      '| changes column `users.name` | `[STRING(50)]` | `[STRING(50)][NOT_NULL]` |',
      '| renames column `users.score` | `score` | `points` |',
      '**warning** `tightened` at `models/next.js:6`',
      '```mermaid\nerDiagram\n  users {',
      /<summary>SQL<\/summary>\n\n```sql\n[^]*RENAME COLUMN/,
    ])
      expect(markdown).toMatch(part);
    expect(markdown).not.toMatch(new RegExp(`${SECRET}|101-change`));
    expect(annotations).toContainEqual(
      expect.stringMatching(/^::warning file=models\/next.js,line=6,title=tightened::[^\n]*$/),
    );
  });

  test("users' text stays text", async () => {
    const { project, call } = await withCopy(dialect);
    const odd = 'a|b\\|`<img src=x>**c**</details>';
    project.declare('102-odd', [
      { table: odd, createTable: { [odd]: "[TEXT][COMMENT:'<img src=x> | ``` @all']" } },
      {
        sql: {
          up: "SELECT '\n```\n<img src=x>\n::error::forged\n' -- CREATE USER u PASSWORD 'hunter2'",
          down: null,
        },
      },
    ]);
    const { markdown } = await call('review', { base: 'main' });
    const html = new Marked({ gfm: true }).parse(markdown);
    expect(html).not.toMatch(/<img|<strong>c|hunter2/);
    expect(html.match(/<\/details>/g)).toHaveLength(html.match(/<details>/g).length);
    expect(html.match(/<td>/g)).toHaveLength(9);
    expect(html).toMatch(/<td><code>&#91;TEXT/);
    expect(markdown).not.toMatch(/^\s*::/m);
  });
});
