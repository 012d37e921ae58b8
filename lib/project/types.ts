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
  models: string;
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
