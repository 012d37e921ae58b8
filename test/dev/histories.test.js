const { HistoryGenerator } = require('../guarantees/history-generator');
const { eachDialect, pick } = require('../support');
const { seededRandom } = require('../support/random');
const { ID, devProject } = require('./project');

const HISTORIES = Number(process.env.HISTORIES ?? 6);
const FIRST = Number(process.env.FIRST_HISTORY ?? 0);

eachDialect((dialect) => {
  test.each(Array.from({ length: HISTORIES }, (_, index) => FIRST + index))(
    'generated history %i keeps its rows through an edit of any migration',
    async (seed) => {
      const mark = pick(dialect, { mariadb: '`', other: '"' });
      const generator = new HistoryGenerator(
        seededRandom(seed, 5000),
        (name) => mark + name + mark,
      );
      const map = Object.fromEntries(
        [1, 2, 3, 4].map((name) => [name, generator.migration().declarations]),
      );
      const { db, save, project } = await devProject(dialect);
      await save(map);
      const { rows } = await db.snapshot();
      for (const name of [4, 2, 1]) {
        map[name] = [...map[name], { table: `spare_${name}`, createTable: { id: ID } }];
        expect((await save(map)).discarded).toEqual([]);
        expect((await db.snapshot()).rows).toEqual(Object.assign(rows, { [`spare_${name}`]: [] }));
      }
      expect((await project.lazy(['down', '--all'])).output).not.toContain('Error');
      expect(await db.engineTables()).toEqual([]);
    },
  );
});
