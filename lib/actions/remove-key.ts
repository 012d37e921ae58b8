import type { RemoveKey } from './action';
import { editing } from './apply';
import { withKeyRemoved } from './edit-keys';
import { keyFootprint } from './footprint';
import type { ActionKind } from './kind';
import { keyProvides } from './resources';
export const removeKey: ActionKind<RemoveKey> = {
  apply: editing(withKeyRemoved),
  invert: ({ table, key, concurrently }) => ({ kind: 'addKey', table, key, concurrently }),
  footprint: ({ table, key }) => keyFootprint(table, key),
  withNames: (action, names) => ({
    ...action,
    key: names.key(action.key, false),
    others: action.others?.map((name) => names.keyName(name)),
    mayStay: action.mayStay === true || action.mayStay?.map((name) => names.column(name)),
  }),
  frees: ({ table, key }) => keyProvides(table, key),
  keysRemoved: ({ key }) => [key],
};
