const { widen } = require('../test/support/traffic');

const orders = (change) => ({ table: 'orders', online: true, ...change });
/** A statement for each 5,000 keys, each committed by itself. */
const batches = (rows, sql) =>
  Array.from(
    { length: rows / 5000 + 1 },
    (_, index) =>
      `${sql} id >= ${index * 5000}${index * 5000 < rows ? ` AND id < ${(index + 1) * 5000}` : ''}`,
  );

const shadow = (table, column, rows) => [
  `ALTER TABLE ${table} ADD wide BIGINT`,
  `CREATE FUNCTION sync_${table}() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.wide := NEW.${column}; RETURN NEW; END'`,
  `CREATE TRIGGER sync BEFORE INSERT OR UPDATE ON ${table} FOR EACH ROW EXECUTE FUNCTION sync_${table}()`,
  ...batches(rows, `UPDATE ${table} SET wide = ${column} WHERE`),
];
const swap = (table, column) =>
  `DROP TRIGGER sync ON ${table}; ALTER TABLE ${table} DROP ${column} CASCADE; ALTER TABLE ${table} RENAME wide TO ${column}`;
const required = (column) => [
  `ALTER TABLE orders ADD CONSTRAINT filled CHECK (${column} IS NOT NULL) NOT VALID`,
  'ALTER TABLE orders VALIDATE CONSTRAINT filled',
  `ALTER TABLE orders ALTER ${column} SET NOT NULL`,
];
const BUYER =
  'ALTER TABLE orders ADD CONSTRAINT buyer FOREIGN KEY (customer) REFERENCES customers (id)';
const LINE = 'ALTER TABLE lines ADD CONSTRAINT part FOREIGN KEY (id) REFERENCES orders (id)';

/** For each change: our declaration, the plain statements, an expert's recipe, and pt-online-schema-change's `--alter`. */
function changesOf(dialect, rows) {
  const isPostgres = dialect === 'postgres';
  const either = (postgres, mariadb) => (isPostgres ? postgres : mariadb);
  const seen = "UPDATE orders SET note = 'seen' WHERE";
  const doomed = 'DELETE FROM orders WHERE customer = 5';
  return {
    'remove a column': {
      ours: orders({ removeColumn: { note: '[STRING(20)]' } }),
      plain: ['ALTER TABLE orders DROP note'],
      recipe: [
        'ALTER TABLE orders RENAME COLUMN note TO gone',
        ...either([], ['SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED']),
        'CREATE TABLE kept AS SELECT id, gone FROM orders',
        'ALTER TABLE orders DROP gone',
      ],
    },
    'INTEGER to BIGINT': {
      ours: orders({ changeColumn: widen('amount') }),
      plain: [`ALTER TABLE orders ${either('ALTER amount TYPE', 'MODIFY amount')} BIGINT`],
      recipe: either([...shadow('orders', 'amount', rows), swap('orders', 'amount')], undefined),
      alter: either(undefined, 'MODIFY amount BIGINT'),
    },
    'INTEGER to BIGINT, indexed': {
      setup: ['CREATE INDEX by_code ON orders (code)'],
      ours: orders({ changeColumn: widen('code') }),
      plain: [`ALTER TABLE orders ${either('ALTER code TYPE', 'MODIFY code')} BIGINT`],
      alter: either(undefined, 'MODIFY code BIGINT'),
    },
    'required column with a backfill': {
      ours: orders({
        addColumn: { twice: '[INTEGER][NOT_NULL][DEFAULT:0][BACKFILL_SQL:code * 2]' },
      }),
      plain: [
        `${either('BEGIN; ', '')}ALTER TABLE orders ADD twice INTEGER NOT NULL DEFAULT 0`,
        'UPDATE orders SET twice = code * 2',
        'COMMIT',
      ],
      recipe: [
        'ALTER TABLE orders ADD twice INTEGER NOT NULL DEFAULT 0',
        ...batches(rows, 'UPDATE orders SET twice = code * 2 WHERE'),
      ],
    },
    'foreign key and index': {
      ours: orders({
        changeColumn: {
          customer: { before: '[INTEGER]', after: '[INTEGER][REF_TABLE:customers][INDEX]' },
        },
      }),
      plain: ['CREATE INDEX by_buyer ON orders (customer)', BUYER],
      recipe: either(
        [
          'CREATE INDEX CONCURRENTLY by_buyer ON orders (customer)',
          `${BUYER} NOT VALID`,
          'ALTER TABLE orders VALIDATE CONSTRAINT buyer',
        ],
        [
          'CREATE INDEX by_buyer ON orders (customer)',
          'SET foreign_key_checks = 0',
          BUYER,
          'SELECT count(*) FROM orders WHERE customer NOT IN (SELECT id FROM customers)',
        ],
      ),
    },
    'NOT NULL and UNIQUE': {
      ours: orders({
        changeColumn: { code: { before: '[INTEGER]', after: '[INTEGER][NOT_NULL][UNIQUE]' } },
      }),
      plain: [
        `ALTER TABLE orders ${either('ALTER code SET', 'MODIFY code INTEGER')} NOT NULL, ADD UNIQUE (code)`,
      ],
      recipe: either(
        [
          ...required('code'),
          'CREATE UNIQUE INDEX CONCURRENTLY once ON orders (code)',
          'ALTER TABLE orders ADD UNIQUE USING INDEX once',
        ],
        ['ALTER TABLE orders MODIFY code INTEGER NOT NULL, ADD UNIQUE (code), LOCK = NONE'],
      ),
    },
    'updateData of a tenth': {
      ours: orders({ updateData: { set: { note: 'seen' }, where: 'customer <= 10' } }),
      plain: [`${seen} customer <= 10`],
      recipe: batches(rows, `${seen} customer <= 10 AND`),
    },
    'deleteData of a hundredth': {
      ours: orders({ deleteData: { where: { customer: 5 } } }),
      plain: [doomed],
      recipe: batches(rows, `${doomed} AND`),
    },
    ...(isPostgres && {
      'widen a referenced primary key': {
        setup: [
          'CREATE TABLE lines AS SELECT id FROM orders WHERE id % 20 = 0',
          'ALTER TABLE lines ADD PRIMARY KEY (id)',
          LINE,
        ],
        ours: orders({ changeColumn: widen('id', '[PK]') }),
        plain: ['ALTER TABLE orders ALTER id TYPE BIGINT'],
        recipe: [
          ...shadow('orders', 'id', rows),
          ...required('wide'),
          'CREATE UNIQUE INDEX CONCURRENTLY once ON orders (wide)',
          `${swap('orders', 'id')}; ALTER TABLE orders ADD PRIMARY KEY USING INDEX once; ${LINE} NOT VALID`,
          'ALTER TABLE lines VALIDATE CONSTRAINT part',
        ],
      },
    }),
  };
}

module.exports = { changesOf };
