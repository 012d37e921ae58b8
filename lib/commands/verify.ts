import type { Sequelize } from 'sequelize';
import type { Session } from '../dialects/session';
import type { MigrationFile } from '../project/types';
import { kindOfFile, listMigrationFiles } from '../project/migration-files';
import { LedgerTable } from '../run/ledger';
import { differencesFrom, readSchema } from '../run/live-schema';
import type { Migrator } from '../run/migrator';
import { tableLabel, type Schema } from '../schema/table';
import { sameData } from '../support/data';
import { MigrationError, messageOf } from '../support/errors';
import { describeConnection } from './connection';
import { describeDifference } from './differences';
import { downOn } from './down';
import { fenced, refuseWaysOut } from './fence';
import { findFile, Project, type DatabaseOptions } from './project';
import { withScratch } from './scratch';
import { runFile } from './up';

export interface VerifyOptions extends DatabaseOptions {
  /** An empty database to use, in place of one that is made for the purpose. */
  scratchUrl?: string;
  /** The first migration to verify. Those before it are only applied. */
  from?: string;
}

export interface VerifiedMigration {
  name: string;
  /** `irreversible` is one that declares so, which is no fault. `skipped` comes before `from`, or after a failure. */
  result: 'exact' | 'inexact' | 'irreversible' | 'failed' | 'skipped';
  problems: string[];
}

export interface VerifyResult {
  ok: boolean;
  migrations: VerifiedMigration[];
}

interface Snapshot {
  schema: Schema;
  /** What the comparison of tables does not cover, by name: views, types, triggers, row counts. */
  rest: Map<string, unknown>;
}

const LEDGER = { name: 'SequelizeMeta' };

function skipped({ name }: MigrationFile): VerifiedMigration {
  return { name, result: 'skipped', problems: [] };
}

async function snapshot(session: Session): Promise<Snapshot> {
  const schema = await readSchema(session, [LEDGER], undefined, true);
  const { objects } = await session.inventory([...schema.values()]);
  const rest = new Map<string, unknown>(
    objects.filter(({ id }) => !/^(key|table) /.test(id)).map(({ id, up }) => [id, up]),
  );
  for (const table of schema.values()) {
    rest.set(
      `the number of rows in ${tableLabel(table)}`,
      Number(await session.value(`SELECT count(*) FROM ${session.dialect.table(table)}`)),
    );
  }
  return { schema, rest };
}

function compare(migrator: Migrator, expected: Snapshot): Promise<string[]> {
  return migrator.withSession(async (session) => {
    const actual = await snapshot(session);
    const problems = (await differencesFrom(session, expected.schema, actual.schema)).map(
      (difference) => describeDifference(difference, 'expected').message,
    );
    for (const id of new Set([...expected.rest.keys(), ...actual.rest.keys()])) {
      const [a, b] = [expected.rest.get(id), actual.rest.get(id)];
      if (typeof a === 'number' && typeof b === 'number' && a !== b)
        problems.push(`${id} is ${b}, but ${a} is expected`);
      else if (!id.startsWith('the number') && !sameData(a, b))
        problems.push(
          `${id} ${a === undefined ? 'is left behind' : b === undefined ? 'is missing' : 'has another definition'}`,
        );
    }
    return problems;
  });
}

/** Up, down and up again. Returns whether the database is fit for the next migration. */
async function verifyOne(
  migrator: Migrator,
  file: MigrationFile,
  verdict: VerifiedMigration,
  run: (direction: 'up' | 'down') => Promise<unknown>,
): Promise<boolean> {
  const before = await migrator.withSession(snapshot);
  let stage = 'Applying it';
  try {
    if (kindOfFile(file) !== 'stub') refuseWaysOut(file.path);
    await run('up');
    const after = await migrator.withSession(snapshot);
    stage = 'Undoing it';
    await run('down');
    verdict.problems.push(
      ...(await compare(migrator, before)).map((problem) => `After the undo, ${problem}.`),
    );
    stage = 'Applying it again';
    await run('up');
    if (verdict.problems.length === 0)
      verdict.problems.push(
        ...(await compare(migrator, after)).map((problem) => `Applied again, ${problem}.`),
      );
    verdict.result = verdict.problems.length > 0 ? 'inexact' : 'exact';
    return verdict.problems.length === 0;
  } catch (error) {
    const declared =
      stage === 'Undoing it' &&
      error instanceof MigrationError &&
      error.detail.startsWith('This migration is irreversible');
    verdict.result = declared ? 'irreversible' : stage === 'Applying it' ? 'failed' : 'inexact';
    verdict.problems.push(declared ? error.detail : `${stage} failed: ${messageOf(error)}`);
    return declared;
  }
}

