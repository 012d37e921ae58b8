/** One model's value under a migration's name, not yet checked. */
export interface Source {
  /** The model file, relative to the project, with forward slashes. */
  file: string;
  /** The model file's absolute folder, which seed files are relative to. */
  folder: string;
  value: unknown;
}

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

/** Times are in milliseconds. A `statementTimeout` of 0 leaves the connection's own limit alone. */
export interface Settings {
  keepData: boolean;
  lockWait: number;
  lockTimeout: number;
  statementTimeout: number;
}
