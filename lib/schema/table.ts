import type { Column } from './column';

export interface TableName {
  name: string;
  schema?: string;
}

export const KEY_ACTIONS = ['CASCADE', 'SET NULL', 'SET DEFAULT', 'RESTRICT', 'NO ACTION'] as const;

export type KeyAction = (typeof KEY_ACTIONS)[number];

export interface Expression {
  sql: string;
  /** Written by the engine in standard SQL. Each dialect converts its quotes and booleans. */
  standard?: true;
}

interface Named {
  name: string;
  /** Declared by column tags, so `changeColumn` and `removeColumn` change or remove it with the column. */
  tagged?: true;
  /** The name is generated, so a key of the same shape matches under any name. */
  autoNamed?: true;
  /** It has no name in the database. `name` is the one that would be generated. */
  unnamed?: true;
  /** The database's own definition, where the other fields cannot say all of it. */
  native?: string;
}

export type Deferrable = 'INITIALLY DEFERRED' | 'INITIALLY IMMEDIATE';

interface ConstraintBase extends Named {
  /** For a check, the columns that it is known to use. */
  columns: string[];
  deferrable?: Deferrable;
}

interface KeyConstraint extends ConstraintBase {
  type: 'primary key' | 'unique';
}

export interface ForeignKey extends ConstraintBase {
  type: 'foreign key';
  target: TableName;
  /** Left out, the target's primary key. */
  targetColumns?: string[];
  onUpdate: KeyAction;
  onDelete: KeyAction;
  /** How many rows violated the key when it was removed. That many are tolerated when it is restored. */
  orphans?: number;
  /** In a model's key: the events for which the model's author gave no action. */
  unstated?: ('onUpdate' | 'onDelete')[];
}

export interface CheckConstraint extends ConstraintBase {
  type: 'check';
  expression: Expression;
  /** It stands for a column's NOT NULL that has not been validated. */
  notNull?: true;
  /** Rows broke it when it was removed, so they are not tested when it is restored. */
  broken?: true;
}

/** A kind that only a catalog reports, such as an exclusion constraint. */
interface OtherConstraint extends ConstraintBase {
  type: 'other';
  native: string;
}

export type Constraint = KeyConstraint | ForeignKey | CheckConstraint | OtherConstraint;

export interface IndexField {
  /** One of `column` and `expression` is set. */
  column?: string;
  expression?: Expression;
  /** `DESC`, `NULLS FIRST` and the like. Plain ascending order is left out. */
  order?: string;
  operator?: string;
  collate?: string;
  length?: number;
}

export interface Index extends Named {
  fields: IndexField[];
  unique?: true;
  where?: Expression;
  /** Lower case: `gin`, `hash`, `fulltext`, `spatial`. The default, `btree`, is left out. */
  using?: string;
  include?: string[];
  /** Left behind by a concurrent build that did not finish. */
  invalid?: true;
  /** Hidden columns that emulate its condition and expressions, on a database whose indexes support neither. */
  helpers?: string[];
}

export interface Trigger {
  name: string;
  sql: string;
  /** The code that it runs, on a database that does not update that code when a column changes. */
  body?: string;
  /** The statement from the word TRIGGER on, as its author wrote it and as a dump shows it. */
  written?: string;
  /** The user may not read its code, which `sql` therefore lacks. */
  hidden?: true;
  /** It fires for the engine's own writes too, since the database cannot hold it back. */
  unstoppable?: true;
  /** The user whose rights it runs with, as `name@host`. */
  definer?: string;
  /** The session settings that it was made under, and so runs under. */
  settings?: Record<string, string>;
  /** The same trigger with only its writes to virtual tables, such as a full-text index. */
  upkeep?: string;
  disabled?: true;
  /** A partition has it from its parent. */
  inherited?: true;
  /** Whether it fires on replicas too (`ALWAYS`) or only there (`REPLICA`). */
  firing?: 'ALWAYS' | 'REPLICA';
  /** The statements for partitions on which it is switched otherwise. */
  below?: string[];
  /** Where it is listed among another table's `childTriggers`: the table that it is on. */
  table?: TableName;
}

/** A PostgreSQL rule that is switched on. */
export interface Rule extends Pick<Trigger, 'name' | 'firing'> {
  event: 'INSERT' | 'UPDATE' | 'DELETE';
}

export interface NativeTable {
  /** The schema that holds the table, even where its name leaves that out. */
  schema?: string;
  /** What follows the column list, such as `ENGINE=InnoDB` or `WITHOUT ROWID`. */
  options?: string;
  comment?: string;
  triggers?: Trigger[];
  /** The triggers that its partitions and child tables have of their own. */
  childTriggers?: Trigger[];
  rules?: Rule[];
  /** The CREATE statement, where the database keeps it as it was written. */
  definition?: string;
  /** The statements of the table and its indexes as an import found them, while a baseline makes it. */
  imported?: string;
  /** Other tables inherit from it. Its queries reach their rows, but its keys do not. */
  hasHeirs?: true;
  /** The key that it is partitioned by. */
  partitionKey?: string;
  isPartition?: true;
  /** It is a materialized view, of which only the indexes can be changed. */
  isView?: true;
  /** Policies decide who sees which rows. */
  rowSecurity?: true;
  /** Statements that restore the rest of the table once it is created again: grants, policies. */
  extras?: string[];
  /** Why the fields here are not enough to make the table again. */
  irregular?: string;
}

