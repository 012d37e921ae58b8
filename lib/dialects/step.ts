import type {
  Batch,
  DeleteData,
  DeleteRows,
  InsertData,
  InsertSelected,
  ReinsertRows,
  RestoreRows,
  RevertCells,
  Run,
  UpdateRows,
} from '../actions/action';
import type { Column } from '../schema/column';
import type { Table, TableName } from '../schema/table';
import type { ErrorCode } from '../support';

/** A query for rows that must not exist. */
export interface Check {
  query: string;
  /** Absent in the journals of earlier releases. */
  code?: ErrorCode;
  /** The cause. The rows found are listed after it, unless the query selects a constant. */
  cause: string;
  cure: string;
  column?: string;
  hideRows?: true;
  /** Slower checks that are run only once this one has failed. The first to find a row is reported in its place. */
  diagnoses?: Check[];
}

/** What the database must show before an original is destroyed. `proofs/` makes these. */
export interface Proof {
  /** How many of its step's statements run before it. */
  at: number;
  /** `FROM ... WHERE ...` for the rows that contradict it. */
  rows: string;
  /** The select list that tells such a row to a person. Absent where the table has no key. */
  keys?: string;
  /** It reads a snapshot, and so locks nothing. Otherwise it sees the rows as its step's writes did. */
  snapshot?: true;
  /** A quicker query, which finds a row only where no row contradicts it. */
  shortcut?: string;
  /** Run before the step's first statement. It selects how many rows may differ for a good reason. */
  excused?: string;
  /** Writes the contradicting rows again, for a table that others may have added to since. */
  repair?: string[];
  /** Its rows are one range of the table. */
  partial?: true;
  table: string;
  column?: string;
  /** What is wrong with such a row. */
  fault: string;
  /** What the table has that could be the cause. */
  suspects: string[];
}

/** A step's copy of all rows into a table that is made anew. */
export interface Rebuild {
  /** How many of the step's statements run before the old table is dropped. */
  at: number;
  from: TableName;
  to: Table;
  /** The new table's columns, each with its value as an expression over the old row. */
  values: [Column, string][];
  /** The columns among those by which a new row is found. */
  key: string[];
}

export type Mark =
  'rewrites the table' | 'blocks reads and writes' | 'blocks writes' | 'keeps data';

/**
 * - `migration`: in the migration's transaction, so that a rollback takes it back.
 * - `own`: it is committed when it ends, with all that came before it.
 * - `none`: it runs outside any transaction.
 */
export type TransactionMode = 'migration' | 'own' | 'none';

/** Runs a step over one range of keys after another. `:range` in its SQL and its checks stands for the condition. */
export interface StepCursor {
  table: TableName;
  key: Column[];
  /** For people. */
  label: string;
  /** Run at the start of each range's transaction. */
  prelude: string[];
  /** The last key that is done, each part as a SQL literal. */
  position?: string[];
  progress?: RangeProgress;
  /** It takes its keys out of this table until that is empty. An earlier release goes along the whole key instead. */
  listed?: TableName;
  /** The table of kept data that it restores from. */
  restores?: string;
}

export interface RangeProgress {
  rows: number;
  /** An estimate. */
  total: number;
  secondsLeft?: number;
  /** When the last range was committed, by the clock of the process that runs it. */
  at: number;
}

/** Work that Node does, in place of SQL. */
export type Task =
  | InsertData
  | InsertSelected
  | DeleteData
  | RestoreRows
  | Run
  | UpdateRows
  | DeleteRows
  | RevertCells
  | ReinsertRows;

/** The unit of the journal: it happens whole or not at all, or is safe to run again. Stored as JSON. */
export interface Step {
  sql: string[];
  /** `rows` changes no definition. `raw` is the user's own SQL, which may do anything. */
  kind: 'ddl' | 'rows' | 'raw';
  /** Left out, it is what the database does with a step of this kind: see `Dialect.transactionFor`. */
  transaction?: TransactionMode;
  /** Each range is committed with its position, so an interrupted step goes on from there. */
  cursor?: StepCursor;
  /** The table whose definition shows whether the step took effect. */
  table?: TableName;
  /** Run before the step. */
  checks?: Check[];
  /** Run just before the last statement of a step that holds a table lock. */
  guards?: Check[];
  /** Run among its statements. An earlier release passes over them. */
  proofs?: Proof[];
  rebuild?: Rebuild;
  /** Run after the step failed, to say why in terms of the data. */
  diagnoses?: Check[];
  /** Takes the step back, where a later step of its batch fails and no rollback can. */
  reverse?: string[];
  /** The index that it builds or drops concurrently. */
  concurrent?: { index: string; builds: boolean };
  task?: Task;
  /** The phase that it belongs to. Absent in the journals of earlier releases. */
  stage?: keyof Phases;
  /** What it is for, in a plan. */
  phase?: string;
  /** It yields to the application: it waits only briefly for a lock, and is tried again for as long as `lockWait`. */
  online?: true;
  /** A query that finds a row where the step's work is done already. */
  skipIf?: string;
  /** Where the query finds no row, what earlier steps did is lost, and the batch goes back by so many steps. It is asked again under the step's lock. */
  restart?: { unless: string; back: number };
  /** The same statements with leave to block others, for when the server cannot run them online. */
  blocking?: string[];
  /** A deferred step that is needed only where its batch has stopped half way. */
  cleansUp?: true;
  /** It runs as the application's own statements would: under its settings, row security and foreign keys. */
  asUser?: true;
  /** Begins the message if the step fails. */
  failure?: string;
  /** What a failure of the step means, in place of the database's words. */
  refusal?: { code: ErrorCode; message: string };
  /** A query for how many of the kept values under this label an undo leaves out, as `gone` and `written`. */
  tally?: { label: string; query: string };
  /** On the step that drops what was set aside: until it has run, these batches take the place of the undo that restores from `store`. */
  takeBack?: { store: string; batches: Batch[] };
  /** Printed as in `Updated 3 rows of books.` The number is the difference between the counts before and after the step. */
  report?: { verb: string; table: string; before?: string; after?: string };
  /** The step is run again for as long as the number that this query selects grows. */
  repeatWhile?: string;
  marks?: Mark[];
}

/** Statements with the proofs that go between them. */
export type Statements = Pick<Step, 'sql' | 'proofs'>;

export function ddl(table: TableName | undefined, sql: string[], rest: Partial<Step> = {}): Step {
  return { kind: 'ddl', table: table && { name: table.name, schema: table.schema }, sql, ...rest };
}

export function dml(sql: string[], rest: Partial<Step> = {}): Step {
  return { kind: 'rows', sql, ...rest };
}

/** The steps of a change, by what they are for. Until `contract`, no original is gone. */
export interface Phases {
  /** Adds what the change needs: columns, stores, triggers. */
  expand?: Step[];
  /** Writes the new values, and the copies of the old ones. */
  fill?: Step[];
  /** Compares them, where the steps that wrote them have not. */
  prove?: Step[];
  /** Puts the new in the place of the old, and drops the old. */
  contract?: Step[];
}

const PHASES = ['expand', 'fill', 'prove', 'contract'] as const;

/** The steps in the order in which they run, each saying which phase it is of. */
export function inPhases(phases: Phases): Step[] {
  return PHASES.flatMap((stage) => (phases[stage] ?? []).map((step) => ({ ...step, stage })));
}
