import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import type { Entry } from '../check/files';
import type { Finding } from '../check/findings';
import { checkHistory } from '../check/replay';
import type { Dialect } from '../dialects/dialect';
import { History } from '../plan/history';
import { projectPath } from '../project/style';
import type { Models, ProjectPaths } from '../project/types';
import { tableKey } from '../schema/table';
import { describePlace } from '../support/errors';
import type { Faults } from './faults';
import { declarationOf, type LeanTable } from './tables';

/** The project that new tables are to join. */
export interface Setting {
  paths: ProjectPaths;
  models: Models;
  /** Its migrations in order, those that lack a stub too. */
  entries: Entry[];
  dialect?: Dialect;
}

/** Refuses the tables that history has, and those whose model file is there under any extension or case. */
export function checkVacancy(
  tables: LeanTable[],
  fileNames: string[],
  { paths, models, entries }: Setting,
  faults: Faults,
): void {
  const declared = entries.map(({ name }) => name).filter((name) => models.sources.has(name));
  const known = [...new History(declared, models.sources).schemaBefore().values()].map(tableKey);
  const present = existsSync(paths.models) ? readdirSync(paths.models) : [];
  for (const [index, { name, line }] of tables.entries()) {
    const table = known.find((other) => other.toLowerCase() === name.toLowerCase());
    const file = present.find(
      (other) =>
        /^(.*)\.[cm]?[jt]s$/.exec(other.toLowerCase())?.[1] === fileNames[index].toLowerCase(),
    );
    if (table !== undefined) {
      faults.add(
        line,
        `History has the table ${table} already. Remove this block, and change the table in its model.`,
      );
    } else if (file !== undefined) {
      const shown = projectPath(paths, path.join(paths.models, file));
      faults.add(line, `${shown} exists, and is never overwritten. Move it, or rename the table.`);
    }
  }
}

/** Holds the new migration to the rules of `check` before any of it is written. Returns the warnings. */
export async function checkMigration(
  name: string,
  tables: LeanTable[],
  { paths, models, entries, dialect }: Setting,
  faults: Faults,
): Promise<string[]> {
  const source = { file: faults.file, folder: paths.models, value: tables.map(declarationOf) };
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
      .filter(({ line }) => !faults.has(line));
  for (const { line, detail } of located(report.errors)) faults.add(line, detail);
  return located(report.warnings).map(({ line, detail }) => faults.describe(line, detail));
}
