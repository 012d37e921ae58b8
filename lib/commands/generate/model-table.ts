import type { Model, ModelIndexesOptions, ModelStatic, Sequelize } from 'sequelize';
import { readConstraint } from '../../declare/constraints';
import { readIndex } from '../../declare/indexes';
import type { DialectName } from '../../dialects';
import { sameShape } from '../../schema/match';
import { shorten } from '../../schema/names';
import {
  type Constraint,
  findColumn,
  type Index,
  type Table,
  tableKey,
  tableLabel,
  type TableName,
} from '../../schema/table';
import {
  at,
  compact,
  didYouMean,
  flag,
  isPlainObject,
  MigrationError,
  sameData,
  sameSet,
} from '../../support';
import { type Attribute, type ModelColumn, modelColumnOf } from './model-column';

export interface ModelTable extends Table {
  columns: ModelColumn[];
  /** The names of the indexes to build concurrently. */
  concurrent: string[];
  /** On its database, Sequelize builds an index without the `where`. */
  ignoresWhere?: true;
  /** Its model comes from `modelFrom`, so it is derived from history and is never a source of changes. */
  derived?: true;
}

export interface ModelReading {
  dialect?: DialectName;
  isDerived?(model: object): boolean;
}

type UniqueKeys = Record<string, { fields: string[]; customIndex?: boolean }>;

/** A model with the members that `sync()` reads. */
type Synced = ModelStatic<Model> & {
  sequelize: Sequelize & {
    dialect: { supports: { schemas: boolean; index: { where?: boolean } } };
    Sequelize: { Utils: { nameIndex(index: object, table: string): { name: string } } };
  };
  tableAttributes: Record<string, Attribute>;
  uniqueKeys: UniqueKeys;
  options: { uniqueKeys?: UniqueKeys };
  _indexes: (ModelIndexesOptions & { include?: string[] })[];
};

const RECORDS = /^(Sequelize(Meta|Data)$|_lazy_)/;

function tableNameOf(named: unknown, hasSchemas: boolean): TableName {
  if (typeof named === 'string') return { name: named };
  if (typeof named === 'function') return tableNameOf((named as Synced).getTableName(), hasSchemas);
  const { tableName, schema, delimiter = '.' } = named as Record<string, string | undefined>;
  const name = String(tableName);
  // Where there are no schemas, Sequelize makes the schema a part of the name.
  if (schema && !hasSchemas) return { name: schema + delimiter + name };
  return schema && schema !== 'public' ? { name, schema } : { name };
}

function foreignKeyOf(
  { field, references, onUpdate, onDelete, stated }: Attribute,
  table: TableName,
  resolve: (named: unknown) => TableName,
): Constraint[] {
  if (!references) return [];
  const { model, key, deferrable } = isPlainObject(references)
    ? references
    : ({ model: references } as Record<string, unknown>);
  const target = resolve(model);
  const options = {
    type: 'foreign key',
    references: { table: { tableName: target.name }, field: key ?? 'id' },
    ...compact({ onUpdate: onUpdate || undefined, onDelete: onDelete || undefined, deferrable }),
  };
  const constraint = readConstraint({ fields: [field], options }, table, 'references');
  const unstated = (['onUpdate', 'onDelete'] as const).filter(
    (event) => !(stated ?? { onUpdate, onDelete })[event],
  );
  return [{ ...constraint, target, unstated } as Constraint];
}

function keyConstraintsOf(model: Synced, attributes: Attribute[], table: TableName): Constraint[] {
  const make = (type: string, fields: string[], name?: string): Constraint =>
    readConstraint({ fields, options: { type, name: name && shorten(name) } }, table, type);
  const primary = attributes.filter(({ primaryKey }) => primaryKey).map(({ field }) => field);
  const groups = Object.entries(model.options.uniqueKeys ?? model.uniqueKeys).filter(
    ([, { customIndex }]) => customIndex !== false,
  );
  const isGeneratedName = (name: string): boolean =>
    Object.keys(model.tableAttributes).some((own) => name === `${model.tableName}_${own}_unique`);
  const uniques = [
    ...attributes
      .filter(({ unique }) => unique === true)
      .map(({ field }) => make('unique', [field])),
    ...groups.map(([name, { fields }]) =>
      make('unique', fields, isGeneratedName(name) ? undefined : name),
    ),
  ];
  return [
    ...(primary.length > 0 ? [make('primary key', primary)] : []),
    // A through model gets a unique key that repeats its primary key, and PostgreSQL ignores it too.
    ...uniques.filter(({ columns }) => !sameSet(columns, primary)),
  ];
}

