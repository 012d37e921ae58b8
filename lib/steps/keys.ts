import type { TableEdit } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { orphansOf } from '../dialects/shared/orphans';
import { notUnique, targetColumnsOf, wrongWidth } from '../schema/foreign-keys';
import { isForeignKey, isIndex, type Key } from '../schema/match';
import { freeName, keysOf } from '../schema/names';
import {
  type Constraint,
  findColumn,
  type ForeignKey,
  isUnvalidated,
  sameTable,
  type Table,
  tableLabel,
} from '../schema/table';
import { describeKey } from '../schema/uses';
import { MigrationError, plural, reworded } from '../support';
import { printType } from '../syntax/print';
import { type Context, requireTable } from './context';
import { brokenChecks } from './strategies/traits';

function refuseMismatch(
  { dialect }: Context,
  table: Table,
  key: ForeignKey,
  target: Table,
  targetColumns: string[],
): void {
  key.columns.forEach((name, index) => {
    const [own, theirs] = [requireColumn(table, name), requireColumn(target, targetColumns[index])];
    const [a, b] = [dialect.storedType(own), dialect.storedType(theirs)];
    if (
      !dialect.keys.needsOneType(a, b) ||
      dialect.canonicalType(own) === dialect.canonicalType(theirs)
    )
      return;
    throw new MigrationError(
      `${dialect.title} needs one type at both ends of the foreign key ${key.name}, but ${table.name}.${name} is ${printType(a)} and ${target.name}.${theirs.name} is ${printType(b)}. Change both in the same migration.`,
      {},
      { code: 'bad-reference' },
    );
  });
}

/** Finds the columns that a new foreign key points at, and refuses a target that would not work. */
async function resolveTarget(
  context: Context,
  table: Table,
  key: ForeignKey,
  exact: boolean,
): Promise<ForeignKey> {
  if (!exact) context.dialect.refuseSchema(key.target);
  // A table is made again as it was, even if a key of it pointed nowhere.
  if (exact && !(await context.catalog.table(key.target)) && !sameTable(key.target, table))
    return key;
  const target = sameTable(key.target, table) ? table : await requireTable(context, key.target);
  const targetColumns = targetColumnsOf(key, target);
  if (targetColumns.length !== key.columns.length)
    throw new MigrationError(wrongWidth(target, targetColumns), {}, { code: 'bad-reference' });
  for (const name of targetColumns) requireColumn(target, name);
  const isKey = context.dialect.keys.canBePointedAt(target, targetColumns);
  if (!isKey && !exact && !target.partial)
    throw new MigrationError(notUnique(target, targetColumns), {}, { code: 'bad-reference' });
  if (!target.partial) refuseMismatch(context, table, key, target, targetColumns);
  return { ...key, targetColumns };
}

/** `after` with its new foreign keys resolved, and its made-up names moved off any that are in use elsewhere. */
export async function withKeysResolved(
  context: Context,
  before: Table,
  after: Table,
  exact: boolean,
): Promise<Table> {
  const isNew = (key: Key): boolean => !keysOf(before).includes(key);
  const ownNames = keysOf(before).map(({ name }) => name);

  const madeUp = keysOf(after).filter(
    (key) =>
      isNew(key) &&
      key.autoNamed &&
      !exact &&
      context.dialect.keys.sharesNames(key) &&
      !ownNames.includes(key.name),
  );
  const schema = after.native?.schema ?? after.schema;
  const names = new Map<Key, string>();
  let taken =
    madeUp.length > 0
      ? await context.catalog.taken(
          madeUp.map(({ name }) => name),
          schema,
        )
      : [];
  for (const key of madeUp.filter(({ name }) => taken.includes(name))) {
    for (let name = key.name; taken.includes(name); names.set(key, name)) {
      name = freeName(
        key.name,
        (candidate) =>
          taken.includes(candidate) || keysOf(after).some((other) => other.name === candidate),
      );
      taken = [...taken, ...(await context.catalog.taken([name], schema))];
    }
  }
  const renamed = <T extends Key>(key: T): T =>
    names.has(key) ? { ...key, name: names.get(key) } : key;

  const constraints: Constraint[] = [];
  for (const key of after.constraints) {
    if (!isForeignKey(key) || !isNew(key)) constraints.push(renamed(key));
    else
      constraints.push(
        await resolveTarget(context, after, renamed(key), exact).catch((error: unknown) => {
          throw error instanceof MigrationError
            ? reworded(error, error.detail, { column: key.columns.join(', ') })
            : error;
        }),
      );
  }
  return { ...after, constraints, indexes: after.indexes.map(renamed) };
}

/** A key to be added back later. Where keys can be switched off, the rows that break it now must not block that. */
export async function asRemoved<T extends Key>(context: Context, table: Table, key: T): Promise<T> {
  if (!isIndex(key) && key.type === 'check' && !isUnvalidated(key))
    return (await brokenChecks(context, { ...table, constraints: [key] })).length > 0
      ? { ...key, broken: true }
      : key;
  if (isIndex(key) || key.type !== 'foreign key' || !context.dialect.can.holdsOrphans) return key;
  const exists = await context.catalog.table(key.target);
  const orphans =
    exists && key.targetColumns
      ? await context.count(orphansOf(context.dialect, table, key))
      : Number.MAX_SAFE_INTEGER;
  return orphans > 0 ? { ...key, orphans } : key;
}

/** While a failed run had a foreign key off, the application may have deleted parents. That must not stop the reversal, nor an undo that is forced. */
export async function despiteNewOrphans(
  context: Context,
  table: Table,
  edit: TableEdit,
): Promise<TableEdit> {
  const { dialect, reversing, force } = context;
  if (!(reversing || (force && edit.exact)) || edit.kind !== 'addKey' || !isForeignKey(edit.key))
    return edit;
  const { key } = edit;
  const isCountable = key.targetColumns && key.columns.every((name) => findColumn(table, name));
  const count = isCountable ? await context.count(orphansOf(dialect, table, key)) : 0;
  const isNews = count > (key.orphans ?? 0) && !isUnvalidated(key);
  if (isNews)
    context.warn(
      `${plural(count, 'row')} of ${tableLabel(table)} lost their parent in ${tableLabel(key.target)} while the ${describeKey(key)} was off. It is back, for new writes. Delete or repoint those rows.`,
    );
  if (dialect.can.holdsOrphans)
    return { ...edit, key: { ...key, orphans: Number.MAX_SAFE_INTEGER } };
  return isNews ? { ...edit, key: { ...key, native: `${key.native} NOT VALID` } } : edit;
}

/** Whether any of the matching rows violates one of these keys already, and so will again after an undo. */
export async function hasOrphans(
  context: Context,
  table: Table,
  keys: ForeignKey[],
  where: string,
): Promise<true | undefined> {
  const { dialect, catalog } = context;
  for (const key of dialect.can.holdsOrphans ? keys : []) {
    if (!key.targetColumns || !(await catalog.table(key.target))) continue;
    if ((await context.count(`${orphansOf(dialect, table, key)} AND ${where}`, 1)) > 0) return true;
  }
  return undefined;
}
