import type { Column } from '../schema/column';
import type { ObjectDefinition } from '../schema/objects';
import { type Table, tableKey, type TableName } from '../schema/table';
import { compact, digest } from '../support';
import type { Catalog } from './catalog';
import type { Dialect } from './dialect';
import type { Step } from './step';

/** A view's columns, each with the table's column that it shows. */
export type ViewColumns = [name: string, column: string][];

/** Gives a table's columns second names, by a view that takes the table's own name. */
export interface ColumnCover {
  /** Why this table cannot be used through such a view. */
  obstacleTo(table: Table, catalog: Catalog): Promise<string | undefined>;
  /** A query for a name as the server's own texts spell it. */
  spellingSql(name: string): string;
  put(table: TableName, columns: ViewColumns): string[];
  lift(table: TableName): string[];
}

/** Writes one database's SQL for what lets two versions of an application share a table. */
export interface RollingWriter {
  /** Absent where a column cannot have two names. */
  readonly cover?: ColumnCover;
  /** Why the table cannot be used through a view under another name. */
  obstacleToView(table: Table, catalog: Catalog): Promise<string | undefined>;
  /** A view that can be read and written as the table can, and by nobody else. */
  view(name: TableName, table: TableName, columns: ViewColumns): ObjectDefinition;
  /** `plain` are the steps that would only rename it. */
  renameLeavingView(table: Table, to: TableName, plain: Step[]): Step[];
  renameOverView(table: Table, to: TableName, plain: Step[]): Step[];
  /** Takes a view's lock ahead of its table's, as the application does, where the other order could deadlock. */
  lockView(name: TableName): string[];
  /** What gives `column` the value of `sql` in each row that is inserted without one, or why nothing can. */
  fillOnInsert(table: Table, column: Column, sql: string): ObjectDefinition[] | string;
}

/** The name of a helper that belongs to one table, or to one of its columns. */
export function helperName(kind: string, table: TableName, column = ''): string {
  return `_lazy_${kind}_${digest(`${tableKey(table)}\0${column}`).slice(0, 12)}`;
}

/** What a table is called while a view has its name. */
export const coveredName = (table: TableName): TableName =>
  compact({ name: helperName('real', { name: table.name }), schema: table.schema });

export const sameColumns = ({ columns }: Table): ViewColumns =>
  columns.map(({ name }) => [name, name]);

export function selectAs(dialect: Dialect, table: TableName, columns: ViewColumns): string {
  const list = columns.map(([name, column]) =>
    name === column ? dialect.quote(name) : `${dialect.quote(column)} AS ${dialect.quote(name)}`,
  );
  return `SELECT ${list.join(', ')} FROM ${dialect.table(table)}`;
}
