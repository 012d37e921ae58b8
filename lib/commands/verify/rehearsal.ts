// Runs what is pending on a disposable copy that has rows. Nothing that it reports holds a row's value.
import { dialectFor, dialectNameOf } from '../../dialects';
import { adoptEarlierRecords } from '../../execute/earlier-records';
import type { Migrator } from '../../execute/migrator';
import { readPosition } from '../../execute/position';
import type { Project } from '../../execute/project';
import { kindOfFile } from '../../project/migration-files';
import type { MigrationFile } from '../../project/types';
import type { Workspace } from '../../project/workspace';
import { compact, MigrationError } from '../../support';
import { type Request, runFile } from '../up';
import { ChangedRows } from './changed-rows';
import { fenced, refuseWaysOut } from './fence';
import { probed } from './probes';
import { type Scratch, SILENT, withScratchAt } from './scratch';
import { countProblems, schemaProblems, snapshotOf, valueProblems } from './snapshot';
import { declaredActions, handWrittenCode, hasRows, keepsData, touchedTables } from './touched';
import { type Rehearsal, skipped, type VerifiedMigration } from './verdict';

const MARKER = '_lazy_disposable';

interface DriverError {
  code?: unknown;
  table?: string;
  column?: string;
  parent?: DriverError;
  cause?: DriverError;
}

