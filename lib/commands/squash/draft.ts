// The declarations of a squash.
import { type Declaration, declareOn } from '../../codegen/declare';
import { type Dialect, dialectFor } from '../../dialects';
import type { Difference } from '../../schema/compare';
import { findColumn, type Table, tableKey, tableLabel } from '../../schema/table';
import { describeKey } from '../../schema/uses';
import { compact, sameData } from '../../support';
import { declareObject } from '../import/objects';
import { declareImported, isMadeLate } from '../import/tables';
import { areAdditions, declareApart } from './apart';
import type { State } from './build';
import { type DeclaredRange, DIALECTS, flagsOf } from './from-history';
import { type Generated, seedsOf } from './rows';

/** How much is read from the database that the old history built, where the declarations do not tell it. */
export interface Reach {
  objects: boolean;
  /** `apart` reads only what was added to a declared table, and declares that outside its model. */
  tables: 'differing' | 'apart' | 'all';
}

export interface Draft {
  /** Each with its table's key, if it is about one. */
  declarations: [table: string | undefined, declaration: Declaration][];
  /** What is spelled for one kind of database. */
  ties: string[];
}

function counterSql(
  dialect: Dialect,
  table: Table,
  column: string,
  next: bigint,
): string | string[] {
  const name = dialect.table(table);
  if (dialect.name === 'postgres')
    return `SELECT setval(pg_get_serial_sequence(${dialect.string(name)}, ${dialect.string(column)}), ${next}, false)`;
  if (dialect.name !== 'sqlite') return `ALTER TABLE ${name} AUTO_INCREMENT = ${next}`;
  const key = dialect.string(table.name);
  return [
    `DELETE FROM sqlite_sequence WHERE name = ${key}`,
    `INSERT INTO sqlite_sequence (name, seq) VALUES (${key}, ${next - 1n})`,
  ];
}

/** Where the last rows were deleted, their ids stay used. */
function counterSteps({ rows, counters }: State, table: Table): Declaration[] {
  const column = table.columns.find(({ autoIncrement }) => autoIncrement)?.name;
  const next = counters.get(tableLabel(table));
  if (column === undefined || next === undefined) return [];
  const highest = (rows.get(tableLabel(table)) ?? []).reduce(
    (most, row) => (BigInt(row[column] ?? 0) > most ? BigInt(row[column] ?? 0) : most),
    0n,
  );
  if (next === highest + 1n) return [];
  const up = Object.fromEntries(
    DIALECTS.map((name) => [name, counterSql(dialectFor(name), table, column, next)]),
  );
  return [{ priority: 102, sql: { up, down: null } }];
}

/** The database's table, with what only a model knows of it. */
function withValidators(live: Table, known?: Table): Table {
  const columns = live.columns.map((column) =>
    compact({ ...column, validate: known && findColumn(known, column.name)?.validate }),
  );
  return { ...live, columns, flags: known?.flags };
}

export function draftOf(
  range: DeclaredRange,
  state: State,
  generated: Generated,
  differences: Difference[],
  reach: Reach,
): Draft {
  const { dialect, inventory, snapshot } = state;
  const ties = range
    .withDialectSql()
    .map((name) => `the sql step of ${name}, whose text for other databases is left out`);
  const draft: Draft = { declarations: [], ties };
  const add = (table: Table | undefined, list: object[]): number =>
    draft.declarations.push(
      ...list.map((each): Draft['declarations'][0] => [
        table && tableKey(table),
        compact(each as Declaration),
      ]),
    );
  const read = (isEarly: boolean): void => {
    for (const object of reach.objects
      ? inventory.objects.filter(({ early }) => !!early === isEarly)
      : []) {
      const list = declareObject(dialect, object, isEarly ? 0 : 100);
      if (list.length > 0) draft.ties.push(`the ${object.id}`);
      add(undefined, list);
    }
  };
  const declared = (table: Table): Declaration =>
    range.declareTable(table, dialect, (key) =>
      draft.ties.push(`the ${describeKey(key)} of ${tableLabel(table)}`),
    );

  read(true);
  for (const live of snapshot.schema.values()) {
    const [label, known] = [tableLabel(live), range.schema.get(tableKey(live))];
    const found = inventory.tables.find((each) => tableKey(each) === tableKey(live));
    const own = differences.filter(({ table }) => tableKey(table) === tableKey(live));
    const isRead = !known || !!known.partial || own.length > 0 || reach.tables === 'all';
    const priority = isRead && isMadeLate(inventory, live) ? 101 : undefined;
    const table = isRead ? withValidators(found ?? live, known) : known;
    const rows = state.rows.get(label) ?? [];
    const insertData =
      rows.length > 0 ? { seeds: seedsOf(table, rows, snapshot.schema, generated) } : undefined;
    if (isRead && found) draft.ties.push(`the table ${label}`);
    if (
      reach.tables === 'apart' &&
      isRead &&
      found &&
      known &&
      !known.partial &&
      areAdditions(own)
    ) {
      const parts = declareApart(dialect, declared(known), known, found, own);
      add(live, [...parts.own, ...counterSteps(state, live)]);
      add(undefined, [
        ...parts.added,
        ...(insertData ? [declareOn(live, { priority: 99.9, insertData })] : []),
      ]);
      continue;
    }
    const making = !isRead
      ? declared(known)
      : found && { ...declareImported(dialect, table), ...flagsOf(table) };
    if (making ?? insertData)
      add(live, [{ ...declareOn(live, { priority }), ...making, insertData }]);
    add(live, counterSteps(state, live));
  }
  read(false);
  if (!reach.objects) {
    add(undefined, range.declareObjects());
    // History knows a materialized view by its indexes.
    for (const [key, view] of range.schema)
      if (view.partial && !snapshot.schema.has(key) && view.indexes.length > 0)
        add(undefined, [{ ...declared(view), priority: 101 }]);
  }
  if (!sameData(snapshot.sequences, []))
    add(undefined, [
      { priority: 102, sql: { up: { postgres: snapshot.sequences, default: [] }, down: null } },
    ]);
  return draft;
}
