const { code } = require('../../support');

const ID = '[INTEGER][PK][AUTO]';
const addVisit = (change) =>
  code(
    `({ queryInterface }) => queryInterface.sequelize.query('UPDATE visits SET total = total ${change}')`,
  );

const RUN = { run: { up: addVisit('+ 1'), down: addVisit('- 1') } };

/** Between them, these migrations leave every kind of action that an applied record can hold. */
const HISTORY = {
  '001-for-good': { sql: { up: 'SELECT 1', irreversible: 'it was meant to last' } },
  '002-tables': [
    {
      table: 'authors',
      createTable: { id: ID, name: '[STRING(40)][NOT_NULL][UNIQUE]', country: '[STRING(2)]' },
      insertData: { seeds: [{ name: 'Shelley', country: 'GB' }, { name: 'Lem' }] },
    },
    {
      table: 'books',
      createTable: {
        id: ID,
        title: '[STRING(40)][NOT_NULL][INDEX:by_title]',
        price: '[DECIMAL(8,2)][CHECK:price > 0]',
        note: '[TEXT]',
        authorId: '[INTEGER][REF_TABLE:authors]',
      },
      insertData: {
        seeds: [
          { title: 'Frankenstein', price: 1.25, note: "it's signed", authorId: 1 },
          { title: 'Solaris', price: 7.75, authorId: 2 },
        ],
      },
    },
    {
      table: 'loans',
      createTable: {
        id: ID,
        state: '[ENUM(out, back)][DEFAULT:out]',
        bookId: '[INTEGER][REF_TABLE:books]',
      },
      insertData: { seeds: [{ bookId: 2 }] },
    },
    { table: 'codes', createTable: { code: '[STRING(9)][PK]' } },
    { table: 'visits', createTable: { total: '[INTEGER]' }, insertData: { seeds: [{ total: 0 }] } },
  ],
  '003-changes': [
    { table: 'books', removeIndex: ['by_title'] },
    { table: 'books', addColumn: { pages: '[INTEGER][NOT_NULL][DEFAULT:0]' } },
    { table: 'books', changeColumn: { price: '[INTEGER][CHECK:price > 0][USING:round(price)]' } },
    { table: 'books', removeColumn: ['note'] },
    { table: 'books', addIndex: [{ fields: ['pages'], options: { concurrently: true } }] },
    { table: 'books', addConstraint: [{ fields: ['title'], options: { type: 'unique' } }] },
    { table: 'authors', changeColumn: { country: '[STRING(2)][NOT_NULL][BACKFILL:PL]' } },
    { table: 'loans', dropTable: true },
    { table: 'codes', insertData: { seeds: [{ code: 'a' }, { code: 'b' }] } },
    {
      sql: {
        up: 'UPDATE visits SET total = total + 10',
        down: 'UPDATE visits SET total = total - 10',
      },
    },
    RUN,
  ],
  '004-names': [
    { table: 'writers', renameTable: { from: 'authors' } },
    { table: 'writers', renameColumn: { name: 'surname' } },
  ],
};

module.exports = { HISTORY, RUN };
