const { createProject } = require('../support');

const ID = '[INTEGER][PK][AUTO]';

/** How the databases word a row that breaks a rule, as opposed to a mistake in a test's SQL. */
const VIOLATION = /violates|constraint|duplicate entry|truncated|value for enum|cannot be null/i;

/** A project whose first migration made `tables`, which then got `rows`. Both are by table name. */
async function projectWith(dialect, tables, rows = {}, options = {}) {
  const project = await createProject(dialect, options);
  await project.apply(
    '001-setup',
    Object.entries(tables).map(([table, createTable]) => ({ table, createTable })),
  );
  for (const [table, list] of Object.entries(rows)) await project.db.insert(table, ...list);
  return project;
}

/** Authors, their books, and reviews that would be deleted with the books. */
function library(dialect, options) {
  return projectWith(
    dialect,
    {
      authors: { id: ID, name: '[STRING(50)][NOT_NULL]' },
      books: {
        id: ID,
        title: '[STRING(50)][NOT_NULL]',
        pages: '[INTEGER]',
        authorId: '[INTEGER][REF_TABLE:authors]',
        editorId: '[INTEGER]',
      },
      reviews: { id: ID, bookId: '[INTEGER][NOT_NULL][REF_TABLE:books]', stars: '[INTEGER]' },
    },
    {
      authors: [{ name: 'Shelley' }, { name: 'Austen' }],
      books: [
        { title: 'Frankenstein', pages: 280, authorId: 1, editorId: 2 },
        { title: 'Emma', pages: 474, authorId: 2 },
      ],
      reviews: [
        { bookId: 1, stars: 5 },
        { bookId: 2, stars: 5 },
      ],
    },
    options,
  );
}

/** A `changeColumn` declaration from `{ column: [before, after] }`. */
function change(table, columns) {
  const pairs = Object.entries(columns).map(([name, [before, after]]) => [name, { before, after }]);
  return { table, changeColumn: Object.fromEntries(pairs) };
}

/** Inserts a row with plain SQL, returns it as stored, and deletes it again. */
async function probe(db, table, row) {
  const known = await db.column(table, 'id');
  await db.insert(table, row);
  const stored = (await db.rows(table)).find(({ id }) => !known.includes(id));
  await db.query(`DELETE FROM "${table}" WHERE id = ?`, [stored.id]);
  return stored;
}

const expectRejected = (db, table, row) => expect(db.insert(table, row)).rejects.toThrow(VIOLATION);

const columnsOf = (table) => Object.keys(table.columns).sort();

module.exports = { ID, change, columnsOf, expectRejected, library, probe, projectWith };
