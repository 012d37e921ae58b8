import type { DeleteData } from '../../actions/action';
import { requireColumn } from '../../actions/edit-table';
import type { Session } from '../../dialects/session';
import {
  sameTable,
  tableLabel,
  type Reference,
  type Table,
  type TableName,
} from '../../schema/table';
import { compact, plural } from '../../support/data';
import { MigrationError } from '../../support/errors';
import { copyRows } from '../units/kept-values';
import { keysIn } from './inserted-keys';

// Two copies of the keys, because MySQL cannot use one temporary table twice in a statement.
const KEYS: TableName = { name: '_lazy_keys' };
const KEYS_AGAIN: TableName = { name: '_lazy_keys_again' };

export interface DeleteOptions {
  pieces: AsyncIterable<string>;
  force: boolean;
  warn(message: string): void;
  /** Takes a copy of the rows first. */
  store?: TableName;
}

const EFFECTS = {
  CASCADE: 'would be deleted',
  'SET NULL': 'would have their key blanked',
  'SET DEFAULT': 'would have their key reset',
};

async function countDependents(
  session: Session,
  table: Table,
  { from, key }: Reference,
  recorded: (alias: string, keys: TableName) => string,
): Promise<number> {
  const { dialect } = session;
  const columns = (alias: string, names: string[]): string =>
    names.map((name) => `${alias}.${dialect.quote(name)}`).join(', ');
  const parents = `SELECT ${columns('parent', key.targetColumns ?? [])} FROM ${dialect.table(table)} AS parent WHERE ${recorded('parent', KEYS)}`;
  const strangers = sameTable(from, table) ? ` AND NOT ${recorded('child', KEYS_AGAIN)}` : '';
  return Number(
    await session.value(
      `SELECT count(*) FROM ${dialect.table(from)} AS child WHERE (${columns('child', key.columns)}) IN (${parents})${strangers}`,
    ),
  );
}

/** Identical rows cannot be told apart, so as many go as were inserted, the newest first where that is known. */
async function deleteKeyless(
  session: Session,
  table: Table,
  columns: string[],
  store?: TableName,
): Promise<void> {
  const { dialect } = session;
  const signature = dialect.signature(columns.map((name) => dialect.quote(name)));
  const counts = (name: TableName): string =>
    `SELECT ${signature} AS sign, count(*) AS n FROM ${dialect.table(name)} GROUP BY 1`;
  const shared = await session.query<{ sign: string; n: unknown }>(
    `SELECT mine.sign, mine.n FROM (${counts(KEYS)}) AS mine JOIN (${counts(table)}) AS whole ON whole.sign = mine.sign WHERE whole.n > mine.n`,
  );
  const spared =
    shared.length > 0
      ? ` AND ${signature} NOT IN (${shared.map(({ sign }) => dialect.string(sign)).join(', ')})`
      : '';
  const alone = `${signature} IN (SELECT ${signature} FROM ${dialect.table(KEYS)})${spared}`;
  if (store) await session.query(copyRows(dialect, store, table, alone));
  await session.query(`DELETE FROM ${dialect.table(table)} WHERE ${alone}`);
  for (const { sign, n } of shared) {
    const where = `${signature} = ${dialect.string(sign)}`;
    if (store) await session.query(`${copyRows(dialect, store, table, where)} LIMIT ${Number(n)}`);
    await session.query(dialect.deleteSome(table, where, Number(n)));
  }
}

/** Deletes the rows that an insert recorded, and refuses to touch any other through a foreign key. */
export async function deleteRows(
  session: Session,
  table: Table,
  action: DeleteData,
  options: DeleteOptions,
): Promise<void> {
  const { dialect, catalog } = session;
  const columns = action.columns.map((name) => {
    const { type, collate, native } = requireColumn(table, name);
    return compact({ name, type, collate, native });
  });
  const key = action.keyless ? [] : action.columns;
  const create = (name: TableName): string =>
    dialect.plainTable(name, columns, key, { like: table, temporary: true });
  const references = await catalog.references(table);
  const selfReferring = references.some(({ from }) => sameTable(from, table));
  const drop = [KEYS, KEYS_AGAIN].map((name) => dialect.dropPlainTable(name, true));

  await session.execute([...drop, create(KEYS)]);
  for await (const piece of options.pieces) {
    for (const rows of keysIn(piece))
      await session.insert(
        { ...KEYS, columns: [], constraints: [], indexes: [] },
        action.columns,
        rows,
      );
  }
  if (selfReferring)
    await session.execute([
      create(KEYS_AGAIN),
      `INSERT INTO ${dialect.table(KEYS_AGAIN)} SELECT * FROM ${dialect.table(KEYS)}`,
    ]);

  const recorded = (alias: string, keys: TableName): string => {
    const [own, theirs] = [alias, dialect.table(keys)].map((owner) =>
      action.columns.map((name) => `${owner}.${dialect.quote(name)}`),
    );
    if (action.keyless)
      return `${dialect.signature(own)} IN (SELECT ${dialect.signature(theirs)} FROM ${dialect.table(keys)})`;
    return `EXISTS (SELECT 1 FROM ${dialect.table(keys)} WHERE ${own.map((column, index) => `${theirs[index]} = ${column}`).join(' AND ')})`;
  };
  const affected: string[] = [];
  for (const reference of references) {
    const count = await countDependents(session, table, reference, recorded);
    const effect = EFFECTS[reference.key.onDelete as keyof typeof EFFECTS];
    const rows = `${plural(count, 'row')} of ${tableLabel(reference.from)}`;
    if (count > 0 && !effect)
      throw new MigrationError(
        `The inserted rows cannot be deleted: ${rows} would be left pointing at them. Repoint or delete those first.`,
      );
    if (count > 0) affected.push(`${rows} ${effect}`);
  }
  if (affected.length > 0 && !options.force) {
    throw new MigrationError(
      `Deleting the inserted rows would reach rows that this migration did not insert: ${affected.join(', and ')}.\nRepoint those first, or set LAZY_MIGRATE_FORCE=1 (or pass --force) to go ahead.`,
    );
  }

  await session.keepingKeys(affected.length > 0 ? undefined : table, async () => {
    if (action.keyless)
      return session.asUser(() => deleteKeyless(session, table, action.columns, options.store));
    const names = dialect.list(action.columns);
    const where = `(${names}) IN (SELECT ${names} FROM ${dialect.table(KEYS)})`;
    const count = async (source: string): Promise<number> =>
      Number(await session.value(`SELECT count(*) FROM ${source}`));
    const missing =
      (await count(dialect.table(KEYS))) - (await count(`${dialect.table(table)} WHERE ${where}`));
    if (missing > 0)
      options.warn(
        `The undo did not find ${plural(missing, 'row')} that it had inserted into ${tableLabel(table)}. Any that has another key by now, from a trigger or an update, stays.`,
      );
    if (options.store) await session.query(copyRows(dialect, options.store, table, where));
    await session.deleteRows(
      `DELETE FROM ${dialect.table(table)} WHERE ${where}`,
      selfReferring && affected.length === 0,
    );
  });
  await session.execute(drop);
}
