import { type ColumnType, lengthOf, type PlainType, type PlainTypeKey } from '../../schema/column';
import { compact } from '../../support';

// Type names are written out here, not asked of Sequelize, so that a preview needs no driver and no
// warning is printed. A test holds each against what Sequelize creates.

const RENAMED: Partial<Record<PlainTypeKey, string>> = {
  DOUBLE: 'DOUBLE PRECISION',
  DATEONLY: 'DATE',
  DATE: 'DATETIME',
};

function withArguments(name: string, args: PlainType['args']): string {
  return args?.length ? `${name}(${args.join(',')})` : name;
}

/** The name that most databases give a type, with no modifiers. */
export function commonTypeSql(type: PlainType): string {
  if (type.key === 'STRING' || type.key === 'CHAR')
    return `${type.key === 'CHAR' ? 'CHAR' : 'VARCHAR'}(${lengthOf(type)})`;
  if (type.key === 'BOOLEAN') return 'TINYINT(1)';
  const args = type.key === 'DECIMAL' && type.args?.[1] === 0 ? type.args.slice(0, 1) : type.args;
  return withArguments(RENAMED[type.key] ?? type.key, args);
}

/** Splits `decimal(10,2) unsigned` into its words and its numbers. */
export function splitType(sql: string): { words: string; args?: number[] } {
  const match = /\(\s*(\d+(?:\s*,\s*\d+)*)\s*\)/.exec(sql);
  const words = (match ? sql.replace(match[0], ' ') : sql)
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .trim();
  return { words, args: match?.[1].split(',').map(Number) };
}

export function plain(key: PlainTypeKey, args?: PlainType['args']): ColumnType {
  return compact({ key, args });
}
