// Any edit of any migration: dev ends at the schema of a fresh build with the rows in place, or refuses with all as it was.
const { Engine } = require('../crossing/engine');
const { HistoryGenerator } = require('../guarantees/history-generator');
const { createProject, eachDialect, onCleanup, pick, toSource } = require('../support');
const { generatedCases } = require('../support/generated');
const { seededRandom } = require('../support/random');
const { edited } = require('./edits');
const { clear, expectStopKnown, stateOf } = require('./project');

/** The reasons for which rows can stand in the way of a history that applies to an empty database. */
const ROW_CODES = ['does-not-fit', 'needs-value', 'violates-rule', 'would-discard', 'would-guess'];

async function site(dialect) {
  const project = await createProject(dialect);
  const engine = new Engine(project);
  onCleanup(() => engine.close());
  const must = async (command, options) => {
    const { result, error } = await engine.call(command, options);
    if (error) throw error;
    return result;
  };
  return { db: project.db, engine, must };
}

/** Applies a history, and adds rows that no migration knows of. Returns those by table. */
async function stock({ db, engine, must }, history, generator) {
  engine.declare(history);
  await must('up');
  const { rows: seeded } = await db.snapshot();
  const inserts = generator.tables.flatMap((table) => generator.insertData(table));
  if (inserts.length === 0) return {};
  engine.declare({ ...history, 9: inserts });
  await must('up');
  await db.run(
    "DELETE FROM _lazy_rows WHERE migration IN (SELECT id FROM _lazy_migrations WHERE name = '9')",
    "DELETE FROM _lazy_migrations WHERE name = '9'",
    `DELETE FROM "SequelizeMeta" WHERE name = '9.js'`,
  );
  const { rows } = await db.snapshot();
  return Object.fromEntries(
    Object.entries(rows).map(([table, all]) => [table, without(all, seeded[table])]),
  );
}

function without(rows, others) {
  const left = others.map((row) => JSON.stringify(row));
  return rows.filter((row) => {
    const index = left.indexOf(JSON.stringify(row));
    return index < 0 || !left.splice(index, 1);
  });
}

/** Makes an index, and where a dropped table takes them along a grant. Returns a check that also removes the index. */
async function byHand(db, generator) {
  const table = generator.pick(generator.tables);
  // A tag would take over an index on its column alone.
  const pair = table?.columns.filter(({ kind, parent }) => kind !== 'json' && !parent).slice(-2);
  if (pair?.length !== 2) return async () => {};
  const names = pair.map(({ name }) => name);
  const isPostgres = db.dialect === 'postgres';
  await db.run(`CREATE INDEX by_hand ON "${table.name}" ("${names[1]}", "${names[0]}")`);
  if (isPostgres) await db.run(`GRANT SELECT ON "${table.name}" TO PUBLIC`);
  return async ({ renames = {}, columns = [], tables = [] }) => {
    const all = (await db.catalog()).tables;
    const [name, ...own] = [table.name, ...names].map((each) => renames[each] ?? each);
    const holder = Object.keys(all).find((each) =>
      all[each].indexes.some((index) => index.name === 'by_hand'),
    );
    if (
      own.every((each) => all[name]?.columns[each] && !columns.includes(each)) &&
      tables.length === 0
    ) {
      expect(holder).toBe(name);
      if (isPostgres)
        expect(
          await db.value("SELECT has_table_privilege('public', ?, 'SELECT')::text", [`"${name}"`]),
        ).toBe('true');
    }
    if (holder)
      await db.run(
        `DROP INDEX by_hand${pick(db.dialect, { mariadb: ` ON "${holder}"`, other: '' })}`,
      );
  };
}

