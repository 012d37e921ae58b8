import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { MARK, type RowTypeNames, rowTypesModule } from '../codegen/row-types';
import { knownDialect } from '../execute/known-dialect';
import { Project, type ProjectOptions } from '../execute/project';
import { projectPath } from '../project/style';
import { MigrationError } from '../support';

export interface TypesOptions extends ProjectOptions {
  /** The file to write, from the project's folder. Only one that this command wrote is replaced. */
  out?: string;
  /** Names attributes as the same option of `modelFrom` does. */
  camelCase?: boolean;
  /** The database whose values to describe. The default is the config's. */
  dialect?: string;
}

export interface TypesResult {
  /** The TypeScript module. */
  text: string;
  /** Absent where the types hold for every dialect. */
  dialect?: string;
  tables: RowTypeNames[];
  /** The file that `out` named, relative to the project. */
  file?: string;
}

function replaceOwn(target: string, shown: string, text: string): void {
  const stats = statSync(target, { throwIfNoEntry: false });
  if (stats && !stats.isFile())
    throw new MigrationError(`${shown} is not a file. Give --out one, such as src/rows.ts.`);
  const old = stats && readFileSync(target, 'utf8');
  if (old !== undefined && !old.trimStart().startsWith(MARK)) {
    throw new MigrationError(
      `Nothing was written, because \`lazy-migrate types\` did not generate ${shown}. Move it, or give --out another file.`,
    );
  }
  // Rewriting the same text would set off file watchers.
  if (old === text) return;
  mkdirSync(path.dirname(target), { recursive: true });
  writeFileSync(target, text);
}

/** TypeScript row types for every table that history leads to, with no database. */
export async function types(options: TypesOptions = {}): Promise<TypesResult> {
  const project = new Project(options);
  const dialect = await knownDialect(project, options.dialect);
  const { history } = await project.workspace();
  const { text, tables } = rowTypesModule([...history.finalSchema().values()], {
    dialect,
    camelCase: options.camelCase,
    warn: (message) => project.reporter.warn(message),
  });
  if (options.out === undefined) return { text, dialect, tables };
  const target = path.resolve(project.paths.root, options.out);
  const file = projectPath(project.paths, target);
  replaceOwn(target, file, text);
  return { text, dialect, tables, file };
}
