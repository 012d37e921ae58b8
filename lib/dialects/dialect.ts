import type { Sequelize } from 'sequelize';
import type { Batch, RenameColumn, RenameTable } from '../actions/action';
import type { ColumnChange } from '../actions/kind';
import {
  type Column,
  type ColumnType,
  type ColumnValue,
  familyOf,
  isNumeric,
} from '../schema/column';
import { MAX_NAME_BYTES } from '../schema/names';
import { keywordOf, type ObjectKind } from '../schema/objects';
import {
  type Constraint,
  type Expression,
  sameTable,
  type Table,
  type TableName,
} from '../schema/table';
import { bracketed, isWord, type Lexicon, mapTokens, quoteWith, unquote } from '../sql';
import { compact, MigrationError } from '../support';
import { VERBATIM } from '../syntax/condition';
import type { Catalog } from './catalog';
import { KeyRules } from './key-rules';
import type { ObjectWriter } from './objects';
import type { OnlineWriter } from './online';
import type { RollingWriter } from './rolling';
import { type Check, ddl, type Step, type TransactionMode } from './step';
import type { FoundTraits } from './traits';

export type DialectName = 'postgres' | 'mysql' | 'mariadb' | 'sqlite';

export interface Capabilities {
  transactionalDdl: boolean;
  schemas: boolean;
  concurrentIndexes: boolean;
  comments: boolean;
  /** A column refuses a value that its type cannot hold, and a new foreign key a row that breaks it. */
  testsRows: boolean;
  /** A table can have rows that violate a foreign key, with nothing in the catalog to say so. */
  holdsOrphans: boolean;
  /** It joins two ranges of keys in one pass, and need not look each row up. */
  mergeJoins: boolean;
  /** A view finds its tables by name each time that it is read, so they can be dropped under it. */
  bindsLate: boolean;
  /** It has an `OnlineWriter`. */
  online: boolean;
}

export interface DialectOptions {
  /** Sequelize's `timezone`: an offset or a zone name. */
  timezone: string;
  /** The server's version, where one was asked. */
  version?: string;
  /** Where extension types live, for a search path that leaves that schema out. */
  typeSchemas?: Record<string, string>;
}

/** A value as a database takes it. */
export type Cell = string | number | Buffer | null | { geoJson: string; srid?: number };

/** The values that a conversion loses: none, perhaps any, or those for which a condition holds. */
export type Lost = 'none' | 'any' | { where: string };

export interface TableChange {
  before: Table;
  after: Table;
  /** For a column, the column of `before` that already holds its new values. That one is not in `after`. */
  staged?: Record<string, string>;
  /** Columns declared with RAW, whose type is the user's to drop. */
  userTyped?: string[];
  concurrently?: boolean;
  /** It comes from a record, so nothing is to be added or tidied. */
  exact?: boolean;
  /** Nothing follows it in the transaction. */
  last?: boolean;
}

/** A batch that is about to run, and what will take it back. */
export interface Work {
  batch: Batch;
  steps: Step[];
  undo: Batch;
}

/** Writes one database's SQL. It runs nothing. */
export abstract class Dialect {
  abstract readonly name: DialectName;
  /** For messages. */
  abstract readonly title: string;
  abstract readonly can: Capabilities;
  abstract readonly lexicon: Lexicon;
  readonly keys: KeyRules = new KeyRules();
  protected abstract readonly quoteMark: string;
  protected abstract readonly objectKinds: ObjectKind[];
  /** Loaded on first use. */
  abstract get objects(): ObjectWriter;

  /** The catalog shows a default as it was written, so another spelling is another default. */
  readonly keepsSpelling: boolean = false;

  /** Columns, indexes and constraints answer to their names in any case. */
  readonly ignoresCase: boolean = false;

  readonly longestName = { length: MAX_NAME_BYTES, unit: 'bytes' };

  constructor(readonly options: DialectOptions) {}

