const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { STUB, createProject, eachDialect } = require('../support');
const { callStub, down, up } = require('../support/stubs');
const { HISTORY, RUN } = require('./format-1/history');

const KINDS =
  `addColumn addKey changeColumn createTable deleteData dropTable irreversible removeColumn
  removeKey renameColumn renameKeys renameTable run sql unfillColumn`.split(/\s+/);

const RESTORERS = {
  postgres: (db, sql) => db.query(sql),
  async sqlite(db, sql) {
    const database = new (require('sqlite3').Database)(db.config.storage);
    await promisify(database.exec.bind(database))(sql);
    await promisify(database.close.bind(database))();
  },
  async mariadb(db, sql) {
    const options = { uri: db.url, multipleStatements: true };
    const connection = await require('mysql2/promise').createConnection(options);
    await connection.query(`SET foreign_key_checks = 0; ${sql}`).finally(() => connection.end());
  },
};

/** A database as the first release left it. */
async function restored(dialect) {
  const project = await createProject(dialect);
  const dump = fs.readFileSync(path.join(__dirname, 'format-1', `${dialect}.sql`), 'utf8');
  await RESTORERS[dialect](project.db, dump);
  for (const name of Object.keys(HISTORY)) project.write({ [`migrations/${name}.js`]: STUB });
  return project;
}

const namesOf = (keys) => keys.map(({ name }) => name);

eachDialect((dialect) => {
  test('records in format 1 are undone, with no declaration but the run function', async () => {
    const project = await restored(dialect);
    const { db } = project;
    const outcomes = (await db.column('_lazy_migrations', 'outcome')).map((json) =>
      JSON.parse(json),
    );
    const kinds = new Set(outcomes.flatMap(({ undo }) => undo.flat()).map(({ kind }) => kind));
    expect([...kinds].sort()).toEqual(KINDS);

    project.models({ library: { '003-changes': RUN } });
    await db.insert('codes', { code: 'own' });
    await project.undoAll(['--to', '003-changes.js']);
    const { tables, rows } = await db.snapshot();
    expect(rows).toEqual({
      authors: [
        { id: 1, name: 'Shelley', country: 'GB' },
        { id: 2, name: 'Lem', country: null },
      ],
      books: [
        { id: 1, title: 'Frankenstein', price: 1.25, note: "it's signed", authorId: 1 },
        { id: 2, title: 'Solaris', price: 7.75, note: null, authorId: 2 },
      ],
      loans: [{ id: 1, state: 'out', bookId: 2 }],
      codes: [{ code: 'own' }],
      visits: [{ total: 0 }],
    });
    expect(tables.authors.uniques).toMatchObject([{ name: 'authors_name_key', columns: ['name'] }]);
    expect(tables.books).toMatchObject({ uniques: [], foreignKeys: [{ target: 'authors' }] });
    expect(tables.books.checks).toHaveLength(1);
    expect(namesOf(tables.books.indexes)).toContain('by_title');
    expect(tables.loans.foreignKeys).toMatchObject([{ target: 'books' }]);
    expect(await db.engineTables()).toEqual(['_lazy_migrations', '_lazy_rows']);

    await down(project, '002-tables');
    expect(await db.catalog()).toEqual({ tables: {}, views: {}, enums: {}, sequences: {} });
    expect((await callStub(project, 'down', '001-for-good')).output).toContain(
      'it was meant to last',
    );
    expect(await db.applied()).toEqual(['001-for-good.js']);
  });

  test('their checksums still match, and a new migration is recorded beside them', async () => {
    const project = await restored(dialect);
    const later = { table: 'codes', insertData: { seeds: [{ code: 'c' }] } };
    project.models({ library: { ...HISTORY, '005-later': later } });
    expect((await up(project, '005-later')).output).not.toContain('edited');
    expect(await project.db.column('codes', 'code')).toEqual(['a', 'b', 'c']);
  });
});
