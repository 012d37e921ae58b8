// The ways in which a change is made. `apply(run)` leads up to the state that must equal the twin,
// and resolves to the engine's last call, and `undo(run)` leads back.
// A mode that `takesBack` must end where it began instead.
// In one that `firesOtherwise`, triggers and rules see other keys than the twin's do, or see a row twice.
const { createHash } = require('node:crypto');
const { code } = require('../support');
const { useBothVersions } = require('./versions');

/** Another one picks another sample, and other statements to kill a run before. */
const SEED = process.env.CROSSING_SEED ?? '';

const SMALL = 12;
/** The first batch has 1,000 rows, and a removal copies that many under its lock. */
const LARGE = 1020;

/** A whole number that depends on nothing but the text. */
const seeded = (text) => createHash('sha256').update(text).digest().readUInt32BE();

/**
 * What the application writes, on both sides of the first batch's end. It leaves alone the rows that
 * the data actions choose, so the result is the same whether a write comes before its batch or after.
 */
function writesOf({ removes }) {
  const [note, value] = removes ? ['', ''] : [', note', ", 'late'"];
  const row = (id) => `(${id}, 2, ${id}, 3.75, 'sent', '2022-03-04 05:06:07'${value})`;
  return [
    `INSERT INTO items (id, kind, amount, price, state, seen${note}) VALUES ${row(-2)}, ${row(2002)}`,
    "UPDATE items SET amount = amount + 7000, price = 8.25, state = 'sent' WHERE id IN (2, 1010)",
    'UPDATE items SET kind = 0 WHERE id IN (10, 1014)',
    'DELETE FROM items WHERE id IN (6, 1018)',
  ];
}

/** One row moves from the first batch to a later one, and one the other way. */
const movesOf = ({ deletes }) => [
  ...(deletes ? [] : ['UPDATE items SET id = 2001 WHERE id = 5']),
  'UPDATE items SET id = -1 WHERE id = 1019',
];

const up = ({ engine }) => engine.call('up');

const upWhile = (statements) => (run) =>
  run.engine.call('up', { afterFirstBatch: () => run.write(statements(run.change)) });

/** Applies a draft that also adds a column, takes that out, and lets `dev` follow the edit. */
async function edited({ engine, declaration }) {
  // `dev` checks the files, and after a `run` step the check takes any table to be there.
  const adopted = { '0-by-hand': { run: { up: code('() => {}'), down: null } } };
  const draft = { table: 'items', addColumn: { draft: '[INTEGER]' } };
  engine.declare({ ...adopted, change: [draft, declaration] });
  const first = await engine.call('up');
  if (first.error) return first;
  engine.declare({ ...adopted, change: declaration });
  return engine.call('dev');
}

/** Runs a command, and kills it before the statement that the cell names, or else before a seeded one. */
async function kill(run, command, { statements }) {
  // What a `run` function has written to MyISAM can be neither rolled back nor seen, as docs/guarantees.md says.
  const mayRunTwice = run.cell.change === 'run' && run.cell.table.includes('myisam');
  const killAt = run.cell.stop ?? 1 + (seeded(run.name + SEED) % (mayRunTwice ? 1 : statements));
  const killed = await run.engine.call(command, { killAt });
  run.statements = statements;
  run.note(`Killed before: ${killed.killedAt}`);
}

/** Goes by `status` alone, until the migration is in the state that is wanted. */
async function reach(wanted, { engine }) {
  const direction = wanted === 'applied' ? 'up' : 'down';
  for (let turns = 0; turns < 3; turns++) {
    const status = await engine.call('status');
    const { state, wayOut = [direction] } = status.result?.migrations.at(-1) ?? {};
    if (status.error || state === wanted) return status;
    const call = await engine.call(wayOut.includes(direction) ? direction : wayOut[0]);
    if (call.error) return call;
  }
  return { error: new Error(`What status advises does not leave it ${wanted}.`) };
}

