import { missingTable } from '../actions/apply';
import { refuseUsedColumn, requireColumn } from '../actions/edit-table';
import { familyOf, isNumeric, type Column } from '../schema/column';
import { columnsOf } from '../schema/match';
import { keysOf } from '../schema/names';
import {
  findColumn,
  foreignKeysOf,
  primaryKeyOf,
  referencesTo,
  sameTable,
  tableKey,
  tableLabel,
  uniqueKeysOf,
  type ForeignKey,
  type Reference,
  type Schema,
  type Table,
} from '../schema/table';
import { printType } from '../syntax/print';
import { sameSet } from '../support/data';
import type { MigrationError } from '../support/errors';
import type { Scene, Turn } from './scene';

// These rules look at the end of a migration, since the engine orders its steps around foreign keys.

const REMOVE_IT = 'Remove that foreign key in this migration or an earlier one.';

function detailOf(work: () => unknown): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    return (error as MigrationError).detail;
  }
}

function targetsOf(key: ForeignKey, schema: Schema): string[] {
  const target = schema.get(tableKey(key.target));
  return key.targetColumns ?? (target && primaryKeyOf(target)?.columns) ?? ['id'];
}

function isKey({ dialect }: Scene, table: Table, columns: string[]): boolean {
  if (uniqueKeysOf(table).some((key) => sameSet(key, columns))) return true;
  return (
    !!dialect?.can.strictForeignKeys &&
    keysOf(table).some((key) => columnsOf(key)[0] === columns[0])
  );
}

function canPointAt({ dialect }: Scene, own: Column, theirs: Column): boolean {
  const families = [familyOf(own.type), familyOf(theirs.type)];
  if (families.includes('other')) return true;
  if (dialect?.can.strictForeignKeys && families.includes('integer')) {
    const isRefused = detailOf(() => [own, theirs].map((it) => dialect.canonicalType(it)));
    return !!isRefused || dialect.canonicalType(own) === dialect.canonicalType(theirs);
  }
  return families[0] === families[1] || (isNumeric(own.type) && isNumeric(theirs.type));
}

function mismatchOf(scene: Scene, schema: Schema, { from, key }: Reference): string | undefined {
  const [table, target] = [from, key.target].map((name) => schema.get(tableKey(name)));
  if (!table || !target || scene.baseline) return undefined;
  for (const [index, name] of targetsOf(key, schema).entries()) {
    const [own, theirs] = [findColumn(table, key.columns[index]), findColumn(target, name)];
    if (!own || !theirs || canPointAt(scene, own, theirs)) continue;
    if (scene.doubts.isStale(table, own.name) || scene.doubts.isStale(target, name)) continue;
    return `The two ends of the foreign key ${key.name} differ: ${tableLabel(table)}.${own.name} is ${printType(own.type)}, and ${tableLabel(target)}.${name} is ${printType(theirs.type)}. Give them one type, in the same migration.`;
  }
  return undefined;
}

function checkNewKey(scene: Scene, turn: Turn, reference: Reference): void {
  const { schema, doubts, report } = scene;
  const { key } = reference;
  const place = { ...turn.place, column: key.columns.join(', ') };
  const fail = (code: string, detail?: string): void =>
    void (detail && report.error(code, detail, place));
  const target = schema.get(tableKey(key.target));
  if (!target) {
    const dropped = scene.turns.some(
      ({ action }) => action.kind === 'dropTable' && sameTable(action.table, key.target),
    );
    if (dropped || turn.afterGap || doubts.isLost(key.target)) return;
    const names = [...schema.values()].map(({ name }) => name);
    return fail('missing-reference', missingTable(key.target, names).detail);
  }
  if (!key.targetColumns && !primaryKeyOf(target) && doubts.mayHave(target)) return;
  const targets = targetsOf(key, schema);
  if (targets.length !== key.columns.length) {
    const detail = `The primary key of ${tableLabel(target)} is (${targets.join(', ')}). Name one column with [REF_KEY:...], or use addConstraint.`;
    return fail('mismatched-reference', doubts.isStale(target) ? undefined : detail);
  }
  const absent = targets.find((name) => !findColumn(target, name));
  if (absent !== undefined) {
    const detail = detailOf(() => requireColumn(target, absent));
    return fail('missing-reference', doubts.mayHave(target, absent) ? undefined : detail);
  }
  if (!isKey(scene, target, targets) && !doubts.mayHave(target)) {
    const detail = `A foreign key must point at a primary or unique key, and ${tableLabel(target)} has none on ${targets.join(', ')}. Add [UNIQUE] there.`;
    return fail('mismatched-reference', detail);
  }
  fail('mismatched-reference', mismatchOf(scene, schema, reference));
}

