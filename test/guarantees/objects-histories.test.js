const fs = require('node:fs');
const { runMigration } = require('../../dist/execute/run-migration');
const { createDatabase, eachDialect, pick, toSource } = require('../support');
const { cleanUp, pendingCleanups } = require('../support/cleanup');
const { migratorFor } = require('../support/in-memory');
const { seededRandom } = require('../support/random');
const { ObjectHistoryGenerator, buildFixture } = require('./object-fixtures');

const COUNT = Number(process.env.HISTORIES ?? 8);
const FIRST = Number(process.env.FIRST_HISTORY ?? 1);

/** The dump, less the differences that docs/undo.md lists: counters, the order of keys and of columns, and quotes in stored text. */
async function witness(db) {
  const dump = (await db.dump()).replace(/^SELECT pg_catalog.setval.*\n| AUTO_INCREMENT=\d+/gm, '');
  if (db.dialect === 'postgres')
    return dump.replace(
      /(^(COMMENT ON COLUMN|ALTER TABLE ONLY .* ALTER COLUMN) .*\n)+/gm,
      (lines) => lines.split('\n').sort().join('\n'),
    );
  return dump
    .replace(/["`]/g, '')
    .replace(/(, CONSTRAINT .*)\);$/gm, (_, keys) => `${keys.split(', CONSTRAINT ').sort()});`)
    .replace(/^ {2}_lazy_\w+ .* VIRTUAL INVISIBLE,\n/gm, '')
    .replace(
      /(^ {2}(UNIQUE KEY|KEY|CONSTRAINT) .*\n)+/gm,
      (keys) => `${keys.trimEnd().split(/,?\n/).sort().join(',\n')}\n`,
    );
}

/** MariaDB lets a change break a view, which gives a warning. Until that is undone, there is no dump. */
function unlessViewBroke(error) {
  if (!error.message.includes('references invalid table')) throw error;
}

/** Applies two migrations to hand-made tables and undoes them. Returns why one was refused, if one was. */
async function check(dialect, seed, history) {
  const db = await createDatabase(dialect);
  const sequelize = db.sequelize();
  const quoter = (mark) => (name) => mark + name + mark;
  const generator = new ObjectHistoryGenerator(
    seededRandom(seed, 3000),
    quoter(pick(dialect, { mariadb: '`', other: '"' })),
  );
  const run = async (migration, direction) =>
    runMigration(await migratorFor(sequelize, history), migration, direction);
  const next = () => {
    const name = `${history.length + 1}-step`;
    return history[
      history.push({
        name,
        file: `${name}.js`,
        source: toSource(generator.migration().declarations),
      }) - 1
    ];
  };
  await run(next(), 'up');
  await buildFixture(
    db,
    generator,
    dialect === 'postgres' ? (await db.createUser()).user : undefined,
  );
  const dumps = [await witness(db)];
  const expectDump = async (dump) => dump && expect(await witness(db)).toBe(dump);
  let refusal;
  while (dumps.length < 3 && !refusal) {
    await run(next(), 'up').catch((error) => (refusal = error));
    if (refusal) expect(refusal.message).toContain('Nothing was changed.');
    if (refusal) await expectDump(dumps.at(-1));
    else dumps.push(dumps.length < 2 ? await witness(db).catch(unlessViewBroke) : undefined);
  }
  for (let index = dumps.length - 1; index > 0; index--) {
    await run(history[index], 'down');
    await expectDump(dumps[index - 1]);
  }
  return refusal?.detail;
}

eachDialect((dialect) => {
  test(
    `${COUNT} histories on hand-made tables undo to the same dump, and few are refused`,
    async () => {
      const [failures, refusals, made] = [[], [], pendingCleanups()];
      for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
        const history = [];
        try {
          const refusal = await check(dialect, seed, history);
          if (refusal) refusals.push(`${dialect} ${seed}: ${refusal.split('\n')[0]}\n`);
        } catch (error) {
          failures.push(
            `History ${seed}: ${error.message}\n${COUNT === 1 ? history.map(({ source }) => source).join('\n') : ''}`,
          );
        }
        await cleanUp(made);
      }
      if (process.env.REFUSALS_FILE)
        fs.appendFileSync(process.env.REFUSALS_FILE, refusals.join(''));
      if (failures.length > 0) throw new Error(failures.join('\n'));
      expect(refusals.length).toBeLessThanOrEqual(Math.ceil(COUNT * 0.3));
    },
    120_000 + COUNT * 3000,
  );
});
