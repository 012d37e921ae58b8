const { MYSQL_FAMILY, eachDialect } = require('../support');
const { change } = require('./fixtures');
const { projectFrom } = require('./in-process');

const raw = (type) => `[RAW(${type})]`;
const holding = (dialect, type, value) =>
  projectFrom(dialect, [
    `CREATE TABLE t (id INT PRIMARY KEY, v ${type}) CHARSET utf8mb4`,
    `INSERT INTO t VALUES (1, ${value})`,
  ]);

eachDialect(MYSQL_FAMILY, (dialect) => {
  test.each([
    ['TEXT', "concat('a', space(300))", 'TINYTEXT', "v = 'a   "],
    ['TEXT', "repeat('é', 200)", 'TINYTEXT', "v = 'ééé"],
    ['VARCHAR(9)', "'é😀'", 'VARCHAR(20) CHARACTER SET latin1', "v = 'é😀'"],
    ['VARCHAR(9)', "'ab'", 'BINARY(4)', "v = 'ab'"],
    ['BINARY(2)', "'ab'", 'BINARY(4)', "v = 'ab'"],
    ['VARCHAR(9)', "'a,b,a'", "SET('a','b')", "v = 'a,b,a'"],
    ['VARCHAR(9)', "'A'", "SET('a','b')", "v = 'A'"],
    ['INT', '3', "SET('a','b')", 'v = 3'],
    ['INT', '5', 'YEAR', 'v = 5'],
    ['VARCHAR(4)', "'0'", 'YEAR', 'v = 0'],
    ['INT', '-1', 'BIT(64)', 'v = -1'],
    ['DOUBLE', '1.5', 'BIT(8)', 'v = 1.5'],
    ['INT', '-1', 'DECIMAL(20,0) UNSIGNED', 'v = -1'],
    ['DATETIME', "'1960-01-01'", 'TIMESTAMP', '1960-01-01'],
  ])('%s holding %s does not become %s', async (from, value, to, shown) => {
    const { db, up } = await holding(dialect, from, value);
    const before = await db.dump();
    await expect(up(change('t', { v: [raw(from), raw(to)] }))).rejects.toThrow(shown);
    expect(await db.dump()).toEqual(before);
  });

  test('what an expression gives is tested before it replaces the column', async () => {
    const { db, up } = await holding(dialect, 'INT', '1');
    const declaration = change('t', { v: ['[INTEGER]', "[ENUM(a, b)][USING:'A']"] });
    await expect(up(declaration)).rejects.toThrow("v = 'A'");
    expect(await db.column('t', 'v')).toEqual([1]);
  });

  test.each([
    ["SET('5','7')", "'7'", 'INT', 'v', 7],
    ['INT', '1', "SET('5','1')", 'v', '1'],
    ['VARCHAR(9)', "'b,a'", "SET('a','b')", 'v', 'a,b'],
    ['VARCHAR(9)', "'12'", 'BIT(8)', 'v + 0', 12],
    ['BIT(8)', '65', 'VARCHAR(9)', 'v', '65'],
    ['INT', '1999', 'YEAR', 'v + 0', 1999],
    ['VARCHAR(9)', "'é'", 'VARCHAR(20) CHARACTER SET latin1', 'v', 'é'],
    ['VARCHAR(9)', "'a  '", 'CHAR(9)', 'v', 'a'],
    ['INT', '5', 'JSON', 'CAST(v AS CHAR)', '5'],
    ['DECIMAL(4,2)', '1.25', 'JSON', 'CAST(v AS CHAR)', '1.25'],
    ['DOUBLE', '0.5', 'JSON', 'CAST(v AS CHAR)', '0.5'],
    ['TINYINT(1)', '1', 'JSON', 'CAST(v AS CHAR)', '1'],
  ])('%s holding %s becomes %s, and comes back', async (from, value, to, read, expected) => {
    const { db, roundTrip } = await holding(dialect, from, value);
    await roundTrip(change('t', { v: [raw(from), raw(to)] }), async () =>
      expect(await db.value(`SELECT ${read} FROM t`)).toBe(expected),
    );
  });
});
