import path from 'node:path';
import { modelFiles, writeMigration } from '../../codegen/modules';
import { dialectFor } from '../../dialects';
import { knownDialect } from '../../execute/known-dialect';
import { Project, type ProjectOptions } from '../../execute/project';
import { resolvePaths } from '../../project/paths';
import { nextMigrationName, projectPath } from '../../project/style';
import { MigrationError } from '../../support';
import { checkFiles } from '../check/files';
import { Report } from '../check/findings';
import { readBlocks } from './blocks';
import { LineErrors } from './errors';
import { declarationOf, readTables } from './tables';
import { checkMigration, checkNamesAreFree, type ProjectContext } from './validate';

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

async function contextOf(project: Project, given: string | undefined): Promise<ProjectContext> {
  const { paths, models } = await project.workspace();
  const dialect = await knownDialect(project, given);
  const entries = checkFiles({ paths, models, report: new Report() }).migrations;
  return { paths, models, entries, dialect: dialect && dialectFor(dialect) };
}

/** Turns a lean schema file into a model for each table and one stub. With any error, it writes nothing. */
export async function scaffold(options: ScaffoldOptions): Promise<ScaffoldResult> {
  if (typeof options?.file !== 'string')
    throw new MigrationError("scaffold takes a lean schema file, as in { file: 'schema.txt' }.");
  const project = new Project(options, { ...resolvePaths(options), mayLackModels: true });
  const { paths } = project;
  const file = path.resolve(paths.root, options.file);
  const errors = new LineErrors(path.isAbsolute(options.file) ? file : projectPath(paths, file));
  const tables = readTables(readBlocks(file, errors), errors);

  const context = await contextOf(project, options.dialect);
  const labels = tables.map((table) => table.name);
  const more = labels.length > 3 ? '-and-more' : '';
  const name = nextMigrationName(context.entries, `create-${labels.slice(0, 3).join('-')}${more}`);
  checkNamesAreFree(tables, context, errors);
  const warnings = await checkMigration(name, tables, context, errors);
  errors.throwIfAny();
  warnings.forEach((warning) => project.reporter.warn(warning));

  const files = modelFiles(paths, name, labels, tables.map(declarationOf));
  return { name, written: await writeMigration(paths, name, files), tables: labels };
}
