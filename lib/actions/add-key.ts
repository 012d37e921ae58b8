import type { AddKey } from './action';
import { editing } from './apply';
import { withKeyAdded } from './edit-keys';
import { requireColumn } from './edit-table';
import { keyFootprint } from './footprint';
import type { ActionKind } from './kind';
import { keyProvides } from './resources';
export const addKey: ActionKind<AddKey> = {
  apply: editing((table, action) =>
    withKeyAdded(table, action, (name) => requireColumn(table, name)),
  ),
  invert: ({ table, key, concurrently }) => ({
    kind: 'removeKey',
    table,
    key,
    concurrently,
    mayStay: true,
  }),
  footprint: ({ table, key, ifMissing }) => (ifMissing ? {} : keyFootprint(table, key)),
  withNames: (action, names) => ({ ...action, key: names.key(action.key, true) }),
  provides: ({ table, key }) => keyProvides(table, key),
  keysAdded: ({ key }) => [key],
};
