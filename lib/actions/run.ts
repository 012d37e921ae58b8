import type { Run } from './action';
import { withoutWayBack } from './irreversible';
import { unchanged, type ActionKind } from './kind';
export const run: ActionKind<Run> = {
  apply() {},
  invert: (action) =>
    withoutWayBack(action.irreversible, !!action.oneWay) ?? {
      ...action,
      direction: action.direction === 'up' ? 'down' : 'up',
    },
  footprint: () => ({}),
  withNames: unchanged,
  isOpaque: () => true,
};
