import { rmSync } from 'node:fs';
import path from 'node:path';
import { checkFiles } from '../check/files';
import { Report } from '../check/findings';
import { fileNamesFor, modelModule, modulePath, writeNewFiles } from '../codegen/modules';
import { dialectFor } from '../dialects';
import { nextMigrationName, projectPath, projectStyle, writeStub } from '../project/style';
import { readBlocks } from '../scaffold/blocks';
import { Faults } from '../scaffold/faults';
import { checkMigration, checkVacancy, type Setting } from '../scaffold/fit';
import { declarationOf, readTables } from '../scaffold/tables';
import { MigrationError } from '../support/errors';
import { knownDialect } from './known-dialect';
import { Project, type ProjectOptions } from './project';

export interface ScaffoldOptions extends ProjectOptions {
  /** The lean schema file, from the project's folder. */
  file: string;
  /** The database that must be able to hold the tables. The default is the config's. */
  dialect?: string;
}

export interface ScaffoldResult {
  /** The migration that creates the tables. */
  name: string;
  /** The models and the stub, relative to the project. */
  written: string[];
  tables: string[];
}

async function settingOf(project: Project, given: string | undefined): Promise<Setting> {
  const { paths, models } = await project.workspace();
  const dialect = await knownDialect(project, given);
  const survey = { paths, models, incomplete: false, fix: false, report: new Report() };
  const entries = checkFiles(survey).migrations;
  return { paths, models, entries, dialect: dialect && dialectFor(dialect) };
}

/** Turns a lean schema file into a model for each table and one stub. With any error, it writes nothing. */
export async function scaffold(options: ScaffoldOptions): Promise<ScaffoldResult> {
  if (typeof options?.file !== 'string')
    throw new MigrationError("scaffold takes a lean schema file, as in { file: 'schema.txt' }.");
  const project = new Project(options);
  const { paths } = project;
  const file = path.resolve(paths.root, options.file);
  const faults = new Faults(path.isAbsolute(options.file) ? file : projectPath(paths, file));
  const tables = readTables(readBlocks(file, faults), faults);

  const setting = await settingOf(project, options.dialect);
  const labels = tables.map((table) => table.name);
  const more = labels.length > 3 ? '-and-more' : '';
  const name = nextMigrationName(setting.entries, `create-${labels.slice(0, 3).join('-')}${more}`);
  const fileNames = fileNamesFor(labels);
  checkVacancy(tables, fileNames, setting, faults);
  const warnings = await checkMigration(name, tables, setting, faults);
  faults.throwIfAny();
  warnings.forEach((warning) => project.reporter.warn(warning));

  const style = projectStyle(paths);
  const written = writeNewFiles(
    paths,
    tables.map((table, index) => ({
      path: modulePath(paths.models, fileNames[index], style),
      text: modelModule(style, table.name, { [name]: declarationOf(table) }),
    })),
  );
  try {
    return { name, written: [...written, writeStub(paths, name)], tables: labels };
  } catch (error) {
    for (const model of written) rmSync(path.join(paths.root, model));
    throw error;
  }
}
