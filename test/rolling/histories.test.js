// Any generated history, with every migration rolling and finished at random, ends as it does without that, and is undone.
const { Engine } = require('../crossing/engine');
const { clear } = require('../dev/project');
const { HistoryGenerator } = require('../guarantees/history-generator');
const { SERVERS, createProject, eachDialect, onCleanup, pick, toSource } = require('../support');
const { generatedCases } = require('../support/generated');
const { seededRandom } = require('../support/random');

async function site(dialect) {
  const project = await createProject(dialect);
  const engine = new Engine(project);
  onCleanup(() => engine.close());
  return { db: project.db, engine };
}

async function check({ db, engine }, seed, note) {
  const mark = pick(db.dialect, { mariadb: '`', other: '"' });
  const generator = new HistoryGenerator(seededRandom(seed, 11000), (name) => mark + name + mark);
  const history = Object.fromEntries(
    [1, 2, 3, 4].map((name) => [name, generator.migration().declarations]),
  );
  const must = async (command, options) => {
    const { error } = await engine.call(command, options);
    if (error) throw error;
  };
  engine.declare(history);
  await must('up', { to: '1' });
  const first = await db.snapshot();
  await must('up');
  const last = await db.catalog();
  await must('down', { to: '2' });

  let opened = 0;
  for (const name of ['2', '3', '4']) {
    const plain = history[name];
    history[name] = plain.map((declaration) => ({ ...declaration, rolling: true }));
    for (let isDone = false; !isDone;) {
      engine.declare(history);
      const { error } = await engine.call('up', { to: name });
      note(`${name}: ${toSource(history[name])}\n${error?.message ?? 'applied'}`);
      if (error?.code === 'needs-finish') await must('finish');
      else if (error?.code === 'not-rolling') history[name] = plain;
      else if (error) throw error;
      isDone = !error;
    }
    opened += Number(history[name] !== plain);
    if (generator.chance(0.2)) await must('finish');
  }
  const isFinished = generator.chance(0.7);
  if (isFinished) {
    await must('finish');
    expect(await db.catalog()).toEqual(last);
  }
  await must('down', { to: '2' });
  expect(await db.snapshot()).toEqual(first);
  await clear(db);
  return `${opened} rolling, ${isFinished ? 'finished' : 'open'}`;
}

eachDialect(SERVERS, (dialect) => {
  const sample = pick(dialect, { postgres: 6, mariadb: 4, mysql: 2 });
  generatedCases('a rolling history ends as a plain one', sample, () => site(dialect), check);
});
