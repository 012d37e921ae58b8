import type { Column } from '../../schema/column';
import { foreignKeysOf, type Table, uniqueKeysOf } from '../../schema/table';
import { compact, flag, sameSet } from '../../support';
import { type DatabaseObject, type Inventory, withRawType } from '../inventory';
import type { Session } from '../session';

interface Entry {
  type: string;
  name: string;
  owner: string;
  sql: string;
}

/** Clauses that no ALTER can add later, and keys that SQLite accepts but could never enforce. */
function needsSql(table: Table, all: Table[]): boolean {
  const pointsNowhere = foreignKeysOf(table).some(({ target, targetColumns = [] }) => {
    const parent = all.find(({ name }) => name === target.name);
    return !parent || !uniqueKeysOf(parent).some((key) => sameSet(key, targetColumns));
  });
  const hasClauses =
    table.constraints.some((key) => key.type !== 'foreign key' && key.native) ||
    table.columns.some(({ native }) => native?.clauses);
  return pointsNowhere || hasClauses || !!table.native?.options || !!table.native?.irregular;
}

function declarable(session: Session, column: Column): Column {
  const written = column.native?.type ?? '';
  if (column.native?.virtual)
    return compact({
      ...withRawType(column, `${written} GENERATED ALWAYS AS (${column.generated}) VIRTUAL`.trim()),
      generated: undefined,
    });
  const squeezed = (sql: string): string => sql.replace(/\s+/g, '').toUpperCase();
  if (
    column.type.key !== 'RAW' &&
    squeezed(session.dialect.typeSql(column.type)) === squeezed(written)
  )
    return column;
  return withRawType(column, written || '/* no type */');
}

export async function readInventory(session: Session, tables: Table[]): Promise<Inventory> {
  const { dialect } = session;
  const entries = await session.query<Entry>(
    'SELECT type, name, tbl_name AS owner, sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY rowid',
  );
  const objectOf = ({ type, name, sql }: Entry, more: string[] = []): DatabaseObject => ({
    id: `${type} ${name}`,
    up: [sql, ...more],
    down: [`DROP ${type.toUpperCase()} ${dialect.quote(name)}`],
  });
  const raw = tables.filter((table) => needsSql(table, tables));
  const rawObjects = entries
    .filter(({ type, name }) => type === 'table' && raw.some((table) => table.name === name))
    .map((entry): DatabaseObject => {
      const indexes = entries.filter(({ type, owner }) => type === 'index' && owner === entry.name);
      // It must be there before a declared table can point at it, and gone before one that it points at.
      const isTarget = tables.some(
        (table) =>
          !raw.includes(table) &&
          foreignKeysOf(table).some(({ target }) => target.name === entry.name),
      );
      return {
        ...objectOf(
          entry,
          indexes.map(({ sql }) => sql),
        ),
        early: flag(isTarget),
      };
    });
  const ofType = (kind: string): DatabaseObject[] =>
    entries.filter(({ type }) => type === kind).map((entry) => objectOf(entry));
  return {
    tables: tables
      .filter((table) => !raw.includes(table))
      .map((table) => ({
        ...table,
        columns: table.columns.map((column) => declarable(session, column)),
      })),
    objects: [...rawObjects, ...ofType('view'), ...ofType('trigger')],
    leftOut: [],
  };
}
