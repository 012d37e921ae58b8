const { createProject, eachDialect } = require('../support');
const { ID, columnsOf } = require('./fixtures');

eachDialect((dialect) => {
  test('timestamps, paranoid and underscored add the columns that Sequelize expects', async () => {
    const project = await createProject(dialect);
    const createTable = { id: ID };
    const declarations = [
      { table: 'bare', createTable },
      { table: 'stamped', timestamps: true, createTable },
      { table: 'soft', timestamps: true, paranoid: true, createTable },
      { table: 'snake', timestamps: true, paranoid: true, underscored: true, createTable },
      { table: 'own', timestamps: true, createTable: { id: ID, createdAt: '[DATE][NOT_NULL]' } },
    ];
    await project.roundTrip(declarations, async ({ tables }) => {
      expect(columnsOf(tables.bare)).toEqual(['id']);
      expect(columnsOf(tables.stamped)).toEqual(['createdAt', 'id', 'updatedAt']);
      expect(columnsOf(tables.soft)).toEqual(['createdAt', 'deletedAt', 'id', 'updatedAt']);
      expect(columnsOf(tables.snake)).toEqual(['created_at', 'deleted_at', 'id', 'updated_at']);
      expect(tables.own.columns).toMatchObject({
        createdAt: { nullable: false },
        updatedAt: { nullable: true, type: tables.own.columns.createdAt.type },
      });

      const options = { tableName: 'snake', paranoid: true, underscored: true };
      const Snake = project.db.sequelize().define('Snake', {}, options);
      await (await Snake.create()).destroy();
      expect([await Snake.count(), await Snake.count({ paranoid: false })]).toEqual([0, 1]);
    });
  });
});
