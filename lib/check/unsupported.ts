import type { Action } from '../actions/action';
import type { Dialect } from '../dialects/dialect';
import { PreviewCatalog } from '../run/preview-catalog';
import { statementsOf } from '../run/units/expand';
import type { Column } from '../schema/column';
import { isIndex, type Key } from '../schema/match';
import { keysOf } from '../schema/names';
import { primaryKeyOf, tableKey, type Table } from '../schema/table';
import { placed, type Place } from '../support/errors';
import type { Scene, Turn } from './scene';

function declaredBy(action: Action): { columns: Column[]; keys: Key[] } {
  if (action.kind === 'createTable')
    return { columns: action.table.columns, keys: keysOf(action.table) };
  if (action.kind === 'addColumn') return { columns: [action.column], keys: [] };
  if (action.kind === 'changeColumn') return { columns: [action.after], keys: [] };
  return { columns: [], keys: action.kind === 'addKey' ? [action.key] : [] };
}

/** Why the dialect cannot write a table, if it cannot. */
async function refusalOf(dialect: Dialect, table: Table): Promise<string | undefined> {
  try {
    table.columns.forEach((column) => dialect.canonicalType(column));
    await dialect.createTable(table, new PreviewCatalog());
    return undefined;
  } catch (error) {
    return placed(error, {}).detail;
  }
}

/** Tries each column and key on its own in a table that is otherwise plain, so that all faults are found. */
async function checkDefinitions(
  scene: Scene,
  dialect: Dialect,
  { action, place }: Turn,
  reported: Set<string>,
): Promise<void> {
  const { columns, keys } = declaredBy(action);
  if (!('table' in action) || columns.length + keys.length === 0) return;
  const table = scene.schema.get(tableKey(action.table));
  if (!table || (await refusalOf(dialect, table)) === undefined) return;
  const primary = primaryKeyOf(table);
  const plain: Table = {
    ...table,
    columns: table.columns.map(({ name }) => ({ name, type: { key: 'INTEGER' } })),
    constraints: primary ? [{ ...primary, deferrable: undefined }] : [],
    indexes: [],
  };
  const attempt = async (part: Partial<Table>, here: Place): Promise<void> => {
    const refusal = await refusalOf(dialect, { ...plain, ...part });
    const fault = [here.table, here.column, refusal].join('\0');
    if (refusal !== undefined && !reported.has(fault))
      scene.report.error('unsupported', refusal, here);
    reported.add(fault);
  };
  const isWhole = !scene.doubts.mayHave(table);
  for (const column of columns) {
    // The primary key that auto-increment needs may be one that history lacks.
    const tried = primary || isWhole ? column : { ...column, autoIncrement: undefined };
    await attempt({ columns: [tried] }, { ...place, column: column.name });
  }
  for (const key of keys) {
    if (!isIndex(key)) await attempt({ constraints: [key] }, place);
    else if (isWhole || key.fields.every(({ column }) => column))
      await attempt({ indexes: [key] }, place);
  }
}

/** Finds what the project's database cannot run. `reported` spans history, since a change repeats its column's type. */
export async function checkSupport(scene: Scene, reported: Set<string>): Promise<void> {
  const { dialect, report } = scene;
  if (!dialect) return;
  for (const turn of scene.turns.filter(({ failed }) => !failed)) {
    const { action, place } = turn;
    try {
      if (action.kind === 'sql')
        for (const text of [action.up, action.down]) statementsOf(dialect, text);
      const schema = 'table' in action ? action.table.schema : undefined;
      if (schema !== undefined && !dialect.can.schemas && !reported.has(schema)) {
        reported.add(schema);
        dialect.refuse('schemas of this kind', `Remove the schema '${schema}'.`);
      }
    } catch (error) {
      report.error('unsupported', placed(error, {}).detail, place);
    }
    await checkDefinitions(scene, dialect, turn, reported);
  }
}
