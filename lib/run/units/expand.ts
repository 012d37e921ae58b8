import {
  columnOf,
  isTableEdit,
  placeOf,
  type Action,
  type Batch,
  type DeleteData,
  type InsertData,
} from '../../actions/action';
import { sqlFor } from '../../actions/custom-steps';
import { invert } from '../../actions/invert';
import type { Dialect } from '../../dialects/dialect';
import { withAllNamesQuoted } from '../../dialects/mysql/double-quotes';
import { refuseTransactionControl, splitStatements } from '../../dialects/shared/statements';
import { dml, type Step } from '../../dialects/step';
import { familyOf } from '../../schema/column';
import { nameOf } from '../../schema/table';
import { flag } from '../../support/data';
import { at, MigrationError } from '../../support/errors';
import { identityOf } from '../rows/identity';
import { alterUnit } from './alter-table';
import { fillUnit, unfillUnit } from './fill-column';
import { keepRows } from './kept-values';
import { renameKeysUnit, renameUnit } from './renames';
import { inverse, refuseSchema, requireTable, type Context, type Unit } from './unit';
import { createUnit, dropUnit, restoreRowsUnit } from './whole-tables';

/** The statements of a `sql` step for a dialect, refusing those that would end the transaction. */
export function statementsOf(dialect: Dialect, text: Record<string, string[]> | null): string[] {
  const statements = text
    ? sqlFor(text, dialect.name).flatMap((script) => splitStatements(script, dialect.lexicon))
    : [];
  statements.forEach(refuseTransactionControl);
  return statements;
}

async function insertUnit(context: Context, action: InsertData): Promise<Unit> {
  const table = await requireTable(context, action.table);
  const isJsonText = (value: unknown): boolean =>
    typeof value === 'string' && /^\s*(\{\s*("|\}).*|\[.*\])\s*$/s.test(value);
  for (const { name } of table.columns.filter(({ type }) => familyOf(type) === 'json')) {
    if (!action.rows?.some((row) => isJsonText(row[name]))) continue;
    context.warn(
      `A row gives ${table.name}.${name} text that looks like JSON, which is stored as one JSON string. To store the object, leave out JSON.stringify.`,
    );
  }
  const { columns, keyless } = identityOf(table);
  const undo = inverse<DeleteData>(action, {
    kind: 'deleteData',
    table: nameOf(table),
    insert: context.nextInsert(),
    columns,
    keyless: flag(keyless),
  });
  return { steps: [dml([], { task: action })], undo: [undo] };
}

async function deleteUnit(context: Context, action: DeleteData): Promise<Unit> {
  if (action.insert === undefined) return { steps: [], undo: [] };
  const table = await requireTable(context, action.table);
  const task = dml([], { task: action });
  if (!context.guardsLosses) return { steps: [task], undo: [] };
  const { kept, create } = keepRows(context, table, true);
  return {
    steps: [create, task],
    undo: [inverse(action, { kind: 'restoreRows', table: action.table, restore: kept })],
  };
}

function unitOf(context: Context, action: Action): Promise<Unit> | Unit {
  switch (action.kind) {
    case 'createTable':
      return createUnit(context, action);
    case 'dropTable':
      return dropUnit(context, action);
    case 'renameTable':
    case 'renameColumn':
      return renameUnit(context, action);
    case 'renameKeys':
      return renameKeysUnit(context, action);
    case 'fillColumn':
      return fillUnit(context, action);
    case 'unfillColumn':
      return unfillUnit(context, action);
    case 'insertData':
      return insertUnit(context, action);
    case 'deleteData':
      return deleteUnit(context, action);
    case 'restoreRows':
      return restoreRowsUnit(context, action);
    case 'sql': {
      const steps = statementsOf(context.dialect, action.up).map((sql): Step => ({
        kind: 'raw',
        sql: [sql],
      }));
      return { steps, undo: action.up ? invert(action) : [] };
    }
    case 'run':
      return { steps: [{ kind: 'raw', sql: [], task: action }], undo: invert(action) };
    default:
      throw new MigrationError(
        `The record holds a step of the kind '${action.kind}', which cannot be run. Upgrade lazy-migrate.`,
      );
  }
}

/** The batch with its expressions quoted as this database needs them. */
async function respelled({ dialect, catalog }: Context, batch: Batch): Promise<Batch> {
  const [first] = batch;
  if (!dialect.lexicon.doubleQuotedStrings) return batch;
  if (!isTableEdit(first) && first.kind !== 'createTable' && first.kind !== 'fillColumn')
    return batch;
  const table = first.kind === 'createTable' ? first.table : await catalog.table(first.table);
  const columns = [
    ...(table?.columns ?? []).map(({ name }) => name),
    ...batch.flatMap((action) => columnOf(action) ?? []),
  ];
  return batch.map((action) =>
    action.exact ? action : at(placeOf(action), () => withAllNamesQuoted(dialect, action, columns)),
  );
}

/** Works a batch out against the catalog as it is now. */
export async function expand(context: Context, declared: Batch): Promise<Unit> {
  const batch = await respelled(context, declared);
  const [first] = batch;
  if ('table' in first && !first.exact) refuseSchema(context, first.table);
  return isTableEdit(first)
    ? alterUnit(context, batch.filter(isTableEdit))
    : unitOf(context, first);
}
