const { createProject, succeeded } = require('../support');

const ID = '[INTEGER][PK][AUTO]';

const BOOKS = {
  '001-books': {
    table: 'books',
    createTable: { id: ID, title: '[STRING(50)][NOT_NULL]', note: '[STRING]' },
    insertData: { seeds: [{ title: 'Emma', note: 'old' }] },
  },
  '003-no-notes': { table: 'books', removeColumn: ['note'] },
};

const HAND_WRITTEN = `module.exports = {
  async up(queryInterface, Sequelize) {
    await queryInterface.createTable('visits', { id: { type: Sequelize.INTEGER, primaryKey: true } });
    await queryInterface.bulkInsert('visits', [{ id: 1 }]);
  },
  down: (queryInterface) => queryInterface.dropTable('visits'),
};
`;

/** Two stubs with a hand-written migration between them. */
async function mixedProject(dialect, options) {
  const project = await createProject(dialect, options);
  project.models({ book: BOOKS });
  project.write({ 'migrations/002-visits.js': HAND_WRITTEN });
  return project;
}

const lazy = (project, ...args) => succeeded(project.lazy(args));
const json = async (project, ...args) =>
  JSON.parse((await project.lazy([...args, '--json'])).stdout);
const tablesOf = async (db) => Object.keys((await db.catalog()).tables).sort();

module.exports = { BOOKS, HAND_WRITTEN, ID, json, lazy, mixedProject, tablesOf };
