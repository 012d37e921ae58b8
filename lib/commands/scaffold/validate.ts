import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { fileNamesFor, modelPath } from '../../codegen/modules';
import type { Dialect } from '../../dialects';
import { History } from '../../plan/history';
import { projectPath, projectStyle } from '../../project/style';
import type { Models, ProjectPaths } from '../../project/types';
import { tableKey } from '../../schema/table';
import { describePlace } from '../../support';
import type { MigrationEntry } from '../check/files';
import type { Finding } from '../check/findings';
import { checkHistory } from '../check/replay';
import type { LineErrors } from './errors';
import { declarationOf, type LeanTable } from './tables';

/** The project that new tables are to join. */
export interface ProjectContext {
  paths: ProjectPaths;
  models: Models;
  /** Its migrations in order, those that lack a stub too. */
  entries: MigrationEntry[];
  dialect?: Dialect;
}

/** Refuses the tables that history has, and those whose model file is there under any extension or case. */
export function checkNamesAreFree(
  tables: LeanTable[],
  { paths, models, entries }: ProjectContext,
  errors: LineErrors,
): void {
  const declared = entries.map(({ name }) => name).filter((name) => models.sources.has(name));
  const known = [...new History(declared, models.sources).schemaBefore().values()].map(tableKey);
  const fileNames = fileNamesFor(tables.map(({ name }) => name));
  const style = projectStyle(paths);
  for (const [index, { name, line }] of tables.entries()) {
    const table = known.find((other) => other.toLowerCase() === name.toLowerCase());
    const { dir, name: stem } = path.parse(modelPath(paths, fileNames[index], style));
    const file = (existsSync(dir) ? readdirSync(dir) : []).find(
      (other) => /^(.*)\.[cm]?[jt]s$/.exec(other.toLowerCase())?.[1] === stem.toLowerCase(),
    );
    if (table !== undefined) {
      errors.add(
        line,
        `History has the table ${table} already. Remove this block, and change the table in its model.`,
      );
    } else if (file !== undefined) {
      const shown = projectPath(paths, path.join(dir, file));
      errors.add(line, `${shown} exists, and is never overwritten. Move it, or rename the table.`);
    }
  }
}

/** Holds the new migration to the rules of `check` before any of it is written. Returns the warnings. */
export async function checkMigration(
  name: string,
  tables: LeanTable[],
  { paths, models, entries, dialect }: ProjectContext,
  errors: LineErrors,
): Promise<string[]> {
  const source = { file: errors.file, folder: paths.models, value: tables.map(declarationOf) };
  const sources = new Map(models.sources).set(name, [source]);
  const report = await checkHistory([...entries, { name }], {
    models: { ...models, sources },
    unloaded: [],
    dialect,
  });
  const located = (findings: Finding[]): { line: number; detail: string }[] =>
    findings
      .filter(({ migration }) => migration === name)
      .map((finding) => {
        const table = tables.find((other) => other.name === finding.table);
        const column = table?.columns.find((other) => other.name === finding.column);
        const detail = finding.message.slice(`${describePlace(finding)}:\n`.length);
        return { line: (column ?? table)?.line ?? 1, detail: detail.replace(/^ {2}/gm, '') };
      })
      .filter(({ line }) => !errors.has(line));
  for (const { line, detail } of located(report.errors)) errors.add(line, detail);
  return located(report.warnings).map(({ line, detail }) => errors.describe(line, detail));
}
