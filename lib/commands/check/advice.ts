import { commitsByItself, type Dialect, dialectFor } from '../../dialects';
import type { Column } from '../../schema/column';
import { sourceText } from '../../support';
import { printColumn } from '../../syntax/print';

/** They are warnings only for migrations that are known to be new, and otherwise notes. */
export const COMPATIBILITY_CODES = [
  'tag-dropped',
  'tightened',
  'read-type-changed',
  'implicit-cascade',
] as const;

export const HAZARD_CODES = [
  'drop-table',
  'drop-column',
  'rename-table',
  'rename-column',
  'table-rewrite',
  'volatile-default',
  'generated-column',
  'auto-increment-column',
  'required-column',
  'backfill',
  'json-column',
  'set-not-null',
  'blocking-index',
  'blocking-index-drop',
  'unique-constraint',
  'foreign-key',
  'check-constraint',
  ...COMPATIBILITY_CODES,
] as const;

export type HazardCode = (typeof HAZARD_CODES)[number];

/** A sentence, and the declarations of one migration that go with it. */
export type Stage = [text: string, ...declarations: object[]];

export interface Hazard {
  code: HazardCode;
  why: string;
  safer: Stage[];
}

/** The database that advice is written for. */
export interface Target {
  dialect: Dialect;
  /** The project's database is unknown or is SQLite, so PostgreSQL is assumed. */
  assumed: boolean;
  /** Like MySQL, the database builds indexes online and makes most other changes by copying the table. */
  copiesTables: boolean;
}

/** People develop on SQLite and deploy elsewhere, so it gets PostgreSQL's advice, which it can run too. */
export function targetOf(known?: Dialect): Target {
  const isServer = known?.can.online;
  const dialect = known && isServer ? known : dialectFor('postgres');
  return { dialect, assumed: !isServer, copiesTables: commitsByItself(dialect) };
}

/** A `sql` step that does nothing on other databases. */
export function dialectSql({ dialect }: Target, up: string | string[], down?: string): object {
  const text = (sql: string | string[]): object => ({ [dialect.name]: sql, default: [] });
  return { sql: { up: text(up), down: down === undefined ? null : text(down) } };
}

const CURES = {
  online: 'Add online: true to the declaration to make the change without that. Or, by hand:',
  rolling:
    'Add rolling: true to the declaration to keep that code working until `lazy-migrate finish`. Or, by hand:',
};

export function describeHazard({ code, why, safer }: Hazard, cure?: keyof typeof CURES): string {
  const stages = safer.flatMap(([text, ...declarations]) => {
    const lines = declarations.map(sourceText);
    const list = lines.length > 1 ? ['[', ...lines.map((line) => `  ${line},`), ']'] : lines;
    return [text, ...list.map((line) => `  ${line}`)];
  });
  return [
    why,
    ...(cure ? [CURES[cure]] : []),
    ...stages,
    `To accept this, add allow: ['${code}'] to the declaration.`,
  ].join('\n');
}

/** A column's bracket text, without its keys and validators. */
export function columnText(column: Column): string {
  return printColumn({ ...column, validate: undefined });
}
