import type { Column } from './column';

export interface TableName {
  name: string;
  schema?: string;
}

export const KEY_ACTIONS = ['CASCADE', 'SET NULL', 'SET DEFAULT', 'RESTRICT', 'NO ACTION'] as const;

export type KeyAction = (typeof KEY_ACTIONS)[number];

export interface Expression {
  sql: string;
  /** Written by the engine in standard SQL, so each dialect respells its quotes and booleans. */
  standard?: true;
}

interface Named {
  name: string;
  /** Declared by column tags, so `changeColumn` and `removeColumn` speak for it. */
  tagged?: true;
  /** The engine made the name up, so another name for the same thing is as good. */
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

export interface KeyConstraint extends ConstraintBase {
  type: 'primary key' | 'unique';
}

export interface ForeignKey extends ConstraintBase {
  type: 'foreign key';
  target: TableName;
  /** Left out, the target's primary key. */
  targetColumns?: string[];
  onUpdate: KeyAction;
  onDelete: KeyAction;
  /** The rows that pointed at nothing when the key was removed, and may still when it comes back. */
  orphans?: number;
}

export interface CheckConstraint extends ConstraintBase {
  type: 'check';
  expression: Expression;
}

/** A kind that only a catalog reports, such as an exclusion constraint. */
export interface OtherConstraint extends ConstraintBase {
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
  /** The hidden columns that stand in for its condition and expressions, where the database has none. */
  helpers?: string[];
}

export interface Trigger {
  name: string;
  sql: string;
  /** The code that it runs, where the database leaves that as it is when a column changes. */
  body?: string;
  disabled?: true;
  /** It fires on a replica, as well or alone. */
  firing?: 'ALWAYS' | 'REPLICA';
}

export interface NativeTable {
  /** The schema that holds the table, even where its name leaves that out. */
  schema?: string;
  /** What follows the column list, such as `ENGINE=InnoDB` or `WITHOUT ROWID`. */
  options?: string;
  comment?: string;
  triggers?: Trigger[];
  /** Statements that give a new table the rest of this one: grants, policies. */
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
  /** History did not create it, and knows only what later declarations added. */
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
  const ofType = (type: Constraint['type']): string[][] =>
    table.constraints
      .filter((constraint) => constraint.type === type)
      .map(({ columns }) => columns);
  const indexed = table.indexes
    .filter((index) => index.unique && !index.where && !index.invalid)
    .map(plainColumns)
    .filter((columns) => columns !== undefined);
  return [...ofType('primary key'), ...ofType('unique'), ...indexed];
}

/** The unique keys that tell any row from the others: those that cannot hold NULL. */
export function rowKeysOf(table: Table): string[][] {
  const primary = primaryKeyOf(table)?.columns;
  return uniqueKeysOf(table).filter(
    (key) => key === primary || key.every((name) => findColumn(table, name)?.notNull),
  );
}
