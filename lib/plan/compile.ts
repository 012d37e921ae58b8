import { isTableEdit, placeOf, type Action } from '../actions/action';
import { applyAction } from '../actions/apply';
import { readSource, type Findings } from '../actions/declaration';
import type { Operation } from '../actions/operation';
import type { Source } from '../project/types';
import { tableKey, tableLabel, type Schema } from '../schema/table';
import { compact } from '../support/data';
import { placed, type MigrationError } from '../support/errors';
import { postponeForeignKeys } from './cycles';
import { orderOperations } from './order';

export interface Migration {
  name: string;
  operations: Operation[];
}

export function readMigration(name: string, sources: Source[], findings: Findings): Migration {
  return { name, operations: sources.flatMap((source) => readSource(name, source, findings)) };
}

export interface CompileOptions {
  /** Tables from the catalog, which knows foreign keys that history may not. */
  live?: Schema;
  /** Takes an operation that cannot be lowered. Where it returns, the operation is left out. */
  error(error: MigrationError): void;
  /** Sees each action with the schema that it meets, and with what applying it said, if it failed. */
  observe?(action: Action, operation: Operation, before: Schema, fault?: MigrationError): void;
}

/** Applies what it can. History may be incomplete, so a misfit proves nothing: the catalog decides. */
export function replay(schema: Schema, action: Action): unknown {
  try {
    applyAction(schema, action);
    return undefined;
  } catch (error) {
    // Columns declared on a table that history did not create still serve later short forms.
    if (isTableEdit(action)) learn(schema, action);
    return error;
  }
}

function learn(schema: Schema, action: Action): void {
  if (action.kind !== 'addColumn' && action.kind !== 'changeColumn' && action.kind !== 'addKey')
    return;
  const key = tableKey(action.table);
  const table = schema.get(key) ?? {
    ...action.table,
    columns: [],
    constraints: [],
    indexes: [],
    partial: true,
  };
  if (action.kind === 'addKey') {
    const others = <T extends { name: string }>(keys: T[]): T[] =>
      keys.filter(({ name }) => name !== action.key.name);
    const added = action.key;
    const keys =
      'fields' in added
        ? { indexes: [...others(table.indexes), added] }
        : { constraints: [...others(table.constraints), added] };
    schema.set(key, { ...table, ...keys });
    return;
  }
  const column = action.kind === 'addColumn' ? action.column : action.after;
  schema.set(key, {
    ...table,
    columns: [...table.columns.filter(({ name }) => name !== column.name), column],
  });
}

function lower(
  name: string,
  operations: Operation[],
  schema: Schema,
  options: CompileOptions,
): Action[] {
  const earlier: Action[] = [];
  for (const operation of operations) {
    const { file, priority, keepData, baseline, table } = operation;
    let lowered: Action[] = [];
    try {
      lowered = operation.lower({ schema, earlier });
    } catch (error) {
      options.error(
        placed(error, compact({ file, migration: name, table: table && tableLabel(table) })),
      );
    }
    for (const bare of lowered) {
      const action = compact({ ...bare, file, priority, keepData, baseline });
      const before = options.observe && new Map(schema);
      const fault = replay(schema, action);
      if (before)
        options.observe?.(
          action,
          operation,
          before,
          fault ? placed(fault, { ...placeOf(action), migration: name }) : undefined,
        );
      earlier.push(action);
    }
  }
  return earlier;
}

/** The foreign keys that inserted rows will meet: those there now, and those that the migration adds. */
function keysForRows(
  { name, operations }: Migration,
  schema: Schema,
  live: Schema = new Map(),
): Schema {
  if (operations.length < 2 || !operations.some(({ kind }) => kind === 'insertData')) return schema;
  const keys = new Map([...schema, ...live]);
  const building = operations.filter(({ kind }) => kind !== 'dropTable' && kind !== 'removeColumn');
  lower(name, orderOperations(building, schema, new Map()), keys, { error: () => {} });
  return keys;
}

/** A migration's actions, in order. `schema` goes in as history before it and comes out as history after. */
export function compile(migration: Migration, schema: Schema, options: CompileOptions): Action[] {
  const ordered = orderOperations(
    migration.operations,
    schema,
    keysForRows(migration, schema, options.live),
  );
  return postponeForeignKeys(lower(migration.name, ordered, schema, options));
}
