const { DataTypes, Sequelize } = require('sequelize');
const { field, MigrationError, modelFrom } = require('../../dist');
const { readDataType } = require('../../dist/syntax/data-type');
const { printType } = require('../../dist/syntax/print');

const ID = '[INTEGER][PK][AUTO]';

/** The model of a table `t`, which the first declaration creates and the others change. */
function derive(declarations, options) {
  const entries = declarations.map((rest, at) => [`00${at}-step`, { table: 't', ...rest }]);
  // Written last to first, since the names decide the order.
  return modelFrom(Object.fromEntries(entries.reverse()), options);
}

const attributeOf = (column) => derive([{ createTable: { id: ID, column } }]).attributes.column;

test.each([
  'STRING(20).BINARY',
  'CHAR(2)',
  'TEXT(long)',
  'BLOB(tiny)',
  'INTEGER(10).UNSIGNED.ZEROFILL',
  'DECIMAL(10,2).UNSIGNED',
  'FLOAT(7,3)',
  'DOUBLE',
  'DATE(6)',
  'DATEONLY',
  'JSONB',
  'GEOMETRY(POINT,4326)',
  'ENUM(a, b)',
  'ARRAY(ENUM(a, b))',
  'ARRAY(DECIMAL(5,2))',
  'RANGE(DATE)',
])('[%s] becomes that data type', (text) => {
  const { type } = attributeOf(`[${text}]`);
  expect(type).toBeInstanceOf(DataTypes.ABSTRACT);
  expect(printType(readDataType(type))).toBe(text);
});

test.each([
  ['[INTEGER][DEFAULT:0]', 0],
  ['[BIGINT][DEFAULT:9007199254740993]', '9007199254740993'],
  ['[DECIMAL(5,2)][DEFAULT:1.50]', '1.50'],
  ['[STRING][DEFAULT:]', ''],
  ['[STRING][DEFAULT:NOW]', 'NOW'],
  ['[BOOLEAN][DEFAULT:0]', false],
  ['[DATE][DEFAULT:NOW]', DataTypes.NOW],
  ['[UUID][DEFAULT:UUIDV4]', DataTypes.UUIDV4],
  ['[JSON][DEFAULT:{"a":[1]}]', { a: [1] }],
  ['[ARRAY(BIGINT)][DEFAULT:[1,null,9007199254740993]]', [1, null, '9007199254740993']],
  ['[ARRAY(STRING)][DEFAULT:[["a"],["b"]]]', [['a'], ['b']]],
  ['[INTEGER]', undefined],
])('%s has its default', (text, value) => {
  expect(attributeOf(text).defaultValue).toEqual(value);
});

test('follows renames, changes and removals', () => {
  const { attributes, options } = derive([
    {
      table: 'old',
      createTable: { id: ID, a: '[STRING][INDEX]', b: '[TEXT]', up: '[INTEGER][REF_TABLE:old]' },
    },
    { renameTable: { from: 'old' }, renameColumn: { a: 'name' }, removeColumn: ['b'] },
    { changeColumn: { name: '[STRING(9)][NOT_NULL][INDEX][COMMENT:short]' } },
  ]);
  expect(Object.keys(attributes)).toEqual(['id', 'name', 'up']);
  expect(attributes.name).toMatchObject({ allowNull: false, comment: 'short' });
  expect(attributes.up.references).toEqual({ model: 't', key: 'id' });
  expect(options).toMatchObject({
    tableName: 't',
    indexes: [{ name: 't_name', fields: ['name'] }],
  });
});

test('takes the latest validators, even where only a pattern changed', () => {
  const column = (is) => ({ code: { type: DataTypes.STRING, validate: { is } } });
  const { attributes } = derive([{ createTable: column(/a/) }, { changeColumn: column(/b/) }]);
  expect(attributes.code.validate).toEqual({ is: /b/ });
});

describe('timestamps', () => {
  const flagged = { timestamps: true, paranoid: true, createTable: { id: ID } };
  const none = { timestamps: false, paranoid: false, createdAt: false, updatedAt: false };

  test.each([
    ['none', [{ createTable: { id: ID, createdAt: '[STRING]' } }], none],
    ['flags', [flagged], { timestamps: true, paranoid: true, underscored: false }],
    [
      'underscored',
      [{ ...flagged, underscored: true }],
      { underscored: true, deletedAt: 'deleted_at' },
    ],
    [
      'declared',
      [{ createTable: field.statusColumns() }],
      { createdAt: 'created_at', paranoid: false },
    ],
    [
      'added',
      [{ createTable: { id: ID } }, { addColumn: { updatedAt: '[DATE]', deletedAt: '[DATE]' } }],
      { timestamps: true, paranoid: true, createdAt: false, updatedAt: 'updatedAt' },
    ],
    ['removed', [flagged, { removeColumn: ['createdAt', 'updatedAt', 'deletedAt'] }], none],
    ['renamed', [flagged, { renameColumn: { createdAt: 'born' } }], { createdAt: 'born' }],
  ])('%s', (_, declarations, expected) => {
    expect(derive(declarations).options).toMatchObject(expected);
  });
});

