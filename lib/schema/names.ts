import { digest } from '../support';
import type { Constraint, Index, Table } from './table';

export const MAX_NAME_BYTES = 63;

/** Past 63 bytes PostgreSQL would cut a name silently, so that two could become one. */
export function shorten(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const hash = `_${digest(name).slice(0, 8)}`;
  let head = '';
  for (const char of name) {
    if (Buffer.byteLength(head + char + hash) > MAX_NAME_BYTES) break;
    head += char;
  }
  return head + hash;
}

const SUFFIXES: Record<Constraint['type'], string> = {
  'primary key': 'pkey',
  unique: 'key',
  'foreign key': 'fkey',
  check: 'check',
  other: 'excl',
};

export function constraintName(table: string, type: Constraint['type'], columns: string[]): string {
  return shorten([table, ...(type === 'primary key' ? [] : columns), SUFFIXES[type]].join('_'));
}

/** Sequelize's rule, so that `sync()` on a derived model finds the index in place. */
export function indexName(table: string, fields: Index['fields']): string {
  const parts = fields.map(
    ({ column, expression }) =>
      column ?? (expression?.sql.match(/[\p{L}\p{N}_]+/gu) ?? []).join('_'),
  );
  const underscored = [table, ...parts].join('_').replace(/([A-Z])/g, '_$1');
  return shorten(underscored.replace(/^_/, '').toLowerCase());
}

export function enumName(table: string, column: string): string {
  return shorten(`enum_${table}_${column}`);
}

export function sequenceName(table: string, column: string): string {
  return shorten(`${table}_${column}_seq`);
}

export function generatedName(table: string, key: Constraint | Index): string {
  return 'fields' in key
    ? indexName(table, key.fields)
    : constraintName(table, key.type, key.columns);
}

export function keysOf(table: Table): (Constraint | Index)[] {
  return [...table.constraints, ...table.indexes];
}

/** `name`, or else the first of `name1`, `name2`... that is free, as PostgreSQL numbers them. */
export function freeName(name: string, taken: (name: string) => boolean): string {
  let candidate = name;
  for (let number = 1; taken(candidate); number++) candidate = shorten(`${name}${number}`);
  return candidate;
}

export function toCamelCase(column: string): string {
  const words = /\p{Ll}/u.test(column) ? column : column.toLowerCase();
  return words.replace(/(?<=[^_])_+([^_])/gu, (_, letter: string) => letter.toUpperCase());
}

/** The start of the name of a column or table that is removed, and whose values are yet to be copied. */
export const SET_ASIDE = '_lazy_gone_';

export const isSetAside = ({ name }: { name: string }): boolean => name.startsWith(SET_ASIDE);
