import type { DeleteData } from '../../actions/action';
import { requireColumn } from '../../actions/edit-table';
import type { Cell, Row, Session } from '../../dialects';
import { keysIn } from '../../rows/inserted-keys';
import { among, asCell } from '../../rows/references';
import type { RowBatch, RowKeyer, SeedCell } from '../../rows/row-source';
import { rowKeysOf, type Table, tableKey, type TableName } from '../../schema/table';
import { balanced } from '../../sql';
import type { Records } from '../../state/records';
import { storedColumns } from '../../steps/kept-rows';
import { MigrationError } from '../../support';
import type { Lineage } from './lineage';
import { type Copy, copyOf, type Manifest, SEED, type Seed, type Stash } from './stash';

/** The keys that an insert recorded, in the order of its rows. */
async function* seededKeys(
  records: Records,
  migration: string,
  { insert }: DeleteData,
): AsyncGenerator<Cell[][]> {
  for await (const piece of insert === undefined ? [] : records.pieces(migration, insert))
    yield* keysIn(piece);
}

/**
 * Picks the rows that the migrations which stay have seeded, since those that are applied again may point
 * at them. `applied` has all that is applied now, in that order.
 */
export async function lastingSeeds(
  session: Session,
  records: Records,
  { base }: Manifest,
  applied: string[],
  table: Table,
): Promise<string[]> {
  const conditions: string[] = [];
  // History is read backwards, as an undo would, with what the table and its columns were called at the time.
  let name: TableName = table;
  const columns = new Map(table.columns.map((column) => [column.name, column.name]));
  for (const migration of applied.toReversed())
    for (const action of (await records.findIfAny(migration))?.outcome.undo.flat() ?? []) {
      const subject =
        action.kind === 'renameTable' ? action.from : 'table' in action && action.table;
      if (!subject || !session.dialect.sameTable(subject, name)) continue;
      if (action.kind === 'dropTable') return conditions;
      if (action.kind === 'renameTable') name = action.table;
      if (action.kind === 'removeColumn') columns.delete(action.column.name);
      if (action.kind === 'renameColumn') {
        const now = columns.get(action.from);
        columns.delete(action.from);
        if (now !== undefined) columns.set(action.to, now);
      }
      if (action.kind !== 'deleteData' || action.keyless || !base.includes(migration)) continue;
      const key = action.columns.flatMap((column) => columns.get(column) ?? []);
      if (key.length < action.columns.length) continue;
      for await (const rows of seededKeys(records, migration, action))
        conditions.push(among(session, key, rows));
    }
  return conditions;
}

/** Without a key, a seed may have look-alikes, so just one row with its values is marked. */
function markOneSql(
  { dialect }: Session,
  copy: Copy,
  store: TableName,
  columns: string[],
  row: Cell[],
  number: number,
): string[] {
  const same = columns.map((name, index) =>
    dialect.holds(
      dialect.quote(name),
      dialect.literal(row[index]),
      dialect.storageColumn(requireColumn(copy.table, name)),
    ),
  );
  const where = [...same, `${SEED.name} IS NULL`].join(' AND ');
  const names = storedColumns(copy.table).map(({ name }) => dialect.quote(name));
  const [all, table] = [names.join(', '), dialect.table(store)];
  // Look-alikes may differ in columns that came later, so the row that goes is the one that was copied.
  const marked = `SELECT ${names.map((name, index) => `${name} AS _lazy_${index}`).join(', ')} FROM ${table} WHERE ${SEED.name} = -1 LIMIT 1`;
  const isTwin = balanced(
    names.map((name, index) => dialect.identical(name, `_lazy_${index}`)),
    'AND',
  );
  return [
    `INSERT INTO ${table} (${all}, ${SEED.name}) SELECT ${all}, -1 FROM ${table} WHERE ${where} LIMIT 1`,
    dialect.deleteSome(
      store,
      `${where} AND EXISTS (SELECT 1 FROM (${marked}) AS marked WHERE ${isTwin})`,
      1,
    ),
    `UPDATE ${table} SET ${SEED.name} = ${number} WHERE ${SEED.name} = -1`,
  ];
}

/** Marks the rows of a copy that an insert made, just before the lineage follows that insert's undo. */
export async function markSeeded(
  session: Session,
  records: Records,
  stash: Stash,
  manifest: Manifest,
  lineage: Lineage,
  migration: string,
  action: DeleteData,
): Promise<void> {
  const trace = await lineage.table(action.table);
  const copy = trace.original && copyOf(manifest, trace.original);
  const pairs = trace.columns.flatMap(({ name, original, state }) =>
    original && state === 'there' ? [[name, original]] : [],
  );
  const columns = Object.fromEntries(pairs) as Record<string, string>;
  if (!copy?.store || !action.columns.every((name) => Object.hasOwn(columns, name))) return;
  const key = action.columns.map((name) => columns[name]);
  const seed: Seed = { original: tableKey(copy.table), key, order: [] };
  const number = manifest.seeds.push(seed) - 1;
  const store = stash.storeOf(copy);
  for await (const rows of seededKeys(records, migration, action)) {
    if (!action.keyless) seed.order.push(...rows.map(joined));
    await session.execute(
      action.keyless
        ? rows.flatMap((row) => markOneSql(session, copy, store, key, row, number))
        : [
            `UPDATE ${session.dialect.table(store)} SET ${SEED.name} = ${number} WHERE ${among(session, key, rows)}`,
          ],
    );
  }
}

/** What each column is called in the copy. */
type Names = Record<string, string>;

const textOf = (cell: unknown): string | undefined =>
  Buffer.isBuffer(cell)
    ? cell.toString('hex')
    : typeof cell === 'object' || cell === undefined
      ? undefined
      : String(cell);

