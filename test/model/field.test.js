const { DataTypes, literal } = require('sequelize');
const { field, MigrationError } = require('../../dist');
const { CHECKOUT, createDatabase, eachDialect, run } = require('../support');

test.each([
  [field().string(), '[STRING]'],
  [field().string(20).required().unique('pair'), '[STRING(20)][NOT_NULL][UNIQUE:pair]'],
  [field().text('long').required().optional(), '[TEXT(long)]'],
  [field().boolean().defaultValue(false), '[BOOLEAN][DEFAULT:false]'],
  [field().number().defaultValue(0).unique(), '[INTEGER][UNIQUE][DEFAULT:0]'],
  [field().date().defaultValue(DataTypes.NOW), '[DATE][DEFAULT:NOW]'],
  [field().date(3).defaultValue('NOW'), '[DATE(3)][DEFAULT:NOW]'],
  [field().date().defaultValue(new Date(0)), '[DATE][DEFAULT:1970-01-01T00:00:00.000Z]'],
  [field().string().defaultValue('NULL'), expect.stringMatching(/DEFAULT:["']NULL["']/)],
  [
    field()
      .json()
      .defaultValue({ a: [']'] }),
    '[JSON][DEFAULT:{"a":["]"]}]',
  ],
  [field().number().defaultValue(literal('1 + 1')), '[INTEGER][DEFAULT_SQL:1 + 1]'],
  [field().enum('a', 'b c'), '[ENUM(a, b c)]'],
  [field().enum(['a', 'b']).defaultValue('b'), '[ENUM(a, b)][DEFAULT:b]'],
  [field().email(), '[STRING][VALIDATE:isEmail]'],
  [field().text().nonEmptyString(), '[TEXT][VALIDATE:notEmpty]'],
  [field().primaryKey(), '[INTEGER][PK][AUTO]'],
  [field().primaryKey().string(2), '[STRING(2)][PK]'],
  [field().primaryKey().foreignKey('users'), '[INTEGER][PK][REF_TABLE:users]'],
  [field().foreignKey('crm.users', 'code').string(), '[STRING][REF_TABLE:crm.users][REF_KEY:code]'],
  [field().customInput('[UUID][INDEX]').defaultValue('UUIDV4'), '[UUID][INDEX][DEFAULT:UUIDV4]'],
  [
    field().customInput('[DELETE:SET NULL]').foreignKey('a'),
    '[INTEGER][REF_TABLE:a][DELETE:SET NULL]',
  ],
  [
    field().foreignKey('a').customInput({ onDelete: 'RESTRICT' }),
    '[INTEGER][REF_TABLE:a][DELETE:RESTRICT]',
  ],
  [
    field()
      .number()
      .customInput({ type: DataTypes.DECIMAL(5, 2), comment: 'net' }),
    '[DECIMAL(5,2)][COMMENT:net]',
  ],
  [
    field()
      .string()
      .customInput({ validate: { len: [1, 5], is: /^a/i } }),
    '[STRING][VALIDATE:len(1,5)][VALIDATE:is("^a","i")]',
  ],
])('builder %# prints as %s', (builder, text) => {
  expect(String(builder)).toEqual(text);
});

test('the order of calls makes no difference', () => {
  const calls = [
    (builder) => builder.string(30),
    (builder) => builder.email(),
    (builder) => builder.defaultValue('a@b.org'),
    (builder) => builder.foreignKey('users', 'email'),
    (builder) => builder.customInput('[UPDATE:RESTRICT]'),
  ];
  const texts = (builder, left) =>
    left.length === 0
      ? [String(builder)]
      : left.flatMap((call, at) => texts(call(builder), left.toSpliced(at, 1)));
  expect([...new Set(texts(field(), calls))]).toEqual([
    '[STRING(30)][REF_TABLE:users][REF_KEY:email][UPDATE:RESTRICT][DEFAULT:a@b.org][VALIDATE:isEmail]',
  ]);
});

test('a builder is never changed by what is built from it', () => {
  const base = field().string();
  base.required().email().customInput('[INDEX]');
  base.output().allowNull = false;
  expect(String(base)).toBe('[STRING]');
});

test.each([
  [() => String(field().required()), /no type/],
  [() => String(field().enum()), /ENUM/],
  [() => String(field().number().defaultValue('many')), /many/],
  [() => String(field().primaryKey().optional()), /cannot allow NULL/],
  [() => String(field().string().customInput('[UNIQE]')), /Did you mean \[UNIQUE\]/],
  [() => String(field().string().customInput({ alowNull: false })), /Did you mean allowNull/],
  [
    () =>
      String(
        field()
          .string()
          .customInput({ validate: { odd() {} } }),
      ),
    /attribute object/,
  ],
  [() => field().customInput(1), /bracket text/],
  [() => field().string().customInput('[INDEX]').output(), /cannot hold \[INDEX\]/],
])('fault %# is refused with %s', (work, message) => {
  expect(work).toThrow(MigrationError);
  expect(work).toThrow(message);
});

test('output() is a Sequelize attribute', () => {
  const odd = () => {};
  const builder = field().email().string(40).required().unique().foreignKey('users', 'email');
  expect(builder.customInput({ validate: { odd } }).output()).toEqual({
    type: DataTypes.STRING(40),
    allowNull: false,
    unique: true,
    references: { model: 'users', key: 'email' },
    onUpdate: 'CASCADE',
    onDelete: 'CASCADE',
    validate: { isEmail: true, odd },
  });
});

test('the package loads its parts on first use, and Sequelize only for output()', async () => {
  const script = `
    const loaded = () => Object.keys(require.cache);
    const hasSequelize = () => loaded().some((file) => /node_modules.sequelize/.test(file));
    const { field } = require('lazy-migrate');
    const files = loaded().map((file) => file.replace(/.*dist./, '').replace(/\\\\/g, '/'));
    String(field().string().defaultValue('a'));
    const before = hasSequelize();
    field().string().output();
    console.log(JSON.stringify([files, before, hasSequelize()]));`;
  const { stdout } = await run(process.execPath, ['-e', script], { cwd: CHECKOUT });
  const atOnce = [
    'index.js',
    'commands/index.js',
    'support/options.js',
    'support/errors.js',
    'support/nearest.js',
  ];
  expect(JSON.parse(stdout)).toEqual([atOnce, false, true]);
});

eachDialect((dialect) => {
  test('output() and statusColumns() make a table through queryInterface', async () => {
    const db = await createDatabase(dialect);
    await db
      .sequelize()
      .getQueryInterface()
      .createTable('users', {
        id: field().primaryKey().output(),
        role: field().enum('guest', 'host').required().defaultValue('guest').output(),
        since: field().date().defaultValue('2020-01-02 03:04').output(),
        ...field.statusColumns(),
      });
    await db.insert('users', {});
    const [row] = await db.rows('users');
    expect(row).toMatchObject({
      id: 1,
      role: 'guest',
      active: 1,
      since: '2020-01-02T03:04:00.000Z',
    });
    expect([row.created_at, row.updated_at]).toEqual([expect.any(String), expect.any(String)]);
  });
});
