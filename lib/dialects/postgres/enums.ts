import { type Column, elementOf, type NativeColumn } from '../../schema/column';
import { enumName, shorten } from '../../schema/names';
import { findColumn, type Table, tableKey, type TableName } from '../../schema/table';
import { compact, digest, sameData } from '../../support';
import type { Catalog, NamedType } from '../catalog';
import type { Dialect, TableChange } from '../dialect';

export function enumValues(column: Column | undefined): string[] | undefined {
  const element = column && elementOf(column.type);
  return element?.key === 'ENUM' ? element.values : undefined;
}

function typeOf(column: Column | undefined): TableName | undefined {
  return enumValues(column) && column?.native?.enumType;
}

export function homeOf(table: Table): string | undefined {
  return table.native?.schema ?? table.schema;
}

function usedOnlyBy(type: NamedType, table: Table, columns: string[]): boolean {
  return (
    !!type.values &&
    type.users.every((user) => user.table === table.name && columns.includes(user.column))
  );
}

// Columns that share a type get new values one table at a time. The first moves to a type of its own,
// whose comment says where it came from. The others join it there, and the last gives it the old name.

function splitComment({ schema, name }: TableName): string {
  return `Split from ${schema}.${name} by a migration. Columns of that type that get these values join it.`;
}

/** The type that other columns moved to when they left `shared` for these values. */
async function splitFrom(
  shared: TableName,
  values: string[],
  catalog: Catalog,
): Promise<TableName | undefined> {
  const splits = (await catalog.enumsWithComment?.(splitComment(shared))) ?? [];
  const split = splits.find((type) => sameData(type.values, values));
  return split && { name: split.name, schema: split.schema };
}

async function freeEnumName(
  { before, after }: TableChange,
  column: Column,
  catalog: Catalog,
): Promise<TableName> {
  const generated = { name: enumName(after.name, column.name), schema: homeOf(after) };
  const existing = await catalog.namedType(generated);
  if (!existing || usedOnlyBy(existing, before, [column.name])) return compact(generated);
  const suffix = digest(`${after.name}.${column.name}`).slice(0, 8);
  return compact({ ...generated, name: shorten(`${generated.name}_${suffix}`) });
}

/** The type for columns of one table that come from the same type, and get the same values. */
async function chooseType(
  change: TableChange,
  group: Column[],
  catalog: Catalog,
): Promise<NativeColumn> {
  const [column] = group;
  const [named, values] = [column.native?.enumType, enumValues(column) ?? []];
  if (!named) return { enumType: await freeEnumName(change, column, catalog) };
  const existing = await catalog.namedType(named);
  if (!existing || (change.exact && sameData(existing.values, values))) return {};
  const split = await splitFrom(named, values, catalog);
  const names = group.map(({ name }) => name);
  if (usedOnlyBy(existing, change.before, names)) return { enumJoinedFrom: split?.name };
  // The undo of the last column's change: the others go back to the name that they had.
  const leftAs = change.exact ? column.native?.enumJoinedFrom : undefined;
  if (leftAs && !(await catalog.namedType({ ...named, name: leftAs }))) return {};
  return {
    enumType: split ?? (await freeEnumName(change, column, catalog)),
    enumComment: splitComment(named),
    enumJoinedFrom: undefined,
  };
}

/** Gives each enum column its type: the one that it has, one of its own, or one that it goes on sharing. */
export async function nameEnumTypes(change: TableChange, catalog: Catalog): Promise<Table> {
  const { before, after } = change;
  const isSettled = (column: Column): boolean => {
    const old = findColumn(before, column.name);
    return (
      !!typeOf(column) &&
      sameData([typeOf(column), enumValues(column)], [typeOf(old), enumValues(old)])
    );
  };
  const chosen = new Map<Column, NativeColumn>();
  for (const column of after.columns) {
    if (!enumValues(column) && column.native?.enumType)
      chosen.set(column, { enumType: undefined, enumComment: undefined });
    if (!enumValues(column) || isSettled(column) || chosen.has(column)) continue;
    const isAlike = (other: Column): boolean =>
      sameData([typeOf(other), enumValues(other)], [typeOf(column), enumValues(column)]);
    const group = typeOf(column) ? after.columns.filter(isAlike) : [column];
    const native = await chooseType(change, group, catalog);
    group.forEach((member) => chosen.set(member, native));
  }
  const columns = after.columns.map((column) =>
    chosen.has(column)
      ? { ...column, native: compact({ ...column.native, ...chosen.get(column) }) }
      : column,
  );
  return { ...after, columns };
}

export interface EnumWork {
  first: string[];
  last: string[];
  /** Columns whose type is extended where it stands, so that they need no conversion. */
  extended: string[];
}

/** The statements that add values to an enum, where it keeps all of its old ones in their order. */
export function additions(
  dialect: Dialect,
  type: TableName,
  old: string[],
  values: string[],
): string[] | undefined {
  if (
    !sameData(
      values.filter((value) => old.includes(value)),
      old,
    )
  )
    return undefined;
  return values.flatMap((value, index) => {
    const place =
      index === 0
        ? `BEFORE ${dialect.string(old[0])}`
        : `AFTER ${dialect.string(values[index - 1])}`;
    return old.includes(value)
      ? []
      : `ALTER TYPE ${dialect.table(type)} ADD VALUE ${dialect.string(value)} ${place}`;
  });
}

