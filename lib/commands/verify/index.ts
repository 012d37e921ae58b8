import type { Migrator } from '../../execute/migrator';
import { type DatabaseOptions, findFile, Project } from '../../execute/project';
import { kindOfFile, listMigrationFiles } from '../../project/migration-files';
import type { MigrationFile } from '../../project/types';
import { tableLabel } from '../../schema/table';
import { messageOf, MigrationError } from '../../support';
import { downOn } from '../down';
import { type Request, runFile } from '../up';
import { fenced, refuseWaysOut } from './fence';
import { rehearse } from './rehearsal';
import { migratorOnScratch, type Scratch, withScratch, withScratchAt } from './scratch';
import {
  countProblems,
  LEDGER,
  schemaProblems,
  type Snapshot,
  snapshotOf,
  valueProblems,
} from './snapshot';
import { hasRows, keepsData, touchedTables } from './touched';
import { hasFailed, skipped, type VerifiedMigration } from './verdict';

export interface VerifyOptions extends DatabaseOptions {
  /** An empty database to use, in place of one that is made for the purpose. */
  scratchUrl?: string;
  /** The first migration to verify. Those before it are only applied. */
  from?: string;
  /** A disposable copy that has rows, on which to rehearse what is pending there. */
  copyUrl?: string;
}

export interface VerifyResult {
  ok: boolean;
  migrations: VerifiedMigration[];
}

async function compare(
  migrator: Migrator,
  expected: Snapshot,
  withValues: boolean,
): Promise<string[]> {
  const actual = await snapshotOf(migrator);
  return [
    ...(await schemaProblems(migrator, expected, actual)),
    ...countProblems(expected, actual),
    ...(withValues ? valueProblems(expected, actual) : []),
  ];
}

function resultOf(migrations: VerifiedMigration[]): VerifyResult {
  return {
    ok: !migrations.some(hasFailed),
    migrations,
  };
}

/** Up, down and up again. Returns whether the database is fit for the next migration. */
async function verifyOne(
  migrator: Migrator,
  file: MigrationFile,
  verdict: VerifiedMigration,
  run: (goal: Request) => Promise<boolean>,
): Promise<boolean> {
  const workspace = await migrator.workspace();
  const before = await snapshotOf(migrator);
  const isKept = keepsData(migrator, workspace, file);
  let stage = 'Applying it';
  try {
    if (kindOfFile(file) !== 'stub') refuseWaysOut(file.path);
    await run('up');
    if (
      await migrator.withSession(
        async (session) =>
          (await migrator.recordsOn(session).findIfAny(file.name))?.outcome.secondHalf,
      )
    ) {
      stage = 'Undoing it';
      await run('down');
      for (const problem of await compare(migrator, before, isKept))
        verdict.problems.push(`After the undo while it was open, ${problem}.`);
      stage = 'Applying it again';
      await run('up');
      stage = 'Finishing it';
      await run('finish');
    }
    const after = await snapshotOf(migrator);
    stage = 'Undoing it';
    await run('down');
    for (const problem of await compare(migrator, before, isKept))
      verdict.problems.push(`After the undo, ${problem}.`);
    stage = 'Applying it again';
    await run('up');
    await run('finish');
    // A second run may well give other times and ids, so its values are not compared.
    if (verdict.problems.length === 0)
      for (const problem of await compare(migrator, after, false))
        verdict.problems.push(`Applied again, ${problem}.`);
    verdict.result = verdict.problems.length > 0 ? 'inexact' : 'exact';
    if (!isKept || !hasRows(touchedTables(workspace, file, before.schema), before.counts))
      verdict.schemaOnly = true;
    return verdict.problems.length === 0;
  } catch (error) {
    const declared =
      stage === 'Undoing it' && error instanceof MigrationError && error.code === 'irreversible';
    verdict.result = declared
      ? 'irreversible'
      : ['Applying it', 'Finishing it'].includes(stage)
        ? 'failed'
        : 'inexact';
    verdict.problems.push(declared ? error.detail : `${stage} failed: ${messageOf(error)}`);
    return declared;
  }
}

