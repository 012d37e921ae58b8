import type { Action, AddKey } from '../actions/action';
import { keyProvides } from '../actions/column-tags';
import { needsOf, resource, type Resource } from '../actions/operation';
import { keysOf } from '../schema/names';
import type { Column, ColumnType } from '../schema/column';
import { foreignKeysOf, nameOf, sameTable, type ForeignKey } from '../schema/table';
import { sameData } from '../support/data';

function provided(action: Action): Resource[] {
  switch (action.kind) {
    case 'createTable':
      return [
        resource.table(action.table),
        ...keysOf(action.table).flatMap((key) => keyProvides(action.table, key)),
      ];
    case 'addColumn':
      return [resource.column(action.table, action.column.name)];
    case 'addKey':
      return keyProvides(action.table, action.key);
    default:
      return [];
  }
}

function freed(action: Action): Resource[] {
  switch (action.kind) {
    case 'dropTable':
      return [resource.table(action.table)];
    case 'renameTable':
      return [resource.table(action.from)];
    case 'removeColumn':
      return [resource.column(action.table, action.column.name)];
    case 'renameColumn':
      return [resource.column(action.table, action.from)];
    case 'removeKey':
      return keyProvides(action.table, action.key);
    default:
      return [];
  }
}

function columnsSetBy(action: Action): Column[] {
  if (action.kind === 'createTable') return action.table.columns;
  return action.kind === 'addColumn'
    ? [action.column]
    : action.kind === 'changeColumn'
      ? [action.after]
      : [];
}

/** Puts off each foreign key whose target a later action makes, which is how cycles are closed. */
export function postponeForeignKeys(actions: Action[]): Action[] {
  const pointsSomewhere = (action: Action): boolean =>
    action.kind === 'createTable'
      ? foreignKeysOf(action.table).length > 0
      : action.kind === 'addKey' && 'target' in action.key;
  if (actions.length < 2 || !actions.some(pointsSomewhere)) return actions;
  const provides = actions.map((action) => new Set(provided(action)));
  const frees = actions.map((action) => new Set(freed(action)));

  const ownType = (key: ForeignKey, position: number): ColumnType | undefined =>
    actions
      .slice(0, position + 1)
      .flatMap(columnsSetBy)
      .findLast(({ name }) => name === key.columns[0])?.type;

  const readyAt = (key: ForeignKey, position: number): number => {
    let ready = position;
    for (const thing of needsOf(key)) {
      if (provides.slice(0, position + 1).some((things) => things.has(thing))) continue;
      const next = provides.findIndex(
        (things, index) => index > position && (things.has(thing) || frees[index].has(thing)),
      );
      // What is freed before it is provided must be there now.
      if (next >= 0 && frees[next].has(thing)) return position;
      ready = Math.max(ready, next);
    }
    // The two ends may match only once the target has its new type.
    const retypesTarget = (action: Action): boolean =>
      action.kind === 'changeColumn' &&
      sameTable(action.table, key.target) &&
      (key.targetColumns?.includes(action.after.name) ?? action.after.notNull === true) &&
      !sameData(action.before.type, action.after.type) &&
      sameData(action.after.type, ownType(key, position));
    ready = Math.max(ready, actions.findLastIndex(retypesTarget));
    return ready;
  };

  const slots: Action[][] = actions.map(() => []);
  actions.forEach((action, position) => {
    if (action.kind === 'addKey' && 'target' in action.key) {
      const ready = readyAt(action.key, position);
      return void (ready > position ? slots[ready].push(action) : slots[position].unshift(action));
    }
    if (action.kind !== 'createTable') return void slots[position].unshift(action);
    const { table, file, priority, baseline } = action;
    const late = foreignKeysOf(table).filter((key) => readyAt(key, position) > position);
    for (const key of late) {
      const add: AddKey = {
        kind: 'addKey',
        table: nameOf(table),
        key: { ...key },
        file,
        priority,
        baseline,
      };
      slots[readyAt(key, position)].push(add);
    }
    const constraints = table.constraints.filter((key) => !late.includes(key as ForeignKey));
    slots[position].unshift({ ...action, table: { ...table, constraints } });
  });
  return slots.flat();
}