/** What to do to enum types before and after a table changes. */
export async function enumWork(
  dialect: Dialect,
  change: TableChange,
  catalog: Catalog,
): Promise<EnumWork> {
  const { before, after } = change;
  const work: EnumWork = { first: [], last: [], extended: [] };
  const holders = (table: Table, type: TableName): Column[] =>
    table.columns.filter((column) => tableKey(typeOf(column) ?? { name: '' }) === tableKey(type));
  const typesOf = (table: Table): TableName[] => [
    ...new Map(
      table.columns.flatMap((column) => typeOf(column) ?? []).map((type) => [tableKey(type), type]),
    ).values(),
  ];

  for (const type of typesOf(after)) {
    const [column] = holders(after, type);
    const [old] = holders(before, type);
    const values = enumValues(column) ?? [];
    const current = old ? enumValues(old) : (await catalog.namedType(type))?.values;
    if (sameData(current, values)) continue;

    const name = dialect.table(type);
    const comment = (text: string | undefined, on = name): string =>
      `COMMENT ON TYPE ${on} IS ${text === undefined ? 'NULL' : dialect.string(text)}`;
    const { enumComment, enumJoinedFrom } = column.native ?? {};
    const split = enumJoinedFrom === undefined ? undefined : { ...type, name: enumJoinedFrom };
    const joins = !!split && sameData((await catalog.namedType(split))?.values, values);
    const existing = split && !joins ? await catalog.namedType(type) : undefined;
    const leaves =
      !!existing &&
      !usedOnlyBy(
        existing,
        before,
        holders(before, type).map((each) => each.name),
      );

    // A value added in a transaction cannot be used in it, so this needs nothing else to happen.
    const isQuiet = (each: Column): boolean => {
      const was = holders(before, type).find((other) => other.name === each.name);
      return (
        was?.type.key === each.type.key &&
        !change.staged?.[each.name] &&
        (sameData(each.default, was.default) ||
          !each.default ||
          (each.default.kind === 'value' && !!current?.includes(each.default.text)))
      );
    };
    const quiet =
      change.last &&
      !split &&
      holders(after, type).every(isQuiet) &&
      sameData([before.constraints, before.indexes], [after.constraints, after.indexes]);
    const added = quiet && current ? additions(dialect, type, current, values) : undefined;
    if (added) {
      work.first.push(...added);
      work.extended.push(...holders(after, type).map((each) => each.name));
      continue;
    }
    if (split && leaves) {
      work.first.push(
        `ALTER TYPE ${name} RENAME TO ${dialect.quote(split.name)}`,
        comment(splitComment(type), dialect.table(split)),
      );
    } else if (old) {
      const aside = { ...type, name: `_lazy_old_${digest(type.name).slice(0, 8)}` };
      work.first.push(`ALTER TYPE ${name} RENAME TO ${dialect.quote(aside.name)}`);
      work.last.push(`DROP TYPE ${dialect.table(aside)}`);
    } else if (current) work.first.push(`DROP TYPE ${name}`);
    work.first.push(
      split && joins
        ? `ALTER TYPE ${dialect.table(split)} RENAME TO ${dialect.quote(type.name)}`
        : `CREATE TYPE ${name} AS ENUM (${values.map((value) => dialect.string(value)).join(', ')})`,
    );
    if (joins || enumComment !== undefined) work.first.push(comment(enumComment));
  }

  for (const type of typesOf(before)) {
    const columns = holders(before, type).map(({ name }) => name);
    // Only a type named as Sequelize names them belongs to its column.
    const owned =
      type.name.startsWith('enum_') && !columns.some((name) => change.userTyped?.includes(name));
    if (!owned || holders(after, type).length > 0) continue;
    const existing = await catalog.namedType(type);
    if (existing && usedOnlyBy(existing, before, columns))
      work.last.push(`DROP TYPE ${dialect.table(type)}`);
  }
  return work;
}

/** Whether a column's own enum type can take its new values where it stands. */
export async function isExtended(
  dialect: Dialect,
  live: Column,
  after: Column,
  catalog: Catalog,
): Promise<boolean> {
  const [type, from, to] = [typeOf(live), enumValues(live), enumValues(after)];
  return (
    !!(type && from && to && additions(dialect, type, from, to)) &&
    (await catalog.namedType(type))?.users.length === 1
  );
}

/** Renames values in a column's own type. A value may take the name of another, so those go by a spare one. */
export async function renameValues(
  dialect: Dialect,
  column: Column,
  names: [string, string][],
  catalog: Catalog,
): Promise<string[] | undefined> {
  const type = typeOf(column);
  const users = type && (await catalog.namedType(type))?.users.filter(({ table }) => table !== '');
  if (!type || users?.length !== 1) return undefined;
  const spare = (index: number): string => `_lazy_${index}`;
  const pairs = names.some(([, to]) => names.some(([from]) => from === to))
    ? [
        ...names.map(([from], index) => [from, spare(index)]),
        ...names.map(([, to], index) => [spare(index), to]),
      ]
    : names;
  return pairs.map(
    ([from, to]) =>
      `ALTER TYPE ${dialect.table(type)} RENAME VALUE ${dialect.string(from)} TO ${dialect.string(to)}`,
  );
}
