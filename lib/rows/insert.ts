import path from 'node:path';
import type { InsertData, RowReference } from '../actions/action';
import { fillsKey, isRowReference } from '../actions/insert-data';
import { type Cell, type Dialect, OrphanError, type Session } from '../dialects';
import { familyOf } from '../schema/column';
import { type ForeignKey, foreignKeysOf, sameTable, type Table } from '../schema/table';
import { MigrationError, reworded } from '../support';
import { findTarget, inlineRows, readCell } from './inline-rows';
import { describeReference, ReferenceResolver, targetColumn } from './references';
import { roundingWatch } from './rounding';
import type { RowBatch, RowKeyer, RowSource } from './row-source';
import { RowWriter } from './row-writer';

/** The engine fills these where a row leaves them out. */
export const TIMESTAMPS = ['createdAt', 'updatedAt', 'created_at', 'updated_at'];

/** `undefined` is a column that the row leaves out. */
type PendingCell = Cell | undefined | RowReference;
type Pending = { cells: PendingCell[]; columns: string[]; where(): string };

interface InsertOptions {
  /** The project's folder. */
  root: string;
  keyRows?: RowKeyer;
  record(piece: string): Promise<void>;
  progress(rows: number): void;
  warn(message: string): void;
}

export function sourceOf(
  dialect: Dialect,
  table: Table,
  { rows = [], source, skipped }: InsertData,
  root: string,
): RowSource {
  const columns = table.columns.map((column) => targetColumn(dialect, column));
  const { timezone } = dialect.options;
  return async function* read() {
    if (!source)
      return yield* inlineRows(
        skipped ? rows.filter((_, index) => !skipped.includes(index)) : rows,
        columns,
        timezone,
      );
    const { fileRows } = require('./files/file-rows') as typeof import('./files/file-rows');
    yield* fileRows(path.resolve(root, source.path), source, { table, columns, timezone });
  };
}

/** The batch as the database takes it, with the current time in the timestamp columns that rows leave out. */
export function encoded(
  dialect: Dialect,
  table: Table,
  batch: RowBatch,
  now: string,
): { columns: string[]; rows: PendingCell[][] } {
  const stamped = table.columns.filter(
    (column) =>
      TIMESTAMPS.includes(column.name) &&
      !column.default &&
      !column.generated &&
      familyOf(column.type).startsWith('date'),
  );
  const columns = [...new Set([...batch.columns, ...stamped.map(({ name }) => name)])];
  const targets = table.columns.map((column) => targetColumn(dialect, column));
  const counter = dialect.counterOf(table)?.name;
  const rows = batch.rows as PendingCell[][];
  columns.forEach((name, index) => {
    const target = findTarget(name, targets);
    const time = stamped.some((column) => column.name === name)
      ? readCell({ date: now }, target, dialect.options.timezone)
      : undefined;
    const missing = typeof time === 'string' ? dialect.encode(time, target.type) : undefined;
    const asItIs =
      ['text', 'integer', 'decimal', 'float', 'enum', 'uuid'].includes(familyOf(target.type)) &&
      !('binary' in target.type);
    if (asItIs && name !== counter) return;
    for (const row of rows) {
      const cell = row[index];
      if (typeof cell === 'string') row[index] = dialect.encode(cell, target.type);
      else if (cell === undefined || (cell === null && name === counter)) row[index] = missing;
    }
  });
  return { columns, rows };
}

function isComplete(cells: PendingCell[], width: number): boolean {
  for (let index = 0; index < width; index++) {
    const cell = cells[index];
    if (cell === undefined || (typeof cell === 'object' && isRowReference(cell))) return false;
  }
  return true;
}

const noMatch = (ref: RowReference): string =>
  `The $ref matches no row of ${describeReference(ref)}.`;

/** Sends rows in their order, in groups that set the same columns. */
class Inserter {
  readonly writer: RowWriter;
  private readonly resolver: ReferenceResolver;
  /** Rows whose `$ref` is to a row of this table that has not come yet. */
  private waiting: [Pending, RowReference][] = [];

  constructor(
    private readonly session: Session,
    private readonly table: Table,
  ) {
    this.writer = new RowWriter(session, table);
    this.resolver = new ReferenceResolver(session, table);
  }

  /** If generated ids would collide with the explicit ids of later rows, assigns ids above all of those. */
  private async assignFreeIds(columns: string[], rows: PendingCell[][]): Promise<void> {
    const { counter } = this.writer;
    const index = counter ? columns.indexOf(counter.name) : -1;
    const blank = rows.filter((row) => row[index] === undefined);
    if (!counter || index < 0 || blank.length === 0 || blank.length === rows.length) return;
    const given = new Set(
      rows.flatMap((row) => (typeof row[index] === 'string' ? BigInt(row[index]) : [])),
    );
    await this.writer.passGivenIds();
    let next = await this.session.nextId(this.table, counter);
    const collides = rows.some((row) => {
      if (typeof row[index] !== 'string') return given.has(next++);
      if (BigInt(row[index]) >= next) next = BigInt(row[index]) + 1n;
      return false;
    });
    if (!collides) return;
    for (const id of given) if (id >= next) next = id + 1n;
    for (const row of blank) row[index] = String(next++);
  }

  /** Fills in a row's references, or returns the first that matches nothing yet. */
  private async resolve({ cells, columns, where }: Pending): Promise<RowReference | undefined> {
    for (const [index, cell] of cells.entries()) {
      if (!isRowReference(cell)) continue;
      try {
        const id = await this.resolver.resolve(cell, columns[index]);
        if (id !== undefined) cells[index] = id;
        else if (sameTable(cell.ref, this.table)) return cell;
        else throw new MigrationError(noMatch(cell));
      } catch (error) {
        if (!(error instanceof MigrationError)) throw error;
        throw new MigrationError(
          `In ${where()}: ${error.detail}`,
          { column: columns[index] },
          { code: 'bad-reference' },
        );
      }
    }
    return undefined;
  }

