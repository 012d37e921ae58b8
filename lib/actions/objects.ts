import { inBuildOrder } from '../schema/object-order';
import {
  maybeSameObject,
  type ObjectDefinition,
  type ObjectName,
  objectName,
} from '../schema/objects';
import { tableKey } from '../schema/table';
import { classify, splitStatements } from '../sql';
import { at } from '../support';
import { readCreate } from '../syntax/create-statement';
import {
  type Action,
  type CreateObject,
  type Define,
  type DropObject,
  placeOf,
  type SqlText,
} from './action';
import type { Footprint } from './footprint';
import { type ActionKind, type SqlDialect, unchanged } from './kind';
import { sqlFor } from './sql';

/** The objects that a `define` makes on one database, each after those that it uses. */
export function objectsIn(text: SqlText, { name, lexicon }: SqlDialect): ObjectDefinition[] {
  const objects = sqlFor(text, name, 'define')
    .flatMap((script) => splitStatements(script, lexicon))
    .map((sql) => readCreate(sql, lexicon));
  return inBuildOrder(objects, lexicon);
}

/** The actions with each `define` as one action for each of its objects. */
export function withDefinesSplit(actions: Action[], dialect: SqlDialect): Action[] {
  return actions.flatMap((action): Action[] => {
    if (action.kind !== 'define') return [action];
    const { text, ...rest } = action;
    return at(placeOf(action), () => objectsIn(text, dialect)).map((object) => ({
      ...rest,
      kind: 'createObject',
      object,
    }));
  });
}

const objectPart = ({ name, kind }: ObjectName): Footprint['changes'] => [
  { table: { name }, path: ['object', kind] },
];

export const define: ActionKind<Define> = {
  apply() {},
  invert: () => null,
  footprint: () => ({}),
  withNames: unchanged,
};

export const createObject: ActionKind<CreateObject> = {
  apply() {},
  invert: ({ object }) => ({ kind: 'dropObject', object: objectName(object) }),
  footprint: ({ object }, { lexicon }) => ({
    changes: objectPart(object),
    statements: [classify(object.sql, lexicon).names],
  }),
  withNames: unchanged,
};

export const dropObject: ActionKind<DropObject> = {
  // History knows a materialized view by the indexes that were declared on it.
  apply({ object }, schema) {
    if (object.kind === 'materializedView' && schema.get(tableKey(object))?.partial)
      schema.delete(tableKey(object));
  },
  invert: () => null,
  footprint: ({ object }) => ({ changes: objectPart(object) }),
  withNames: unchanged,
};

/** The declared objects after an action. Triggers and policies follow their table. */
export function objectsAfter(objects: ObjectDefinition[], action: Action): ObjectDefinition[] {
  if ('object' in action) {
    const types = ({ arguments: list }: ObjectName): string | undefined =>
      list?.join().toLowerCase();
    const isOther = (other: ObjectName): boolean =>
      !maybeSameObject(other, action.object) ||
      ('sql' in action.object && types(other) !== types(action.object));
    return [
      ...objects.filter(isOther),
      ...('sql' in action.object ? [action.object as ObjectDefinition] : []),
    ];
  }
  if (action.kind !== 'renameTable' && action.kind !== 'dropTable') return objects;
  const old = 'from' in action ? action.from : action.table;
  return objects.flatMap((object) => {
    if (object.table?.name !== old.name) return object;
    return 'from' in action ? { ...object, table: action.table } : [];
  });
}

/** The inverse of declared actions, as far as they and the objects before them tell it. */
export function invertAll(
  actions: Action[],
  before: ObjectDefinition[],
  invertOne: (action: Action) => Action[],
): Action[] {
  let objects = before;
  const inverses = actions.map((action): Action[] => {
    const old =
      'object' in action && objects.find((other) => maybeSameObject(other, action.object));
    objects = objectsAfter(objects, action);
    return old ? [{ kind: 'createObject', object: old, file: action.file }] : invertOne(action);
  });
  return inverses.reverse().flat();
}
