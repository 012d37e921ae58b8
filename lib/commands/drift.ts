import { existsSync, readFileSync } from 'node:fs';
import { History } from '../plan/history';
import type { MigrationFile } from '../project/types';
import { kindOfFile } from '../project/migration-files';
import { ledgerTables } from '../run/ledger';
import { differencesFrom, readSchema } from '../run/live-schema';
import type { Migrator } from '../run/migrator';
import type { Workspace } from '../run/workspace';
import type { Difference } from '../schema/compare';
import { columnsOf } from '../schema/match';
import { describeDifference, type SchemaDifference } from './differences';
import { readPosition } from './position';
import { Project, type DatabaseOptions } from './project';
import { onDatabases } from './tenants';

export interface DriftResult {
  ok: boolean;
  differences: SchemaDifference[];
  /** Differences that a hand-written migration or a sql or run step may account for. They do not count. */
  unverified: SchemaDifference[];
}

/** Code or SQL whose effect history cannot follow, and the tables that were declared anew after it. */
interface Opaque {
  text: string;
  /** It is part of a baseline, so it can only add. */
  adds: boolean;
  superseded: Set<string>;
}

function opaqueSteps(workspace: Workspace, applied: MigrationFile[]): Opaque[] {
  const steps: Opaque[] = [];
  for (const file of applied.filter(({ path }) => existsSync(path))) {
    if (kindOfFile(file) !== 'stub')
      steps.push({ text: readFileSync(file.path, 'utf8'), adds: false, superseded: new Set() });
    const actions = workspace.declares(file.name) ? workspace.history.actionsOf(file.name) : [];
    const baseline = actions.some((action) => action.baseline);
    // A baseline describes all that came before it.
    if (baseline) steps.length = 0;
    for (const action of actions) {
      if (action.kind === 'createTable' && !baseline)
        steps.forEach(({ superseded }) => superseded.add(action.table.name));
      const text =
        action.kind === 'sql'
          ? Object.values(action.up ?? {})
              .flat()
              .join('\n')
          : action.kind === 'run'
            ? String(workspace.functionFor(file.name, action))
            : '';
      if (text) steps.push({ text, adds: baseline, superseded: new Set() });
    }
  }
  return steps;
}

function accountsFor({ text, adds, superseded }: Opaque, difference: Difference): boolean {
  const names = (name: string): boolean =>
    new RegExp(
      `(?<![\\p{L}\\p{N}_])${name.replace(/[^\p{L}\p{N}_ ]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`)}(?![\\p{L}\\p{N}_])`,
      'iu',
    ).test(text);
  const { table, expected, actual } = difference;
  if (superseded.has(table.name) || (adds && expected)) return false;
  const verbs = !expected
    ? /create|add|alter|rename|sync|change/i
    : !actual
      ? /drop|remove|rename|change/i
      : /alter|change|modify|comment|drop|remove/i;
  if (!verbs.test(text.replace(/(created|changed|added|removed)_?(at|by|on)/gi, ''))) return false;
  if (difference.kind === 'table') return names(table.name) && /table|sync/i.test(text);
  const thing = difference.actual ?? difference.expected;
  if (difference.kind === 'column') return !adds && names(table.name) && names(thing?.name ?? '');
  const key = difference.actual ?? difference.expected;
  if (!key || names(key.name)) return true;
  return (
    !adds &&
    names(table.name) &&
    columnsOf(key).every(names) &&
    /index|constraint|unique|references|key|check|column/i.test(text)
  );
}

function driftOn(migrator: Migrator): Promise<DriftResult> {
  const { sequelize, tenant } = migrator.options;
  return migrator.withSession(async (session) => {
    const workspace = await migrator.workspace();
    const { applied } = await readPosition(migrator, session, workspace.files);
    const names = applied.map(({ name }) => name).filter((name) => workspace.declares(name));
    const declared = new History(names, workspace.models.sources).finalSchema();
    // Schemas that no declaration names belong to someone else: other applications, tenants.
    const schemas = new Set([
      undefined,
      ...(tenant === undefined ? [...declared.values()].map(({ schema }) => schema) : []),
    ]);
    const live = await readSchema(session, ledgerTables(sequelize), ({ schema }) =>
      schemas.has(schema),
    );
    const steps = opaqueSteps(workspace, applied);
    const result: DriftResult = { ok: true, differences: [], unverified: [] };
    for (const difference of await differencesFrom(session, declared, live)) {
      const causes = steps.filter((step) => accountsFor(step, difference));
      if (causes.some(({ adds }) => adds)) continue;
      result[causes.length > 0 ? 'unverified' : 'differences'].push(
        describeDifference(difference, 'declared'),
      );
    }
    return { ...result, ok: result.differences.length === 0 };
  });
}

export function drift(options: DatabaseOptions = {}): Promise<unknown> {
  return onDatabases(new Project(options).withMigrations(), driftOn, { readOnly: true });
}
