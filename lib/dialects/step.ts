import type { Action } from '../actions/action';
import type { TableName } from '../schema/table';

/** A query for rows that must not exist. */
export interface Check {
  query: string;
  /** The cause. The rows found are listed after it, unless the query selects a constant. */
  cause: string;
  cure: string;
  column?: string;
  hideRows?: true;
}

export type Mark =
  'rewrites the table' | 'blocks reads and writes' | 'blocks writes' | 'keeps data';

/** The unit of the journal: it happens whole or not at all, or is safe to run again. Stored as JSON. */
export interface Step {
  sql: string[];
  /** `rows` changes no definition. `raw` is the user's own SQL, which may do anything. */
  kind: 'ddl' | 'rows' | 'raw';
  /** The table whose definition shows whether the step took effect. */
  table?: TableName;
  /** Run before the step. */
  checks?: Check[];
  /** Run after the step failed, to say why in terms of the data. */
  diagnoses?: Check[];
  /** Takes the step back, where a later step of its batch fails and no rollback can. */
  reverse?: string[];
  /** It cannot run in a transaction. It builds or drops this index. */
  concurrent?: { index: string; builds: boolean };
  /** Work that Node does, in place of `sql`. */
  task?: Action;
  marks?: Mark[];
}

export function ddl(table: TableName | undefined, sql: string[], rest: Partial<Step> = {}): Step {
  return { kind: 'ddl', table: table && { name: table.name, schema: table.schema }, sql, ...rest };
}

export function dml(sql: string[], rest: Partial<Step> = {}): Step {
  return { kind: 'rows', sql, ...rest };
}
