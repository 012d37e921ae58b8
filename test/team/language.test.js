const { eachDialect, succeeded } = require('../support');
const { projectFrom } = require('../engine/in-process');

const USERS = {
  table: 'users',
  createTable: {
    id: '[INTEGER][PK][AUTO]',
    email: '[STRING(50)][DEFAULT:none]',
    status: '[ENUM(trial, paid)][NOT_NULL][DEFAULT:trial]',
    owner: '[INTEGER]',
  },
  insertData: {
    seeds: [
      { email: 'a', status: 'trial', owner: 7 },
      { email: 'b', status: 'paid' },
    ],
  },
};

async function withUsers(dialect, ...more) {
  const shop = await projectFrom(dialect, []);
  await shop.up([USERS, ...more]);
  return shop;
}

/** The counter of ids is the one thing that an undo does not take back. */
const contents =
  (db, ...tables) =>
  () =>
    Promise.all([db.catalog(), ...tables.map((table) => db.rows(table))]);

eachDialect((dialect) => {
  test('alterColumn changes what it names, as the whole definition would', async () => {
    const [{ db, roundTrip }, twin] = [await withUsers(dialect), await withUsers(dialect)];
    await twin.up({
      table: 'users',
      changeColumn: {
        email: '[STRING(50)][NOT_NULL][UNIQUE][DEFAULT:none]',
        status: '[ENUM(trial, paid)][NOT_NULL]',
      },
    });
    await roundTrip(
      { table: 'users', alterColumn: { email: '[NOT_NULL][UNIQUE]', status: '[-DEFAULT]' } },
      async () => {
        expect(await db.catalog()).toEqual(await twin.db.catalog());
        await expect(db.insert('users', { email: 'a', status: 'paid' })).rejects.toThrow(
          /unique|duplicate/i,
        );
      },
      contents(db, 'users'),
    );
  });

  test('two branches that alter one column end alike in either order, and neither is edited', async () => {
    const changes = {
      '201-longer': '[STRING(90)]',
      '202-default': '[DEFAULT:other]',
      '203-required': '[NOT_NULL]',
    };
    const catalogs = [];
    for (const names of [Object.keys(changes), Object.keys(changes).reverse()]) {
      const { project, db, call, warnings } = await withUsers(dialect);
      for (const name of names) {
        project.declare(name, { table: 'users', alterColumn: { email: changes[name] } });
        await call('up', { strict: true });
      }
      await db.insert('users', { owner: 1 }, { email: 'x'.repeat(90) });
      expect(await db.column('users', 'email')).toContain('other');
      expect(warnings.join()).not.toMatch(/`before`/);
      catalogs.push(await db.catalog());
    }
    expect(catalogs[1]).toEqual(catalogs[0]);
  });

  test('renameEnumValue renames it in the rows, the default and a check', async () => {
    const check = {
      fields: ['status'],
      options: { type: 'check', name: 'owned', where: "status <> 'trial' OR owner IS NOT NULL" },
    };
    const { db, roundTrip } = await withUsers(dialect, { table: 'users', addConstraint: [check] });
    await roundTrip(
      { table: 'users', renameEnumValue: { status: { trial: 'trialing' } } },
      async () => {
        await db.insert('users', { email: 'c', owner: 1 });
        expect(await db.column('users', 'status')).toEqual(['trialing', 'paid', 'trialing']);
        await expect(db.insert('users', { email: 'd' })).rejects.toThrow(/owned/);
        await expect(db.insert('users', { email: 'd', owner: 1, status: 'trial' })).rejects.toThrow(
          /status|enum/,
        );
        await db.run("DELETE FROM users WHERE email = 'c'");
      },
      contents(db, 'users'),
    );
  });

  test('a view that names a renamed value is no drift', async () => {
    const { up, call } = await withUsers(dialect, {
      define: "CREATE VIEW trials AS SELECT id FROM users WHERE status = 'trial'",
    });
    await up({ table: 'users', renameEnumValue: { status: { trial: 'trialing' } } });
    expect((await call('drift')).differences).toEqual([]);
  });

  test('renameEnumValue swaps two values', async () => {
    const { db, roundTrip } = await withUsers(dialect);
    await roundTrip(
      { table: 'users', renameEnumValue: { status: { trial: 'paid', paid: 'trial' } } },
      async () => expect(await db.column('users', 'status')).toEqual(['paid', 'trial']),
      contents(db, 'users'),
    );
  });

  test('insertData with by updates the rows that are there, and inserts the others', async () => {
    const { db, roundTrip } = await withUsers(dialect, {
      table: 'users',
      addIndex: [{ fields: ['email'], options: { unique: true } }],
    });
    const seeds = [
      { email: 'b', owner: 2 },
      { email: 'c', owner: 3 },
    ];
    await roundTrip(
      { table: 'users', insertData: { seeds, by: ['email'] } },
      async () => {
        const rows = (await db.rows('users')).map(({ email, status, owner }) => [
          email,
          status,
          owner,
        ]);
        expect(rows).toEqual([
          ['a', 'trial', 7],
          ['b', 'paid', 2],
          ['c', 'trial', 3],
        ]);
      },
      contents(db, 'users'),
    );
  });

  test('insertData with select moves a column to another table, and the undo spares later rows', async () => {
    const { db, up, down } = await withUsers(dialect, {
      table: 'links',
      createTable: { id: '[INTEGER][PK][AUTO]', user_id: '[INTEGER]', boss: '[INTEGER]' },
    });
    const before = await db.rows('users');
    await up([
      {
        table: 'links',
        insertData: {
          select: 'SELECT owner AS boss, id AS user_id FROM users WHERE owner IS NOT NULL',
        },
      },
      { table: 'users', removeColumn: ['owner'] },
    ]);
    expect(await db.rows('links')).toEqual([{ id: 1, user_id: 1, boss: 7 }]);
    expect(Object.keys((await db.rows('users'))[0])).not.toContain('owner');
    await db.insert('links', { user_id: 2, boss: 9 });
    await down();
    expect([await db.rows('users'), await db.column('links', 'boss')]).toEqual([before, [9]]);
  });

  test.each(['2-links', '1-users'])(
    'dev keeps selected rows once, after an edit of %s',
    async (edited) => {
      const { project, db } = await projectFrom(dialect, []);
      const links = {
        table: 'links',
        createTable: { id: '[INTEGER][PK][AUTO]', boss: '[INTEGER]' },
      };
      const select = {
        table: 'links',
        insertData: { select: 'SELECT owner AS boss FROM users WHERE owner IS NOT NULL' },
      };
      const migrations = { '1-users': [USERS, links], '2-links': [select] };
      project.declare('1-users', migrations['1-users']);
      await succeeded(project.lazy(['dev']));
      await db.insert('users', { email: 'c', owner: 8 });
      project.declare('2-links', migrations['2-links']);
      await succeeded(project.lazy(['dev']));
      await db.insert('links', { boss: 9 });
      project.declare(edited, [
        ...migrations[edited],
        { table: 'links', addColumn: { more: '[INTEGER]' } },
      ]);
      await succeeded(project.lazy(['dev']));
      expect((await db.column('links', 'boss')).sort()).toEqual([7, 8, 9]);
    },
  );

  test('a where object takes a $ref', async () => {
    const { db, roundTrip } = await withUsers(dialect);
    const where = { id: { $ref: 'users', where: { email: 'b' } } };
    await roundTrip({ table: 'users', updateData: { set: { owner: 5 }, where } }, async () =>
      expect(await db.column('users', 'owner')).toEqual([7, 5]),
    );
  });

  test.each(['up', 'db:migrate'])(
    'down --last-run takes back what %s applied, whatever the names',
    async (command) => {
      const { project, db, call } = await withUsers(dialect);
      project.declare('300-kept', { table: 'users', addColumn: { kept: '[INTEGER]' } });
      await call('up');
      const before = await db.catalog();
      project.declare('200-early', { table: 'users', addColumn: { early: '[INTEGER]' } });
      project.write({
        'migrations/250-own.js':
          "module.exports = { up: (q) => q.addIndex('users', ['owner']), down: (q) => q.removeIndex('users', ['owner']) };",
      });
      project.declare('400-late', { table: 'users', addColumn: { late: '[INTEGER]' } });
      await (command === 'up' ? call('up') : project.migrate());
      await call('up');
      expect((await call('down', { lastRun: true })).undone).toEqual([
        '400-late',
        '250-own',
        '200-early',
      ]);
      expect(await db.catalog()).toEqual(before);
    },
  );

  test('up --strict refuses where an applied migration was edited', async () => {
    const { project, db, call } = await withUsers(dialect);
    project.declare('101-change', { ...USERS, addColumn: { more: '[INTEGER]' } });
    project.declare('102-next', { table: 'users', addColumn: { next: '[INTEGER]' } });
    const result = await project.lazy(['up', '--strict']);
    expect([result.code, result.stderr]).toEqual([
      1,
      expect.stringMatching(/101-change[^]*edited|edited[^]*101-change/),
    ]);
    expect(await db.applied()).toEqual(['101-change.js']);
    expect((await call('status')).upToDate).toBe(false);
  });

  test('purge --older-than goes by when the data was kept', async () => {
    const { up, call } = await withUsers(dialect);
    await up({ table: 'users', removeColumn: ['owner'] });
    expect((await call('purge', { olderThan: '1d' })).purged).toEqual([]);
    expect((await call('purge', { olderThan: '0s' })).purged).toMatchObject([
      { from: 'users.owner' },
    ]);
  });

  test('down says how many values of an added column it discards', async () => {
    const { project, db, up } = await withUsers(dialect);
    await up({ table: 'users', addColumn: { note: '[TEXT]' } });
    await db.run("UPDATE users SET note = 'x' WHERE id = 1");
    const { stdout, stderr } = await project.lazy(['down']);
    expect(stdout + stderr).toMatch(/1 value.*note|note.*1 value/s);
  });
});
