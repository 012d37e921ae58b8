const { modelFrom } = require('../../dist');
const { ID, columnsOf, expectRejected, projectWith } = require('../engine/fixtures');
const { STUB, eachDialect } = require('../support');
const { examplesIn } = require('../support/docs');

const BLOCKS = ['docs/actions.md', 'docs/data.md'].flatMap((page) => examplesIn(page, 'js'));
const MODELS = BLOCKS.filter((block) => block.includes('exports.migrations'));
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const AsyncFunction = (async () => {}).constructor;

function migrationsIn(block) {
  const exported = {};
  new Function('exports', block)(exported);
  return exported.migrations;
}

const TABLES = {
  people: { id: ID, email: '[STRING][NOT_NULL]' },
  teams: { id: ID },
  tasks: { id: ID, owner: '[STRING]' },
  colours: { id: ID, name: '[STRING][NOT_NULL]' },
  shirts: { id: ID, colour_id: '[INTEGER][REF_TABLE:colours]' },
  boxes: { id: ID },
  toys: { id: ID, box_id: '[INTEGER][NOT_NULL][REF_TABLE:boxes]' },
  users: { id: ID, name: '[STRING]' },
  posts: { id: ID, title: '[STRING]', user_id: '[INTEGER][NOT_NULL][REF_TABLE:users]' },
};

const ROWS = {
  people: [{ email: 'Ada@Example.org' }, { email: 'BO@example.org' }],
  teams: [{}, {}],
  tasks: [{ owner: null }, { owner: 'Ada' }],
  colours: ['red', 'blue', 'red', 'blue', 'red'].map((name) => ({ name })),
  shirts: [5, 4, 1, null].map((id) => ({ colour_id: id })),
  boxes: [{ id: 4 }],
  toys: [{ box_id: 4 }],
  users: [
    { id: 3, name: 'Ada' },
    { id: 8, name: 'Bo' },
  ],
  posts: [
    { title: 'a', user_id: 8 },
    { title: 'b', user_id: 3 },
    { title: 'c', user_id: 8 },
  ],
};

// The recipes touch different tables, so one run applies them all and the last test undoes them.
const LAYOUTS = {
  'as printed': (project, block, name) =>
    project.write({ [`models/${name}.js`]: block, [`migrations/${name}.js`]: STUB }),
  'with one model to a file': (project, block, name) =>
    byTable(project, block, name, (table) => table),
  'with the files in the other order': (project, block, name) =>
    byTable(project, block, name, (table) => String(200 - table.charCodeAt(0))),
};

function byTable(project, block, name, fileOf) {
  const declarations = [migrationsIn(block)[name]].flat();
  for (const { table } of declarations)
    project.models({
      [`${name}-${fileOf(table)}`]: { [name]: declarations.filter((each) => each.table === table) },
    });
}

function recipes(dialect, write) {
  let project;
  let db;
  let before;

  beforeAll(async () => {
    project = await projectWith(dialect, TABLES, ROWS);
    db = project.db;
    before = await db.snapshot();
    expect(MODELS).toHaveLength(7);
    for (const block of MODELS) write(project, block, Object.keys(migrationsIn(block))[0]);
    expect(await project.lazy(['check'])).toMatchObject({ code: 0 });
    await project.migrate();
  });

  test('a required column is filled from another', async () => {
    expect(await db.column('people', 'login')).toEqual(['ada@example.org', 'bo@example.org']);
    const { columns, uniques } = (await db.catalog()).tables.people;
    expect(columns.login).toMatchObject({ nullable: false, default: null });
    expect(uniques).toMatchObject([{ columns: ['login'] }]);
  });

  test('a lookup table loses its duplicates, and none of its children', async () => {
    expect(await db.column('colours', 'name')).toEqual(['red', 'blue']);
    expect(await db.column('shirts', 'colour_id')).toEqual([1, 2, 1, null]);
    await expectRejected(db, 'colours', { name: 'red' });
  });

  test('seeded rows are found through associations of derived models', async () => {
    const block = BLOCKS.find((text) => text.includes('hasMany'));
    const query = new AsyncFunction(
      'modelFrom',
      'migrations',
      'sequelize',
      `${block} return { drinks, scone };`,
    );
    const menu = MODELS.find((text) => text.includes('030-menu'));
    const { drinks, scone } = await query(modelFrom, migrationsIn(menu), db.sequelize());
    expect(drinks.Items.map(({ name }) => name).sort()).toEqual(['Cocoa', 'Tea']);
    expect(scone.Category.name).toBe('Cakes');
  });

  test('a column moves to a table of its own', async () => {
    expect(await db.rows('assignments')).toEqual([{ task_id: 2, owner: 'Ada' }]);
    expect(await db.rows('tasks')).toEqual([{ id: 1 }, { id: 2 }]);
  });

  test('a join table takes each pair once, and one captain for each team', async () => {
    const member = (personId, teamId, captain) => ({ personId, teamId, captain });
    await db.insert('memberships', member(1, 1, true), member(1, 2, false), member(2, 2, false));
    await expectRejected(db, 'memberships', member(1, 2, false));
    await expectRejected(db, 'memberships', member(2, 1, true));
    await expectRejected(db, 'memberships', member(9, 1, false));
    await db.insert('memberships', member(2, 1, false));
    expect((await db.catalog()).tables.memberships.primaryKey).toEqual(['personId', 'teamId']);
  });

  test('a UUID replaces an integer key, and children follow', async () => {
    const { users, posts } = (await db.catalog()).tables;
    expect(users).toMatchObject({ primaryKey: ['id'], uniques: [] });
    expect(columnsOf(users)).toEqual(['id', 'name']);
    expect(posts.foreignKeys).toMatchObject([
      { columns: ['user_id'], target: 'users', targetColumns: ['id'] },
    ]);
    expect(
      await db.query('SELECT name FROM posts JOIN users ON users.id = user_id ORDER BY title'),
    ).toMatchObject([{ name: 'Bo' }, { name: 'Ada' }, { name: 'Bo' }]);
    await db.insert('users', { name: 'Cy' });
    expect(await db.column('users', 'id')).toEqual(Array(3).fill(expect.stringMatching(UUID)));
    await db.run("DELETE FROM users WHERE name = 'Cy'");
  });

  test('a USING on both ends turns a key into a UUID', async () => {
    const uuid = '00000000-0000-4000-8000-000000000004';
    expect([await db.column('boxes', 'id'), await db.column('toys', 'box_id')]).toEqual([
      [uuid],
      [uuid],
    ]);
    await expectRejected(db, 'toys', { box_id: uuid.replace(/4$/, '5') });
  });

  test('the undo restores everything but the merged rows', async () => {
    await project.undoAll(['--to', '010-logins.js']);
    expect(await db.snapshot()).toEqual(before);
    await db.insert('users', { name: 'Di' });
    expect(await db.column('users', 'id')).toEqual([3, 8, 9]);
  });
}

eachDialect((dialect) => {
  // The order of the files is the same problem on every database.
  const layouts = Object.entries(LAYOUTS).filter((_, index) => dialect === 'sqlite' || index === 1);
  describe.each(layouts)('%s', (_, write) => recipes(dialect, write));
});
