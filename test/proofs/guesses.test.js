const { checked, codes, numbered } = require('../commands/check-project');
const { SERVERS, eachDialect, toSource } = require('../support');
const { pausing } = require('../support/tampering');
const { changing, withItems } = require('./items');

const TO_CENTS = '[INTEGER][USING:round(price * 100)]';
const cents = (before = '[DECIMAL(8,2)]') => changing('price', before, TO_CENTS);
const WAY_BACK = '[DECIMAL(8,2)][USING:price / 100.0]';

eachDialect((dialect) => {
  /** Two rows were converted, and a third is written since. */
  async function written(declaration, values) {
    const app = await withItems(dialect, 2);
    await app.up(declaration);
    await app.db.insert('items', { id: 3, ...values });
    return app;
  }
  const prices = async (db) => (await db.column('items', 'price')).map(Number);
  const GUESS = { code: 'would-guess', message: expect.stringMatching(/1 value of items.price/) };

  test.each([false, true])(
    'a value written since refuses the undo (online: %s)',
    async (online) => {
      const { db, down } = await written({ ...cents(), online }, { price: 2950 });
      await expect(down()).rejects.toMatchObject(GUESS);
      expect(await prices(db)).toEqual([125, 225, 2950]);
    },
  );

  test('--force uses a USING that has been added to `before`', async () => {
    const { db, project, call } = await written(cents(), { price: 2950 });
    // Jest never loads a file twice, so the edit is in another one.
    project.write({
      'models/edited.js': `exports.migrations = ${toSource({ '101-change': cents(WAY_BACK) })};`,
    });
    project.remove('models/101-change.js');
    await expect(call('down')).rejects.toMatchObject(GUESS);
    await call('down', { force: true });
    expect(await prices(db)).toEqual([1.25, 2.25, 29.5]);
  });

  test('--force alone casts, and warns', async () => {
    const { db, down, warnings } = await written(cents(), { price: 2950 });
    await down({ force: true });
    expect(await prices(db)).toEqual([1.25, 2.25, 2950]);
    expect(warnings).toContainEqual(expect.stringContaining('had no old value to go back to'));
  });

  test('a USING in `before` needs no force', async () => {
    const { db, down } = await written(cents(WAY_BACK), { price: 2950 });
    await down();
    expect(await prices(db)).toEqual([1.25, 2.25, 29.5]);
  });

  test('an expression that only tidies lets the undo go on', async () => {
    const tidy = changing('note', '[STRING(20)]', '[STRING(30)][USING:upper(trim(note))]');
    const { db, down, warnings } = await written(tidy, { note: ' Mixed' });
    await down();
    expect(await db.column('items', 'note')).toEqual(['note 1', 'note 2', ' Mixed']);
    expect(warnings).toContainEqual(expect.stringContaining('had no old value to go back to'));
  });

  test('a division that settles on zero does not pass for tidying', async () => {
    const app = await withItems(dialect, 1, ['UPDATE items SET price = 500']);
    await app.up(changing('price', '[DECIMAL(8,2)]', '[INTEGER][USING:round(price / 100)]'));
    await app.db.insert('items', { id: 2, price: 7 });
    await expect(app.down()).rejects.toMatchObject(GUESS);
  });

  test('the undo says how many kept values were gone or written since', async () => {
    const { db, up, down, warnings } = await withItems(dialect, 5);
    await up({ table: 'items', updateData: { set: { amount: 0 }, where: {} } });
    await db.run('DELETE FROM items WHERE id < 3', 'UPDATE items SET amount = 9 WHERE id = 5');
    const say = (line) => warnings.push(line);
    await down({ reporter: { info: say, warn: say } });
    expect(await db.column('items', 'amount')).toEqual([3, 4, 9]);
    expect(warnings.join('\n')).toMatch(
      /2 kept values .* matched no row[^]*1 value .* written since/,
    );
  });
});

eachDialect(SERVERS, (dialect) => {
  test.each([
    ['before its trigger is there', /CREATE TABLE .?_lazy_kept/],
    ['behind its batches', /INSERT INTO \S+ \(shape\)|^ANALYZE/],
  ])('a value that is written %s refuses an online undo', async (_, moment) => {
    const { db, up, down } = await withItems(dialect, 2);
    await up({ ...cents(), online: true });
    const sequelize = pausing(db, moment, () => db.insert('items', { id: 3, price: 2950 }));
    await expect(down({ sequelize })).rejects.toMatchObject({ code: 'would-guess' });
    expect((await db.column('items', 'price')).map(Number)).toEqual([125, 225, 2950]);
  });
});

test('check notes a USING with no way back, and passes under --strict', async () => {
  const table = { table: 'items', createTable: { id: '[INTEGER][PK]', price: '[DECIMAL(8,2)]' } };
  const result = (before) =>
    checked(
      numbered(table, {
        ...cents(before),
        allow: ['table-rewrite', 'read-type-changed', 'tag-dropped'],
      }),
      { strict: true },
    );
  const { ok, notes } = await result();
  expect([ok, codes(notes)]).toEqual([true, ['no-way-back']]);
  expect(await result(WAY_BACK)).toEqual({ ok: true, errors: [], warnings: [], written: [] });
});
