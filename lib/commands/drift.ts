import { existsSync, readFileSync } from 'node:fs';
import { columnChangesOf } from '../actions';
import { isOnTable } from '../actions/action';
import { readTables } from '../dialects';
import { namingOf } from '../dialects/naming';
import { orderOf } from '../execute/applied-order';
import type { Migrator } from '../execute/migrator';
import { oldNamesIn } from '../execute/open-migrations';
import { readPosition } from '../execute/position';
import { type DatabaseOptions, Project } from '../execute/project';
import { onDatabases } from '../execute/tenants';
import { describeDifference, type SchemaDifference } from '../inspect/differences';
import { differencesFrom, readSchema } from '../inspect/live-schema';
import { objectDifferences } from '../inspect/object-differences';
import { replay } from '../plan/compile';
import { History } from '../plan/history';
import { kindOfFile } from '../project/migration-files';
import type { MigrationFile } from '../project/types';
import type { Workspace } from '../project/workspace';
import type { Difference } from '../schema/compare';
import { columnsOf } from '../schema/match';
import { sameTable, type Schema, tableKey } from '../schema/table';
import type { Lexicon } from '../sql';
import { type Clues, cluesInJavaScript, cluesInSql } from '../sql/clues';
import { ledgerTables } from '../state/ledger';
import { placeSchema } from '../steps/placement';
import { seeingThrough } from '../steps/rolling/old-names';

export interface DriftResult {
  ok: boolean;
  differences: SchemaDifference[];
  /** Differences that a hand-written migration or a sql or run step may account for. They do not count. */
  unverified: SchemaDifference[];
}

/** Code or SQL whose effect history cannot follow, and the tables that were declared anew after it. */
interface Opaque extends Clues {
  /** It is part of a baseline, so it can only add. */
  adds: boolean;
  superseded: Set<string>;
}

function opaqueSteps(workspace: Workspace, applied: MigrationFile[], lexicon: Lexicon): Opaque[] {
  const steps: Opaque[] = [];
  const add = (clues: Clues, adds: boolean): void =>
    void steps.push({ ...clues, adds, superseded: new Set() });
  for (const file of applied.filter(({ path }) => existsSync(path))) {
    if (kindOfFile(file) !== 'stub')
      add(cluesInJavaScript(readFileSync(file.path, 'utf8'), lexicon), false);
    const actions = workspace.declares(file.name) ? workspace.history.actionsOf(file.name) : [];
    const baseline = actions.some((action) => action.baseline);
    // A baseline describes all that came before it.
    if (baseline) steps.length = 0;
    for (const action of actions) {
      if (action.kind === 'createTable' && !baseline)
        steps.forEach(({ superseded }) => superseded.add(action.table.name));
      if (action.kind === 'sql')
        add(cluesInSql(Object.values(action.up ?? {}).flat(), lexicon), baseline);
      if (action.kind === 'run')
        add(cluesInJavaScript(String(workspace.functionFor(file.name, action)), lexicon), baseline);
    }
  }
  return steps;
}

const ADDING = ['create', 'add', 'alter', 'rename', 'sync', 'change'];
const REMOVING = ['drop', 'remove', 'rename', 'change'];
const CHANGING = ['alter', 'change', 'modify', 'comment', 'drop', 'remove'];
const OF_KEYS = [
  'index',
  'constraint',
  'unique',
  'references',
  'key',
  'primarykey',
  'check',
  'column',
];

/** Whether a step names the thing that differs, and has a verb that could explain the difference. */
function accountsFor(
  { names, keywords, adds, superseded }: Opaque,
  difference: Difference,
): boolean {
  const isNamed = (name: string): boolean => names.has(name.toLowerCase());
  const { table, expected, actual } = difference;
  if (superseded.has(table.name) || (adds && expected)) return false;
  const verbs = !expected ? ADDING : !actual ? REMOVING : CHANGING;
  if (!verbs.some((verb) => keywords.has(verb))) return false;
  if (difference.kind === 'table') return isNamed(table.name) && keywords.has('table');
  const mayEditTable = !adds && isNamed(table.name);
  if (difference.kind === 'column')
    return mayEditTable && isNamed((actual ?? expected)?.name ?? '');
  const key = difference.actual ?? difference.expected;
  if (!key || isNamed(key.name)) return true;
  return (
    mayEditTable &&
    columnsOf(key).every(isNamed) &&
    OF_KEYS.some((word) => keywords.has(word) || names.has(word))
  );
}

