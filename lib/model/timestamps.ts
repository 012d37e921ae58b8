import type { ModelOptions } from 'sequelize';
import { timestampNames } from '../declare/tables';
import { type Column, type ColumnType, rawTypeHas } from '../schema/column';
import { findColumn } from '../schema/table';
import type { OwnTable } from './own-table';

const CAMEL = timestampNames({ timestamps: true, paranoid: true });
const SNAKE = timestampNames({ timestamps: true, paranoid: true, underscored: true });

function isInstant(type: ColumnType): boolean {
  if (type.key !== 'RAW') return type.key === 'DATE';
  return /^(timestamp|datetime)/i.test(type.sql) && !rawTypeHas(type, '[');
}

/**
 * A paranoid model sees only the rows in which the column has its default, or NULL if it has none. That is no
 * row where it is required, or where its default is the time of the insert or a date that cannot be compared.
 */
function marksDeletion({ notNull, default: value, type }: Column): boolean {
  if (rawTypeHas(type, 'ON UPDATE', 'NOT NULL')) return false;
  if (!value || value.kind === 'null') return !notNull;
  if (value.kind !== 'sql') return value.kind === 'value';
  return /^\(*null\b/i.test(value.sql) ? !notNull : /^\(*(\d|'(?!0000-|now'))/i.test(value.sql);
}

/** The timestamp options that match the table's columns. All are set, to override the `define` defaults. */
export function timestampOptions(
  { table, firstNames }: OwnTable,
  attributeName: (column: string) => string,
): ModelOptions {
  const times = table.columns
    .filter(({ type, generated }) => isInstant(type) && generated === undefined)
    .map(({ name }) => name);
  const spellings = table.flags?.underscored ? [SNAKE, CAMEL] : [CAMEL, SNAKE];
  const columns = CAMEL.map((_, role) => {
    const names = spellings.map((spelling) => spelling[role]);
    return (
      names.find((name) => times.includes(name)) ??
      times.find((name) => names.includes(firstNames.get(name) ?? ''))
    );
  });
  const deletion = columns[2] === undefined ? undefined : findColumn(table, columns[2]);
  const roles = deletion && !marksDeletion(deletion) ? columns.with(2, undefined) : columns;
  const [createdAt, updatedAt, deletedAt] = roles.map(
    (column) => column !== undefined && attributeName(column),
  );
  const isSpelled = (spelling: string[]): boolean =>
    spelling.some((name) => columns.includes(name));
  return {
    timestamps: Boolean(createdAt || updatedAt || deletedAt),
    paranoid: Boolean(deletedAt),
    underscored: isSpelled(SNAKE) || (!isSpelled(CAMEL) && Boolean(table.flags?.underscored)),
    createdAt,
    updatedAt,
    deletedAt,
  };
}
