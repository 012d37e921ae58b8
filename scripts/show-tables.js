// Prints the tables of the example application.
const { Sequelize } = require('sequelize');
const { url, ...options } = require('../config/config').development;

async function showTables(sequelize) {
  const queryInterface = sequelize.getQueryInterface();
  const tables = (await queryInterface.showAllTables())
    .map((table) => table.tableName ?? table)
    .filter((table) => table !== 'SequelizeMeta' && !table.startsWith('_lazy_'));

  for (const table of tables.sort()) {
    const { count } = await sequelize.query(
      `SELECT COUNT(*) AS count FROM ${queryInterface.quoteIdentifier(table)}`,
      { plain: true },
    );
    console.log(`\n${table} (${count} ${Number(count) === 1 ? 'row' : 'rows'})`);
    for (const [name, column] of Object.entries(await queryInterface.describeTable(table))) {
      const note = column.primaryKey ? 'primary key' : column.allowNull ? '' : 'not null';
      console.log(`  ${name.padEnd(14)}${column.type.padEnd(26)}${note}`.trimEnd());
    }
  }
}

const sequelize = url ? new Sequelize(url, options) : new Sequelize(options);
showTables(sequelize)
  .catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  })
  .finally(() => sequelize.close());