export interface Table extends TableName {
  columns: Column[];
  constraints: Constraint[];
  indexes: Index[];
  /** The declaration's flags, for the derived model. */
  flags?: { timestamps?: true; paranoid?: true; underscored?: true };
  /** No migration created it, so only the parts that later declarations added are known. */
  partial?: true;
  native?: NativeTable;
}

/** Tables by `tableKey`. Tables are never changed in place, so copying the map copies the schema. */
export type Schema = Map<string, Table>;

/** A foreign key, seen from the table that it points at. */
export interface Reference {
  from: TableName;
  key: ForeignKey;
}

export function tableKey({ name, schema }: TableName): string {
  return schema === undefined || schema === 'public' ? name : `${schema}\0${name}`;
}

export function sameTable(a: TableName, b: TableName): boolean {
  return tableKey(a) === tableKey(b);
}

export function nameOf({ name, schema }: TableName): TableName {
  return schema === undefined ? { name } : { name, schema };
}

export function tableLabel({ name, schema }: TableName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

export function findColumn(table: Table, name: string): Column | undefined {
  return table.columns.find((column) => column.name === name);
}

/** Declared columns in a table's order, which an object loses where a name is a number. Those that it lacks come last. */
export function inOrderOf(table: Table, columns: Column[]): Column[] {
  const places = new Map(table.columns.map(({ name }, place) => [name, place]));
  const placeOf = ({ name }: Column): number => places.get(name) ?? places.size;
  return columns.toSorted((a, b) => placeOf(a) - placeOf(b));
}

export function primaryKeyOf(table: Table): Constraint | undefined {
  return table.constraints.find((constraint) => constraint.type === 'primary key');
}

export function foreignKeysOf(table: Table): ForeignKey[] {
  return table.constraints.filter((constraint) => constraint.type === 'foreign key');
}

export function referencesTo(schema: Schema, target: TableName): Reference[] {
  return [...schema.values()].flatMap((table) =>
    foreignKeysOf(table)
      .filter((key) => sameTable(key.target, target))
      .map((key) => ({ from: nameOf(table), key })),
  );
}

/** The columns of an index that has no expressions. */
export function plainColumns(index: Index): string[] | undefined {
  const columns = index.fields.flatMap((field) => field.column ?? []);
  return columns.length === index.fields.length ? columns : undefined;
}

/** The sets of columns that are unique over all rows, the primary key first. */
export function uniqueKeysOf(table: Table): string[][] {
  const constraints = ['primary key', 'unique'].flatMap((kind) =>
    table.constraints.filter(({ type }) => type === kind),
  );
  const indexes = table.indexes.filter((index) => index.unique && !index.where && !index.invalid);
  const keys = [...constraints.map(({ columns }) => columns), ...indexes.map(plainColumns)];
  return keys.filter((columns) => columns !== undefined);
}

/** The unique keys that can identify every row: those that cannot hold NULL. */
export function rowKeysOf(table: Table): string[][] {
  const primary = primaryKeyOf(table)?.columns;
  return uniqueKeysOf(table).filter(
    (key) => key === primary || key.every((name) => findColumn(table, name)?.notNull),
  );
}

export function emptyTable<T extends TableName>(table: T): T & Table {
  return { ...table, columns: [], constraints: [], indexes: [] };
}

export const schemaOf = (tables: Table[]): Schema =>
  new Map(tables.map((table) => [tableKey(table), table]));

/** The table with the targets of its foreign keys replaced. */
export function withTargets<T extends Table>(table: T, map: (target: TableName) => TableName): T {
  const constraints = table.constraints.map((key) =>
    'target' in key ? { ...key, target: map(key.target) } : key,
  );
  return { ...table, constraints };
}

/** Whether any of these columns is in a unique key, so that foreign keys may point at it. */
export function mayBePointedAt(table: Table, columns: string[]): boolean {
  return uniqueKeysOf(table).some((key) => key.some((name) => columns.includes(name)));
}

/** PostgreSQL has not tested the rows that were there when it was added. */
export function isUnvalidated({ native = '' }: Constraint): boolean {
  return native.endsWith(' NOT VALID');
}

/** The triggers that a write to the table may fire, those of its partitions and child tables included. */
export function activeTriggers({ native = {} }: Table): Trigger[] {
  return [...(native.triggers ?? []), ...(native.childTriggers ?? [])].filter(
    ({ disabled }) => !disabled,
  );
}
