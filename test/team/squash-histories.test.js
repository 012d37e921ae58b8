// For any generated history and any cut, the squashed project builds the same, and no database is left half way.
const lazyMigrate = require('../../dist');
const { HistoryGenerator } = require('../guarantees/history-generator');
const { createDatabase, createProject, eachDialect, isMysqlFamily } = require('../support');
const { seededRandom } = require('../support/random');

const [FIRST, COUNT] = [Number(process.env.FIRST_SEED ?? 0), Number(process.env.HISTORIES ?? 3)];
const NAMES = ['1', '2', '3', '4', '5'];
const STAMPS = /^(created|updated)_?at$/i;
const RANDOM_UUID = /(?!0{8})[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/g;
const reporter = { info() {}, warn() {} };

/** The tables as the database describes them, and their rows without generated times and UUIDs. */
async function contents(db) {
  const { tables } = await db.catalog();
  // MySQL's own index for a foreign key serves an [INDEX] that comes later, under its own name.
  for (const table of isMysqlFamily(db.dialect) ? Object.values(tables) : [])
    table.indexes = table.indexes.map(({ name: _, ...index }) => JSON.stringify(index)).sort();
  const rows = {};
  for (const name of Object.keys(tables))
    rows[name] = (await db.rows(name))
      .map((row) =>
        JSON.stringify(row, (key, value) => (STAMPS.test(key) ? !!value : value)).replace(
          RANDOM_UUID,
          'random',
        ),
      )
      .sort();
  return { tables, rows };
}

eachDialect((dialect) => {
  test.each(Array.from({ length: COUNT }, (_, index) => FIRST + index))(
    'history %i',
    async (seed) => {
      const random = seededRandom(seed, 9000);
      const generator = new HistoryGenerator(random, (name) =>
        isMysqlFamily(dialect) ? `\`${name}\`` : `"${name}"`,
      );
      const project = await createProject(dialect);
      await project.db.allowScratch();
      project.models({
        all: Object.fromEntries(NAMES.map((name) => [name, generator.migration().declarations])),
      });
      const [cut, point] = [generator.pick(NAMES), generator.pick(NAMES)];
      // The files change, and this process has loaded them.
      const up = (db, ...more) => project.lazy(['up', '--url', db.url, ...more]);
      const [whole, partial, fresh] = [
        project.db,
        await createDatabase(dialect),
        await createDatabase(dialect),
      ];
      expect([(await up(whole)).code, (await up(partial, '--to', point)).code]).toEqual([0, 0]);
      const [expected, before] = [await contents(whole), await partial.snapshot()];

      await lazyMigrate.squash({
        cwd: project.root,
        env: 'development',
        reporter,
        to: cut,
        force: true,
      });
      expect(await up(fresh)).toMatchObject({ code: 0 });
      expect(await contents(fresh)).toEqual(expected);
      const result = await up(partial);
      if (point >= cut) expect([result.code, await contents(partial)]).toEqual([0, expected]);
      else
        expect([result.stderr, await partial.snapshot()]).toEqual([
          expect.stringMatching(/This database lacks/),
          before,
        ]);
    },
  );
});
