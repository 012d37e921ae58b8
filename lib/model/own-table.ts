import type { Action } from '../actions/action';
import { readMigration, compile } from '../plan/compile';
import { compareNames } from '../plan/history';
import { tableKey, tableLabel, type Schema, type Table } from '../schema/table';
import { isPlainObject } from '../support/data';
import { MigrationError } from '../support/errors';
import { didYouMean } from '../support/nearest';

export interface OwnTable {
  table: Table;
  /** Every table that the map describes. */
  schema: Schema;
  /** The name that each renamed column had at first. */
  firstNames: Map<string, string>;
}

interface Replay {
  schema: Schema;
  actions: Action[];
  /** Short forms that the map cannot fill in. Those about another model's table do no harm here. */
  gaps: MigrationError[];
}

function replay(migrations: Record<string, unknown>): Replay {
  const schema: Schema = new Map();
  const gaps: MigrationError[] = [];
  const actions = Object.keys(migrations)
    .sort(compareNames)
    .flatMap((name) => {
      const migration = readMigration(name, [{ file: '', folder: '', value: migrations[name] }], {
        error(error) {
          throw error;
        },
        warning() {},
      });
      return compile(migration, schema, { error: (error) => gaps.push(error) });
    });
  return { schema, actions, gaps };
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

/** Follows a table back through its renames, and those of its columns. */
function lineageOf(
  table: Table,
  actions: Action[],
): { labels: string[]; firstNames: Map<string, string> } {
  const labels = [tableLabel(table)];
  const names = new Map(table.columns.map(({ name }) => [name, name]));
  const added = new Set<string>();
  let key = tableKey(table);
  for (const action of actions.toReversed()) {
    if (!('table' in action) || tableKey(action.table) !== key) continue;
    if (action.kind === 'createTable') break;
    if (action.kind === 'renameTable') {
      key = tableKey(action.from);
      labels.push(tableLabel(action.from));
    }
    for (const [name, earlier] of names) {
      if (added.has(name)) continue;
      if (action.kind === 'renameColumn' && action.to === earlier) names.set(name, action.from);
      if (action.kind === 'addColumn' && action.column.name === earlier) added.add(name);
    }
  }
  return { labels, firstNames: new Map([...names].filter(([name, first]) => name !== first)) };
}

/** Replays one model's map, and picks the model's table out of the result. */
export function ownTable(migrations: unknown, wanted: string | undefined): OwnTable {
  if (!isPlainObject(migrations)) {
    throw new MigrationError(
      "modelFrom takes a model's migrations, as in { '001-books': { table: 'books', ... } }.",
    );
  }
  const { schema, actions, gaps } = replay(migrations);
  const table = choose(schema, wanted);
  const { labels, firstNames } = lineageOf(table, actions);
  const gap = gaps.find(({ place }) => labels.includes(place.table ?? ''));
  if (gap) throw gap;
  return { table, schema, firstNames };
}