/** Verifies what it can of the migrations that have no verdict yet, and stops where the database is spoiled. */
async function verifyOn(
  project: Project,
  scratch: Sequelize,
  real: string | undefined,
  verdicts: VerifiedMigration[],
  fresh: boolean,
): Promise<Migrator> {
  const reporter = { info: () => {}, warn: () => {} };
  const migrator = project.migratorOn(scratch, {
    ledger: { scope: LEDGER.name, table: new LedgerTable(LEDGER) },
    reporter,
    force: false,
  });
  const { files } = await fenced(scratch, real, () => project.workspace());
  await migrator.withSession((session) => migrator.prepare(session));
  for (const [index, file] of files.entries()) {
    const run = (direction: 'up' | 'down'): Promise<unknown> =>
      fenced(scratch, real, () => runFile(migrator, file, direction));
    project.reporter.progress?.(`Verifying ${file.name}`);
    if (verdicts[index]) {
      if (kindOfFile(file) !== 'stub') refuseWaysOut(file.path);
      await run('up');
      continue;
    }
    verdicts[index] = skipped(file);
    if (await verifyOne(migrator, file, verdicts[index], run)) continue;
    // With no new database to start over in, it goes on for as long as the migration ended up applied.
    if (fresh || verdicts[index].problems.some((problem) => problem.startsWith('Applying it')))
      break;
  }
  return migrator;
}

async function verifyIn(
  project: Project,
  url: string,
  verdicts: VerifiedMigration[],
): Promise<void> {
  const config = await project.config().catch(() => undefined);
  const same = async (other: Sequelize): Promise<[string, string | undefined]> => [
    describeConnection(other).replace(/^.*@/, ''),
    other.config.database,
  ];
  const [configured, real] =
    (config ?? project.options.sequelize) ? await project.withDatabase(same).catch(() => []) : [];
  const work = async (scratch: Sequelize): Promise<void> => {
    if ((await same(scratch))[0] === configured && configured !== ':memory:')
      throw new MigrationError(
        'The scratch URL names the configured database. Give one that holds nothing.',
      );
    const probe = project.migratorOn(scratch, { ledger: { scope: LEDGER.name } });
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
    const migrator = await verifyOn(project, scratch, real, verdicts, false);
    await fenced(scratch, real, () => downOn(migrator, { all: true })).catch(() => {});
    await probe.withSession((session) => session.query(session.dialect.dropPlainTable(LEDGER)));
    const left = await contents();
    if (left.length > 0)
      project.reporter.warn(
        `The scratch database could not be emptied again. It still holds ${left.slice(0, 5).join(', ')}.`,
      );
  };
  await project.withDatabase(work, {
    config: { url, lazyMigrate: config?.lazyMigrate, define: config?.define },
  });
}

/** On a scratch database, runs each migration up, down and up, and names those whose undo is not exact. */
export async function verify(options: VerifyOptions = {}): Promise<VerifyResult> {
  const project = new Project(options).withMigrations();
  const files = listMigrationFiles(project.paths.migrations);
  const older = files.slice(
    0,
    options.from === undefined ? 0 : files.indexOf(findFile(files, options.from)),
  );
  const verdicts = older.map(skipped);
  if (options.scratchUrl) await verifyIn(project, options.scratchUrl, verdicts);
  else {
    await project.withDatabase(async (configured) => {
      do
        await withScratch(configured, (scratch) =>
          verifyOn(project, scratch, configured.config.database, verdicts, true),
        );
      while (verdicts.at(-1)?.result !== 'failed' && verdicts.length < files.length);
    });
  }
  const migrations = [...verdicts, ...files.slice(verdicts.length).map(skipped)];
  return {
    ok: !migrations.some(({ result }) => result === 'inexact' || result === 'failed'),
    migrations,
  };
}
