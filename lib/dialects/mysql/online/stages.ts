import { type Column, type ColumnValue, familyOf } from '../../../schema/column';
import { type Key, withKeys } from '../../../schema/match';
import { keysOf } from '../../../schema/names';
import { findColumn, type Table } from '../../../schema/table';
import { usesColumn } from '../../../schema/uses';
import { compact } from '../../../support';
import type { Dialect } from '../../dialect';
import { keysToBuild, type OnlineChange, onShadows, type Shadow } from '../../online';
import { restatedDefaults } from '../alter';
import { columnSql, dropKeySql } from '../definitions';

/** The forms that a table goes through in an online conversion. */
export interface Stages {
  /** With the hidden columns, still empty. */
  prepared: Table;
  /** With all other changes made, and the keys built on the hidden columns. */
  ready: Table;
  /** With the hidden columns in the places of the old ones, which are hidden in turn. */
  switched: Table;
  /** The keys on the hidden columns, each with the name that it gets at the switch. */
  twins: Key[];
  moved: Key[];
  /** The keys on the old columns. */
  leaving: Key[];
  /** The switch's renames, each with the name that the column has before it. */
  renamed: [from: string, to: Column][];
  /** The names of the hidden columns that are left after the switch. */
  retired: string[];
}

/** A hidden column that is required must have a default, which no row keeps. */
export function blankOf({ type, default: value }: Column): ColumnValue {
  const blanks: Partial<Record<string, string>> = {
    datetime: '2000-01-01T00:00:00',
    date: '2000-01-01',
    time: '00:00:00',
    boolean: 'false',
    json: '{}',
    integer: '0',
    decimal: '0',
    float: '0',
    // MySQL 8.0 cannot read back a default of no bytes.
    binary: '0',
  };
  if (type.key === 'RAW' && /^(bit|year)\b/i.test(type.sql)) return { kind: 'sql', sql: '0' };
  return value?.kind === 'value'
    ? value
    : {
        kind: 'value',
        text: type.key === 'ENUM' ? type.values[0] : (blanks[familyOf(type)] ?? ''),
      };
}

function hiddenAs(name: string, column: Column): Column {
  const clauses = [column.native?.clauses?.replace(/ ?\bINVISIBLE\b/, ''), 'INVISIBLE'];
  return compact({
    ...column,
    name,
    default: column.default ?? (column.notNull && blankOf(column)),
    native: { ...column.native, clauses: clauses.filter(Boolean).join(' ') },
  });
}

export function stagesOf(change: OnlineChange): Stages {
  const { before, after, shadows, rejects, marker } = change;
  const shadowOf = (name: string): Shadow | undefined =>
    shadows.find(({ column }) => column.name === name);
  // Each hidden column stands where its column will, behind the old one.
  const laidOut = (
    columns: Column[],
    pair: (shadow: Shadow, old?: Column) => (Column | undefined)[],
  ): Column[] =>
    [...columns, ...(marker ? [marker] : [])].flatMap((column) => {
      const shadow = shadowOf(column.name);
      return shadow
        ? pair(shadow, findColumn(before, column.name)).flatMap((each) => each ?? [])
        : column;
    });
  const present = after.columns.flatMap((column) =>
    shadowOf(column.name) ? column : (findColumn(before, column.name) ?? []),
  );
  const moved = keysToBuild(change).filter((key) =>
    shadows.some(({ column }) => usesColumn(key, column.name)),
  );
  const twins = moved.map((key, position) =>
    onShadows(key, `${rejects.name.replace('kept', 'key')}_${position}`, shadows),
  );
  const leaving = keysOf(before).filter((key) => moved.includes(key));
  const required = ({ column, holder }: Shadow): Column =>
    compact({
      ...holder,
      notNull: column.notNull,
      default: holder.default ?? (column.notNull && blankOf(column)),
    });
  const retire = ({ holder }: Shadow, old?: Column): Column | undefined =>
    old && hiddenAs(holder.name.replace('new', 'old'), old);
  const switched = {
    ...after,
    columns: laidOut(after.columns, (shadow, old) => [retire(shadow, old), shadow.column]),
  };
  return {
    prepared: { ...before, columns: laidOut(present, ({ holder }, old) => [old, holder]) },
    ready: withKeys(
      { ...before, columns: laidOut(after.columns, (shadow, old) => [old, required(shadow)]) },
      [...keysOf(after).filter((key) => !moved.includes(key)), ...leaving, ...twins],
    ),
    switched,
    twins,
    moved,
    leaving,
    renamed: shadows.flatMap((shadow): Stages['renamed'] => {
      const old = retire(shadow, findColumn(before, shadow.column.name));
      const taking: [string, Column] = [shadow.holder.name, shadow.column];
      return old ? [[shadow.column.name, old], taking] : [taking];
    }),
    retired: switched.columns.map(({ name }) => name).filter((name) => !findColumn(after, name)),
  };
}

/** The two halves of the switch. Neither touches a row. */
export function switchClauses(
  dialect: Dialect,
  { ready, switched, twins, moved, leaving, renamed }: Stages,
): Record<'keys' | 'columns', string[]> {
  return {
    keys: [
      ...leaving.flatMap((key) => dropKeySql(dialect, ready, key)),
      ...twins.map(
        ({ name }, position) => `RENAME KEY ${name} TO ${dialect.quote(moved[position].name)}`,
      ),
    ],
    columns: [
      ...renamed.map(
        ([from, column]) =>
          `CHANGE COLUMN ${dialect.quote(from)} ${columnSql(dialect, switched, column)}`,
      ),
      ...restatedDefaults(
        dialect,
        ready,
        renamed.map(([from]) => from),
      ),
    ],
  };
}

/** The weakest algorithm that still rules a rebuild out. MySQL has none such for keys, and needs none: it rebuilds only for a primary key. */
export function briefAlgorithm({ name }: Dialect, hasKeys: boolean): string {
  return `ALGORITHM = ${name === 'mariadb' ? 'NOCOPY' : hasKeys ? 'INPLACE' : 'INSTANT'}`;
}

/** One statement, so that a kill leaves all of it or none. */
export function switchSql(dialect: Dialect, stages: Stages): string {
  const { keys, columns } = switchClauses(dialect, stages);
  const clauses = [...keys, ...columns, briefAlgorithm(dialect, keys.length > 0)];
  return `ALTER TABLE ${dialect.table(stages.ready)} ${clauses.join(', ')}`;
}
