import { isForeignKey, isIndex, type Key, withKeys } from '../../../schema/match';
import { keysOf } from '../../../schema/names';
import type { Table } from '../../../schema/table';
import { digest } from '../../../support';
import type { Catalog } from '../../catalog';
import { NotOnline, type OnlineChange } from '../../online';
import { alterTable } from '../alter';
import type { ServerDialect } from '../server';
import { TRIAL_TABLE } from '../trial-table';
import { knownLock } from './known-locks';
import { briefAlgorithm, stagesOf, switchClauses } from './stages';

// What a server can change without a lock differs from one release to the next. So it is asked: the change's
// statements run first on an empty table of the same definition.

/** The change as it is on that table. It has no foreign keys, which would lock their targets, and its checks need names of their own. */
function onTrialTable(change: OnlineChange): OnlineChange {
  const copies = new Map<Key, Key>();
  const copyOf = (key: Key): Key => {
    const isCheck = !isIndex(key) && key.type === 'check';
    if (!copies.has(key))
      copies.set(key, isCheck ? { ...key, name: `_lazy_${digest(key.name).slice(0, 20)}` } : key);
    return copies.get(key) as Key;
  };
  const copy = (table: Table): Table =>
    withKeys(
      { ...table, name: TRIAL_TABLE.name, schema: undefined },
      keysOf(table)
        .filter((key) => !isForeignKey(key))
        .map(copyOf),
    );
  return { ...change, before: copy(change.before), after: copy(change.after) };
}

function statementsOf(dialect: ServerDialect, change: OnlineChange): string[] {
  const inPlace = (before: Table, after: Table): string[] =>
    alterTable(dialect, { before, after }).flatMap(({ sql }) => `${sql[0]}, LOCK = NONE`);
  if (change.shadows.length === 0) return inPlace(change.before, change.after);
  const stages = stagesOf(change);
  const { keys, columns } = switchClauses(dialect, stages);
  // Apart, the columns can be held to an algorithm that allows no rebuild.
  const switching = [keys, columns]
    .filter((clauses) => clauses.length > 0)
    .map(
      (clauses) =>
        `ALTER TABLE ${dialect.table(change.before)} ${clauses.join(', ')}, ${briefAlgorithm(dialect, clauses === keys)}`,
    );
  return [
    ...inPlace(change.before, stages.prepared),
    ...inPlace(stages.prepared, stages.ready),
    ...switching,
    ...inPlace(stages.switched, change.after),
  ];
}

/** Throws where the server would block writes. Where it cannot be asked, what is known of it decides. */
export async function refuseBlocking(
  dialect: ServerDialect,
  change: OnlineChange,
  catalog: Catalog,
): Promise<void> {
  const trial = onTrialTable(change);
  const [create] = await dialect.createTable(trial.before, catalog);
  const statements = statementsOf(dialect, trial);
  if (statements.length === 0) return;
  const answer = await catalog.tryOnEmptyTable?.(create.sql[0], statements);
  if (answer === 'accepted') return;
  const known = knownLock(dialect, change);
  if (known) throw known;
  // With no rows to fill first, the real statement reports any other fault just as soon.
  if (answer && (answer.isForLock || change.shadows.length > 0))
    throw new NotOnline(
      `on an empty copy of the table, ${dialect.title} answered "${answer.refusal}"`,
    );
}
