const { eachDialect } = require('../support');
const { projectFrom } = require('../engine/in-process');

const setup = (rows) => [
  'CREATE TYPE address AS (street text, zip integer)',
  'CREATE TABLE t (id integer PRIMARY KEY, n integer, a address)',
  `INSERT INTO t SELECT n, n, ROW(nullif(n % 3, 0), nullif(n % 2, 0))::address FROM generate_series(1, ${rows}) AS n`,
];
const changing = (name, before, after) => ({ changeColumn: { [name]: { before, after } } });
const ADDRESS = '[RAW(address)]';
/** Each with what it makes of the second row. */
const CHANGES = {
  'a removal': [{ removeColumn: { a: ADDRESS } }, { id: 2, n: 2 }],
  'NOT NULL': [changing('a', ADDRESS, `${ADDRESS}[NOT_NULL]`), { a: '(2,)' }],
  'a backfill': [
    changing('a', ADDRESS, `${ADDRESS}[NOT_NULL][BACKFILL_SQL:ROW('x', 1)::address]`),
    { a: '(2,)' },
  ],
  'one field': [changing('a', ADDRESS, '[TEXT][USING:(a).street]'), { a: '2' }],
  'an array of a number': [
    changing('n', '[INTEGER]', '[ARRAY(INTEGER)][USING:ARRAY[n]]'),
    { n: '{2}' },
  ],
  'an array of a text': [
    changing('n', '[INTEGER]', '[ARRAY(STRING(9))][USING:ARRAY[n::text]]'),
    { n: '{2}' },
  ],
};

eachDialect(['postgres'], (dialect) => {
  describe.each([
    [6, false],
    [4000, false],
    [4000, true],
  ])('%i rows, online: %s', (rows, online) => {
    test.each(Object.keys(CHANGES))('%s is made, and undone with every value', async (name) => {
      const [change, row] = CHANGES[name];
      const { db, roundTrip } = await projectFrom(dialect, setup(rows));
      await roundTrip(
        { table: 't', ...change, online },
        async () => expect((await db.query('SELECT * FROM t WHERE id = 2'))[0]).toMatchObject(row),
        () => db.query('SELECT id, n, a::text FROM t ORDER BY id'),
      );
    });
  });

  test.each([false, true])(
    'an array becomes one of its items and comes back, online: %s',
    async (online) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        'CREATE TABLE t (id integer PRIMARY KEY, n integer[])',
        "INSERT INTO t VALUES (1, '{7,8}')",
      ]);
      await roundTrip(
        { table: 't', ...changing('n', '[ARRAY(INTEGER)]', '[INTEGER][USING:n[1]]'), online },
        async () => expect(await db.column('t', 'n')).toEqual([7]),
      );
    },
  );
});
