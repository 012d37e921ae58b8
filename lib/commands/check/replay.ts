import { columnChangesOf } from '../../actions';
import { type Action, placeOf, RUN_CODES } from '../../actions/action';
import { resource } from '../../actions/resources';
import type { Operation } from '../../declare/operation';
import type { Dialect } from '../../dialects';
import { compile, type Migration } from '../../plan/compile';
import type { ModelFile } from '../../project/model-files';
import type { Models } from '../../project/types';
import { columnsOf } from '../../schema/match';
import { type Schema, tableKey, tableLabel } from '../../schema/table';
import { didYouMean, type MigrationError } from '../../support';
import { describeHazard, HAZARD_CODES, type HazardCode, targetOf } from './advice';
import { compatibilityHazards } from './compatibility';
import type { ActionContext, MigrationContext } from './context';
import type { MigrationEntry } from './files';
import { Report } from './findings';
import { DerivedModels } from './model-columns';
import { checkViewsOf } from './objects';
import { onlineRefusalOf } from './online';
import { isBaseline, readValidParts } from './reading';
import { checkNewKeys } from './references';
import { couldBeRolling, CURED_ROLLING, RollingMigrations } from './rolling';
import { rulesFor } from './rules';
import { Uncertainty } from './uncertainty';
import { checkSupport } from './unsupported';

const ALLOWABLE: string[] = [
  ...HAZARD_CODES,
  ...RUN_CODES,
  'before-incomplete',
  'name-order',
  'view-in-the-way',
  'column-not-in-model',
  'needs-finish',
];

export interface ReplayOptions {
  models: Models;
  /** The text of the models that did not load. */
  unloaded: string[];
  dialect?: Dialect;
  /** The config's settings. */
  online?: boolean | number;
  rolling?: boolean;
  files?: ModelFile[];
}

function checkAllow({ name, operations }: Migration, report: Report): void {
  for (const { allow, file, table } of operations) {
    for (const code of allow.filter((given) => !ALLOWABLE.includes(given))) {
      const cure = didYouMean(code, ALLOWABLE) || ` The codes are ${ALLOWABLE.join(', ')}.`;
      const place = { file, migration: name, table: table && tableLabel(table) };
      report.error('unknown-allow', `Unknown code '${code}' in allow.${cure}`, place);
    }
  }
}

/** Reports a short form that history cannot complete, even after the user's SQL: it never reads the database. */
function checkShortForm(
  { uncertainty, report }: MigrationContext,
  { operations }: Migration,
  { detail, place }: MigrationError,
): void {
  const table = operations
    .flatMap((operation) => operation.table ?? [])
    .find((name) => tableLabel(name) === place.table);
  if (!table || !uncertainty.hasFailed(table, place.column))
    report.error('unknown-to-history', detail, place);
  if (!table) return;
  if (place.column === undefined) return uncertainty.markKeysFailed(table);
  // The other columns of the operation are left out with it.
  const needs = (column: string) => (operation: Operation) =>
    operation.needs?.includes(resource.column(table, column));
  const dropped = operations.filter(needs(place.column));
  uncertainty.markStale(table, (column) => dropped.some(needs(column)));
  uncertainty.markColumnFailed(table, place.column);
}

function replayActions(shared: MigrationContext, migration: Migration): ActionContext[] {
  const { uncertainty, created } = shared;
  const contexts: ActionContext[] = [];
  const actions = compile(migration, shared.schema, {
    error: (error) => checkShortForm(shared, migration, error),
    observe(action, operation, before, mismatch) {
      const place = { ...placeOf(action), migration: migration.name };
      const hadUnknownTables = uncertainty.hasUnknownTables;
      const own = { action, operation, before, place, mismatch, hadUnknownTables };
      const context: ActionContext = { ...shared, ...own };
      contexts.push(context);
      rulesFor(action).replay?.(context);
      if (!('table' in action)) return;
      context.onNewTable = created.has(resource.table(action.table));
      context.onNewColumn = created.has(resource.column(action.table, place.column ?? ''));
    },
  });
  return contexts.map((context) => ({ ...context, actions }));
}

const CURED_ONLINE: HazardCode[] = [
  'table-rewrite',
  'volatile-default',
  'backfill',
  'set-not-null',
  'blocking-index',
  'blocking-index-drop',
  'unique-constraint',
  'foreign-key',
  'check-constraint',
];

/** Whether the run would accept `online: true` on the declaration that an action comes from. */
async function couldBeOnline(context: ActionContext, all: ActionContext[]): Promise<boolean> {
  const {
    target,
    start,
    operation: { file, position },
  } = context;
  const own = all.filter(
    ({ operation }) => operation.file === file && operation.position === position,
  );
  const isOwn = (action: Action): boolean => own.some((each) => each.action === action);
  const actions = context.actions.map((action) => ({ ...action, online: isOwn(action) }));
  own[0].onlineRefusal ??= onlineRefusalOf(target.dialect, start, actions);
  return !(await own[0].onlineRefusal);
}