  private async send(rows: Pending[]): Promise<void> {
    const isSet = ({ cells }: Pending, index: number): boolean => cells[index] !== undefined;
    const group: Pending[] = [];
    const flush = async (): Promise<void> => {
      const members = group.splice(0);
      if (members.length === 0) return;
      await this.writer.write({
        columns: members[0].columns.filter((_, index) => isSet(members[0], index)),
        rows: members.map(({ cells }) => cells.filter((cell) => cell !== undefined) as Cell[]),
        position: (index) => members[index].where(),
      });
    };
    for (const row of rows) {
      if (row.cells.some((cell) => isRowReference(cell) && sameTable(cell.ref, this.table)))
        await flush();
      const unmatched = row.cells.some(isRowReference) ? await this.resolve(row) : undefined;
      if (unmatched) {
        this.waiting.push([row, unmatched]);
        continue;
      }
      const [first] = group;
      const alike =
        first?.columns === row.columns &&
        row.columns.every((_, index) => isSet(first, index) === isSet(row, index));
      if (!alike) await flush();
      group.push(row);
    }
    await flush();
  }

  /** The result inserts the batch. */
  prepare(batch: RowBatch, now: string): () => Promise<void> {
    const { columns, rows } = encoded(this.session.dialect, this.table, batch, now);
    if (rows.every((row) => isComplete(row, columns.length))) {
      const group = this.writer.prepare({
        columns,
        rows: rows as Cell[][],
        position: batch.position,
      });
      return () => this.writer.write(group);
    }
    return async () => {
      await this.assignFreeIds(columns, rows);
      await this.send(
        rows.map((cells, index) => ({ cells, columns, where: () => batch.position(index) })),
      );
    };
  }

  async finish(): Promise<void> {
    while (this.waiting.length > 0) {
      const rows = this.waiting.splice(0);
      await this.send(rows.map(([row]) => row));
      if (this.waiting.length < rows.length) continue;
      const [{ where }, reference] = this.waiting[0];
      throw new MigrationError(
        `In ${where()}: ${noMatch(reference)}`,
        {},
        { code: 'bad-reference' },
      );
    }
    await this.writer.finish();
  }
}

/** Whether a row may point at one of its own table that comes after it. */
function pointsAhead(action: InsertData, key: ForeignKey): boolean {
  const { rows } = action;
  if (!rows || !fillsKey(action, key)) return !rows;
  const valuesOf = (row: (typeof rows)[number], columns: string[]): string =>
    columns.map((column) => String(row[column])).join('\0');
  const positions = new Map(
    rows.map((row, index) => [valuesOf(row, key.targetColumns ?? []), index]),
  );
  return rows.some((row, index) => (positions.get(valuesOf(row, key.columns)) ?? -1) > index);
}

/** A foreign key checked after the insert reports only the failing values. This finds the row that has them. */
async function locateOrphan(source: RowSource, error: OrphanError): Promise<MigrationError> {
  const entries = Object.entries(error.values);
  const options = { code: 'statement-failed' } as const;
  if (entries.length === 0) return new MigrationError(error.message, {}, options);
  const place = { column: Object.keys(error.values).join(', ') };
  for await (const { columns, rows, position } of source()) {
    const index = rows.findIndex((row) =>
      entries.every(([column, value]) => String(row[columns.indexOf(column)]) === String(value)),
    );
    if (index >= 0)
      return new MigrationError(`In ${position(index)}: ${error.message}`, place, options);
  }
  return new MigrationError(error.message, place, options);
}

/** Seeds that count on the ids of a new table stop fitting once its rows have been deleted and inserted again. */
function withReferenceHint(error: unknown): unknown {
  if (!(error instanceof MigrationError) || !/foreign key constraint/i.test(error.detail))
    return error;
  const hint =
    "A generated id is not used again, even after an undo. To point at a row whatever its id, write { $ref: 'table', where: { column: value } } in seeds, or give the other table's rows ids of their own.";
  return reworded(error, `${error.detail}\n${hint}`);
}

export async function insertRows(
  session: Session,
  table: Table,
  action: InsertData,
  options: InsertOptions,
): Promise<void> {
  const source = sourceOf(session.dialect, table, action, options.root);
  const inserter = new Inserter(session, table);
  const now = new Date().toISOString();
  const watch = roundingWatch(session.dialect, table, options.warn);
  const record = async (): Promise<void> => {
    for (const piece of inserter.writer.keys.take()) await options.record(piece);
  };
  const work = async (): Promise<void> => {
    let count = 0;
    // The next batch is read and written out while the database inserts this one.
    let sending: Promise<void> = Promise.resolve();
    try {
      for await (const batch of (options.keyRows?.(session, table, source) ?? source)()) {
        watch(batch);
        const insert = inserter.prepare(batch, now);
        await sending;
        sending = insert()
          .then(record)
          .then(() => options.progress((count += batch.rows.length)));
        sending.catch(() => {});
      }
    } finally {
      await sending;
    }
    await inserter.finish();
    await record();
  };
  const deferred = foreignKeysOf(table).filter(
    (key) => sameTable(key.target, table) && pointsAhead(action, key),
  );
  try {
    await session.keepingKeys(
      table,
      deferred.length > 0 ? () => session.withKeysDeferred(table, deferred, work) : work,
    );
  } catch (error) {
    throw withReferenceHint(
      error instanceof OrphanError ? await locateOrphan(source, error) : error,
    );
  }
}
