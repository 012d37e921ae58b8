import type { Deferrable, Utils, WhereOptions } from 'sequelize';
import type { SeedFile } from '../actions/action';
import type { RunContext } from '../declare/operation';
import type { OBJECT_KINDS } from '../schema/objects';
import type { ColumnDefinition } from './column-types';

type OneOrMany<T> = T | readonly T[];
type AnyCase<T extends string> = Uppercase<T> | Lowercase<T>;

interface Prioritized {
  /** Lower runs first; 99 unless said. */
  priority?: number;
}

/** A numeric `priority` is the action's own, and not a column. */
type ByColumn<T> = Record<string, T> | { priority: number; [column: string]: T | number };

type TableReference = string | { tableName: string; schema?: string };
type KeyAction = AnyCase<
  'CASCADE' | `SET${' ' | '_'}${'NULL' | 'DEFAULT'}` | 'RESTRICT' | `NO${' ' | '_'}ACTION`
>;
type Expression = Utils.Literal | Utils.Fn | Utils.Col | Utils.Cast;
/** SQL text, or Sequelize's object form. */
type Condition = string | WhereOptions;

interface ColumnChange {
  /** Left out, it is what earlier declarations say. */
  before?: ColumnDefinition;
  after: ColumnDefinition;
}

interface KeyOptions {
  /** Generated if empty or missing. */
  name?: string | null;
  fields?: OneOrMany<string>;
}

interface DeferrableOptions extends KeyOptions {
  deferrable?:
    | AnyCase<'INITIALLY DEFERRED' | 'INITIALLY IMMEDIATE' | 'NOT DEFERRABLE'>
    | Deferrable.Deferrable
    | (new () => Deferrable.Deferrable);
}

interface UniqueOptions extends DeferrableOptions {
  type: AnyCase<'unique' | 'primary key'>;
}

interface CheckOptions extends KeyOptions {
  type: AnyCase<'check'>;
  where: Condition;
}

interface ForeignKeyOptions extends DeferrableOptions {
  type: AnyCase<'foreign key'>;
  references: { table: TableReference; field?: string; fields?: readonly string[] };
  onUpdate?: KeyAction;
  onDelete?: KeyAction;
}

export interface ConstraintDefinition extends Prioritized {
  fields?: OneOrMany<string>;
  options: UniqueOptions | CheckOptions | ForeignKeyOptions;
}

type Nulls = 'NULLS FIRST' | 'NULLS LAST';

interface FieldOptions {
  order?: AnyCase<'ASC' | 'DESC' | Nulls | `${'ASC' | 'DESC'} ${Nulls}`>;
  /** A PostgreSQL operator class. */
  operator?: string;
  collate?: string;
  /** A MySQL prefix length. */
  length?: number;
}

type IndexField =
  | string
  | Expression
  | (FieldOptions &
      ({ name: string } | { attribute: string } | { expression: string | Expression }));

export interface IndexDefinition extends Prioritized {
  fields?: OneOrMany<IndexField>;
  options?: {
    /** Generated if empty or missing. */
    name?: string | null;
    unique?: boolean;
    where?: Condition;
    /** The method, such as `gin`. */
    using?: string;
    concurrently?: boolean;
    type?: AnyCase<'unique' | 'fulltext' | 'spatial'>;
    operator?: string;
    include?: OneOrMany<string>;
    fields?: OneOrMany<IndexField>;
  };
}

interface InlineRows extends Prioritized {
  /** `{ $ref: 'authors', where: { name: 'Le Guin' } }` as a value stands for that row's key. */
  seeds: readonly object[];
  /** A unique key. The row that has a seed's values there is updated, and the other seeds are inserted. */
  by?: OneOrMany<string>;
  file?: never;
  select?: never;
}

interface SelectedRows extends Prioritized {
  /** A query, whose result columns are named as the table's. */
  select: string;
  seeds?: never;
  file?: never;
}

interface RowFile extends Prioritized, Omit<SeedFile, 'path'> {
  /** CSV, TSV, JSON or JSON Lines, relative to the model file. */
  file: string;
  seeds?: never;
}

