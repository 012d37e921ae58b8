import { type Deferrable, KEY_ACTIONS, type KeyAction } from '../../schema/table';
import type { Cursor } from '../../sql';

export interface ReferenceClause {
  path: string[];
  targetColumns?: string[];
  onUpdate: KeyAction;
  onDelete: KeyAction;
  deferrable?: Deferrable;
}

/** What follows the word REFERENCES. */
export function readReference(cursor: Cursor, implied: KeyAction): ReferenceClause {
  const clause: ReferenceClause = { path: cursor.path(), onUpdate: implied, onDelete: implied };
  if (cursor.atGroup()) clause.targetColumns = cursor.names();
  const action = (): KeyAction => KEY_ACTIONS.find((words) => cursor.take(words)) ?? implied;
  for (;;) {
    if (cursor.take('ON DELETE')) clause.onDelete = action();
    else if (cursor.take('ON UPDATE')) clause.onUpdate = action();
    else if (cursor.take('MATCH') || cursor.take('NOT DEFERRABLE INITIALLY')) cursor.next();
    else if (cursor.take('DEFERRABLE INITIALLY DEFERRED')) clause.deferrable = 'INITIALLY DEFERRED';
    else if (cursor.take('DEFERRABLE INITIALLY IMMEDIATE') || cursor.take('DEFERRABLE'))
      clause.deferrable = 'INITIALLY IMMEDIATE';
    else if (!cursor.take('NOT DEFERRABLE')) return clause;
  }
}
