import type { ModelOptions } from 'sequelize';
import { timestampNames } from '../declare/tables';
import { rawTypeHas, type ColumnType } from '../schema/column';
import type { OwnTable } from './own-table';

const CAMEL = timestampNames({ timestamps: true, paranoid: true });
const SNAKE = timestampNames({ timestamps: true, paranoid: true, underscored: true });

function isInstant(type: ColumnType): boolean {
  if (type.key !== 'RAW') return type.key === 'DATE';
  return /^(timestamp|datetime)/i.test(type.sql) && !rawTypeHas(type, '[');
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
  const [createdAt, updatedAt, deletedAt] = columns.map(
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