/** History does not know which table inherits from which, so it does not carry a change to a parent's column on to the heirs. */
function inheritedChanges(history: History, live: Schema): (difference: Difference) => boolean {
  const parents = [...live.values()].filter(({ native }) => native?.hasHeirs);
  const changed = (parents.length > 0 ? history.names : [])
    .flatMap((name) => history.actionsOf(name))
    .filter(
      (action) => isOnTable(action) && parents.some((table) => sameTable(table, action.table)),
    )
    .flatMap((action) =>
      action.kind === 'renameColumn'
        ? [action.from, action.to]
        : columnChangesOf(action).map(({ name }) => name),
    );
  return ({ kind, table, expected, actual }) =>
    kind === 'column' &&
    !!live.get(tableKey(table))?.native?.irregular &&
    changed.includes((expected ?? actual)?.name ?? '');
}

function driftOn(migrator: Migrator): Promise<DriftResult> {
  const { sequelize, tenant } = migrator.options;
  return migrator.withSession(async (own) => {
    const workspace = await migrator.workspace();
    const { applied, summaries, newerFormat } = await readPosition(migrator, own, workspace.files);
    const open = await migrator.recordsOn(own).openAmong(newerFormat ? [] : summaries);
    const session = await seeingThrough(own, oldNamesIn(open));
    const names = applied.map(({ name }) => name).filter((name) => workspace.declares(name));
    const history = new History(names, workspace.models.sources);
    const declared = await placeSchema(history.finalSchema(), session);
    // Schemas that no declaration names belong to someone else: other applications, tenants.
    const schemas = new Set([
      namingOf(sequelize, tenant).table({ name: '' }).schema,
      ...(tenant === undefined ? [...declared.values()].map(({ schema }) => schema) : []),
    ]);
    const live = await readSchema(session, ledgerTables(sequelize), ({ schema }) =>
      schemas.has(schema),
    );
    // What an open migration has yet to do is expected.
    for (const { outcome } of open)
      for (const action of outcome.secondHalf?.batches.flat() ?? []) replay(live, action);
    // Partitions come and go with the data, and their columns are their parent's.
    for (const [key, { native }] of live)
      if (native?.isPartition && !declared.has(key)) live.delete(key);
    // What history takes for a table that it did not create may be a materialized view.
    const absent = [...declared.values()].filter(
      (table) => table.partial && !live.has(tableKey(table)),
    );
    for (const view of await readTables(session.catalog, absent))
      if (view.native?.isView) live.set(tableKey(view), view);
    const steps = opaqueSteps(workspace, applied, session.dialect.lexicon);
    const followsParent = inheritedChanges(history, live);
    const result: DriftResult = { ok: true, differences: [], unverified: [] };
    for (const difference of await differencesFrom(session, declared, live)) {
      if (followsParent(difference)) continue;
      const causes = steps.filter((step) => accountsFor(step, difference));
      if (causes.some(({ adds }) => adds)) continue;
      result[causes.length > 0 ? 'unverified' : 'differences'].push(
        describeDifference(difference, 'declared'),
      );
    }
    const defined = history.objectsBefore(session.dialect);
    const records = defined.length > 0 ? await migrator.recordsOn(session).withObjects() : [];
    // Only a role that may read the order applied can tell merged branches apart.
    const noted =
      records.length > 1
        ? await migrator
            .recordsOn(session)
            .notedOrder()
            .catch(() => [])
        : [];
    const inOrder = orderOf(names, noted).flatMap((name) =>
      records.filter((record) => record.name === name),
    );
    for (const difference of await objectDifferences(session, defined, inOrder)) {
      const isNamed = steps.some(
        (step) => !step.adds && step.names.has(difference.name?.toLowerCase() ?? ''),
      );
      result[isNamed ? 'unverified' : 'differences'].push(difference);
    }
    return { ...result, ok: result.differences.length === 0 };
  });
}

export function drift(options: DatabaseOptions = {}): Promise<unknown> {
  return onDatabases(new Project(options).withMigrations(), driftOn, { readOnly: true });
}