  /** What Sequelize would write. Throws where the database has no such type. */
  abstract typeSql(type: ColumnType): string;
  /** One spelling for all the spellings of a type, so that two can be compared. */
  abstract canonicalType(column: Column): string;
  /** The type that the catalog would report for a column. */
  abstract storedType(column: Column): ColumnType;
  /** The text of a `ColumnValue`, as the database takes it. */
  abstract encode(text: string, type: ColumnType): Cell;
  protected abstract generatorSql(kind: 'now' | 'uuid', column: Column): string;

  /** Completes `after` with what the database needs besides: type names, supporting indexes. */
  abstract completeTable(change: TableChange, catalog: Catalog): Promise<Table>;
  abstract createTable(table: Table, catalog: Catalog): Promise<Step[]>;
  abstract dropTable(table: Table, userTyped: string[], catalog: Catalog): Promise<Step[]>;
  abstract alterTable(change: TableChange, catalog: Catalog): Promise<Step[]>;
  abstract rename(
    table: Table,
    action: RenameTable | RenameColumn,
    catalog: Catalog,
  ): Promise<Step[]>;
  abstract renameKeys(table: Table, names: [string, string][], catalog: Catalog): Promise<Step[]>;
  /** What a table that is made again gets once its rows are back. */
  abstract finishTable(table: Table): Step[];

  /** An expression of one column's type as a value for another's. */
  abstract convert(sql: string, from: Column, to: Column): string;
  /** A condition that holds for the values that a conversion must refuse. */
  abstract outOfRange(sql: string, from: Column, to: Column): string | undefined;
  /** The values that converting back would not give again. The two types differ. */
  abstract lostBy(sql: string, from: Column, to: Column): Lost;
  /** A column for the same values that depends on no type of the user's. */
  abstract storageColumn(column: Column): Column;
  abstract asText(sql: string): string;
  /** Exactly equal, or both NULL. Where both have the type of `column`, saying so may be quicker. */
  abstract identical(a: string, b: string, column?: Column): string;
  /** Whether a cell holds what assigning a value to its column gives. Never NULL. */
  abstract holds(cell: string, value: string, column: Column): string;
  /** One text for a row's values that differs where any of them does. */
  abstract signature(columns: string[]): string;
  /** A condition that is true where a table exists. */
  abstract exists(table: TableName): string;
  /** The database's clock, in milliseconds since 1970. */
  abstract readonly clock: string;
  abstract deleteSome(table: TableName, where: string, count: number): string;

  /** An aggregate that differs, all but certainly, between two sets of rows that differ. */
  checksum(_columns: string[]): string | undefined {
    return undefined;
  }

  /** A condition for the rows that this transaction has written, where the database knows them. */
  wasWritten(_table: TableName): string | undefined {
    return undefined;
  }

  /** A condition for the new values that the engine's session would store, and the application's would refuse. */
  letThrough(_sql: string, _to: Column): string | undefined {
    return undefined;
  }

  /** The type by which values for a column are read and checked. */
  valueType(column: Column): ColumnType {
    return this.storedType(column);
  }

  sameTable(a: TableName, b: TableName): boolean {
    return sameTable(a, b);
  }

  /** Whether two names are of the same column, index or constraint. */
  sameName(a: string, b: string): boolean {
    return a === b;
  }

  /** Loaded on first use. */
  get online(): OnlineWriter {
    return this.refuse('online changes', 'Remove online.');
  }

  /** Absent where only one process uses a database, so that no old code is ever left running. Loaded on first use. */
  get rolling(): RollingWriter | undefined {
    return undefined;
  }

  refuseKind(kind: ObjectKind): void {
    if (kind !== 'rule' && !this.objectKinds.includes(kind))
      this.refuse(
        `${keywordOf(kind).toLowerCase()} that define can make`,
        `Write the statements for each database, with ${this.name}: [] to do nothing there.`,
      );
  }

  /** The columns that a batch of changes would drop or give another type, where the database guards their dependents. */
  async columnsReplaced(
    _table: Table,
    _changes: ColumnChange[],
    _last: boolean,
    _catalog: Catalog,
  ): Promise<string[]> {
    return [];
  }

