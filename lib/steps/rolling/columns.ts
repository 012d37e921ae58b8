// What each change of a column comes to while two versions of the code use it.
import type {
  Action,
  AddColumn,
  ChangeColumn,
  RemoveColumn,
  TableEdit,
} from '../../actions/action';
import { commitsByItself, type Dialect } from '../../dialects';
import { differInLimitOnly } from '../../dialects/shared/way-back';
import {
  type Column,
  type ColumnType,
  elementOf,
  familyOf,
  isVolatile,
  rangeOf,
  sizeOf,
} from '../../schema/column';
import { objectName } from '../../schema/objects';
import { findColumn, primaryKeyOf, type Table, uniqueKeysOf } from '../../schema/table';
import { compact, sameData } from '../../support';
import { printType } from '../../syntax/print';
import { byLaterBackfill, bySecondColumn, notRolling } from './refusals';

export interface Parts {
  now: Action[];
  later: Action[];
}

/** A change of the column that `of` is about, unless there is none. */
function changing(of: TableEdit, before: Column, after: Column): Action[] {
  const { table, file, priority, keepData, online, allow } = of;
  const keepsDefault =
    'keepsDefault' in of ? !!of.keepsDefault && sameData(before.default, after.default) : undefined;
  const change = { table, file, priority, keepData, online, allow, keepsDefault, before, after };
  return sameData(before, after) ? [] : [compact({ kind: 'changeColumn', ...change })];
}

/** The old values in their order, with each new one after the value that it is to follow. */
function withValuesAdded(old: string[], wanted: string[]): string[] {
  const values = [...old];
  for (const [index, value] of wanted.entries())
    if (!values.includes(value)) values.splice(values.indexOf(wanted[index - 1]) + 1, 0, value);
  return values;
}

function holdsAll(dialect: Dialect, from: Column, to: Column): boolean {
  if (dialect.canonicalType(from) === dialect.canonicalType(to)) return true;
  const [a, b] = [from, to].map((column) => dialect.storedType(column));
  if (familyOf(a) === 'float') return b.key === 'DOUBLE';
  if (a.key === 'DATE' && b.key === 'DATE') return (sizeOf(b) ?? 0) >= (sizeOf(a) ?? 0);
  const range = rangeOf(a);
  if (range && b.key === 'DECIMAL')
    return (sizeOf(b) ?? Infinity) - (sizeOf(b, 1) ?? 0) >= String(range[1]).length;
  return differInLimitOnly(a, b) && dialect.outOfRange('value', from, to) === undefined;
}

/** A type that holds what either version writes. */
function sharedType(dialect: Dialect, before: Column, after: Column): ColumnType | undefined {
  const [old, wanted] = [before.type, after.type].map(elementOf);
  if (old.key === 'ENUM' && wanted.key === 'ENUM' && before.type.key === after.type.key) {
    if (old.values.every((value) => wanted.values.includes(value))) return after.type;
    const both: ColumnType = { key: 'ENUM', values: withValuesAdded(old.values, wanted.values) };
    return before.type.key === 'ARRAY' ? { key: 'ARRAY', of: both } : both;
  }
  if (holdsAll(dialect, before, after)) return after.type;
  if (old.key === 'ENUM' && wanted.key === 'TEXT') return after.type;
  const isText = [before, after].every(({ type }) => familyOf(type) === 'text');
  return isText && holdsAll(dialect, after, before) ? before.type : undefined;
}

export function splitChange(dialect: Dialect, action: ChangeColumn): Parts {
  const { before, after, using, backfill } = action;
  const value = using ?? dialect.quote(before.name);
  if (using !== undefined || before.generated !== after.generated)
    throw bySecondColumn(
      action,
      'the column gets other values, which old code would misread',
      value,
    );
  const type = sameData(before.type, after.type) ? after.type : sharedType(dialect, before, after);
  if (!type) {
    const reason = `${printType(after.type)} does not hold all that ${printType(before.type)} does`;
    throw bySecondColumn(action, reason, value);
  }
  // Old code must not read a default that its enum lacks.
  const isKnown =
    before.type.key !== 'ENUM' ||
    after.default?.kind !== 'value' ||
    before.type.values.includes(after.default.text);
  const shared: Column = compact({
    ...after,
    type,
    notNull: before.notNull && after.notNull,
    default: isKnown ? (after.default ?? before.default) : before.default,
    autoIncrement: after.autoIncrement ?? before.autoIncrement,
  });
  const { table, file, online, keepData } = action;
  const fill: Action[] = backfill
    ? [
        compact({
          kind: 'fillColumn',
          table,
          file,
          online,
          keepData,
          column: after.name,
          value: backfill,
        }),
      ]
    : [];
  return {
    now: [...changing(action, before, shared), ...fill],
    later: [...fill, ...changing(action, shared, after)],
  };
}

