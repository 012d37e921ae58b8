// Runs one cell, and says how it ended:
//
//   passed   the up equals the twin, and the undo equals the first dump
//   refused  the up was refused with a code, and the dump is as it was
//   lost     a command succeeded, or said that it changed nothing, and a value is missing or wrong
//   failed   anything else
const { isMysqlFamily } = require('../support');
const { CHANGES } = require('./changes');
const { difference, readDump, withoutEffects } = require('./dumps');
const { MODES } = require('./modes');
const { describeTable } = require('./tables');

/** These are refusals only where the server does not take the hand-written SQL either. */
const BREAKDOWNS = ['statement-failed', 'unproven'];
/** What a run has said that it does not take back is no silent loss. */
const INEXACT_UNDO = /was taken back, except for/;

const failed = (detail) => ({ outcome: 'failed', detail });

function compare(what, expected, found, { ignoreEffects }) {
  const [a, b] = ignoreEffects ? [expected, found].map(withoutEffects) : [expected, found];
  const values = difference(a.values, b.values);
  if (values) return { outcome: 'lost', detail: `${what} has other values:\n${values}` };
  const schema = difference(a.schema, b.schema);
  return schema && failed(`${what} has another schema:\n${schema}`);
}

/** One cell's run, as its mode sees it. */
class Run {
  writes = [];
  notes = [];

  constructor(bench, cell) {
    const [change, mode] = [CHANGES[cell.change], MODES[cell.mode]];
    Object.assign(this, { bench, cell, change, mode, engine: bench.engine, name: cell.name });
    this.rows = mode.rows(change);
    this.declaration = {
      table: 'items',
      ...(mode.online && { online: true }),
      ...change.declare(describeTable(cell.server, cell.table)),
    };
  }

  note(text) {
    this.notes.push(text);
  }

  async write(statements) {
    for (const sql of statements) {
      try {
        await this.bench.application.run(sql);
        this.writes.push(sql);
      } catch (error) {
        this.writeFailure ??= `The application's write failed: ${error.message}\n${sql}`;
      }
    }
  }

  /** Runs the commands to their end, and starts again. Resolves to the last call. */
  rehearse(...commands) {
    const { bench, cell, rows, declaration } = this;
    return bench.remember(cell, [commands, declaration, rows], async () => {
      let call;
      for (const command of commands) if (!call?.error) call = await this.engine.call(command);
      await bench.reset(cell, rows);
      return call;
    });
  }

  /** Runs the commands, and takes a dump after each. The twin comes later, since it needs the database. */
  async observe() {
    const { bench, engine, mode } = this;
    await bench.reset(this.cell, this.rows);
    engine.declare({ change: this.declaration });
    const step = async (call) => ({
      ...call,
      dump: await readDump(bench.db),
      state: call.error && (await engine.call('status')).result?.migrations.at(-1).state,
    });
    const first = await step(await mode.apply(this));
    if (mode.takesBack && this.notes.length > 0) return { undo: first };
    return {
      up: first,
      undo: first.error ? undefined : await step(await (mode.undo?.(this) ?? engine.call('down'))),
    };
  }

  /** MySQL's triggers also fire when the engine writes. */
  get engineFires() {
    return isMysqlFamily(this.cell.server) && this.change.restores;
  }

  twin() {
    return this.bench.twin(this.cell, this.rows, this.writes);
  }

  /** Neither an undo nor a reversal takes back what triggers and rules wrote. */
  async compareWithStart(what, dump) {
    const start = await this.bench.unchanged(this.cell, this.rows, this.writes);
    return compare(what, start, dump, { ignoreEffects: this.engineFires || this.change.fires });
  }

  async judgeRefusal({ error, dump, state }) {
    const { code, message } = error;
    if (state !== 'pending') return failed(`The up failed, and is left ${state}:\n${message}`);
    const changed = await this.compareWithStart('The failed up', dump);
    if (changed && /except for/.test(message)) return failed(message);
    if (changed) return { ...changed, detail: `${changed.detail}\n${message}` };
    if (!code || (BREAKDOWNS.includes(code) && !(await this.twin()).error))
      return failed(`The up failed:\n${message}`);
    return { outcome: 'refused', code, detail: message };
  }

  async judgeUp({ dump }) {
    const twin = await this.twin();
    if (twin.error) return failed(`The up passed, but not the twin's SQL: ${twin.error.message}`);
    const ignoreEffects = this.engineFires || (this.change.fires && this.mode.firesOtherwise);
    return compare('The up', twin, dump, { ignoreEffects });
  }

  async judgeUndo({ error, dump }) {
    if (error) return failed(`The undo failed:\n${error.message}`);
    const fault = await this.compareWithStart('The undo', dump);
    const notice = this.engine.warnings.find((warning) => INEXACT_UNDO.test(warning));
    return fault && notice ? failed(`${notice}\n${fault.detail}`) : fault;
  }

  async judge({ up, undo }) {
    if (up?.error) return this.judgeRefusal(up);
    const faults = [
      up && (await this.judgeUp(up)),
      await this.judgeUndo(undo),
      this.writeFailure && failed(this.writeFailure),
    ].filter(Boolean);
    return faults.find(({ outcome }) => outcome === 'lost') ?? faults[0] ?? { outcome: 'passed' };
  }
}

/** Resolves to `{ outcome, code, detail }`, and where a command was killed, how many `statements` it has. */
async function runCell(bench, cell) {
  const run = new Run(bench, cell);
  const result = await run
    .observe()
    .then((observed) => run.judge(observed))
    .catch((error) => failed(`It could not be judged: ${error.message}`));
  return {
    ...result,
    statements: run.statements,
    detail: [result.detail, ...run.notes].filter(Boolean).join('\n'),
  };
}

module.exports = { runCell };
