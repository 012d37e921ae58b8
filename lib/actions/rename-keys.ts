import { withKeysRenamed } from '../schema/rename';
import type { RenameKeys } from './action';
import { editing } from './apply';
import { unchanged, type ActionKind } from './kind';
export const renameKeys: ActionKind<RenameKeys> = {
  apply: editing((table, { names }) => withKeysRenamed(table, names)),
  invert: (action) => ({ ...action, names: action.names.map(([from, to]) => [to, from]) }),
  footprint: ({ table, names }) => ({
    changes: names.flat().map((name) => ({ table, path: ['key', name] })),
  }),
  withNames: unchanged,
};
