import type { Action } from '../../actions/action';
import { Dialect } from '../../dialects';
import type { Hazard } from './advice';
import { addColumnHazards, changeColumnHazards } from './column-hazards';
import type { ActionContext } from './context';
import { addKeyHazards, removeKeyHazards } from './key-hazards';
import * as mismatches from './mismatches';
import * as names from './name-hazards';
import { checkDefineSupport, replayDefine, replayDropObject } from './objects';
import * as references from './references';
import { checkSeeds } from './seeds';
import { checkSqlSupport, replaySql } from './sql-steps';

/** What `check` does for one kind of action. */
interface Rules<A extends Action> {
  /** Runs as the action is replayed, also where it does not fit history. */
  replay?(context: ActionContext<A>): unknown;
  /** Finds the foreign keys that the action breaks, once the whole migration has been replayed. */
  references?(context: ActionContext<A>): void;
  /** Throws where the database cannot run the action. Its columns and keys are checked apart. */
  support?(action: A, dialect: Dialect): void;
  /** What it would do to a database that is serving traffic. */
  hazards(context: ActionContext<A>): Hazard[] | Promise<Hazard[]>;
}

const none = (): Hazard[] => [];
/** Only an undo or the engine itself makes these, so `check` never meets them. */
const NEVER_DECLARED = { hazards: none };

const RULES: { [K in Action['kind']]: Rules<Extract<Action, { kind: K }>> } = {
  createTable: { replay: mismatches.replayCreateTable, hazards: none },
  dropTable: {
    replay: mismatches.checkFits,
    references: references.checkDroppedTable,
    hazards: names.dropTableHazards,
  },
  renameTable: { replay: mismatches.replayRenameTable, hazards: names.renameTableHazards },
  addColumn: { replay: mismatches.replayAddColumn, hazards: addColumnHazards },
  changeColumn: {
    replay: mismatches.replayChangeColumn,
    references: references.checkChangedColumn,
    hazards: changeColumnHazards,
  },
  removeColumn: {
    replay: mismatches.checkFits,
    references: references.checkRemovedColumn,
    hazards: names.dropColumnHazards,
  },
  renameColumn: { replay: mismatches.replayRenameColumn, hazards: names.renameColumnHazards },
  fillColumn: { replay: mismatches.checkFits, hazards: none },
  addKey: { replay: mismatches.replayAddKey, hazards: addKeyHazards },
  removeKey: {
    replay: mismatches.replayRemoveKey,
    references: references.checkRemovedKey,
    hazards: removeKeyHazards,
  },
  insertData: { replay: checkSeeds, hazards: none },
  insertSelected: { replay: mismatches.checkFits, hazards: none },
  renameEnumValues: { replay: mismatches.replayRenameEnumValues, hazards: none },
  sql: { replay: replaySql, support: checkSqlSupport, hazards: none },
  run: { replay: ({ uncertainty }) => uncertainty.markOpaque(), hazards: none },
  updateRows: { replay: mismatches.checkFits, hazards: none },
  deleteRows: { replay: mismatches.checkFits, hazards: none },
  define: { replay: replayDefine, support: checkDefineSupport, hazards: none },
  dropObject: {
    replay: replayDropObject,
    support: ({ object }, dialect) => dialect.refuseKind(object.kind),
    hazards: none,
  },
  createObject: NEVER_DECLARED,
  revertCells: NEVER_DECLARED,
  reinsertRows: NEVER_DECLARED,
  unfillColumn: NEVER_DECLARED,
  renameKeys: NEVER_DECLARED,
  deleteData: NEVER_DECLARED,
  restoreRows: NEVER_DECLARED,
  irreversible: NEVER_DECLARED,
};

export function rulesFor({ kind }: Action): Rules<Action> {
  return RULES[kind];
}
