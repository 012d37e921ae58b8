// What can be told of a migration before it runs.
import { readFileSync } from 'node:fs';
import { type Action, isCustom } from '../../actions/action';
import type { Migrator } from '../../execute/migrator';
import { withoutComments } from '../../project/comments';
import { kindOfFile } from '../../project/migration-files';
import type { MigrationFile } from '../../project/types';
import { wordPattern, type Workspace } from '../../project/workspace';
import { type Schema, type Table, tableLabel } from '../../schema/table';
import { attempt } from '../../support';

export function declaredActions(workspace: Workspace, { name }: MigrationFile): Action[] {
  return (workspace.declares(name) && attempt(() => workspace.history.actionsOf(name))) || [];
}

export function handWrittenCode(file: MigrationFile): string | undefined {
  return kindOfFile(file) === 'stub' ? undefined : withoutComments(readFileSync(file.path, 'utf8'));
}

/** The tables that it names. Code that names none may take its names from elsewhere, so it gets all. */
export function touchedTables(workspace: Workspace, file: MigrationFile, schema: Schema): Table[] {
  const actions = declaredActions(workspace, file);
  const own = handWrittenCode(file);
  const isOpaque = own !== undefined || actions.some(isCustom);
  const operations =
    actions.length > 0 ? workspace.history.inspect(file.name).migration.operations : [];
  // Column names are left out, since one may be called as a table is.
  const texts = operations.flatMap(({ table, kind, written, functions, sql = [], needs = [] }) => [
    table?.name,
    ...sql,
    ...needs.filter((need) => need.startsWith('table')),
    functions?.up,
    kind === 'sql' || kind === 'define' ? JSON.stringify(written).replace(/\\[nrt]/g, ' ') : '',
  ]);
  const text = [own, ...texts].join('\n');
  const tables = [...schema.values()];
  const named = tables.filter(({ name }) => wordPattern(name).test(text));
  return named.length === 0 && isOpaque ? tables : named;
}

/** Whether its undo is meant to give the values back, which `keepData: false` gives up. */
export function keepsData(
  { settings }: Migrator,
  workspace: Workspace,
  file: MigrationFile,
): boolean {
  return declaredActions(workspace, file).every(({ keepData }) => keepData ?? settings.keepData);
}

export function hasRows(tables: Table[], counts: Map<string, number>): boolean {
  return tables.some((table) => counts.get(tableLabel(table)));
}
