import { inspect } from 'node:util';
import type { Dialect } from '../dialects/dialect';
import type { TableName } from '../schema/table';
import { compact } from '../support/data';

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
  /** It stands in for a database that is unknown, or is SQLite. */
  assumed: boolean;
  /** As MySQL does, it builds indexes online and makes most other changes by copying the table. */
  copies: boolean;
}

export function on({ name, schema }: TableName, declaration: object): object {
  return compact({ table: name, schema, ...declaration });
}

/** A `sql` step that does nothing on other databases. */
export function only({ dialect }: Target, up: string | string[], down?: string): object {
  const text = (sql: string | string[]): object => ({ [dialect.name]: sql, default: [] });
  return { sql: { up: text(up), down: down === undefined ? null : text(down) } };
}

function source(declaration: object): string {
  const whole = { depth: null, maxArrayLength: null, maxStringLength: null };
  return inspect(declaration, { ...whole, compact: true, breakLength: Infinity });
}

export function describeHazard({ code, why, safer }: Hazard): string {
  const stages = safer.flatMap(([text, ...declarations]) => {
    const lines = declarations.map(source);
    const list = lines.length > 1 ? ['[', ...lines.map((line) => `  ${line},`), ']'] : lines;
    return [text, ...list.map((line) => `  ${line}`)];
  });
  return [why, ...stages, `To accept this, add allow: ['${code}'] to the declaration.`].join('\n');
}