  /** Statements that rename values of a column's enum and touch no row, where there are any. */
  async renameEnumValues(
    _column: Column,
    _names: [string, string][],
    _catalog: Catalog,
  ): Promise<string[] | undefined> {
    return undefined;
  }

  /** Statements that may find their work done, or no longer possible, and then do nothing. */
  wherePossible(sql: string[]): string[] {
    return sql;
  }

  /** Statements that write values back which these columns held before, even ones that they would not accept anew. */
  restoring(_columns: Column[], sql: string[]): string[] {
    return sql;
  }

  /** A child's value, to be compared as its foreign key does with the parent's. */
  asPointer(sql: string, _own: Column, _target: Column): string {
    return sql;
  }

  isNull(sql: string, _column: Column | undefined): string {
    return `${sql} IS NULL`;
  }

  hasValue(sql: string, _column: Column | undefined): string {
    return `${sql} IS NOT NULL`;
  }

  /** Lets statements write rows back that a constraint has tolerated, and would refuse as new ones. */
  toleratingOldRows(_table: Table, sql: string[]): string[] {
    return sql;
  }

  /** Those of a table's `extras` that belong to one of its constraints. */
  extrasOf(_table: Table, _key: Constraint): string[] {
    return [];
  }

  /** The hidden column that numbers a table's rows, where something outside the table may rely on it. */
  rowIdOf(_table: Table): string | undefined {
    return undefined;
  }

  /** Makes changes to rows that a foreign key would follow unseen fail beforehand. */
  hiddenCascades(_table: Table, _where: string): Check[] {
    return [];
  }

  /** A part of a statement that writes to the table, in a form whose subqueries may read that table. */
  whileWriting(_table: Table, sql: string): string {
    return sql;
  }

  /** An UPDATE of several columns, from the matching rows of `source` if there is one. */
  updateFrom(
    table: Table,
    values: [column: string, sql: string][],
    where?: string,
    source?: string,
  ): string {
    const set = values.map(([name, sql]) => `${this.quote(name)} = ${sql}`).join(', ');
    return `UPDATE ${this.table(table)} SET ${set}${source ? ` FROM ${source}` : ''}${where ? ` WHERE ${where}` : ''}`;
  }

  /** False where the user is known to lack the right. */
  get canCreateTemporary(): boolean {
    return true;
  }

  /** Whether `uninterrupted` does what it says. */
  get canLockTables(): boolean {
    return true;
  }

  /** What the table's definition, the server and the role's rights say of its traits. */
  traitsOf(_table: Table): FoundTraits {
    return {};
  }

  /** Whether the index of a table of the engine's own finds a row by this column. */
  canIndex(_column: Column): boolean {
    return true;
  }

  /** Whether batches can go along this column: it sorts as it compares, and its values can be read back. */
  canWalk(_column: Column): boolean {
    return true;
  }

  /** The schemas on the search path that the config sets. */
  searchedSchemas(_sequelize: Sequelize): string[] {
    return [];
  }

  refuseSchema({ schema }: TableName): void {
    if (schema !== undefined && !this.can.schemas)
      this.refuse('schemas of this kind', `Remove the schema '${schema}'.`);
  }

  /** The column without what this database has no place for. */
  storable(column: Column): Column {
    return column.comment === undefined || this.can.comments
      ? column
      : compact({ ...column, comment: undefined });
  }

  /** Whether the catalog shows this user that a table has triggers. */
  listsTriggersOf(_table: TableName): boolean {
    return true;
  }

  /** Throws where the user's rights or the server's settings would stop the work, or its undo. */
  async refuseForbidden(_work: Work, _catalog: Catalog): Promise<void> {}

  /** Whether a column can be added with this default, to a table that has rows. */
  canAddWith(_value: ColumnValue): boolean {
    return true;
  }

  /** Whether `sync()` writes the default of a column of this type. */
  syncsDefaultOf(_type: ColumnType): boolean {
    return true;
  }

  /** The table without a primary key that the server gave it for lack of one. */
  withoutGeneratedKey(table: Table): Table {
    return table;
  }

  /** A query that also keeps the rows it finds from being changed, and unless it locks `values` only, from being pointed at. */
  lockingRows(query: string, _only?: 'values'): string {
    return `${query} FOR UPDATE`;
  }

