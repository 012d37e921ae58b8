import { existsSync, readFileSync, rmSync } from 'node:fs';
import type { Project } from '../../execute/project';
import { listMigrationFiles } from '../../project/migration-files';
import { readModelFiles } from '../../project/model-files';
import { isUnmodifiedStub, projectPath, writeStub } from '../../project/style';
import { MigrationError } from '../../support';
import { check, type Finding } from '../check';

export interface StubChanges {
  /** The stubs that were written and deleted, relative to the project. */
  written: string[];
  deleted: string[];
}

/** Checks the files, and only if they are sound makes the stubs match the declarations. */
export async function matchStubs({ options, paths, reporter }: Project): Promise<StubChanges> {
  const { cwd, optionsPath, config, env, url, migrationsPath, modelsPath, seedersPath, sequelize } =
    options;
  const flags = { cwd, optionsPath, config, env, url, migrationsPath, modelsPath, seedersPath };
  const { errors, warnings } = await check({
    ...flags,
    reporter,
    dialect: sequelize?.getDialect(),
  });
  const isWhole =
    existsSync(paths.models) && !warnings.some(({ code }) => code === 'no-migrations-map');
  const files = listMigrationFiles(paths.migrations);
  const spare = ({ code, migration }: Finding): string | undefined =>
    files.find(
      ({ name, path }) =>
        isWhole &&
        code === 'undeclared-stub' &&
        name === migration &&
        isUnmodifiedStub(readFileSync(path, 'utf8')),
    )?.path;
  const isMissing = ({ code, message }: Finding): boolean =>
    code === 'missing-stub' && message.includes('check --fix');
  const faults = errors.filter((error) => !spare(error) && !isMissing(error));
  if (faults.length > 0) throw new MigrationError(faults.map(({ message }) => message).join('\n'));
  const unused = errors.flatMap((error) => spare(error) ?? []);
  // An editor may leave a file empty for a moment, and the migrations in it are not gone.
  const empty = unused.length > 0 && readModelFiles(paths).find(({ text }) => text === '');
  if (empty)
    throw new MigrationError(
      'The file is empty. Save it again, or delete it if its migrations are to go.',
      { file: empty.file },
    );

  unused.forEach((path) => rmSync(path));
  const deleted = unused.map((path) => projectPath(paths, path));
  const written = errors.filter(isMissing).map(({ migration = '' }) => writeStub(paths, migration));
  deleted.forEach((file) => reporter.info(`Deleted ${file}`));
  written.forEach((file) => reporter.info(`Wrote ${file}`));
  return { written, deleted };
}
