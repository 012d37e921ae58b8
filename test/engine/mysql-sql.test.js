const { MysqlDialect } = require('../../dist/dialects/mysql/dialect');
const { Grants } = require('../../dist/dialects/mysql/grants');
const { parseTable } = require('../../dist/dialects/mysql/parse-table');
const { ANY_SERVER } = require('../../dist/dialects/mysql/server');
const { preview } = require('../../dist/steps/preview');
const { PreviewCatalog } = require('../../dist/steps/preview-catalog');

// No MySQL server runs in the tests, so what it alone gets is held against its manual as text.

const grantsOf = (...lines) => new Grants(lines, 'shop_1', (name) => name);
const mysql = (grants = ANY_SERVER.grants) =>
  new MysqlDialect(
    'mysql',
    { timezone: '+00:00', version: '8.4.0' },
    { ...ANY_SERVER, database: 'shop_1', user: 'app@%', grants },
  );
const read = (columns) =>
  parseTable({ name: 't' }, `CREATE TABLE \`t\` (${columns}) ENGINE=InnoDB`, 'NO ACTION');
const table = { name: 't' };
const KEYED = read('`id` int NOT NULL, `a` int, PRIMARY KEY (`id`)');
const GENERATED = read(
  '`my_row_id` bigint unsigned NOT NULL AUTO_INCREMENT /*!80023 INVISIBLE */, `a` int NOT NULL, PRIMARY KEY (`my_row_id`)',
);

async function sqlOf(live, action, dialect = mysql()) {
  const catalog = new PreviewCatalog();
  catalog.set(table, live);
  const sql = [];
  for await (const { planned, error } of preview([[action]], {
    dialect,
    catalog,
    keepData: true,
    id: 'x',
    journaled: true,
  })) {
    if (error) throw error;
    sql.push(...planned.steps.flatMap((step) => step.sql));
  }
  return sql;
}

test.each([
  [{ default: { kind: 'uuid' } }, {}],
  [{ default: { kind: 'sql', sql: 'uuid()' } }, {}],
  [
    { default: { kind: 'sql', sql: 'hex(random_bytes(16))' } },
    { exact: true, restore: { store: '_lazy_kept_x', key: ['id'] } },
  ],
])('a default that differs by row is no part of ADD COLUMN: %j', async (parts, more) => {
  const column = { name: 'u', type: { key: 'UUID' }, notNull: true, ...parts };
  const sql = await sqlOf(KEYED, { kind: 'addColumn', table, column, ...more });
  expect(sql[0]).toBe('ALTER TABLE `t` ADD COLUMN `u` CHAR(36) BINARY NULL');
  expect(sql.at(-2)).toMatch(/^UPDATE `t` SET `u` = .*(uuid|random_bytes)\(/);
  expect(sql.at(-1)).toMatch(/MODIFY COLUMN `u` CHAR\(36\) BINARY NOT NULL DEFAULT \(/);
});

test('a geometry gets the SRID 0, unless its column demands another', () => {
  const value = { kind: 'value', text: '{}' };
  const [bound] = read('`p` point NOT NULL /*!80003 SRID 4326 */').columns;
  const declared = { name: 'p', type: { key: 'GEOMETRY', args: ['POINT', 4326] } };
  expect(mysql().valueSql(value, declared)).toBe("ST_GeomFromGeoJSON('{}', 1, 0)");
  expect(mysql().valueSql(value, bound)).toBe("ST_GeomFromGeoJSON('{}', 1, 4326)");
});

test('a generated invisible key gives way to a declared one', async () => {
  expect(mysql().withoutGeneratedKey(GENERATED)).toMatchObject({
    columns: [{ name: 'a' }],
    constraints: [],
  });
  expect(mysql().withoutGeneratedKey(KEYED)).toBe(KEYED);
  const key = { type: 'primary key', name: 't_pkey', columns: ['a'] };
  expect(await sqlOf(GENERATED, { kind: 'addKey', table, key })).toEqual([
    'ALTER TABLE `t` DROP PRIMARY KEY, DROP COLUMN `my_row_id`, ADD PRIMARY KEY (`a`)',
  ]);
});

test('a foreign key needs REFERENCES, and a drop needs TRIGGER', async () => {
  const dialect = mysql(
    grantsOf(
      'GRANT SELECT, INSERT, UPDATE, DELETE, CREATE, DROP, ALTER ON `shop_1`.* TO `app`@`%`',
    ),
  );
  const linked = read(
    '`id` int NOT NULL, PRIMARY KEY (`id`), CONSTRAINT `k` FOREIGN KEY (`id`) REFERENCES `p` (`id`)',
  );
  await expect(
    sqlOf(linked, { kind: 'removeKey', table, key: linked.constraints[1] }, dialect),
  ).rejects.toThrow('GRANT REFERENCES ON `shop_1`.* TO `app`@`%`');
  await expect(
    sqlOf(KEYED, { kind: 'dropTable', table, definition: KEYED }, dialect),
  ).rejects.toThrow('lacks: TRIGGER.');
});

test.each(
  [
    [true, 'GRANT ALL PRIVILEGES ON `shop\\_%`.* TO `app`@`%`'],
    [true, 'GRANT SELECT, UPDATE ON *.* TO "app"@"%"'],
    [true, 'GRANT UPDATE ON `shop_1`.`t` TO `app`@`%`'],
    [false, 'GRANT UPDATE ON `shop_1`.`other` TO `app`@`%`'],
    [false, 'GRANT UPDATE (`a`, `b`) ON `shop_1`.`t` TO `app`@`%`'],
    [false, 'GRANT UPDATE ON `shop\\_2`.* TO `app`@`%`'],
    [false, 'GRANT `writer`@`%` TO `app`@`%`'],
    [false, 'GRANT UPDATE ON *.* TO `app`@`%`', 'REVOKE UPDATE ON `shop_1`.* FROM `app`@`%`'],
  ].map(([expected, ...lines]) => [expected, lines]),
)('UPDATE on a table is %s by %j', (expected, lines) => {
  expect(grantsOf('GRANT SELECT ON `shop_1`.* TO `app`@`%`', ...lines).has('UPDATE', table)).toBe(
    expected,
  );
});
