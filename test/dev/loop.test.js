const path = require('node:path');
const { CHECKOUT, STUB, eachDialect, run, start } = require('../support');
const { until } = require('../support/waiting');
const { ID, devProject } = require('./project');

/** KILL_EVERY=1 kills before each statement in turn. */
const EVERY = Number(process.env.KILL_EVERY ?? 5);
const KILLED_DEV = `
  require(${JSON.stringify(require.resolve('../support/kill-hook'))}).holdBack(Number(process.argv[1])).then(() => process.kill(process.pid, 'SIGKILL'));
  require('lazy-migrate').dev({ env: 'development' });`;

const shop = (more) => ({
  1: {
    table: 'makers',
    createTable: { id: ID, name: '[TEXT]', ...more },
    insertData: { seeds: [{ name: 'seed' }] },
  },
  2: {
    table: 'items',
    createTable: { id: ID, maker: '[INTEGER][REF_TABLE:makers]', price: '[INTEGER]' },
  },
  3: { table: 'items', updateData: { setSql: { price: 'price * 2' }, where: {} } },
});
const JOINED =
  'SELECT makers.id, name, price FROM makers JOIN items ON maker = makers.id ORDER BY price';

async function stocked(dialect) {
  const dev = await devProject(dialect);
  await dev.save(shop());
  await dev.db.run(
    "INSERT INTO makers (name) VALUES ('mine')",
    'INSERT INTO items (maker, price) VALUES (1, 5), (2, 7)',
  );
  return dev;
}

eachDialect((dialect) => {
  test('a kill at any statement loses nothing', async () => {
    const { project, db, write, dev, values } = await stocked(dialect);
    let kills = 0;
    for (let isOver = false; !isOver; kills++) {
      write(shop({ [`extra_${kills}`]: '[TEXT]' }));
      const { code } = await run(process.execPath, ['-e', KILLED_DEV, String(1 + kills * EVERY)], {
        cwd: project.root,
      });
      isOver = code === 0;
      await dev();
      expect({ kills, rows: await values(JOINED) }).toEqual({
        kills,
        rows: ['1|seed|5', '2|mine|7'],
      });
      expect((await db.catalog()).tables.makers.columns).toHaveProperty(`extra_${kills}`);
      expect((await db.engineTables()).join()).not.toContain('_dev_');
    }
    expect(kills).toBeGreaterThan(3);
  }, 600_000);
});

eachDialect(['sqlite', 'postgres'], (dialect) => {
  test('--watch outlives a syntax error, and follows the last of two quick saves', async () => {
    const { project, db, write, values } = await stocked(dialect);
    const { child, result } = start(
      process.execPath,
      [path.join(CHECKOUT, 'dist/cli/main.js'), 'dev', '--watch'],
      { cwd: project.root },
    );
    let output = '';
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => (output += text));
    const printed = (text) => until(() => output.includes(text));
    await printed('Watching');
    project.write({ 'models/all.js': 'exports.migrations = {' });
    await printed('failed to load');
    write(shop({ first: '[TEXT]' }));
    await printed('Undid 3');
    write(shop({ second: '[TEXT]' }));
    await until(
      () => output.split('Applied 3').length === 3 && output.endsWith('Watching for changes.\n'),
    );
    child.kill();
    await result;
    expect(Object.keys((await db.catalog()).tables.makers.columns).sort()).toEqual([
      'id',
      'name',
      'second',
    ]);
    expect(await values(JOINED)).toEqual(['1|seed|5', '2|mine|7']);
  });
});

test('refuses production, even with force', async () => {
  const { project } = await stocked('sqlite');
  const refused = {
    code: 1,
    stderr: expect.stringContaining('refuses the production environment'),
  };
  expect(await project.lazy(['dev', '--force', '--env', 'production'])).toMatchObject(refused);
  expect(
    await project.lazy(['dev', '--url', 'sqlite::memory:'], { env: { NODE_ENV: 'production' } }),
  ).toMatchObject(refused);
});

test('deletes no stub that was edited, or whose model only fails to be read', async () => {
  const { project, dev, write } = await stocked('sqlite');
  for (const [text, cause] of [
    ['', 'The file is empty'],
    ["exports.migration = { a: '[TEXT]' };", 'exports no `migrations`'],
  ]) {
    project.write({ 'models/all.js': text });
    await expect(dev('--force')).rejects.toThrow(cause);
  }
  write(shop());
  project.write({ 'migrations/4.js': `// Mine.\n${STUB}` });
  await expect(dev()).rejects.toThrow('declares this migration');
  expect(['1', '2', '3', '4'].map((name) => project.read(`migrations/${name}.js`))).toHaveLength(4);
});

test('asks before it discards, and goes ahead on a yes', async () => {
  const { call, write, values } = await stocked('sqlite');
  const map = shop();
  delete map[1].createTable.name;
  map[1].insertData = { seeds: [{ id: 1 }] };
  write(map);
  const confirm = jest.fn().mockResolvedValueOnce(false).mockResolvedValueOnce(true);
  await expect(call('dev', { confirm })).rejects.toThrow('Nothing was changed');
  await call('dev', { confirm });
  expect(confirm.mock.calls).toEqual(Array(2).fill([[{ column: 'makers.name', count: 2 }]]));
  expect(await values('SELECT * FROM makers ORDER BY id')).toEqual(['1', '2']);
});

test('check --from leaves out earlier hazards, and no errors', async () => {
  const { project } = await devProject('sqlite');
  const drop = (name) => ({ table: 't', removeColumn: [name] });
  project.models({
    t: {
      1: { table: 't', createTable: { id: ID, a: '[TEXT]', b: '[TEXT]' } },
      2: [drop('a'), drop('z')],
      3: drop('b'),
    },
  });
  const { errors, warnings } = JSON.parse(
    (await project.lazy(['check', '--from', '3.js', '--json'])).stdout,
  );
  expect([errors, warnings].map((list) => list.map(({ migration }) => migration))).toEqual([
    ['2'],
    ['3'],
  ]);
  expect((await project.lazy(['check', '--from', '9'])).stderr).toContain('no migration named 9');
});