/** Verifies what it can of the migrations that have no verdict yet, and stops once one leaves the database in a wrong state. */
async function verifyOn(
  project: Project,
  scratch: Scratch,
  verdicts: VerifiedMigration[],
  fresh: boolean,
): Promise<Migrator> {
  const workspace = await fenced(scratch, () => project.workspace());
  const { files } = workspace;
  // A baseline describes all that came before it, so what is not being verified need not run.
  const isBaseline = ({ name }: MigrationFile, index: number): boolean =>
    files.slice(0, index).every((_, earlier) => verdicts[earlier]?.result === 'skipped') &&
    workspace.declares(name) &&
    workspace.history.inspect(name).migration.operations.every(({ baseline }) => baseline) &&
    files.slice(0, index).every((earlier) => !workspace.declares(earlier.name));
  const start = files.findLastIndex(isBaseline);
  const migrator = await migratorOnScratch(project, scratch);
  for (const [index, file] of files.entries()) {
    const isOnlyApplied = !!verdicts[index];
    const run = (goal: Request): Promise<boolean> =>
      fenced(scratch, () => runFile(migrator, file, goal));
    migrator.options.isAlone = async () => isOnlyApplied;
    project.reporter.progress?.(`Verifying ${file.name}`);
    if (index < start) continue;
    if (isOnlyApplied) {
      if (kindOfFile(file) !== 'stub') refuseWaysOut(file.path);
      await run('up');
      continue;
    }
    verdicts[index] = skipped(file);
    if (await verifyOne(migrator, file, verdicts[index], run)) continue;
    // A database from --scratch-url cannot be replaced, so verifying goes on in it if the migration is applied.
    if (fresh || verdicts[index].problems.some((problem) => problem.startsWith('Applying it')))
      break;
  }
  return migrator;
}

async function verifyAtUrl(
  project: Project,
  url: string,
  verdicts: VerifiedMigration[],
): Promise<void> {
  const work = async (scratch: Scratch): Promise<void> => {
    const probe = project.migratorOn(scratch.sequelize, { ledger: { scope: LEDGER.name } });
    const contents = (): Promise<string[]> =>
      probe.withSession(async (session) => [
        ...(await session.catalog.tableNames()).map(tableLabel),
        ...(await session.inventory([])).objects
          .filter(({ id }) => !/^(extension|schema) /.test(id))
          .map(({ id }) => id),
      ]);
    const found = await contents();
    if (found.length > 0)
      throw new MigrationError(
        `The scratch database must be empty, but holds ${found.slice(0, 5).join(', ')}${found.length > 5 ? ' and more' : ''}.`,
      );
    const migrator = await verifyOn(project, scratch, verdicts, false);
    await fenced(scratch, () => downOn(migrator, { all: true })).catch(() => {});
    await probe.withSession((session) => session.query(session.dialect.dropPlainTable(LEDGER)));
    const left = await contents();
    if (left.length > 0)
      project.reporter.warn(
        `The scratch database could not be emptied again. It still holds ${left.slice(0, 5).join(', ')}.`,
      );
  };
  await withScratchAt(project, url, work);
}

export async function verifyCopy(project: Project, url: string): Promise<VerifyResult> {
  if (!url) throw new MigrationError('The copy URL is empty. Give one, or leave --copy-url out.');
  return resultOf(await rehearse(project, url));
}

/** On a scratch database, runs each migration up, down and up, and names those whose undo is not exact. */
export async function verify(options: VerifyOptions = {}): Promise<VerifyResult> {
  const project = new Project(options).withMigrations();
  if (options.copyUrl !== undefined) {
    if ((options.scratchUrl ?? options.from) === undefined)
      return verifyCopy(project, options.copyUrl);
    throw new MigrationError(
      'A rehearsal runs what is pending on the copy. Give copyUrl without scratchUrl and from.',
    );
  }
  const files = listMigrationFiles(project.paths.migrations);
  const first = options.from === undefined ? 0 : files.indexOf(findFile(files, options.from));
  const verdicts = files.slice(0, first).map(skipped);
  if (options.scratchUrl) await verifyAtUrl(project, options.scratchUrl, verdicts);
  else {
    await project.withInstance(async (configured) => {
      do await withScratch(configured, (scratch) => verifyOn(project, scratch, verdicts, true));
      while (verdicts.at(-1)?.result !== 'failed' && verdicts.length < files.length);
    });
  }
  return resultOf([...verdicts, ...files.slice(verdicts.length).map(skipped)]);
}
