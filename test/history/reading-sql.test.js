// What a statement does is read from its tokens, so comments, strings and longer words cannot mislead.
const { code, createProject, eachDialect } = require('../support');
const { checked, codes, numbered } = require('../commands/check-project');

const PRICES = {
  table: 'prices',
  createTable: { id: '[INTEGER][PK]', exchange_rate: '[INTEGER]', note: '[TEXT]' },
};

eachDialect((dialect) => {
  test('a run function cannot commit behind a comment', async () => {
    const project = await createProject(dialect);
    await project.apply('001-prices', PRICES);
    const sql = '-- note\nBEGIN; INSERT INTO prices (id) VALUES (1); COMMIT;';
    const up = code(
      `({ queryInterface }) => queryInterface.sequelize.query(${JSON.stringify(sql)})`,
    );
    const error = await project.expectRefusal([
      { run: { up, down: null } },
      { sql: { up: 'SELECT missing', down: null } },
    ]);
    expect(error).toContain('cannot run BEGIN');
    expect(await project.db.rows('prices')).toEqual([]);
  });

  test('an UPDATE does not excuse a column that was dropped by hand', async () => {
    const project = await createProject(dialect);
    project.declare('001-prices', PRICES);
    await project.apply('002-rates', {
      sql: { up: 'UPDATE prices SET exchange_rate = 1', down: null },
    });
    await project.db.run('ALTER TABLE prices DROP COLUMN exchange_rate');
    const { code: exit, stdout } = await project.lazy(['drift']);
    expect([exit, stdout]).toEqual([
      1,
      expect.stringContaining('drift: the column prices.exchange_rate'),
    ]);
  });
});

test('a semicolon in a string does not make check doubt history', async () => {
  const update = { sql: { up: "UPDATE prices SET note = 'a; b'", down: null } };
  const { errors } = await checked(
    numbered(PRICES, update, { table: 'prices', addIndex: { fields: ['missing'] } }),
  );
  expect(codes(errors)).toEqual(['missing-column']);
});