/** The foreign keys of a table that a turn added, where they are still there. */
function keysAddedBy({ action }: Turn, table: Table): ForeignKey[] {
  const added =
    action.kind === 'createTable'
      ? action.table.constraints
      : action.kind === 'addKey'
        ? [action.key]
        : [];
  return foreignKeysOf(table).filter((key) => added.some(({ name }) => name === key.name));
}

function checkTurn(scene: Scene, turn: Turn, blamed: Set<ForeignKey>): void {
  const { schema, start, doubts, report } = scene;
  const { action, place } = turn;
  if (!('table' in action) || turn.failed) return;
  const table = schema.get(tableKey(action.table));
  const blame = (code: string, { key }: Reference, detail?: string): void => {
    if (detail === undefined || blamed.has(key)) return;
    blamed.add(key);
    report.error(code, detail, place);
  };
  const incoming = (): Reference[] =>
    referencesTo(schema, action.table).filter(({ from }) => !doubts.isStale(from));
  const named = ({ from, key }: Reference): string =>
    `The foreign key ${key.name} of ${tableLabel(from)}`;

  if (action.kind === 'dropTable') {
    const earlier = referencesTo(turn.before, action.table).map(({ key }) => key);
    for (const reference of incoming().filter(({ key }) => !table || earlier.includes(key)))
      blame(
        'table-in-use',
        reference,
        `${named(reference)} still points at this table. ${REMOVE_IT}`,
      );
  }
  if (!table) return;
  for (const key of keysAddedBy(turn, table)) checkNewKey(scene, turn, { from: table, key });

  if (action.kind === 'removeColumn' && !findColumn(table, action.column.name)) {
    const { name } = action.column;
    const used = detailOf(() => refuseUsedColumn(table, name));
    if (used && !doubts.isStale(table)) report.error('column-in-use', used, place);
    for (const reference of incoming().filter(({ key }) => targetsOf(key, start).includes(name)))
      blame('column-in-use', reference, `${named(reference)} still points at it. ${REMOVE_IT}`);
  } else if (action.kind === 'removeKey' && !doubts.mayHave(table)) {
    for (const reference of incoming()) {
      const targets = targetsOf(reference.key, start);
      const isLost = sameSet(columnsOf(action.key), targets) && !isKey(scene, table, targets);
      if (!isLost || targets.some((name) => !findColumn(table, name))) continue;
      const detail = `${named(reference)} needs ${targets.join(', ')} to be unique. ${REMOVE_IT}`;
      blame('key-in-use', reference, detail);
    }
  } else if (action.kind === 'changeColumn') {
    const { name } = action.after;
    const touched = [
      ...foreignKeysOf(table)
        .filter(({ columns }) => columns.includes(name))
        .map((key) => ({ from: table, key })),
      ...incoming().filter(({ key }) => targetsOf(key, schema).includes(name)),
    ];
    for (const reference of touched) {
      const old = start.get(tableKey(reference.from))?.constraints.includes(reference.key);
      if (old && !mismatchOf(scene, start, reference))
        blame('mismatched-reference', reference, mismatchOf(scene, schema, reference));
    }
  }
}

/** Finds foreign keys with no sound target, and removals of what is still in use. */
export function checkReferences(scene: Scene): void {
  const blamed = new Set<ForeignKey>();
  for (const turn of scene.turns) checkTurn(scene, turn, blamed);
}
