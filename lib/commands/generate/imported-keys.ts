import type { Key } from '../../schema/match';
import { keysAddedBy, tableRemovedBy } from '../../actions';
import { isOnTable } from '../../actions/action';
import { replay } from '../../plan/compile';
import type { History } from '../../plan/history';
import { isForeignKey, kindOf, knownKeys, sameShape, withKeys } from '../../schema/match';
import { keysOf } from '../../schema/names';
import {
  findColumn,
  foreignKeysOf,
  sameTable,
  type Schema,
  type Table,
  tableKey,
  tableLabel,
  type TableName,
} from '../../schema/table';
import { describeKey, usesColumn } from '../../schema/uses';
import type { Answers } from './answers';
import type { ProjectState } from './project-state';

/**
 * A key that came with the import, and that the model does not mention, was never the model's to remove.
 * It stays, and so does a cascade, unless `--drop table.key` says otherwise.
 */
export function withUndeclaredKept(
  wanted: Table,
  declared: Table | undefined,
  { imported }: ProjectState,
  answers: Answers,
  note: (key: Key, text: string) => void,
): Table {
  if (!declared) return wanted;
  const label = tableLabel(wanted);
  const stays = (key: Key, what: string): boolean => {
    if (
      !imported.includes(`${tableKey(declared)}\0${key.name}`) ||
      answers.take('drop', [`${label}.${key.name}`])
    )
      return false;
    note(
      key,
      `${what} of ${label} is not in its model, and was left as it is. --drop ${label}.${key.name} would remove it.`,
    );
    return true;
  };
  const keys = keysOf(wanted).map((key) => {
    const twin =
      isForeignKey(key) && foreignKeysOf(declared).find((other) => sameShape(other, key));
    if (!twin || !key.unstated) return key;
    const events = key.unstated.filter((event) => twin[event] !== key[event]);
    const what = `${events.map((event) => `ON ${event.slice(2).toUpperCase()} ${twin[event]}`).join(' and ')} on the ${describeKey(twin)}`;
    return events.length > 0 && stays(twin, what)
      ? { ...key, ...Object.fromEntries(events.map((event) => [event, twin[event]])) }
      : key;
  });
  const isUnmentioned = (key: Key): boolean =>
    kindOf(key) !== 'primary key' &&
    !keys.some((other) => other.name === key.name || sameShape(other, key)) &&
    declared.columns.every(({ name }) => findColumn(wanted, name) ?? !usesColumn(key, name));
  const unmentioned = keysOf(declared).filter(
    (key) => isUnmentioned(key) && stays(key, `The ${describeKey(key)}`),
  );
  return withKeys(wanted, [...keys, ...unmentioned]);
}

/** The keys that a baseline declares, each as its table and name, under the names that they have now. */
export function importedKeys(history: History): string[] {
  let keys: { table: TableName; name: string }[] = [];
  const schema: Schema = new Map();
  for (const action of history.names.flatMap((name) => history.actionsOf(name))) {
    const namesOf = (table: TableName): string[] =>
      knownKeys(schema, table).map(({ name }) => name);
    const old = isOnTable(action) ? (tableRemovedBy(action) ?? action.table) : undefined;
    const before = old ? namesOf(old) : [];
    replay(schema, action);
    if (!old || !isOnTable(action)) continue;
    const { table } = action;
    const after = namesOf(table);
    // A rename keeps each key in its place.
    const renamed = (name: string): string =>
      'from' in action ? after[before.indexOf(name)] : name;
    keys = keys.flatMap((key) =>
      !sameTable(key.table, old)
        ? key
        : after.includes(renamed(key.name))
          ? { table, name: renamed(key.name) }
          : [],
    );
    if (action.baseline) keys.push(...keysAddedBy(action).map(({ name }) => ({ table, name })));
  }
  return keys.map(({ table, name }) => `${tableKey(table)}\0${name}`);
}
