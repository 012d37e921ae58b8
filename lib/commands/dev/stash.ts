import type { AddKey, Batch, CreateObject, Kept } from '../../actions/action';
import { dml, type Session } from '../../dialects';
import { proving } from '../../proofs';
import type { Column } from '../../schema/column';
import type { ObjectDefinition } from '../../schema/objects';
import { primaryKeyOf, type Table, tableKey, type TableName } from '../../schema/table';
import type { Outcome, Records } from '../../state/records';
import { copyRows, keepsAllRows, storedColumns } from '../../steps/kept-rows';
import type { TableTrace } from './lineage';

// The copies that `dev` works from. They are in the database, with a manifest, so that a kill loses nothing.

/** In a copy: which of the undone inserts made the row, counted from 0. NULL for any other row. */
export const SEED: Column = { name: '_lazy_seed', type: { key: 'INTEGER' } };

export interface Copy {
  table: Table;
  /** Absent where the table was empty. */
  store?: string;
  /** The next value of its counter. */
  next?: string;
}

/** An applied migration that is to be undone, as its record had it. */
export interface Undone {
  name: string;
  checksum: string;
  undo: Batch[];
  writes?: string[];
  kept: (Kept & { copy: Copy })[];
  /** The rest of what was stored of it. `keys` holds the pieces of each recorded insert. */
  record?: { file: string; outcome: Omit<Outcome, 'undo'>; keys: string[][] };
  /** While it is undone: what takes that undo back. */
  inverse?: Batch[];
}

/** An undone insert, in the names of its table's copy. */
export interface Seed {
  original: string;
  key: string[];
  /** The rows' keys, as the declaration listed them. */
  order: string[];
}

export interface HandMade {
  label: string;
  /** One of these is set. */
  action?: AddKey | CreateObject;
  sql?: string[];
}

export interface Manifest {
  /** The migrations that stay applied throughout. */
  base: string[];
  undone: Undone[];
  copies: Copy[];
  seeds: Seed[];
  /** The keys of the tables whose rows were in the way of an undo or an up, and were deleted. */
  emptied: string[];
  /** The columns whose loss has been agreed to. */
  agreed: string[];
  stores: number;
  /** Stores of kept data that have stayed empty. */
  spare: string[];
  /** An undo has been taken back, which brings back none of the rows. */
  isTouched?: true;
  /** Triggers that have been dropped for a moment. */
  lifted?: ObjectDefinition[];
  /** The triggers of the tables that are made again, as they were. */
  triggers?: ObjectDefinition[];
  /** What was made by hand and went with a table or column. It comes back after the rows. */
  handMade?: HandMade[];
  /** The rows are back, and only the counters and the clearing up are left. */
  counters?: [table: TableName, next: string][];
}

export function newManifest(base: string[]): Manifest {
  return { base, undone: [], copies: [], seeds: [], emptied: [], agreed: [], spare: [], stores: 0 };
}

export class Stash {
  private readonly prefix: string;

  constructor(
    private readonly session: Session,
    private readonly records: Records,
  ) {
    this.prefix = records.devManifest;
  }

  private get manifest(): TableName {
    return this.records.named(this.prefix);
  }

  storeOf({ store = '' }: Copy): TableName {
    return this.records.named(store);
  }

  async load(): Promise<Manifest | undefined> {
    const { session } = this;
    if (!(await session.hasTable(this.manifest))) return undefined;
    const json = await session.value(
      `SELECT manifest FROM ${session.dialect.table(this.manifest)}`,
    );
    return json === undefined ? undefined : (JSON.parse(json) as Manifest);
  }

  /** The statements that store the manifest, for the transaction whose work it describes. */
  async saveSql(manifest: Manifest): Promise<string[]> {
    const { session } = this;
    const { dialect } = session;
    const columns: Column[] = [
      { name: 'id', type: { key: 'INTEGER' } },
      { name: 'manifest', type: { key: 'TEXT', args: ['long'] } },
    ];
    if (!(await session.hasTable(this.manifest)))
      await session.query(dialect.plainTable(this.manifest, columns, ['id']));
    const table = dialect.table(this.manifest);
    return [
      `DELETE FROM ${table}`,
      `INSERT INTO ${table} (id, manifest) VALUES (1, ${dialect.string(JSON.stringify(manifest))})`,
    ];
  }

  /** Makes `store` anew, with the rows of `source`. */
  private async duplicate(source: Table, store: TableName, extra: Column[] = []): Promise<void> {
    const { dialect } = this.session;
    const columns = storedColumns(source).map((column) => dialect.storageColumn(column));
    const key = primaryKeyOf(source)?.columns ?? [];
    const isStored = key.every((name) => columns.some((column) => column.name === name));
    await this.session.execute([
      dialect.dropPlainTable(store),
      dialect.plainTable(store, [...columns, ...extra], isStored ? key : [], { like: source }),
    ]);
    // Each table that inherits has a copy of its own.
    const where = dialect.ownRows(source);
    const copy = dml([copyRows(dialect, store, source, where)]);
    await this.session.runStep(
      proving(copy, [keepsAllRows({ dialect, table: source }, store, where)]),
    );
  }

  async copy(manifest: Manifest, table: Table, extra: Column[] = []): Promise<Copy> {
    const { session } = this;
    const { dialect } = session;
    await session.execute(dialect.blockWrites(table));
    const counter = dialect.counterOf(table);
    const next = counter && String(await session.nextId(table, counter));
    if ((await session.count(`FROM ${dialect.table(table)}`, 1)) === 0) return { table, next };
    const store = `${this.prefix}_${manifest.stores++}`;
    await this.duplicate(table, this.records.named(store), extra);
    return { table, store, next };
  }

  /** Makes a table of kept data again, with what it held before. */
  restore({ store, copy }: Undone['kept'][number]): Promise<void> {
    const source = { ...copy.table, schema: undefined, ...this.storeOf(copy) };
    return this.duplicate(source, this.records.named(store));
  }

  /** Whether a run that was killed before its first manifest has left tables. */
  async hasLeftovers(): Promise<boolean> {
    return (await this.records.has(`${this.prefix}_0`)) || this.records.has(this.prefix);
  }

  /** Copies one of the user's tables, unless that has been done. */
  async keep(manifest: Manifest, table: Table): Promise<void> {
    if (!copyOf(manifest, table)) manifest.copies.push(await this.copy(manifest, table, [SEED]));
  }

  /** Drops the copies, those that a killed run had not listed yet too, and then the manifest. */
  async clear({ stores: known, spare }: Pick<Manifest, 'stores' | 'spare'>): Promise<void> {
    const { session, records } = this;
    const drop = (name: TableName): string => session.dialect.dropPlainTable(name);
    const stores: string[] = [];
    while (stores.length < known || (await records.has(`${this.prefix}_${stores.length}`)))
      stores.push(`${this.prefix}_${stores.length}`);
    await session.execute([
      ...[...spare, ...stores.toReversed()].map((name) => drop(records.named(name))),
      drop(this.manifest),
    ]);
  }
}

export function copyOf({ copies }: Manifest, table: TableName): Copy | undefined {
  return copies.find((copy) => tableKey(copy.table) === tableKey(table));
}

/** Whether a table's rows were dropped or deleted on the way. */
export function wasEmptied({ emptied }: Manifest, { rebuilt, names }: TableTrace): boolean {
  return !!rebuilt || emptied.some((key) => names.has(key));
}