  /** A query that sees all that is committed, however long ago its transaction began. */
  upToDate(query: string): string {
    return query;
  }

  quote(name: string): string {
    return quoteWith(this.quoteMark, name);
  }

  list(names: string[]): string {
    return names.map((name) => this.quote(name)).join(', ');
  }

  table({ name, schema }: TableName): string {
    return schema === undefined ? this.quote(name) : `${this.quote(schema)}.${this.quote(name)}`;
  }

  string(text: string): string {
    if (text.includes('\0'))
      throw new MigrationError(
        `${this.title} cannot hold a NUL character in text. Remove it, or use a BLOB.`,
      );
    return quoteWith("'", text);
  }

  protected bytes(data: Buffer): string {
    return `X'${data.toString('hex')}'`;
  }

  protected boolean(value: boolean): string {
    return value ? '1' : '0';
  }

  protected geometry(geoJson: string, _srid?: number): string {
    return `ST_GeomFromGeoJSON(${this.string(geoJson)})`;
  }

  literal(cell: Cell): string {
    if (typeof cell === 'string') return this.string(cell);
    if (typeof cell === 'number') return String(cell);
    if (cell === null) return 'NULL';
    return Buffer.isBuffer(cell) ? this.bytes(cell) : this.geometry(cell.geoJson, cell.srid);
  }

  /** A default or a backfill. */
  valueSql(value: ColumnValue, column: Column): string {
    if (value.kind === 'null') return 'NULL';
    if (value.kind === 'sql') return value.sql;
    if (value.kind !== 'value') return this.generatorSql(value.kind, column);
    if (familyOf(column.type) === 'boolean') return this.boolean(value.text === 'true');
    if (isNumeric(column.type) && /^-?[\d.]+(e[-+]?\d+)?$/i.test(value.text)) return value.text;
    return this.literal(this.encode(value.text, column.type));
  }

  /** The user's expression as a value for a column. */
  assignable(sql: string, _column: Column): string {
    return bracketed(sql);
  }

  expression({ sql, standard }: Expression): string {
    if (!standard) return sql;
    const respell = (part: string): string =>
      mapTokens(part, (token, index, tokens) => {
        if (token.kind === 'name') return this.quote(unquote(token));
        if (token.kind === 'string') return this.string(unquote(token));
        const isValue = isWord(token, 'TRUE', 'FALSE') && !isWord(tokens[index - 1], 'IS', 'NOT');
        return isValue ? this.boolean(isWord(token, 'TRUE')) : undefined;
      });
    return sql
      .split(VERBATIM)
      .map((part, index) => (index % 2 === 0 ? respell(part) : part))
      .join('');
  }

  /** A constraint's definition, after its name. */
  constraintSql(constraint: Constraint): string {
    if (constraint.native !== undefined || constraint.type === 'other')
      return constraint.native ?? '';
    const deferrable = constraint.deferrable ? ` DEFERRABLE ${constraint.deferrable}` : '';
    if (constraint.type === 'check')
      return `CHECK ${bracketed(this.expression(constraint.expression))}`;
    const own = `${constraint.type.toUpperCase()} (${this.list(constraint.columns)})`;
    if (constraint.type !== 'foreign key') return own + deferrable;
    const { target, targetColumns, onDelete, onUpdate } = constraint;
    const columns = targetColumns ? ` (${this.list(targetColumns)})` : '';
    return `${own} REFERENCES ${this.table(target)}${columns} ON DELETE ${onDelete} ON UPDATE ${onUpdate}${deferrable}`;
  }

  /** The column that the database numbers when a row leaves it out. */
  counterOf(table: Table): Column | undefined {
    return table.columns.find((column) => column.autoIncrement ?? column.native?.sequence);
  }

  /** The start of an INSERT that may set any column. */
  insertInto(table: Table, columns: string[]): string {
    return `INSERT INTO ${this.table(table)} (${this.list(columns)})`;
  }

