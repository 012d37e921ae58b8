import type { Source } from '../declare/operation';

export interface Models {
  /** By migration name; each list is sorted by `file`. */
  sources: Map<string, Source[]>;
  warnings: string[];
}

/** Absolute paths. */
export interface ProjectPaths {
  root: string;
  config: string;
  /** A folder. For a glob, that is its fixed prefix. */
  models: string;
  /** The rest of the glob, with forward slashes. */
  modelsGlob?: string;
  /** The glob may match nothing: in an old version of the project, or where the first models are being written. */
  mayLackModels?: boolean;
  migrations: string;
  seeders: string;
}

/** What sequelize-cli's flags of the same names say. */
export interface ProjectFlags {
  /** The project's folder. The default is the working directory. */
  cwd?: string;
  optionsPath?: string;
  config?: string;
  env?: string;
  url?: string;
  /** A folder, or a glob that picks the model files. */
  modelsPath?: string;
  migrationsPath?: string;
  seedersPath?: string;
}

export interface MigrationFile {
  /** The file name without its extension: the key in a model's map. */
  name: string;
  /** The file name, which is what sequelize-cli records. */
  file: string;
  path: string;
}
