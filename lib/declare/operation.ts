import type { QueryInterface, Transaction } from 'sequelize';
import type { Action, SeedValue } from '../actions/action';
import type { Resource } from '../actions/resources';
import type { Schema, TableName } from '../schema/table';

/** The keys of a declaration that do something, in the order in which they run. */
export const KINDS = [
  'dropObject',
  'renameTable',
  'renameColumn',
  'renameEnumValue',
  'removeConstraint',
  'removeIndex',
  'createTable',
  'addColumn',
  'sql',
  'run',
  'updateData',
  'deleteData',
  'changeColumn',
  'alterColumn',
  'insertData',
  'addConstraint',
  'addIndex',
  'removeColumn',
  'dropTable',
  'define',
  'replaces',
] as const;

export type Kind = (typeof KINDS)[number];

export interface Lowering {
  /** History up to this operation. */
  schema: Schema;
  /** The migration's actions before this operation. */
  earlier: Action[];
}

/** One action key of one declaration, read and checked, before history fills in its short forms. */
export interface Effect {
  needs?: Resource[];
  provides?: Resource[];
  frees?: Resource[];
  /** The user's expressions that it evaluates, which may read the columns of any table. */
  sql?: string[];
  insertsRows?: true;
  /** It defines something that a table's definition can use. */
  servesTables?: true;
  /** The tables whose new rows must be in first. */
  parents?(schema: Schema): TableName[];
  /** The rows that it inserts, where the declaration lists them. */
  rows?: Record<string, SeedValue>[];
  /** What it says, apart from how it is written, for the checksum. */
  meaning: unknown;
  /** For code: the same, whichever compiler it has been through. */
  portableMeaning?: string;
  lower(context: Lowering): Action[];
}

/** What a `run` function is given. */
export interface RunContext {
  queryInterface: QueryInterface;
  transaction: Transaction;
  Sequelize: typeof import('sequelize');
}

export type RunFunction = (context: RunContext) => unknown;

export interface Operation extends Effect {
  kind: Kind;
  table?: TableName;
  /** The action's value as it is written. */
  written: unknown;
  file: string;
  priority: number;
  keepData?: boolean;
  online?: boolean;
  rolling?: boolean;
  baseline?: true | string;
  /** The columns that its declaration's `timestamps` and `paranoid` stand for. */
  stamps: string[];
  /** Hazard codes that the declaration silences. */
  allow: string[];
  /** Its declaration's position in a list. */
  position: number;
  functions?: { up: RunFunction; down?: RunFunction | null };
  /** The absolute path of the file that it reads rows from. */
  seedPath?: string;
}

/** What an action's reader knows of the declaration around it. */
export interface Reading {
  table: TableName;
  file: string;
  folder: string;
  flags: { timestamps?: true; paranoid?: true; underscored?: true };
  irreversible?: string;
  baseline?: boolean;
  /** Counts the `run` steps of the file's value. */
  nextSlot(): number;
  warn(message: string, column?: string): void;
}

export type Reader = (
  value: unknown,
  reading: Reading,
) => Effect & Pick<Operation, 'functions' | 'seedPath'>;

/** One model's value under a migration's name, not yet checked. */
export interface Source {
  /** The model file, relative to the project, with forward slashes. */
  file: string;
  /** The model file's absolute folder, which seed files are relative to. */
  folder: string;
  value: unknown;
}
