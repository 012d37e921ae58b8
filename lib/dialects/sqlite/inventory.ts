import type { Column } from '../../schema/column';
import { foreignKeysOf, type Table, uniqueKeysOf } from '../../schema/table';
import { scriptOf } from '../../sql';
import { compact, flag, sameSet } from '../../support';
import { type DatabaseObject, type Inventory, withRawType } from '../inventory';
import type { Session } from '../session';

interface Entry {
  type: string;
  name: string;
  owner: string;
  sql: string;
}

/** A virtual table has no definition of its columns, and SQLite accepts keys that it could never enforce. */
function isDeclarable(table: Table, all: Table[]): boolean {
  const pointsNowhere = foreignKeysOf(table).some(({ target, targetColumns = [] }) => {
    const parent = all.find(({ name }) => name === target.name);
    return !parent || !uniqueKeysOf(parent).some((key) => sameSet(key, targetColumns));
  });
  return !pointsNowhere && !table.native?.irregular;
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
  const declared = tables.filter((table) => isDeclarable(table, tables));
  const raw = tables.filter((table) => !declared.includes(table));
  const rawObjects = entries
    .filter(({ type, name }) => type === 'table' && raw.some((table) => table.name === name))
    .map((entry): DatabaseObject => {
      const indexes = entries.filter(({ type, owner }) => type === 'index' && owner === entry.name);
      // It must be there before a declared table can point at it, and gone before one that it points at.
      const isTarget = declared.some((table) =>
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
  const statementsOf = ({ native, indexes }: Table): string =>
    scriptOf([native?.definition, ...indexes.map((index) => index.native)].map((sql) => sql ?? ''));
  const ofType = (kind: string): DatabaseObject[] =>
    entries.filter(({ type }) => type === kind).map((entry) => objectOf(entry));
  return {
    tables: declared.map((table) => ({
      ...table,
      columns: table.columns.map((column) => declarable(session, column)),
      native: { imported: statementsOf(table) },
    })),
    objects: [
      // Earlier baselines make a table that has such clauses in a step of this name.
      ...declared.map(({ name }) => ({ id: `table ${name}`, up: [], down: [] })),
      ...rawObjects,
      ...ofType('view'),
      ...ofType('trigger'),
    ],
    leftOut: [],
  };
}
