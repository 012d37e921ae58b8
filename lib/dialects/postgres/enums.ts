import { elementOf, type Column } from '../../schema/column';
import { enumName, shorten } from '../../schema/names';
import { findColumn, tableKey, type Table, type TableName } from '../../schema/table';
import { compact, digest, sameData } from '../../support/data';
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

/** Gives each enum column a type of its own, unless it keeps the one that it has. */
export async function nameEnumTypes(
  { before, after, exact }: TableChange,
  catalog: Catalog,
): Promise<Table> {
  const columns: Column[] = [];
  for (const column of after.columns) {
    const [values, old] = [enumValues(column), findColumn(before, column.name)];
    const named = column.native?.enumType;
    if (!values)
      columns.push(
        named ? { ...column, native: compact({ ...column.native, enumType: undefined }) } : column,
      );
    else if (named && sameData(values, enumValues(old)) && sameData(named, typeOf(old)))
      columns.push(column);
    else {
      const generated = enumName(after.name, column.name);
      const fallbacks = [
        generated,
        shorten(`${generated}_${digest(`${after.name}.${column.name}`).slice(0, 8)}`),
      ];
      const candidates = [
        ...(named ? [named] : []),
        ...fallbacks.map((name) => compact({ name, schema: homeOf(after) })),
      ];
      let enumType = candidates[candidates.length - 1];
      for (const candidate of candidates) {
        const existing = await catalog.namedType(candidate);
        const rejoins = exact && candidate === named && sameData(existing?.values, values);
        if (existing && !rejoins && !usedOnlyBy(existing, before, [column.name])) continue;
        enumType = candidate;
        break;
      }
      columns.push({ ...column, native: { ...column.native, enumType } });
    }
  }
  return { ...after, columns };
}

export interface EnumWork {
  first: string[];
  last: string[];
  /** Columns whose type is extended where it stands, so that they need no conversion. */
  extended: string[];
}

function additions(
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

    // A value added in a transaction cannot be used in it, so this needs nothing else to happen.
    const quiet =
      change.last &&
      old?.name === column.name &&
      !change.staged?.[column.name] &&
      old.type.key === column.type.key &&
      sameData([before.constraints, before.indexes], [after.constraints, after.indexes]) &&
      (sameData(column.default, old.default) ||
        !column.default ||
        (column.default.kind === 'value' && current?.includes(column.default.text)));
    const added = quiet && current ? additions(dialect, type, current, values) : undefined;
    if (added) {
      work.first.push(...added);
      work.extended.push(column.name);
      continue;
    }
    if (old) {
      const aside = { ...type, name: `_lazy_old_${digest(type.name).slice(0, 8)}` };
      work.first.push(`ALTER TYPE ${dialect.table(type)} RENAME TO ${dialect.quote(aside.name)}`);
      work.last.push(`DROP TYPE ${dialect.table(aside)}`);
    } else if (current) work.first.push(`DROP TYPE ${dialect.table(type)}`);
    work.first.push(
      `CREATE TYPE ${dialect.table(type)} AS ENUM (${values.map((value) => dialect.string(value)).join(', ')})`,
    );
  }

  for (const type of typesOf(before)) {
    const columns = holders(before, type).map(({ name }) => name);
    // Only a type named as Sequelize names them belongs to its column.
    const owned =
      type.name.startsWith('enum_') && !columns.some((name) => change.borrowed?.includes(name));
    if (!owned || holders(after, type).length > 0) continue;
    const existing = await catalog.namedType(type);
    if (existing && usedOnlyBy(existing, before, columns))
      work.last.push(`DROP TYPE ${dialect.table(type)}`);
  }
  return work;
}