function indexOf(model: Synced, index: Synced['_indexes'][number], table: Table): Index {
  const columnNames = table.columns.map(({ name }) => name);
  const columnFor = (name: string): string => {
    const column = findColumn(table, name)?.name ?? model.tableAttributes[name]?.field;
    if (column !== undefined) return column;
    const hint = didYouMean(name, columnNames);
    throw new MigrationError(`An index of the model names ${name}, which is not a column.${hint}`);
  };
  const fields = (index.fields ?? []).map((field: unknown) => {
    if (typeof field === 'string') return columnFor(field);
    if (isPlainObject(field)) {
      const { attribute, order, operator, collate, length } = field;
      const name = columnFor(String(attribute ?? field.name));
      return compact({ name, order, operator, collate, length });
    }
    // A literal may end in its order, which is no part of the expression.
    const [, expression, order] =
      /^(.+?)\s+((?:ASC|DESC)(?: NULLS \w+)?)$/is.exec(String((field as { val?: unknown }).val)) ??
      [];
    return order ? { expression, order } : field;
  });
  const { unique, where, using, type, operator, include, name = '' } = index;
  const { Utils } = model.sequelize.Sequelize;
  const generated = Utils.nameIndex({ fields: index.fields }, model.tableName);
  const options = compact({
    name: name === generated.name ? undefined : shorten(name),
    unique: flag(unique),
    type: type || undefined,
    where,
    using,
    operator,
    include,
  });
  return readIndex({ fields, options }, table, 'indexes').key;
}

function tableOf(
  model: Synced,
  name: TableName,
  resolve: (named: unknown) => TableName,
): ModelTable {
  // Two attributes may share a column, as a declared key and an association's often do.
  const byField = new Map<string, Attribute>();
  for (const attribute of Object.values(model.tableAttributes))
    byField.set(attribute.field, attribute);
  const attributes = [...byField.values()];
  const each = <T>(read: (attribute: Attribute) => T): T[] =>
    attributes.map((attribute) => at({ column: attribute.field }, () => read(attribute)));
  const table: ModelTable = {
    ...name,
    columns: each(modelColumnOf),
    constraints: [
      ...keyConstraintsOf(model, attributes, name),
      ...each((attribute) => foreignKeyOf(attribute, name, resolve)).flat(),
    ],
    indexes: [],
    concurrent: [],
  };
  for (const options of model._indexes) {
    const index = indexOf(model, options, table);
    if (table.indexes.some((other) => sameData(other, index))) continue;
    table.indexes.push(index);
    if (options.concurrently) table.concurrent.push(index.name);
  }
  return table;
}

/** Where models share a table, it needs what any of them has. */
function joined(a: ModelTable, b: ModelTable): ModelTable {
  const isNew = (key: Constraint): boolean =>
    key.type !== 'primary key' && !a.constraints.some((other) => sameShape(other, key));
  return {
    ...a,
    columns: [...a.columns, ...b.columns.filter(({ name }) => !findColumn(a, name))],
    constraints: [...a.constraints, ...b.constraints.filter(isNew)],
    indexes: [...a.indexes, ...b.indexes.filter((x) => !a.indexes.some((y) => y.name === x.name))],
    concurrent: [...a.concurrent, ...b.concurrent],
    derived: a.derived ?? b.derived,
  };
}

/** The tables that `sync()` would make of some models. */
export function tablesOf(
  models: ModelStatic<Model>[],
  { dialect, isDerived }: ModelReading,
): ModelTable[] {
  const hasSchemas = (model: Synced): boolean =>
    dialect === undefined || model.sequelize.dialect.supports.schemas;
  const names = (models as Synced[]).map((model) => tableNameOf(model, hasSchemas(model)));
  const known = new Set(names.map(tableKey));
  const tables = new Map<string, ModelTable>();
  (models as Synced[]).forEach((model, position) => {
    const name = names[position];
    if (RECORDS.test(name.name)) return;
    // A bare name is in the model's own schema, unless only the default schema has such a model.
    const resolve = (named: unknown): TableName => {
      const target = tableNameOf(named, hasSchemas(model));
      const beside = compact({ ...target, schema: name.schema });
      const isBeside = known.has(tableKey(beside)) || !known.has(tableKey(target));
      return typeof named === 'string' && isBeside ? beside : target;
    };
    const derived = flag(isDerived?.(model));
    const table = at({ table: tableLabel(name) }, (): ModelTable => {
      const ignoresWhere = flag(dialect && !model.sequelize.dialect.supports.index.where);
      if (!derived) return { ...tableOf(model, name, resolve), ignoresWhere };
      const columns = Object.values(model.tableAttributes).map(({ field }): ModelColumn => ({
        name: field,
        type: { key: 'RAW', sql: '' },
      }));
      return { ...name, columns, constraints: [], indexes: [], concurrent: [], derived };
    });
    const earlier = tables.get(tableKey(name));
    tables.set(tableKey(name), earlier ? joined(earlier, table) : table);
  });
  return [...tables.values()];
}
