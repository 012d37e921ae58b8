import { tableKey, type ForeignKey, type Schema, type TableName } from '../schema/table';
import type { Action } from './action';

/** The keys of a declaration that do something, in the order in which they run. */
export const KINDS = [
  'renameTable',
  'renameColumn',
  'removeConstraint',
  'removeIndex',
  'createTable',
  'addColumn',
  'sql',
  'run',
  'changeColumn',
  'insertData',
  'addConstraint',
  'addIndex',
  'removeColumn',
  'dropTable',
] as const;

export type Kind = (typeof KINDS)[number];

/** Something that one operation makes and another needs. */
export type Resource = string;

export const resource = {
  table: (table: TableName): Resource => `table\0${tableKey(table)}`,
  column: (table: TableName, column: string): Resource => `column\0${tableKey(table)}\0\0${column}`,
  /** A unique key to point at; with no columns, the primary key. */
  key: (table: TableName, columns: string[] = []): Resource =>
    `key\0${tableKey(table)}\0\0${[...columns].sort().join('\0')}`,
  name: (name: string): Resource => `name\0${name}`,
  enumValue: (table: TableName, column: string, value: string): Resource =>
    `value\0${tableKey(table)}\0\0${column}\0${value}`,
};

export function needsOf({ target, targetColumns }: ForeignKey): Resource[] {
  return [
    resource.table(target),
    ...(targetColumns ?? []).map((column) => resource.column(target, column)),
    resource.key(target, targetColumns),
  ];
}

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
  /** The tables whose new rows must be in first. */
  parents?(schema: Schema): TableName[];
  /** What it says, apart from how it is written, for the checksum. */
  meaning: unknown;
  lower(context: Lowering): Action[];
}

export type RunFunction = (context: never) => unknown;

export interface Operation extends Effect {
  kind: Kind;
  table?: TableName;
  file: string;
  priority: number;
  keepData?: boolean;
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
  /** Counts the `run` steps of the file's value. */
  nextSlot(): number;
  warn(message: string, column?: string): void;
}

export type Reader = (
  value: unknown,
  reading: Reading,
) => Effect & Pick<Operation, 'functions' | 'seedPath'>;
