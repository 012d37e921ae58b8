import { columnChangesOf, tableDroppedBy } from '../../actions';
import { type Define, type DropObject, isOnTable } from '../../actions/action';
import { missingTable } from '../../actions/apply';
import { objectsAfter, objectsIn } from '../../actions/objects';
import { objectsForAny } from '../../declare/objects';
import type { Dialect } from '../../dialects';
import { maybeSameObject, objectLabel } from '../../schema/objects';
import { findColumn, tableKey, type TableName } from '../../schema/table';
import { mentions } from '../../schema/uses';
import { attempt, didYouMean } from '../../support';
import type { ActionContext } from './context';

export function checkDefineSupport({ text }: Define, dialect: Dialect): void {
  for (const { kind } of objectsIn(text, dialect)) dialect.refuseKind(kind);
}

export function replayDefine({
  action,
  objects,
  dialect,
  schema,
  uncertainty,
  report,
  place,
}: ActionContext<Define>): void {
  const made =
    attempt(() => (dialect ? objectsIn(action.text, dialect) : objectsForAny(action.text))) ?? [];
  for (const object of made) {
    const { table } = object;
    const isKnown = (other: TableName): boolean =>
      other.name.toLowerCase() === table?.name.toLowerCase();
    if (table && ![...schema.values(), ...objects].some(isKnown) && !uncertainty.mayExist(table))
      report.error(
        'missing-table',
        missingTable(
          table,
          [...schema.values()].map(({ name }) => name),
        ).detail,
        place,
      );
    if (object.kind === 'materializedView') uncertainty.markIndexable(object);
    objects.splice(0, Infinity, ...objectsAfter(objects, { kind: 'createObject', object }));
  }
}

/** An object may have been made by hand, so one that history lacks is only a warning. */
export function replayDropObject({
  action,
  objects,
  uncertainty,
  report,
  place,
}: ActionContext<DropObject>): void {
  const { object } = action;
  if (!objects.some((other) => maybeSameObject(other, object)) && !uncertainty.hasUnknownTables) {
    const hint = didYouMean(
      object.name,
      objects.map(({ name }) => name),
    );
    report.warning(
      'missing-object',
      `No migration defines the ${objectLabel(object)}, so this fails on a new database.${hint}`,
      place,
    );
  }
  objects.splice(0, Infinity, ...objectsAfter(objects, action));
}

/** Finds the defined views that still name a column or a table once its migration has removed it. */
export function checkViewsOf({
  action,
  operation,
  objects,
  schema,
  report,
  place,
}: ActionContext): void {
  if (!isOnTable(action) || operation.allow.includes('view-in-the-way')) return;
  const table = schema.get(tableKey(action.table));
  const removed = table
    ? columnChangesOf(action).filter(({ name, after }) => !after && !findColumn(table, name))
    : [];
  const others = [...schema.values()].filter((other) => other !== table);
  for (const view of objects.filter(
    ({ kind, sql }) => /view$/i.test(kind) && mentions(sql, action.table.name),
  )) {
    const isShared = (name: string): boolean =>
      others.some((other) => mentions(view.sql, other.name) && findColumn(other, name));
    if (
      table
        ? removed.some(({ name }) => mentions(view.sql, name) && !isShared(name))
        : tableDroppedBy(action)
    )
      report.warning(
        'view-in-the-way',
        `The ${objectLabel(view)} seems to use it still. Drop or replace the view in this migration.`,
        place,
      );
  }
}
