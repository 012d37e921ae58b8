import { applyAction, columnChangesOf, keysAddedBy } from '../actions';
import { type Action, isTableEdit, placeOf, RUN_CODES, type TableEdit } from '../actions/action';
import { type Findings, readSource } from '../declare/declaration';
import type { Operation, Source } from '../declare/operation';
import { constraintsIn, isIndex } from '../schema/match';
import { emptyTable, type Schema, tableKey, tableLabel } from '../schema/table';
import { compact, type MigrationError, placed } from '../support';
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

/** Applies what it can. History may be incomplete, so a mismatch proves nothing: the catalog decides. */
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

function learn(schema: Schema, edit: TableEdit): void {
  const columns = columnChangesOf(edit).flatMap(({ after }) => after ?? []);
  const keys = keysAddedBy(edit);
  if (columns.length + keys.length === 0) return;
  const table = schema.get(tableKey(edit.table)) ?? { ...emptyTable(edit.table), partial: true };
  const replacing = <T extends { name: string }>(known: T[], added: T[]): T[] => [
    ...known.filter(({ name }) => !added.some((other) => other.name === name)),
    ...added,
  ];
  schema.set(tableKey(table), {
    ...table,
    columns: replacing(table.columns, columns),
    constraints: replacing(table.constraints, constraintsIn(keys)),
    indexes: replacing(table.indexes, keys.filter(isIndex)),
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
    const { file, priority, keepData, online, rolling, baseline, table } = operation;
    const declared = { file, priority, keepData, online, rolling, baseline };
    const codes = RUN_CODES.filter((code) => operation.allow.includes(code));
    const allow = codes.length > 0 ? codes : undefined;
    let lowered: Action[] = [];
    try {
      lowered = operation.lower({ schema, earlier });
    } catch (error) {
      options.error(
        placed(error, compact({ file, migration: name, table: table && tableLabel(table) })),
      );
    }
    for (const bare of lowered) {
      const action = compact({ ...bare, ...declared, allow });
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
  if (operations.length < 2 || !operations.some(({ insertsRows }) => insertsRows)) return schema;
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