const joined = (cells: unknown[]): string => cells.map(textOf).join('\0');

/** The rows of a copy, and which of its seeded ones the declarations have not claimed yet. */
class OldRows {
  private readonly seeded: Row[];
  private readonly waiting: Set<Row>;
  /** The place of the old row after the one that was claimed last. */
  private place = 0;
  private readonly own: Map<string, Set<string>> = new Map();
  private readonly byValue = new Map<string, Row[]>();

  constructor(
    private readonly rows: Row[],
    private next: bigint | undefined,
    seeds: Seed[],
  ) {
    const places = new Map(seeds.flatMap(({ order }) => order).map((key, place) => [key, place]));
    const placeOf = (row: Row): number =>
      places.get(joined((seeds[0]?.key ?? []).map((name) => row[name]))) ?? 0;
    const seeded = (this.seeded = rows
      .filter((row) => row[SEED.name] !== null)
      .sort((a, b) => placeOf(a) - placeOf(b)));
    this.waiting = new Set(seeded);
    for (const row of seeded)
      for (const name of Object.keys(row)) {
        const value = `${name}\0${textOf(row[name])}`;
        this.byValue
          .set(value, this.byValue.get(value) ?? [])
          .get(value)
          ?.push(row);
      }
  }

  /** The old row that shares the most values with a declared one, counting only values that no other row had. */
  private claimByValue(names: string[], cells: SeedCell[]): Row | undefined {
    const votes = names.flatMap((name, index) => {
      const rows =
        textOf(cells[index]) === undefined
          ? []
          : (this.byValue.get(`${name}\0${textOf(cells[index])}`) ?? []);
      return rows.length === 1 && this.waiting.has(rows[0]) ? rows : [];
    });
    const count = (row: Row): number => votes.filter((other) => other === row).length;
    const [best] = votes.toSorted((a, b) => count(b) - count(a));
    this.waiting.delete(best);
    return best;
  }

  private refuseTaken(
    key: string[],
    originals: Names,
    { columns, rows, position }: RowBatch,
  ): void {
    const taken =
      this.own.get(key.join()) ??
      new Set(
        this.rows
          .filter((row) => row[SEED.name] === null)
          .map((row) => joined(key.map((name) => row[originals[name]]))),
      );
    this.own.set(key.join(), taken);
    const index = rows.findIndex((row) =>
      taken.has(joined(key.map((name) => row[columns.indexOf(name)]))),
    );
    if (index >= 0)
      throw new MigrationError(
        `In ${position(index)}: the table has a row of its own with this ${key.join(' and ')}. Give the seed another.`,
        {},
        { code: 'violates-rule' },
      );
  }

  /** Gives each row that has no key the one that it had. A row that was reworded is known by its place. */
  withKeys(table: Table, batch: RowBatch, originals: Names, counter: string | undefined): RowBatch {
    const [key] = rowKeysOf(table);
    if (!key?.every((name) => Object.hasOwn(originals, name))) return batch;
    this.refuseTaken(key, originals, batch);
    const columns = [...new Set([...batch.columns, ...key])];
    const matches = batch.rows.map((cells) =>
      this.claimByValue(
        batch.columns.map((name) => originals[name]),
        cells,
      ),
    );
    const rows = batch.rows.map((cells, index) => {
      const follower = this.seeded[this.place];
      const old = matches[index] ?? (this.waiting.delete(follower) ? follower : undefined);
      if (old) this.place = old === follower ? this.place + 1 : this.seeded.indexOf(old) + 1;
      const fresh = (name: string): SeedCell =>
        name === counter && this.next !== undefined ? String(this.next++) : undefined;
      return columns.map((name, position) =>
        key.includes(name)
          ? (cells[position] ?? (old ? (old[originals[name]] as SeedCell) : fresh(name)))
          : cells[position],
      );
    });
    return { ...batch, columns, rows };
  }
}

async function oldRowsOf(
  session: Session,
  stash: Stash,
  copy: Copy,
  seeds: Seed[],
): Promise<OldRows> {
  const { dialect } = session;
  const store = dialect.table(stash.storeOf(copy));
  const cells = storedColumns(copy.table).map(
    (column) =>
      `${asCell(dialect, dialect.quote(column.name), dialect.storageColumn(column))} AS ${dialect.quote(column.name)}`,
  );
  const rows = await session.query(`SELECT ${cells.join(', ')}, ${SEED.name} FROM ${store}`);
  return new OldRows(rows, copy.next === undefined ? undefined : BigInt(copy.next), seeds);
}

/** Keeps the keys of seeded rows, which other rows point at, and keeps new seeds off the keys of those. */
export function rowKeyer(
  manifest: Manifest,
  lineage: Lineage,
  currentStep: () => number,
  stashOn: (session: Session) => Stash,
): RowKeyer {
  const known = new Map<Copy, OldRows>();
  return (session, table, source) =>
    async function* keyed() {
      const insert = lineage.visitsOf('insertData', currentStep(), table).at(0);
      const copy = insert?.table.original && copyOf(manifest, insert.table.original);
      if (!insert || !copy?.store) return yield* source();
      const columns = Object.fromEntries(
        insert.columns.flatMap(([name, { original }]) =>
          original === undefined ? [] : [[name, original]],
        ),
      ) as Names;
      // The inserts were noted as they were undone, so the last came first.
      const seeds = manifest.seeds
        .filter(({ original }) => original === tableKey(copy.table))
        .reverse();
      const old = known.get(copy) ?? (await oldRowsOf(session, stashOn(session), copy, seeds));
      known.set(copy, old);
      for await (const batch of source())
        yield old.withKeys(table, batch, columns, session.dialect.counterOf(table)?.name);
    };
}