/** Counts the statements of a whole run, starts again, and kills the run before one of them. */
const killedThen = (wanted) => async (run) => {
  const whole = await run.rehearse('up');
  if (whole.error) return run.engine.call('up');
  await kill(run, 'up', whole);
  return reach(wanted, run);
};

const KILLED_UNDO = {
  async apply(run) {
    run.wholeUndo = await run.rehearse('up', 'down');
    return up(run);
  },
  async undo(run) {
    if (run.wholeUndo.error) return run.engine.call('down');
    await kill(run, 'down', run.wholeUndo);
    return reach('pending', run);
  },
};

/** Old code's inserts and deletes. An update would not compute a backfill again. */
const oldWrites = (change) => writesOf(change).filter((sql) => !sql.startsWith('UPDATE'));

/** Opens the migration on a database that has one applied already, and lets both versions work. */
async function open(run, call = () => run.engine.call('up')) {
  const { engine, declaration } = run;
  const first = { '0-by-hand': { run: { up: code('() => {}'), down: null } } };
  engine.declare(first);
  await engine.call('up');
  engine.declare({ ...first, change: { ...declaration, rolling: true } });
  const opened = await call();
  if (opened.error) return opened;
  await run.write(oldWrites(run.change));
  await useBothVersions(run);
  return opened;
}

async function openAndFinish(run) {
  const opened = await open(run);
  return opened.error ? opened : run.engine.call('finish');
}

/** Each half is killed before a seeded statement, if it has that many, and then run again. */
async function killedHalves(run) {
  const twice = async (command) => {
    await kill(run, command, { statements: 14 });
    return run.engine.call(command);
  };
  const opened = await open(run, () => twice('up'));
  return opened.error ? opened : twice('finish');
}

const ROLLING = {
  rows: ({ removes }) => (removes ? LARGE : SMALL),
  isRolling: true,
  suits: (server, { isCustom }) => server !== 'sqlite' && !isCustom,
};

const canBeOnline = (server, change) => server !== 'sqlite' && !!change.online;

const ONLINE = { rows: () => LARGE, online: true, suits: canBeOnline };
const KILLED = { rows: ({ removes }) => (removes ? LARGE : SMALL) };

const MODES = {
  small: { rows: () => SMALL, apply: up },
  large: { rows: () => LARGE, apply: up },
  online: { ...ONLINE, apply: upWhile(writesOf) },
  'online-moves': {
    ...ONLINE,
    // Once a column is removed its values are matched by key, as after any migration.
    suits: (server, change) => canBeOnline(server, change) && !!change.batches && !change.removes,
    firesOtherwise: true,
    apply: upWhile(movesOf),
  },
  dev: { rows: () => SMALL, firesOtherwise: true, apply: edited },
  resumed: { ...KILLED, apply: killedThen('applied') },
  reverted: { ...KILLED, takesBack: true, apply: killedThen('pending') },
  'undo-resumed': { ...KILLED, ...KILLED_UNDO },
  'undone-online': {
    rows: () => LARGE,
    suits: canBeOnline,
    apply: up,
    undo: ({ engine }) => engine.call('down', { online: true }),
  },
  'online-undo-resumed': { ...ONLINE, ...KILLED_UNDO },
  'online-resumed': { ...ONLINE, apply: killedThen('applied') },
  'online-reverted': { ...ONLINE, takesBack: true, apply: killedThen('pending') },
  rolling: { ...ROLLING, apply: openAndFinish },
  'rolling-online': { ...ROLLING, ...ONLINE, apply: openAndFinish },
  'rolling-resumed': { ...ROLLING, apply: killedHalves },
  'rolling-undone': {
    ...ROLLING,
    takesBack: true,
    async apply(run) {
      const opened = await open(run);
      if (opened.error) return opened;
      run.note('It was undone while open.');
      return run.engine.call('down');
    },
  },
};

module.exports = { MODES, SEED, seeded };
