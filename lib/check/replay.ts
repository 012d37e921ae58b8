import { placeOf, type Action } from '../actions/action';
import { isOpaque } from '../actions/custom-steps';
import { resource, type Operation } from '../actions/operation';
import type { Dialect } from '../dialects/dialect';
import { compile, type Migration } from '../plan/compile';
import type { Models } from '../project/types';
import { tableLabel, type Schema } from '../schema/table';
import type { MigrationError } from '../support/errors';
import { didYouMean } from '../support/nearest';
import { HAZARD_CODES } from './advice';
import { Doubts } from './doubts';
import type { Entry } from './files';
import { Report } from './findings';
import { checkHazards } from './hazards';
import { checkBefore, checkFault } from './misfits';
import { isBaseline, readSoundParts } from './reading';
import { checkReferences } from './references';
import type { Scene, Turn } from './scene';
import { checkSeeds } from './seeds';
import { checkSupport } from './unsupported';

const ALLOWABLE: string[] = [...HAZARD_CODES, 'before-incomplete', 'name-order'];

export interface ReplayOptions {
  models: Models;
  /** The text of the models that did not load. */
  unloaded: string[];
  dialect?: Dialect;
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

/** A short form needs history, whatever the database holds, so only an earlier fault excuses it. */
function checkShortForm(
  { doubts, report }: Scene,
  { operations }: Migration,
  { detail, place }: MigrationError,
): void {
  const table = operations
    .flatMap((operation) => operation.table ?? [])
    .find((name) => tableLabel(name) === place.table);
  if (!table || !doubts.isLost(table, place.column))
    report.error('unknown-to-history', detail, place);
  if (!table) return;
  if (place.column === undefined) return doubts.loseKeys(table);
  // The other columns of the operation are left out with it.
  const needs = (column: string) => (operation: Operation) =>
    operation.needs?.includes(resource.column(table, column));
  const dropped = operations.filter(needs(place.column));
  doubts.outdate(table, (column) => dropped.some(needs(column)));
  doubts.loseColumn(table, place.column);
}

function checkTurn(scene: Scene, turn: Turn, fault?: MigrationError): void {
  const { action } = turn;
  const { doubts } = scene;
  if (fault) turn.failed = checkFault(scene, turn, fault);
  else doubts.follow(action);
  if (action.kind === 'changeColumn' && !fault)
    turn.failed = checkBefore(scene, { ...turn, action });
  else if (action.kind === 'insertData') checkSeeds(scene, { ...turn, action });
  else if (action.kind === 'sql' && isOpaque(action))
    doubts.passOver(
      Object.values(action.up ?? {})
        .flat()
        .join(';\n'),
    );
  else if (action.kind === 'run') doubts.passOver();
}

function play(scene: Scene, migration: Migration): Action[] {
  return compile(migration, scene.schema, {
    error: (error) => checkShortForm(scene, migration, error),
    observe(action, operation, before, fault) {
      const place = { ...placeOf(action), migration: migration.name };
      const turn = { action, operation, before, place, afterGap: scene.doubts.gaps };
      scene.turns.push(turn);
      checkTurn(scene, turn, fault);
    },
  });
}

/** Replays the entries in the order given, and finds their errors and hazards. */
export async function checkHistory(
  entries: Entry[],
  { models, unloaded, dialect }: ReplayOptions,
): Promise<Report> {
  const report = new Report();
  const schema: Schema = new Map();
  const doubts = new Doubts(schema);
  const unsupported = new Set<string>();
  for (const { name, code } of entries) {
    if (code !== undefined) doubts.passOver(code);
    if (unloaded.length > 0) doubts.loseUnknown(unloaded.join('\n'));
    const sources = models.sources.get(name);
    if (!sources) continue;
    const [start, baseline] = [new Map(schema), isBaseline(sources)];
    const scene: Scene = { start, schema, turns: [], baseline, dialect, doubts, report };
    const migration = readSoundParts(name, sources, doubts, report);
    checkAllow(migration, report);
    const actions = play(scene, migration);
    checkReferences(scene);
    await checkSupport(scene, unsupported);
    if (!baseline) await checkHazards(scene, actions);
  }
  return report;
}
