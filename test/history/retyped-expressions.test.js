const { projectFrom } = require('../engine/in-process');
const { eachDialect } = require('../support');

// PostgreSQL parses these again under a new type, and keeps the casts that it then needs.
eachDialect(['postgres'], (dialect) => {
  test.each([
    ['numeric(10,2)', '[DECIMAL(10,2)]', '[INTEGER][USING:round(s * 100)]', false],
    ['integer', '[INTEGER]', '[DECIMAL(10,2)]', false],
    ['bigint', '[BIGINT]', '[DOUBLE]', false],
    ['integer', '[INTEGER]', '[DECIMAL(10,2)]', true],
  ])(
    'what reads a %s column is spelled as before after an undo (%s to %s, online: %s)',
    async (type, before, after, online) => {
      const { db, roundTrip } = await projectFrom(dialect, [
        `CREATE TABLE t (id integer PRIMARY KEY, s ${type} CHECK (s >= 0)${online ? '' : ', half numeric GENERATED ALWAYS AS (s::numeric / 2 + s * 2) STORED'})`,
        'CREATE INDEX large ON t (id) WHERE s > 100',
        "COMMENT ON INDEX large IS 'for reports'",
        'INSERT INTO t (id, s) VALUES (1, 3)',
      ]);
      await roundTrip({ table: 't', online, changeColumn: { s: { before, after } } }, () =>
        expect(db.run('INSERT INTO t (id, s) VALUES (2, -1)')).rejects.toThrow('t_s_check'),
      );
    },
  );

  test('a list of varchars is spelled as before after its check or its table comes back', async () => {
    const { db, roundTrip } = await projectFrom(dialect, [
      "CREATE TABLE t (id integer PRIMARY KEY, s varchar(9) CHECK (s IN ('a', 'b')))",
      "CREATE INDEX open ON t (id) WHERE s NOT IN ('a', 'it''s')",
    ]);
    await roundTrip(
      { table: 't', changeColumn: { s: { before: '[STRING(9)]', after: '[TEXT]' } } },
      () => expect(db.run("INSERT INTO t VALUES (1, 'c')")).rejects.toThrow('t_s_check'),
    );
    await roundTrip({ table: 't', dropTable: { id: '[INTEGER][PK]' } }, async () =>
      expect((await db.catalog()).tables).toEqual({}),
    );
  });
});
