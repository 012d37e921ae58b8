// The tools agree with the run: `plan` prints what `up` sends, `up` accepts what `check` passes, and what `check` advises.
const lazyMigrate = require('../../dist');
const { HistoryGenerator } = require('../guarantees/history-generator');
const { STUB, createProject, eachDialect, pick, toSource } = require('../support');
const { generatedCases } = require('../support/generated');
const { seededRandom } = require('../support/random');
const { edited } = require('../dev/edits');
const { clear } = require('../dev/project');
const { outlinesOf } = require('./plan-text');

/** Only rows can cause these, and `check` does not know the rows. */
const ROW_CODES = ['does-not-fit', 'needs-value', 'violates-rule'];

/** Adds views and triggers to the generator's histories. */
class Generator extends HistoryGenerator {
  step() {
    const table = this.pick(this.tables);
    const column = table && this.pick(this.free(table).filter((each) => !each.parent));
    if (!column || !this.chance(0.2)) return super.step();
    const [name, on, n] = [this.quote(column.name), this.quote(table.name), ++this.counter];
    // Both may be renamed and converted, but not removed.
    table.isWatched = true;
    table.watched = [...(table.watched ?? []), column];
    if (this.chance(0.6)) {
      const upper = this.chance(0.3) ? [`CREATE VIEW w${n} AS SELECT shown FROM v${n}`] : [];
      return [{ define: [`CREATE VIEW v${n} AS SELECT ${name} AS shown FROM ${on}`, ...upper] }];
    }
    const head = `CREATE TRIGGER g${n} AFTER UPDATE ON ${on} FOR EACH ROW`;
    const postgres = [
      `CREATE FUNCTION f${n}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$`,
      `${head} WHEN (NEW.${name} IS NULL) EXECUTE FUNCTION f${n}()`,
    ];
    return [
      {
        define: {
          postgres,
          sqlite: `${head} BEGIN SELECT 1; END`,
          mysql: `${head} SET @fired = 1`,
        },
      },
    ];
  }

  removeColumn(table) {
    return table.isWatched ? [] : super.removeColumn(table);
  }

  dropTable(table) {
    return table.isWatched ? [] : super.dropTable(table);
  }
}

async function site(dialect) {
  const project = await createProject(dialect);
  const sent = [];
  const sequelize = project.db.sequelize({
    logging: (line) => sent.push(line.replace(/^Executing \(.*?\): /, '')),
  });
  let folder = 0;
  /** Each version has a folder of its own, since modules are cached. */
  const declare = (history) => {
    project.write({ [`${++folder}/models/all.js`]: `exports.migrations = ${toSource(history)};` });
    for (const name of Object.keys(history))
      project.write({ [`${folder}/migrations/${name}.js`]: STUB });
  };
  const call = (command, options) =>
    lazyMigrate[command]({
      cwd: project.root,
      env: 'development',
      modelsPath: `${folder}/models`,
      migrationsPath: `${folder}/migrations`,
      reporter: { info() {}, warn() {} },
      sequelize,
      ...options,
    });
  return { db: project.db, sent, declare, call };
}

/** Follows each advice to go online, and goes online unasked now and then, unless `check` objects. */
async function withOnline({ declare, call }, history, generator) {
  for (const [name, declarations] of Object.entries(history)) {
    const tried = declarations.filter(({ table }) => table && generator.chance(0.4));
    for (const declaration of tried) {
      declaration.online = true;
      declare(history);
      const { errors } = await call('check');
      if (errors.length === 0) continue;
      expect(errors).toMatchObject([{ code: 'not-online', migration: name }]);
      delete declaration.online;
    }
    if (tried.length > 0 || declarations.length > 1) continue;
    declare(history);
    const { warnings } = await call('check');
    if (
      warnings.some(
        ({ migration, message }) => migration === name && message.includes('Add online: true'),
      )
    )
      declarations[0].online = true;
  }
}

async function check(site, seed, note) {
  const { db, sent, declare, call } = site;
  const mark = pick(db.dialect, { mariadb: '`', other: '"' });
  const generator = new Generator(seededRandom(seed, 9000), (name) => mark + name + mark);
  let history = Object.fromEntries(
    [1, 2, 3, 4].map((name) => [name, generator.migration().declarations]),
  );
  if (db.dialect !== 'sqlite' && generator.chance(0.5)) await withOnline(site, history, generator);
  // An edit may well break a history, and then it is for `check` to say so.
  const edit = generator.chance(0.5) && edited(history, generator);
  const isEdited = edit && edit.kind !== 'mistake';
  if (isEdited) history = edit.history;
  note(
    Object.entries(history)
      .map(([name, list]) => `${name}: ${toSource(list)}`)
      .join('\n'),
  );
  declare(history);
  const { ok, errors, notes = [] } = await call('check');
  if (!isEdited) expect(errors).toEqual([]);
  if (!ok) return 'stopped by check';

  let outcome = 'agreed';
  try {
    // The plan sees some of the history in the database, and the rest only in the files.
    const names = Object.keys(history).sort();
    const applied = names.slice(0, Math.floor(generator.random() * names.length));
    if (applied.length > 0) await call('up', { to: applied.at(-1) });
    const { migrations } = await call('plan');
    sent.length = 0;
    await call('up');
    const steps = migrations.flatMap((migration) => migration.steps);
    expect(steps.filter((step) => /cannot be shown/.test(step.note))).toEqual([]);
    const planned = steps.flatMap(({ sql }) => sql);
    note(
      `Planned:\n${planned.join('\n')}\nSent:\n${sent.filter((sql) => !/^\s*(SELECT|WITH|SHOW|SET|PRAGMA)|_lazy_migrations/.test(sql)).join('\n')}`,
    );
    expect(outlinesOf(db.dialect, planned)).toEqual(outlinesOf(db.dialect, sent));
  } catch (error) {
    const isOfRows = ROW_CODES.includes(error.code) || /In row \d+ of seeds/.test(error.message);
    // Nor does it read the user's own statements.
    const isOwnSql =
      /In the statement: (-- shift\s+)?UPDATE|The run function failed|The view \w+ (cannot be made|does not fit)/.test(
        error.message,
      );
    // After SQL or code that it cannot follow, it takes an unknown column to be there.
    const isUnknown = error.code === 'not-found' && /"(sql|run)":/.test(toSource(history));
    const isNoted = notes.some(({ code }) => code === 'not-online' && code === error.code);
    if (!isNoted && (!isEdited || !(isOfRows || isOwnSql || isUnknown))) throw error;
    outcome = isNoted
      ? 'noted'
      : isOfRows
        ? 'refused for its rows'
        : 'failed in or after its own SQL';
  }
  await clear(db);
  return outcome;
}

eachDialect((dialect) => {
  const sample = pick(dialect, { sqlite: 10, postgres: 6, mariadb: 3, mysql: 2 });
  generatedCases('plan and check agree with up', sample, () => site(dialect), check);
});
