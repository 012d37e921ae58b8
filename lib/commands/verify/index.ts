import type { Session } from '../../dialects';
import type { Migrator } from '../../execute/migrator';
import { type DatabaseOptions, findFile, Project } from '../../execute/project';
import { describeDifference } from '../../inspect/differences';
import { differencesFrom, readSchema } from '../../inspect/live-schema';
import { kindOfFile, listMigrationFiles } from '../../project/migration-files';
import type { MigrationFile } from '../../project/types';
import { objectName } from '../../schema/objects';
import { type Schema, tableLabel } from '../../schema/table';
import { LedgerTable } from '../../state/ledger';
import { attempt, messageOf, MigrationError, sameData } from '../../support';
import { readCreate } from '../../syntax/create-statement';
import { downOn } from '../down';
import { type Request, runFile } from '../up';
import { fenced, refuseWaysOut } from './fence';
import { createConfiguredSchemas, type Scratch, withScratch, withScratchAt } from './scratch';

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

async function snapshot(migrator: Migrator, session: Session): Promise<Snapshot> {
  const schema = await readSchema(session, [LEDGER], undefined, true);
  const { objects } = await session.inventory([...schema.values()]);
  const rest = new Map<string, unknown>(
    objects.filter(({ id }) => !/^(key|table) /.test(id)).map(({ id, up }) => [id, up]),
  );
  for (const table of schema.values()) {
    const extras = table.native?.extras?.filter((sql) => !sql.startsWith('SELECT setval'));
    rest.set(`what belongs to the table ${tableLabel(table)}, such as its grants,`, extras?.sort());
  }
  for (const { id, up } of objects) {
    const [name] = up.flatMap(
      (sql) => attempt(() => readCreate(sql, session.dialect.lexicon)) ?? [],
    );
    const live = name && (await session.catalog.object(objectName(name)));
    if (live)
      rest.set(id, [up, live.extras?.filter((sql) => !sql.startsWith('SELECT setval')).sort()]);
  }
  // Counted inside `locked`, where row security cannot hide rows.
  await migrator.locked(session, async () => {
    for (const table of schema.values()) {
      const count = await session.count(`FROM ${session.dialect.table(table)}`);
      rest.set(`the number of rows in ${tableLabel(table)}`, count);
    }
  });
  return { schema, rest };
}

function compare(migrator: Migrator, expected: Snapshot): Promise<string[]> {
  return migrator.withSession(async (session) => {
    const actual = await snapshot(migrator, session);
    const problems = (await differencesFrom(session, expected.schema, actual.schema)).map(
      (difference) => describeDifference(difference, 'expected').message,
    );
    for (const id of new Set([...expected.rest.keys(), ...actual.rest.keys()])) {
      const [a, b] = [expected.rest.get(id), actual.rest.get(id)];
      if (typeof a === 'number' && typeof b === 'number' && a !== b)
        problems.push(`${id} is ${b}, but ${a} is expected`);
      else if (id.startsWith('what belongs') && !(a && b)) continue;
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
  run: (goal: Request) => Promise<boolean>,
): Promise<boolean> {
  const before = await migrator.withSession((session) => snapshot(migrator, session));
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
      for (const problem of await compare(migrator, before))
        verdict.problems.push(`After the undo while it was open, ${problem}.`);
      stage = 'Applying it again';
      await run('up');
      stage = 'Finishing it';
      await run('finish');
    }
    const after = await migrator.withSession((session) => snapshot(migrator, session));
    stage = 'Undoing it';
    await run('down');
    for (const problem of await compare(migrator, before))
      verdict.problems.push(`After the undo, ${problem}.`);
    stage = 'Applying it again';
    await run('up');
    await run('finish');
    if (verdict.problems.length === 0)
      for (const problem of await compare(migrator, after))
        verdict.problems.push(`Applied again, ${problem}.`);
    verdict.result = verdict.problems.length > 0 ? 'inexact' : 'exact';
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
  const reporter = { info: () => {}, warn: () => {} };
  const migrator = project.migratorOn(scratch.sequelize, {
    ledger: { scope: LEDGER.name, table: new LedgerTable(LEDGER) },
    reporter,
    force: false,
  });
  const workspace = await fenced(scratch, () => project.workspace());
  const { files } = workspace;
  // A baseline describes all that came before it, so what is not being verified need not run.
  const isBaseline = ({ name }: MigrationFile, index: number): boolean =>
    files.slice(0, index).every((_, earlier) => verdicts[earlier]?.result === 'skipped') &&
    workspace.declares(name) &&
    workspace.history.inspect(name).migration.operations.every(({ baseline }) => baseline) &&
    files.slice(0, index).every((earlier) => !workspace.declares(earlier.name));
  const start = files.findLastIndex(isBaseline);
  await migrator.withSession(async (session) => {
    await createConfiguredSchemas(session);
    await migrator.prepare(session);
  });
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

/** On a scratch database, runs each migration up, down and up, and names those whose undo is not exact. */
export async function verify(options: VerifyOptions = {}): Promise<VerifyResult> {
  const project = new Project(options).withMigrations();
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
  const migrations = [...verdicts, ...files.slice(verdicts.length).map(skipped)];
  return {
    ok: !migrations.some(({ result }) => result === 'inexact' || result === 'failed'),
    migrations,
  };
}