/** Reports the first change that the run would refuse to make online. Where history is unsure of a table, that is a note. */
async function checkOnline(
  shared: MigrationContext,
  [first]: ActionContext[],
  migration: string,
): Promise<void> {
  const { target, start, online, uncertainty, report } = shared;
  const actions = (first?.actions ?? []).map((action) => ({
    ...action,
    online: action.online ?? online === true,
  }));
  if (target.assumed || !actions.some((action) => action.online)) return;
  const isUnsure = (action: Action): boolean => {
    const table = 'table' in action && start.get(tableKey(action.table));
    return !!table && (!!table.partial || uncertainty.isStale(table));
  };
  const refusal = await onlineRefusalOf(target.dialect, start, actions);
  if (!refusal) return;
  const place = { ...refusal.place, migration };
  if (!actions.some(isUnsure)) report.error('not-online', refusal.detail, place);
  else
    report.note(
      'not-online',
      `${refusal.detail}\nThat holds if the table is as history declares it.`,
      place,
    );
}

async function checkHazards(context: ActionContext, all: ActionContext[]): Promise<void> {
  const { action, operation, report } = context;
  if (context.baseline || context.onNewTable) return;
  const columns = 'key' in action ? columnsOf(action.key) : [];
  const place = columns.length === 1 ? { ...context.place, column: columns[0] } : context.place;
  for (const hazard of await rulesFor(action).hazards(context)) {
    const isCurable = CURED_ONLINE.includes(hazard.code);
    if (
      operation.allow.includes(hazard.code) ||
      (isCurable && (operation.online ?? context.online !== false))
    )
      continue;
    const isShared = CURED_ROLLING.includes(hazard.code) && couldBeRolling(context);
    if (isShared && (operation.rolling ?? context.rolling.setting)) continue;
    const isCured = isCurable && (await couldBeOnline(context, all));
    const cure = isShared ? 'rolling' : isCured ? 'online' : undefined;
    report.warning(hazard.code, describeHazard(hazard, cure), place);
  }
}

function noteCompatibility(context: ActionContext, all: ActionContext[]): void {
  const { operation, report, place } = context;
  for (const { column = place.column, ...hazard } of compatibilityHazards(context, all))
    if (!operation.allow.includes(hazard.code))
      report.note(hazard.code, describeHazard(hazard), { ...place, column });
}

function noteOneWayConversions({ action, report, place }: ActionContext): void {
  if (
    columnChangesOf(action).some(
      ({ using, back }) => using !== undefined && back?.using === undefined,
    )
  )
    report.note(
      'no-way-back',
      'This [USING] has no way back. Unless it only tidies, as lower does, an undo is refused once new values have been written.\nTo allow it, write { before, after }, with a [USING] in `before` that converts back.',
      place,
    );
}

async function checkMigration(shared: MigrationContext, migration: Migration): Promise<void> {
  checkAllow(migration, shared.report);
  const valid = replayActions(shared, migration).filter(({ failed }) => !failed);
  for (const context of valid) {
    checkNewKeys(context);
    checkViewsOf(context);
    noteOneWayConversions(context);
    shared.derivedModels.check(context);
    rulesFor(context.action).references?.(context);
  }
  for (const context of valid) await checkSupport(context);
  if (!shared.baseline) await checkOnline(shared, valid, migration.name);
  if (!shared.baseline) shared.rolling.check(shared, valid, migration.name);
  for (const context of valid) await checkHazards(context, valid);
  if (!shared.baseline) for (const context of valid) noteCompatibility(context, valid);
}

/** Replays the entries in the order given, and finds their errors and hazards. */
export async function checkHistory(
  entries: MigrationEntry[],
  { models, unloaded, dialect, online = false, rolling = false, files }: ReplayOptions,
): Promise<Report> {
  const report = new Report();
  const schema: Schema = new Map();
  const uncertainty = new Uncertainty(schema);
  const unsupported = new Set<string>();
  const shared = {
    derivedModels: new DerivedModels(files),
    online,
    rolling: new RollingMigrations(report, rolling),
    objects: [],
    schema,
    dialect,
    target: targetOf(dialect),
    uncertainty,
    unsupported,
    report,
  };
  for (const { name, code } of entries) {
    if (code !== undefined) uncertainty.markUserCode(code);
    if (code !== undefined) shared.rolling.checkHandWritten(name);
    if (unloaded.length > 0) uncertainty.markUnreadable(unloaded.join('\n'));
    const sources = models.sources.get(name);
    if (!sources) continue;
    const context: MigrationContext = {
      ...shared,
      start: new Map(schema),
      baseline: isBaseline(sources),
      actions: [],
      created: new Set(),
      reportedKeys: new Set(),
    };
    await checkMigration(context, readValidParts(name, sources, uncertainty, report));
  }
  return report;
}