test('camelCase names the attributes, and leaves the columns', () => {
  const createTable = { first_name: '[STRING][INDEX]', _line_2: '[TEXT]', ZIP_CODE: '[TEXT]' };
  const { attributes, options } = derive([{ createTable, timestamps: true, underscored: true }], {
    camelCase: true,
  });
  expect(Object.keys(attributes)).toEqual([
    'firstName',
    '_line2',
    'zipCode',
    'createdAt',
    'updatedAt',
  ]);
  expect(attributes.firstName.field).toBe('first_name');
  expect(options).toMatchObject({ createdAt: 'createdAt', indexes: [{ fields: ['first_name'] }] });
});

test('the table is the one that the map creates, or the one asked for', () => {
  const own = { createTable: { id: ID } };
  const other = { table: 'other', addColumn: { tId: '[INTEGER]' }, removeColumn: ['unknown'] };
  expect(derive([own, other]).options.tableName).toBe('t');

  const both = [own, { ...own, table: 'u', schema: 'crm' }];
  expect(() => derive(both)).toThrow(/create t and crm\.u.*table: 't'/);
  for (const table of ['u', 'crm.u']) {
    expect(derive(both, { table }).options).toMatchObject({ tableName: 'u', schema: 'crm' });
  }
});

test.each([
  [() => derive([{ createTable: { a: '[STRNG]' } }]), /migration 000-step, t\.a:[^]*STRING/],
  [() => derive([{ createTable: { a: field() } }]), /migration 000-step, t\.a:[^]*no type/],
  [
    () => derive([{ createTable: { id: ID } }, { removeColumn: ['b'] }]),
    /migration 001-step, t\.b:/,
  ],
  [() => derive([{ addColumn: { a: '[TEXT]' } }]), /whole history/],
  [() => derive([{ createTable: { id: ID } }, { dropTable: true }]), /leave no table/],
  [
    () => derive([{ table: 'books', createTable: { id: ID } }], { table: 'book' }),
    /Did you mean books/,
  ],
  [() => derive([{ createTable: { id: ID } }], { camelcase: true }), /Did you mean camelCase/],
  [
    () => derive([{ createTable: { a_b: '[TEXT]', aB: '[TEXT]' } }], { camelCase: true }),
    /t\.aB:[^]*a_b/,
  ],
  [() => modelFrom(undefined), /takes a model's migrations/],
])('fault %# is refused with %s', (work, message) => {
  expect(work).toThrow(MigrationError);
  expect(work).toThrow(message);
});

test('one result serves several connections, and leaves no hook on them', () => {
  const { attributes, options } = derive([
    { createTable: { at: '[DATE][DEFAULT:2020-07-01 12:00]' } },
  ]);
  for (const [timezone, hour] of [
    ['Europe/Paris', 10],
    ['-05:00', 17],
    ['+00:00', 12],
  ]) {
    const sequelize = new Sequelize({ dialect: 'postgres', timezone });
    const model = sequelize.define('T', attributes, options);
    expect(model.build().toJSON()).toEqual({ at: new Date(`2020-07-01T${hour}:00:00Z`) });
    expect(sequelize.hasHook('afterDefine')).toBe(false);
  }
});

test.each([
  ['[DATE]', true],
  ['[DATE][NOT_NULL][DEFAULT:1970-01-01T00:00:00Z]', true],
  ["[RAW(timestamp)][DEFAULT_SQL:'infinity'::timestamp]", true],
  ['[DATE][NOT_NULL]', false],
  ['[DATE][DEFAULT:NOW]', false],
  ['[RAW(timestamp)][DEFAULT_SQL:now()]', false],
  ["[DATE][NOT_NULL][DEFAULT_SQL:'0000-00-00 00:00:00']", false],
])('a deleted_at that is %s makes a model paranoid: %s', (deleted_at, paranoid) => {
  expect(derive([{ createTable: { id: ID, deleted_at } }]).options.paranoid).toBe(paranoid);
});
