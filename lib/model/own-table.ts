import { columnChangesOf, tableAddedBy, tableRemovedBy } from '../actions';
import type { Action } from '../actions/action';
import { compile, readMigration } from '../plan/compile';
import { compareNames } from '../plan/history';
import { sameTable, type Schema, type Table, tableLabel, type TableName } from '../schema/table';
import { didYouMean, isPlainObject, MigrationError } from '../support';

export interface OwnTable {
  table: Table;
  /** Every table that the map describes. */
  schema: Schema;
  /** The name that each renamed column had at first. */
  firstNames: Map<string, string>;
}

function choose(schema: Schema, wanted: string | undefined): Table {
  const created = [...schema.values()].filter(({ partial }) => !partial);
  const labels = created.map(tableLabel);
  const labelled = created.filter((table) => wanted === undefined || tableLabel(table) === wanted);
  const found = labelled.length > 0 ? labelled : created.filter(({ name }) => name === wanted);
  if (found.length === 1) return found[0];
  if (found.length > 1) {
    throw new MigrationError(
      `These migrations create ${found.map(tableLabel).join(' and ')}. Say which is the model's, as in modelFrom(migrations, { table: '${tableLabel(found[0])}' }).`,
    );
  }
  const hint =
    didYouMean(wanted ?? '', wanted === undefined ? [] : labels) ||
    (labels.length > 0
      ? ` They leave ${labels.join(', ')}.`
      : " modelFrom needs the table's whole history, from its createTable on.");
  throw new MigrationError(
    `These migrations leave no table ${wanted ?? 'that they created'}.${hint}`,
  );
}

/** Walks the actions backwards to find the earlier names of a table and of its columns. */
function lineageOf(table: Table, actions: Action[]): [TableName[], OwnTable['firstNames']] {
  const names: TableName[] = [table];
  const firstNames = new Map<string, string>();
  // Each column's latest name, by the name that it had at this point of the history.
  const latest = new Map(table.columns.map(({ name }) => [name, name]));
  for (const action of actions.toReversed()) {
    if (!('table' in action) || !sameTable(action.table, names[0])) continue;
    const oldName = tableRemovedBy(action);
    if (oldName) names.unshift(oldName);
    else if (tableAddedBy(action)) break;
    for (const { name, before } of columnChangesOf(action)) if (!before) latest.delete(name);
    if (action.kind !== 'renameColumn') continue;
    const name = latest.get(action.to);
    if (name === undefined) continue;
    latest.delete(action.to);
    latest.set(action.from, name);
    firstNames.set(name, action.from);
  }
  return [names, firstNames];
}

/** Replays one model's map, and picks the model's table out of the result. */
export function ownTable(migrations: unknown, wanted: string | undefined): OwnTable {
  if (!isPlainObject(migrations)) {
    throw new MigrationError(
      "modelFrom takes a model's migrations, as in { '001-books': { table: 'books', ... } }.",
    );
  }
  const schema: Schema = new Map();
  // Short forms that this map cannot complete. They matter only if they are about the model's table.
  const gaps: MigrationError[] = [];
  const fail = (error: MigrationError): never => {
    throw error;
  };
  const actions = Object.keys(migrations)
    .sort(compareNames)
    .flatMap((name) => {
      const sources = [{ file: '', folder: '', value: migrations[name] }];
      const migration = readMigration(name, sources, { error: fail, warning() {} });
      return compile(migration, schema, { error: (error) => gaps.push(error) });
    });
  const table = choose(schema, wanted);
  const [names, firstNames] = lineageOf(table, actions);
  const gap = gaps.find(({ place }) => names.some((name) => tableLabel(name) === place.table));
  if (gap) throw gap;
  return { table, schema, firstNames };
}