function expectRows(old, now, { renames = {}, columns = [], tables = [], seeds }, discarded) {
  if (tables.length > 0 && Object.keys(old).some((name) => !now[name])) return;
  for (const [table, rows] of Object.entries(old)) {
    // Rows go with a seed that they point at.
    if (tables.includes(table) || (seeds && discarded.length > 0)) continue;
    const found = now[renames[table] ?? table];
    const names = Object.keys(rows[0] ?? {}).filter(
      (name) => !columns.includes(name) && (!seeds || name in (found[0] ?? rows[0])),
    );
    const cells = (list, nameOf) =>
      list.map((row) => names.map((name) => `${name}=${row[nameOf(name)]}`));
    const [before, after] = [
      cells(rows, (name) => name),
      cells(found, (name) => renames[name] ?? name),
    ];
    expect({
      table,
      missing: without(before, after),
      added: seeds ? [] : without(after, before),
    }).toEqual({ table, missing: [], added: [] });
  }
}

async function check([mine, fresh], seed, note) {
  const { db, engine, must } = mine;
  const mark = pick(db.dialect, { mariadb: '`', other: '"' });
  const generator = new HistoryGenerator(seededRandom(seed, 7000), (name) => mark + name + mark);
  const history = Object.fromEntries(
    [1, 2, 3, 4].map((name) => [name, generator.migration().declarations]),
  );
  const own = await stock(mine, history, generator);
  const checkHandMade = await byHand(db, generator);
  const before = await stateOf(db);

  let edit;
  do engine.declare((edit = edited(history, generator)).history);
  while (!(await must('check', { dialect: db.dialect })).ok);
  for (const each of [history, edit.history])
    note(
      Object.entries(each)
        .map(([name, list]) => `${name}: ${toSource(list)}`)
        .join('\n'),
    );
  fresh.engine.declare(edit.history);
  const { error: fault } = await fresh.engine.call('up');
  const wanted = await fresh.db.catalog();
  await fresh.must('down', { all: true });

  const killAt = generator.chance(0.4) && 1 + Math.floor(generator.random() ** 2 * 150);
  const { killedAt } = killAt ? await engine.call('dev', { killAt }) : {};
  await expectStopKnown(db, engine, before.snapshot);
  note(`${edit.kind}, killed at: ${killedAt}`);
  let { result, error } = await engine.call('dev');
  const refusal = error?.code;
  // What is only pending is applied as `up` applies it, after the rows are back.
  const expectAsItWas = async () => {
    note([...engine.warnings, error.message].join('\n'));
    // An undo calls a run step's down as it is declared now.
    const isEditedDown =
      ['rename', 'deleteMigration'].includes(edit.kind) &&
      /run function failed|down function is no longer/.test(error.message);
    if (!isEditedDown && ![...ROW_CODES, fault?.code ?? ROW_CODES[0]].includes(error.code))
      throw error;
    expect(error.message).not.toContain('_lazy_dev_');
    expect(await stateOf(db)).toEqual(before);
  };
  if (error) await expectAsItWas();
  if (refusal === 'would-discard') {
    ({ result, error } = await engine.call('dev', { force: true }));
    if (error) await expectAsItWas();
  }
  if (error) engine.declare(history);
  else {
    note(engine.warnings.join('\n'));
    await checkHandMade(edit.effect);
    const { rows, ...catalog } = await db.snapshot();
    // A history can fail on its own seeds, and pass on rows that have been changed since.
    // With --force, a removal that is deleted may leave its column nullable, and says so.
    if (!fault && !engine.warnings.join().includes('is left nullable'))
      expect(catalog).toEqual(wanted);
    expectRows(edit.effect.seeds ? own : before.snapshot.rows, rows, edit.effect, result.discarded);
  }
  expect(await must('status')).toMatchObject({ upToDate: true });
  await clear(db);
  return `${edit.kind} ${refusal ?? 'followed'}${killedAt ? ' killed' : ''}`;
}

eachDialect((dialect) => {
  const sample = pick(dialect, { sqlite: 8, postgres: 4, mariadb: 3, mysql: 1 });
  generatedCases(
    'dev follows an edit, or changes nothing',
    sample,
    async () => [await site(dialect), await site(dialect)],
    check,
  );
});
