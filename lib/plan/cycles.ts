import { columnChangesIn, columnChangesOf, freedBy, keysAddedBy, providedBy } from '../actions';
import { type Action, type AddKey, isTableEdit } from '../actions/action';
import { needsOf } from '../actions/resources';
import type { ColumnType } from '../schema/column';
import { type ForeignKey, nameOf, sameTable } from '../schema/table';
import { sameData } from '../support';

/** Puts off each foreign key whose target a later action makes, which is how cycles are closed. */
export function postponeForeignKeys(actions: Action[]): Action[] {
  const foreignKeys = actions.map((action) => keysAddedBy(action).filter((key) => 'target' in key));
  if (actions.length < 2 || foreignKeys.flat().length === 0) return actions;
  const provides = actions.map((action) => new Set(providedBy(action)));
  const frees = actions.map((action) => new Set(freedBy(action)));

  const ownType = (key: ForeignKey, position: number): ColumnType | undefined =>
    columnChangesIn(actions.slice(0, position + 1)).findLast(
      ({ name, after }) => after && name === key.columns[0],
    )?.after?.type;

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
      isTableEdit(action) &&
      sameTable(action.table, key.target) &&
      columnChangesOf(action).some(
        ({ name, before, after }) =>
          before &&
          after &&
          (key.targetColumns?.includes(name) ?? after.notNull) &&
          !sameData(before.type, after.type) &&
          sameData(after.type, ownType(key, position)),
      );
    ready = Math.max(ready, actions.findLastIndex(retypesTarget));
    return ready;
  };

  const slots: Action[][] = actions.map(() => []);
  actions.forEach((action, position) => {
    const late = foreignKeys[position].filter((key) => readyAt(key, position) > position);
    if (late.length === 0) return void slots[position].unshift(action);
    if (action.kind !== 'createTable') return void slots[readyAt(late[0], position)].push(action);
    const { table, file, priority, baseline } = action;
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