type Statements = OneOrMany<string>;
type SqlText =
  | Statements
  | Partial<Record<'postgres' | 'mysql' | 'mariadb' | 'sqlite' | 'default', Statements | null>>;

interface Step<T> extends Prioritized {
  up: T;
  /** `null` if there is nothing to undo. Required, unless the step is `irreversible`. */
  down?: T | null;
  /** Why there is no way back. */
  irreversible?: string;
}

/** One kind with the object's name, as in `{ view: 'cheap' }`. */
interface ObjectReference extends Prioritized, Partial<Record<keyof typeof OBJECT_KINDS, string>> {
  /** The table of a trigger or policy, where several have its name. */
  table?: string;
  /** The argument types of a routine, where several have its name. */
  arguments?: OneOrMany<string>;
}

interface RowChange extends Prioritized {
  /** `{}` is every row. */
  where: Condition;
}

interface RowUpdate extends RowChange {
  /** Values, as `insertData` takes them. */
  set?: object;
  /** SQL expressions over the row as it was. */
  setSql?: Record<string, string>;
}

interface Common extends Prioritized {
  /** A PostgreSQL schema. */
  schema?: string;
  /** `false` keeps no old values for an undo to restore. */
  keepData?: boolean;
  /** Makes the change while the application keeps reading and writing. */
  online?: boolean;
  /** Leaves the code from before the migration working, until `lazy-migrate finish`. */
  rolling?: boolean;
  /** Why the `sql` or `run` step has no way back. */
  irreversible?: string;
  /** The codes of hazards that `lazy-migrate check` is not to report here. */
  allow?: OneOrMany<string>;
  /** Written by `import`: makes only what is missing. Beside `sql`, the object that the step makes. */
  baseline?: boolean | string;
  sql?: Step<SqlText>;
  // With `void`, a function may use the model whose type comes from these very declarations.
  run?: Step<(context: RunContext) => void>;
  /** CREATE statements for views, routines, triggers and the like. Each makes its object, or replaces it. */
  define?: SqlText;
  dropObject?: OneOrMany<ObjectReference>;
  /** Written by `squash`: the migrations that this one stands for. */
  replaces?: OneOrMany<string>;
}

interface OnTable {
  /** `createTable` adds `createdAt` and `updatedAt`. */
  timestamps?: boolean;
  /** It adds `deletedAt` too. */
  paranoid?: boolean;
  /** They are `created_at`, `updated_at` and `deleted_at`. */
  underscored?: boolean;
  createTable?: ByColumn<ColumnDefinition>;
  addColumn?: ByColumn<ColumnDefinition>;
  changeColumn?: ByColumn<ColumnChange | ColumnDefinition>;
  /** Changes only what it names, as in `[NOT_NULL][-DEFAULT]`. The type is optional. */
  alterColumn?: ByColumn<string>;
  /** `{ column: { oldValue: 'newValue' } }` */
  renameEnumValue?: ByColumn<Record<string, string>>;
  removeColumn?: OneOrMany<string> | ByColumn<ColumnDefinition>;
  /** `{ oldName: 'newName' }` */
  renameColumn?: ByColumn<string>;
  /** `table` is the new name. */
  renameTable?: Prioritized & { from: string };
  dropTable?: true | ByColumn<ColumnDefinition>;
  addConstraint?: OneOrMany<ConstraintDefinition>;
  removeConstraint?: OneOrMany<string | ConstraintDefinition>;
  addIndex?: OneOrMany<IndexDefinition>;
  removeIndex?: OneOrMany<string | IndexDefinition>;
  insertData?: InlineRows | RowFile | SelectedRows;
  updateData?: RowUpdate;
  deleteData?: RowChange;
}

interface TableDeclaration extends Common, OnTable {
  table: string;
}

interface StepDeclaration extends Common, Partial<Record<keyof OnTable | 'table', never>> {}

/** What one model says under one migration's name. Only `sql`, `run`, `define` and `dropObject` can do without `table`. */
export type Declaration = TableDeclaration | StepDeclaration;

/** Declarations by the name of their stub, without its extension. A list runs in the order given. */
export type Migrations = Record<string, OneOrMany<Declaration>>;