/** A trigger that computes the column for each row that is inserted without it. */
function fillingOnInsert(
  dialect: Dialect,
  action: AddColumn | RemoveColumn,
  table: Table,
  sql: string,
): Parts {
  const { column, file } = action;
  const objects =
    dialect.rolling?.fillOnInsert(table, column, dialect.assignable(sql, column)) ?? [];
  if (typeof objects === 'string')
    throw action.kind === 'addColumn'
      ? byLaterBackfill(action, objects)
      : notRolling(action, objects, 'Give it a constant BACKFILL, or none.');
  const own = { file, exact: true } as const;
  return {
    now: objects.map((object) => ({ kind: 'createObject', object, ...own })),
    later: objects
      .toReversed()
      .map((object) => ({ kind: 'dropObject', object: objectName(object), ...own })),
  };
}

/** `table` is as it stands before the action. */
export function splitAddition(dialect: Dialect, action: AddColumn, table: Table): Parts {
  const { column, backfill, file, online } = action;
  if (column.autoIncrement ?? (column.generated !== undefined || (column.default && !backfill)))
    return { now: [action], later: [] };
  if (backfill && backfill.kind !== 'sql' && backfill.kind !== 'null') {
    const filling = { ...column, default: backfill };
    return {
      now: [compact({ ...action, column: filling, backfill: undefined })],
      later: changing(action, filling, column),
    };
  }
  // With a default, a trigger could not tell the rows that have no value.
  const optional = compact({ ...column, notNull: undefined, default: undefined });
  const now: Action[] = [{ ...action, column: optional }];
  const later = changing(action, optional, column);
  if (backfill?.kind !== 'sql') return { now, later };

  const trigger = fillingOnInsert(
    dialect,
    action,
    { ...table, columns: [...table.columns, optional] },
    backfill.sql,
  );
  // Where the column is committed before its trigger, rows may have come in between.
  const stragglers: Action[] =
    online || commitsByItself(dialect)
      ? [
          compact({
            kind: 'fillColumn',
            table: action.table,
            column: column.name,
            value: backfill,
            file,
            online,
            keepData: false,
          }),
        ]
      : [];
  return { now: [...now, ...trigger.now, ...stragglers], later: [...trigger.later, ...later] };
}

/** The column stays, and takes the rows that new code inserts without it. */
export function splitRemoval(dialect: Dialect, action: RemoveColumn, table: Table): Parts {
  const column = findColumn(table, action.column.name) ?? action.column;
  const { name, autoIncrement, generated } = column;
  const { backfill } = action;
  if (autoIncrement ?? generated !== undefined) return { now: [], later: [action] };
  const isUnique = uniqueKeysOf(table).some((key) => key.includes(name));
  const given = backfill?.kind === 'sql' ? undefined : (backfill ?? column.default);
  const value = given?.kind !== 'null' && (!isUnique || isVolatile(given)) ? given : undefined;
  if (!value && primaryKeyOf(table)?.columns.includes(name))
    throw notRolling(
      action,
      'the column is in the primary key, and new code would give it no value',
      'Give the table its new primary key in an earlier migration, and finish that first.',
    );
  const stated = compact({ ...action.column, notNull: column.notNull, default: column.default });
  const relaxed = compact({ ...stated, notNull: value && column.notNull, default: value });
  const trigger = backfill?.kind === 'sql' && fillingOnInsert(dialect, action, table, backfill.sql);
  return {
    now: [...changing(action, stated, relaxed), ...(trigger ? trigger.now : [])],
    later: [...(trigger ? trigger.later : []), action],
  };
}
