import path from 'node:path';
import type { Run } from '../actions/action';
import { checksumOf } from '../plan/checksum';
import { History } from '../plan/history';
import { listMigrationFiles } from '../project/migration-files';
import { loadModels } from '../project/models';
import type { MigrationFile, Models, ProjectPaths } from '../project/types';
import { MigrationError } from '../support/errors';
import { didYouMean } from '../support/nearest';
import type { RunContext } from './user-code';

/** A project's declarations, loaded once. */
export class Workspace {
  readonly history: History;
  private readonly checksums = new Map<string, Promise<string>>();

  constructor(
    readonly paths: ProjectPaths,
    readonly models: Models,
    readonly files: MigrationFile[],
  ) {
    const declared = this.files.map(({ name }) => name).filter((name) => models.sources.has(name));
    this.history = new History([...new Set(declared)], models.sources);
  }

  static async load(paths: ProjectPaths): Promise<Workspace> {
    return new Workspace(paths, await loadModels(paths), listMigrationFiles(paths.migrations));
  }

  declares(name: string): boolean {
    return this.models.sources.has(name);
  }

  undeclared(name: string): MigrationError {
    const folder = path.relative(this.paths.root, this.paths.models) || '.';
    const unused = [...this.models.sources.keys()].filter(
      (other) => !this.history.names.includes(other),
    );
    const hint =
      didYouMean(name, unused) || ` Add '${name}' to a model's migrations map, or delete the stub.`;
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

  checksum(name: string): Promise<string> {
    if (!this.checksums.has(name))
      this.checksums.set(name, checksumOf(this.history.inspect(name).migration));
    return this.checksums.get(name) as Promise<string>;
  }

  /** A `run` function as the model has it now. It is found by its file, or by its place if the model has moved. */
  functionFor(name: string, { file, slot, direction }: Run): (context: RunContext) => unknown {
    const runs = this.history.read(name).operations.filter(({ kind }) => kind === 'run');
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