  insertDefaults(table: Table): string {
    return `INSERT INTO ${this.table(table)} DEFAULT VALUES`;
  }

  /** An UPDATE of one column that leaves the others as they are. */
  update(table: Table, column: string, value: string, where?: string): string {
    return this.updateFrom(table, [[column, value]], where);
  }

  /** The statements with the table's triggers and rules held back, where that can be done safely. */
  withoutTriggers(_table: Table, sql: string[]): string[] {
    return sql;
  }

  /** A condition for the rows that lose a column when it is removed, where some would not. */
  rowsLosing(_table: Table, _column: string): string | undefined {
    return undefined;
  }

  /** A condition that leaves out the rows of the tables that inherit from this one, if any do. */
  ownRows(_table: Table): string | undefined {
    return undefined;
  }

  /** A condition that picks the table's own row, where a table that inherits has one with the same key. */
  ownRowsFirst(_table: Table, _key: string[]): string | undefined {
    return undefined;
  }

  transactionFor(step: Step): TransactionMode {
    return step.concurrent ? 'none' : 'migration';
  }

  /** Whether the database has tables whose rows a rollback does not take back, and this is one. */
  async ignoresRollback(_table: TableName, _catalog: Catalog): Promise<boolean> {
    return false;
  }

  /** Keeps writers out of a table until the commit, so that a copy of its values stays true. */
  blockWrites(_table: TableName): string[] {
    return [];
  }

  /** What comes before a table's values are copied into a store. */
  startCopy(table: TableName, _store: TableName): string[] {
    return this.blockWrites(table);
  }

  /** Writes a column of every row without an UPDATE, which a subscriber would be sent. Nothing where there is no such way. */
  rewriting(_table: Table, _column: Column, _value: string): string[] | undefined {
    return undefined;
  }

  /** Steps between which nobody else may write to the tables. */
  uninterrupted(_tables: TableName[], steps: Step[]): Step[] {
    return steps;
  }

  /** Statements that fail, showing the value, where a type that the user defined rejects one. */
  tryConversion(_table: Table, _sql: string, _from: Column, _to: Column, _where: string): string[] {
    return [];
  }

  /** Whether the database's own conversion would give something other than the value's text. */
  convertsWrongly(_from: Column, _to: Column): boolean {
    return false;
  }

  /** A table of the engine's own, whose text compares like that of `like`. */
  plainTable(
    name: TableName,
    columns: Column[],
    key: string[],
    options: { like?: Table; temporary?: boolean } = {},
  ): string {
    const parts = columns.map((column) => this.plainColumn(column, key.includes(column.name)));
    if (key.length > 0) parts.push(`PRIMARY KEY (${this.list(key)})`);
    return `CREATE ${options.temporary ? 'TEMPORARY ' : ''}TABLE ${this.table(name)} (${parts.join(', ')})`;
  }

  protected plainColumn(column: Column, inKey: boolean): string {
    return `${this.quote(column.name)} ${column.native?.type ?? this.typeSql(column.type)}${inKey || column.notNull ? ' NOT NULL' : ''}`;
  }

  dropPlainTable(name: TableName, _temporary = false): string {
    return `DROP TABLE IF EXISTS ${this.table(name)}`;
  }

  /** Drops tables, given as SQL, so that either all are gone or none. */
  dropTogether(tables: string[]): string[] {
    return tables.map((table) => `DROP TABLE ${table}`);
  }

  /** What follows the columns of sequelize-cli's table. */
  readonly ledgerOptions?: string;

  createSchema(schema: string): string {
    return `CREATE SCHEMA IF NOT EXISTS ${this.quote(schema)}`;
  }

  /** Drops a schema unless something is in it. */
  dropEmptySchema(_schema: string): string[] {
    return [];
  }

  refuse(what: string, cure: string): never {
    throw new MigrationError(`${this.title} has no ${what}. ${cure}`, {}, { code: 'unsupported' });
  }
}

/** Whether a step that changes a definition commits, so that others see it and no rollback takes it back. */
export function commitsByItself(dialect: Dialect): boolean {
  return dialect.transactionFor(ddl(undefined, [])) === 'own';
}
