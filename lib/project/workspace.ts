import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import type { Run } from '../actions/action';
import type { RunContext } from '../declare/operation';
import { replacedFiles } from '../declare/replaces';
import { checksumOf, portableChecksumOf } from '../plan/checksum';
import { History } from '../plan/history';
import { didYouMean, isPlainObject, MigrationError } from '../support';
import { listMigrationFiles } from './migration-files';
import { loadModels } from './models';
import { shownModelsPath } from './models-glob';
import type { MigrationFile, Models, ProjectPaths } from './types';

/** Finds a name in SQL or code, in any case and however its odd characters are quoted. */
export function wordPattern(word: string): RegExp {
  return new RegExp(`(?<!\\w)${word.replace(/[^\p{L}\w]/gu, '.')}(?!\\w)`, 'iu');
}

/** A project's declarations, loaded once. */
export class Workspace {
  readonly history: History;
  /** The migrations that replace older ones. */
  readonly squashes: MigrationFile[];
  private readonly checksums = new Map<string, string>();

  constructor(
    readonly paths: ProjectPaths,
    readonly models: Models,
    readonly files: MigrationFile[],
  ) {
    const declared = this.files.map(({ name }) => name).filter((name) => models.sources.has(name));
    this.history = new History([...new Set(declared)], models.sources);
    this.squashes = files.filter(({ name }) =>
      models.sources
        .get(name)
        ?.some(({ value }) =>
          [value].flat().some((each) => isPlainObject(each) && 'replaces' in each),
        ),
    );
  }

  static async load(
    paths: ProjectPaths,
    reporter?: { warn(text: string): void },
  ): Promise<Workspace> {
    const models = await loadModels(paths);
    models.warnings.forEach((warning) => reporter?.warn(warning));
    return new Workspace(paths, models, listMigrationFiles(paths.migrations));
  }

  /** The files that a squash stands for. None for any other migration. */
  replacedBy(name: string): string[] {
    return this.squashes.some((file) => file.name === name)
      ? replacedFiles(this.history.inspect(name).migration.operations)
      : [];
  }

  declares(name: string): boolean {
    return this.models.sources.has(name);
  }

  /** The history, which must have this migration. */
  historyWith(name: string): History {
    if (!this.declares(name)) throw this.undeclared(name);
    return this.history;
  }

  undeclared(name: string): MigrationError {
    const folder = shownModelsPath(this.paths);
    const unused = [...this.models.sources.keys()].filter(
      (other) => !this.history.names.includes(other),
    );
    const cause = !existsSync(this.paths.models)
      ? ' That folder does not exist. Pass --models-path, or set models-path in .sequelizerc.'
      : this.models.warnings.map((warning) => ` ${warning}`).join('');
    const cure =
      this.models.sources.size > 0
        ? ` Add '${name}' to a model's migrations map, or delete the stub.`
        : ` None there declares any. Add '${name}' to a model's migrations map, or pass --models-path if the models are elsewhere.`;
    const hint = didYouMean(name, unused) || cause || cure;
    return new MigrationError(`No model in ${folder} declares this migration.${hint}`, {
      migration: name,
    });
  }

  /** A warning for each declared migration that can never run, because it has no file. */
  forgottenStubs(): string[] {
    const stubbed = new Set(
      [...this.files, ...listMigrationFiles(this.paths.seeders)].map(({ name }) => name),
    );
    return [...this.models.sources]
      .filter(([name]) => !stubbed.has(name))
      .map(
        ([name, [{ file }]]) =>
          `${file} declares ${name}, which has no stub and so never runs. \`lazy-migrate check --fix\` writes one.`,
      );
  }

  /** Whether a migration after this one has a word in its SQL, its code or its hand-written file. */
  isNamedAfter(name: string, word: string): boolean {
    const textOf = (file: MigrationFile): string =>
      this.declares(file.name)
        ? JSON.stringify(this.models.sources.get(file.name), (_, value: unknown) =>
            typeof value === 'function' ? String(value) : value,
          )
        : readFileSync(file.path, 'utf8');
    const later = this.files.slice(this.files.findIndex((file) => file.name === name) + 1);
    const pattern = wordPattern(word);
    return later.some((file) => pattern.test(textOf(file).replaceAll('\\n', ' ')));
  }

  checksum(name: string): string {
    if (!this.checksums.has(name))
      this.checksums.set(name, checksumOf(this.history.inspect(name).migration));
    return this.checksums.get(name) as string;
  }

  /** Only for a migration with a `run` step. */
  portableChecksum(name: string): string | undefined {
    const { migration } = this.history.inspect(name);
    return migration.operations.some(({ functions }) => functions)
      ? portableChecksumOf(migration)
      : undefined;
  }

  /** The seed files of a migration that are not there, relative to the project. */
  missingSeeds(name: string): string[] {
    return this.history
      .inspect(name)
      .migration.operations.flatMap(({ seedPath }) =>
        seedPath && !existsSync(seedPath) ? seedPath : [],
      )
      .map((file) => path.relative(this.paths.root, file).replaceAll(path.sep, '/'));
  }

  /** The current code of a `run` step. It is found by its model file, or by position alone if that file was moved. */
  functionFor(name: string, { file, slot, direction }: Run): (context: RunContext) => unknown {
    const runs = this.history.read(name).operations.filter(({ functions }) => functions);
    const moved = new Set(runs.map((operation) => operation.file)).size === 1 ? runs : [];
    const own = runs.filter((operation) => operation.file === file);
    const code = (own.length > 0 ? own : moved)[slot]?.functions?.[direction];
    if (code === null) return () => {};
    if (code) return code as (context: RunContext) => unknown;
    throw new MigrationError(
      `The run step's ${direction} function is no longer in the declaration. Put it back.`,
      { file, migration: name },
    );
  }
}
