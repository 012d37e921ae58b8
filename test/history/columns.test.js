const { ID, expectRejected, probe, projectWith } = require('../engine/fixtures');
const { code, eachDialect } = require('../support');

const TABLES = {
  shops: { id: ID },
  goods: {
    id: ID,
    name: '[STRING(20)]',
    cents: '[INTEGER]',
    sold: '[STRING(3)]',
    shopId: '[INTEGER]',
  },
};

const ROWS = {
  shops: [{}],
  goods: [
    { name: 'tea', cents: 250, sold: 'yes', shopId: 1 },
    { name: 'tea', cents: 199, sold: 'no', shopId: 77 },
    { name: null, cents: null, sold: null, shopId: null },
  ],
};

const field = (calls) => code(`require('lazy-migrate').field()${calls}`);
const sequelize = (member) => code(`require('sequelize').${member}`);

eachDialect((dialect) => {
  let project;
  let db;

  beforeAll(async () => {
    project = await projectWith(dialect, TABLES, ROWS);
    db = project.db;
  });

  test('BACKFILL, BACKFILL_SQL and USING change the rows, and the undo changes them back', async () => {
    const declaration = {
      table: 'goods',
      addColumn: {
        unit: "[STRING][NOT_NULL][BACKFILL:it's one]",
        stock: '[INTEGER][NOT_NULL][DEFAULT:0][BACKFILL:7]',
        rank: '[INTEGER][NOT_NULL][UNIQUE][BACKFILL_SQL:id * 10]',
      },
      changeColumn: {
        name: '[STRING(20)][NOT_NULL][BACKFILL:unnamed]',
        cents: '[DECIMAL(6,1)][USING:round(cents / 100.0, 1)]',
        sold: "[BOOLEAN][NOT_NULL][USING:sold = 'yes'][BACKFILL:false]",
      },
    };
    await project.roundTrip(declaration, async ({ tables, rows }) => {
      expect(rows.goods).toMatchObject([
        { name: 'tea', cents: 2.5, sold: 1, unit: "it's one", stock: 7, rank: 10 },
        { name: 'tea', cents: 2, sold: 0, unit: "it's one", stock: 7, rank: 20 },
        { name: 'unnamed', cents: null, sold: 0, unit: "it's one", stock: 7, rank: 30 },
      ]);
      for (const name of ['name', 'sold', 'unit', 'rank']) {
        expect(tables.goods.columns[name]).toMatchObject({ nullable: false, default: null });
      }
      const row = { name: 'jam', sold: true, unit: 'jar', rank: 1 };
      expect((await probe(db, 'goods', row)).stock).toBe(0);
    });
  });

  test('attribute objects and builders make the same columns as brackets', async () => {
    const forms = {
      brackets: {
        id: ID,
        email: '[STRING(40)][NOT_NULL][UNIQUE]',
        role: '[ENUM(guest, host)][DEFAULT:guest]',
        data: '[JSON][DEFAULT:{"a":1}]',
        shopId: '[INTEGER][REF_TABLE:shops][DELETE:SET NULL]',
        notes: '[TEXT]',
        active: '[BOOLEAN][NOT_NULL][DEFAULT:true]',
        created_at: '[DATE][NOT_NULL][DEFAULT:NOW]',
        updated_at: '[DATE][NOT_NULL][DEFAULT:NOW]',
      },
      objects: {
        id: { type: sequelize('INTEGER'), primaryKey: true, autoIncrement: true },
        email: { type: sequelize('STRING(40)'), allowNull: false, unique: true },
        role: { type: sequelize('ENUM'), values: ['guest', 'host'], defaultValue: 'guest' },
        data: { type: sequelize('JSON'), defaultValue: { a: 1 } },
        shopId: {
          type: sequelize('INTEGER'),
          references: { model: 'shops' },
          onUpdate: 'CASCADE',
          onDelete: 'SET NULL',
        },
        notes: sequelize('TEXT'),
        active: { type: sequelize('BOOLEAN'), allowNull: false, defaultValue: true },
        created_at: { type: sequelize('DATE'), allowNull: false, defaultValue: sequelize('NOW') },
        updated_at: {
          type: sequelize('DATE'),
          allowNull: false,
          defaultValue: sequelize("fn('now')"),
        },
      },
      builders: code(`(({ field }) => ({
        id: field().primaryKey(),
        email: field().email().string(40).required().unique(),
        role: field().enum('guest', 'host').defaultValue('guest'),
        data: field().json().defaultValue({ a: 1 }),
        shopId: field().foreignKey('shops').customInput('[DELETE:SET NULL]'),
        notes: field().text(),
        ...field.statusColumns(),
      }))(require('lazy-migrate'))`),
    };
    const declarations = [
      ...Object.entries(forms).map(([table, createTable]) => ({ table, createTable })),
      {
        table: 'goods',
        changeColumn: { name: field('.string(30).required().customInput("[BACKFILL:x]")') },
      },
    ];
    await project.roundTrip(declarations, async ({ tables }) => {
      const shapeOf = (name) => JSON.parse(JSON.stringify(tables[name]).replaceAll(name, 'table'));
      expect(shapeOf('objects')).toEqual(shapeOf('brackets'));
      expect(shapeOf('builders')).toEqual(shapeOf('brackets'));
      expect(tables.goods.columns.name.type).toMatch(/\(30\)/);
      await expectRejected(db, 'goods', { name: null });
    });
  });

  test.each([
    ['a unique', { name: '[STRING(20)][UNIQUE]' }, /name = 'tea' \(2 rows\)/],
    ['NOT NULL', { cents: '[INTEGER][NOT_NULL]' }, /goods\.cents[^]*id = 3/],
    ['a foreign key', { shopId: '[INTEGER][REF_TABLE:shops]' }, /shopId = 77/],
  ])(
    'where %s cannot be added, the error shows the rows to blame',
    async (_, changeColumn, shown) => {
      expect(await project.expectRefusal({ table: 'goods', changeColumn })).toMatch(shown);
    },
  );
});