/** An error's code, table, column and count. Its text may quote rows, so that is left out. */
function withoutValues(error: unknown): string {
  const own = error instanceof MigrationError ? error : undefined;
  // These are about the project's files, and come before any row is read.
  if (own && !own.code && !own.cause) return own.message;
  let driver = (error ?? {}) as DriverError;
  while (driver.parent ?? driver.cause) driver = (driver.parent ?? driver.cause) as DriverError;
  const codes = [own?.code, driver.code].filter((code) => /^[\w-]{1,40}$/.test(String(code ?? '')));
  const subject = [own?.place.table ?? driver.table, own?.place.column ?? driver.column]
    .filter(Boolean)
    .join('.');
  const count = /^[^'"=(:]*?\b(\d[\d,]* (?:rows?|values?))\b/.exec(own?.detail ?? '')?.[1];
  const parts = [
    [...new Set(codes)].join(' ') || 'an error with no code',
    subject && `in ${subject}`,
    count,
  ];
  return `${parts.filter(Boolean).join(', ')}. The text may quote rows, so it is not shown: \`lazy-migrate up --url\` on the copy prints it.`;
}

function whyIrreversible(workspace: Workspace, file: MigrationFile): string | undefined {
  if (workspace.squashes.includes(file))
    return 'a database that has the migrations of a squash cannot undo it';
  if (
    kindOfFile(file) === 'hand-written' &&
    !/\bdown\b|require\s*\(\s*['"]\./.test(handWrittenCode(file) ?? '')
  )
    return 'it has no down';
  return declaredActions(workspace, file).flatMap(
    (action) => ('irreversible' in action && action.irreversible) || [],
  )[0];
}

class Rehearser {
  /** What has to be undone at the end. */
  private readonly applied: MigrationFile[] = [];

  constructor(
    private readonly copy: Scratch,
    private readonly migrator: Migrator,
    private readonly workspace: Workspace,
  ) {}

  private run(file: MigrationFile, goal: Request): Promise<boolean> {
    return fenced(this.copy, () => runFile(this.migrator, file, goal));
  }

  private async apply(file: MigrationFile): Promise<void> {
    await this.run(file, 'up');
    this.applied.push(file);
    if (kindOfFile(file) === 'stub') await this.run(file, 'finish');
  }

  private async undoLast(): Promise<void> {
    await this.run(this.applied.at(-1) as MigrationFile, 'down');
    this.applied.pop();
  }

  /** Up, down and, where more follows, up again. Returns whether the copy is fit for the next migration. */
  async rehearse(
    file: MigrationFile,
    verdict: VerifiedMigration,
    isLast: boolean,
  ): Promise<boolean> {
    const { migrator, workspace, copy } = this;
    const before = await snapshotOf(migrator);
    const touched = touchedTables(workspace, file, before.schema);
    let stage = 'Applying it';
    let changed: ChangedRows | undefined;
    try {
      if (kindOfFile(file) !== 'stub') refuseWaysOut(file.path);
      const rehearsal: Rehearsal = { milliseconds: 0, tables: [], rowsKept: 0 };
      const waits = await probed(
        copy.sequelize,
        dialectFor(dialectNameOf(copy.sequelize)),
        touched,
        async () => {
          const started = performance.now();
          await this.apply(file);
          rehearsal.milliseconds = Math.round(performance.now() - started);
        },
      );
      verdict.rehearsal = rehearsal;
      stage = 'Measuring it';
      const record = await migrator.withSession((session) =>
        migrator.recordsOn(session).findIfAny(file.name),
      );
      for (const { count = 0 } of record?.outcome.kept ?? []) rehearsal.rowsKept += count;
      const { byTable } = (changed = new ChangedRows(
        migrator,
        before,
        await snapshotOf(migrator),
        declaredActions(workspace, file),
      ));
      const listTables = (): void => {
        rehearsal.tables = [...byTable]
          .filter(([table, count]) => count > 0 || waits.has(table))
          .map(([table, rowsChanged]) => {
            const { read, write } = waits.get(table) ?? {};
            return compact({
              table,
              rows: before.counts.get(table) ?? 0,
              rowsChanged,
              readWait: read,
              writeWait: write,
            });
          });
      };
      listTables();
      await changed.note();

      stage = 'Undoing it';
      await this.undoLast();
      const undone = await snapshotOf(migrator);
      const schema = await schemaProblems(migrator, before, undone);
      const values = [...countProblems(before, undone), ...valueProblems(before, undone)];
      Object.assign(rehearsal, {
        sameSchema: schema.length === 0,
        sameValues: values.length === 0,
      });
      const isKept = keepsData(migrator, workspace, file);
      if (!isKept || !hasRows(touched, before.counts)) verdict.schemaOnly = true;
      verdict.problems = [...schema, ...(isKept ? values : [])].map(
        (problem) => `After the undo, ${problem}.`,
      );
      verdict.result = verdict.problems.length > 0 ? 'inexact' : 'exact';
      if (rehearsal.sameSchema) await changed.count();
      listTables();
      if (verdict.result === 'inexact') return false;
      stage = 'Applying it again';
      if (!isLast) await this.apply(file);
      return true;
    } catch (error) {
      verdict.result = stage === 'Applying it' ? 'failed' : 'inexact';
      verdict.problems.push(`${stage} failed: ${withoutValues(error)}`);
      return false;
    } finally {
      await changed?.forget();
    }
  }

  async undoAll(verdicts: VerifiedMigration[]): Promise<void> {
    try {
      while (this.applied.length > 0) await this.undoLast();
    } catch (error) {
      const names = this.applied.map(({ name }) => name);
      const verdict = verdicts.find(({ name }) => name === names.at(-1)) as VerifiedMigration;
      const cause =
        verdict.result === 'exact' ? `Undoing it at the end failed: ${withoutValues(error)}\n` : '';
      if (cause) verdict.result = 'inexact';
      verdict.problems.push(`${cause}The copy still has ${names.join(', ')}. Make a new one.`);
    }
  }
}

async function pendingOn(migrator: Migrator): Promise<MigrationFile[]> {
  await migrator.withSession(async (session) => {
    if (await session.hasTable({ name: MARKER })) return;
    throw new MigrationError(
      `The database at the copy URL is not marked as disposable, so nothing was run. If it is a copy that may be damaged, run this there:\n  CREATE TABLE ${MARKER} (id INTEGER PRIMARY KEY);`,
    );
  });
  await adoptEarlierRecords(migrator, false);
  return migrator.withSession(async (session) => {
    const { pending, interrupted, newerFormat } = await readPosition(
      migrator,
      session,
      (await migrator.workspace()).files,
    );
    if (newerFormat) throw new MigrationError(newerFormat);
    if (interrupted)
      throw new MigrationError(
        `${interrupted.name} is half done on the copy. Make a new copy.`,
        {},
        { code: 'interrupted' },
      );
    if (pending.length > 0) await migrator.prepare(session);
    return pending;
  });
}

export function rehearse(project: Project, url: string): Promise<VerifiedMigration[]> {
  const work = async (copy: Scratch): Promise<VerifiedMigration[]> => {
    const workspace = await fenced(copy, () => project.workspace());
    const migrator = project.migratorOn(copy.sequelize, {
      reporter: SILENT,
      isAlone: async () => false,
    });
    const pending = await pendingOn(migrator);
    const verdicts = pending.map(skipped);
    const rehearser = new Rehearser(copy, migrator, workspace);
    try {
      for (const [index, file] of pending.entries()) {
        const reason = whyIrreversible(workspace, file);
        if (reason !== undefined) {
          verdicts[index].result = 'irreversible';
          verdicts[index].problems.push(
            `The rehearsal stops before it, since it cannot be undone: ${reason}`,
          );
          break;
        }
        project.reporter.progress?.(`Rehearsing ${file.name}`);
        if (!(await rehearser.rehearse(file, verdicts[index], index === pending.length - 1))) break;
      }
    } finally {
      await rehearser.undoAll(verdicts);
    }
    return verdicts;
  };
  return withScratchAt(project, url, work, 'copy');
}
