import { type OwnFile, writeOwnFile } from '../codegen/own-file';
import { MARK, type RowTypeNames, rowTypesModule } from '../codegen/row-types';
import { knownDialect } from '../execute/known-dialect';
import { Project, type ProjectOptions } from '../execute/project';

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

const OWN: OwnFile = {
  command: 'types',
  example: 'src/rows.ts',
  isOwn: (text) => text.trimStart().startsWith(MARK),
};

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
  return { text, dialect, tables, file: writeOwnFile(project.paths, options.out, text, OWN) };
}
