// Stands in for the application while a migration runs, and times how long it is kept waiting.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Sequelize } from 'sequelize';
import type { Dialect } from '../../dialects';
import { instanceLike } from '../../dialects/instances';
import { type Table, tableLabel } from '../../schema/table';
import { messageOf } from '../../support';

/** The longest waits, in milliseconds. */
export interface Waits {
  read: number;
  write: number;
}

const PAUSE = 10;
/** More tables than this share their connections. */
const MAX_LANES = 8;

function statementsOf(dialect: Dialect, table: Table, kind: keyof Waits): string[] {
  const read = `SELECT 1 FROM ${dialect.table(table)} LIMIT 1`;
  if (kind === 'read') return [read];
  // Waiting for a row while holding the table could deadlock with the migration, so that is tried again instead.
  const row = dialect.can.online ? [`${dialect.lockingRows(read)} NOWAIT`] : [];
  return [`DELETE FROM ${dialect.table(table)} WHERE 1 = 0`, ...row];
}

/** Whether the statements were turned away by a lock. Any other failure, as of a table that is gone, ends the wait. */
async function isBlocked(sequelize: Sequelize, statements: string[]): Promise<boolean> {
  try {
    const transaction = await sequelize.transaction();
    try {
      for (const sql of statements) await sequelize.query(sql, { transaction, raw: true });
    } finally {
      await transaction.rollback();
    }
    return false;
  } catch (error) {
    return /\block(\(s\)|ed)?\s|SQLITE_BUSY/i.test(messageOf(error));
  }
}

/** Runs `work` while each table is read and written, and returns the waits by table. */
export async function probed(
  copy: Sequelize,
  dialect: Dialect,
  tables: Table[],
  work: () => Promise<void>,
): Promise<Map<string, Waits>> {
  const waits = new Map(tables.map((table) => [tableLabel(table), { read: 0, write: 0 }]));
  // A database with no server has one lock, so one table speaks for all.
  const sample = dialect.can.online ? tables : tables.slice(0, 1);
  const count = Math.min(sample.length, MAX_LANES);
  const lanes = Array.from({ length: count }, (_, lane) =>
    sample.filter((_, index) => index % count === lane),
  );
  const sequelize = instanceLike(copy, { pool: { max: 2 * MAX_LANES }, logging: false });
  let [isTimed, isDone] = [false, false];
  const round = async (lane: Table[], kind: keyof Waits): Promise<void> => {
    for (const table of lane) {
      const started = performance.now();
      while ((await isBlocked(sequelize, statementsOf(dialect, table, kind))) && isTimed && !isDone)
        await sleep(PAUSE);
      const waited = isTimed ? Math.round(performance.now() - started) : 0;
      for (const each of sample === tables ? [table] : tables) {
        const own = waits.get(tableLabel(each)) as Waits;
        own[kind] = Math.max(own[kind], waited);
      }
    }
  };
  const everyLane = (run: typeof round): Promise<unknown> =>
    Promise.all(lanes.flatMap((lane) => [run(lane, 'read'), run(lane, 'write')]));
  try {
    // The first round opens the connections, which is no wait for a lock.
    await everyLane(round);
    isTimed = true;
    const probing = everyLane(async (lane, kind) => {
      for (; !isDone; await sleep(PAUSE)) await round(lane, kind);
    });
    await work().finally(() => ((isDone = true), probing));
    return waits;
  } finally {
    await sequelize.close();
  }
}
