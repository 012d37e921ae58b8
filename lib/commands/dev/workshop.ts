import type { Batch } from '../../actions/action';
import type { Session, Step } from '../../dialects';
import { isLockTimeout } from '../../execute/lock';
import type { Direction } from '../../execute/migration-run';
import { Migrator, type MigratorOptions } from '../../execute/migrator';
import { latestOf, readOrderedPosition } from '../../execute/position';
import { listed, runSteps } from '../../execute/step-loop';
import { takeBack } from '../../execute/take-back';
import { ownWriteStep } from '../../rows/writer';
import { tableKey, type TableName } from '../../schema/table';
import { allOf } from '../../sql';
import { MigrationError } from '../../support';
import { runFile } from '../up';
import { withDescendants } from './course';
import { restoreHandMade } from './hand-made';
import type { Lineage, TableTrace } from './lineage';
import { type Restoration, resumeCounters } from './put-back';
import { lastingSeeds } from './seeds';
import { copyOf, type Manifest, Stash } from './stash';
import { droppingTriggers, liftableTriggers, restoringTriggers } from './triggers';

/** The work on tables whose rows are safe in the copies. It serves the way to the files, and the way back. */
export class Workshop {
  /** The failure for which the seeds of migrations that stay were deleted. */
  private seedsClearedFor?: unknown;
  lineage!: Lineage;

  constructor(
    readonly migrator: Migrator,
    readonly manifest: Manifest,
  ) {}

  /** The manifest of a run that has not finished. What one has left before it had a manifest is dropped. */
  static storedManifest(migrator: Migrator): Promise<Manifest | undefined> {
    return migrator.withSession(async (session) => {
      const stash = new Stash(session, migrator.recordsOn(session));
      const manifest = await stash.load();
      if (!manifest && (await stash.hasLeftovers()))
        await migrator.locked(session, async () => {
          await stash.clear({ stores: 0, spare: [] });
          await session.commitAndLeave([]);
        });
      return manifest;
    });
  }

  /** A migrator for undos and ups whose rows are put back afterwards. By default it says nothing. */
  migratorWith(options: Partial<MigratorOptions> = {}): Migrator {
    const closingSql = async (
      session: Session,
      name: string,
      direction: Direction,
      inverse: Batch[],
    ): Promise<string[]> => {
      const undone = this.manifest.undone.find((each) => each.name === name && !each.inverse);
      if (!undone || direction === 'up') return [];
      undone.inverse = inverse;
      return session.isNested ? [] : this.stashOn(session).saveSql(this.manifest);
    };
    return Object.assign(
      new Migrator({
        ...this.migrator.options,
        reporter: { info() {}, warn() {} },
        force: false,
        ...options,
        reapplying: { isReapplying: true, closingSql, ...options.reapplying },
      }),
      { historyChecked: true },
    );
  }

  /** A migration that a kill has left half done is taken out of the way, whatever its file says by now. */
  async settleInterrupted(): Promise<void> {
    const migrator = this.migratorWith({
      reapplying: { isReapplying: this.manifest.undone.length > 0 },
    });
    const position = await readOrderedPosition(migrator);
    const file = latestOf(position);
    if (!file || !position.interrupted) return;
    if (position.interrupted.state === 'undoing') await runFile(migrator, file, 'down');
    else await takeBack(migrator, file).catch(() => runFile(migrator, file, 'up'));
  }

  stashOn(session: Session): Stash {
    return new Stash(session, this.migrator.recordsOn(session));
  }

  private runSteps(session: Session, steps: Step[]): Promise<void> {
    return runSteps(this.migrator.runtime(session, ''), listed(steps));
  }

  /** Runs work under the lock, and commits it together with the manifest. */
  step<T>(work: (session: Session, stash: Stash) => Promise<T>): Promise<T> {
    const { migrator } = this;
    return migrator.withSession((session) =>
      migrator.locked(session, async () => {
        const stash = this.stashOn(session);
        const result = await work(session, stash);
        await session.commitAndLeave(
          session.isNested || this.manifest.undone.length === 0
            ? []
            : await stash.saveSql(this.manifest),
        );
        return result;
      }),
    );
  }

  /** Deletes the rows of a table and of those that point at it. All of them are in the copies. */
  async empty(name: TableName, sparesSeeds = true): Promise<void> {
    const { manifest, lineage } = this;
    const tables = await this.step(async (session, stash) => {
      const all = await withDescendants(session, name);
      for (const each of all.filter(
        (each) => !lineage.tables.some(({ names }) => names.has(tableKey(each))),
      )) {
        const { original } = await lineage.table(each);
        if (original) await stash.keep(manifest, original);
      }
      manifest.emptied.push(...all.map(tableKey));
      return all;
    });
    await this.step(async (session) => {
      const { dialect, catalog } = session;
      const records = this.migrator.recordsOn(session);
      const { inOrder } = await readOrderedPosition(this.migrator, session);
      const applied = sparesSeeds ? inOrder.map((file) => file.name) : [];
      for (const each of tables.toReversed()) {
        const table = await catalog.table(each, true);
        if (!table) continue;
        const seeds = await lastingSeeds(session, records, manifest, applied, table);
        const where = allOf(...seeds.map((seeded) => `NOT (${seeded})`), dialect.ownRows(table));
        const sql = `DELETE FROM ${dialect.table(each)} WHERE ${where || '1 = 1'}`;
        await session.withoutKeyChecks(() =>
          this.runSteps(session, [ownWriteStep(dialect, table, [sql])]),
        );
      }
    });
  }

  /** The live tables whose rows may have caused a failure. The migration that failed may know them by other names. */
  private blamedFor(
    { place, detail }: MigrationError,
    live: TableName[],
    mayClear: (trace: TableTrace) => boolean,
  ): TableName[] {
    // The failure of the user's own SQL or code has no table, but the database's complaint names one.
    const isNamed = (key: string): boolean =>
      place.table === undefined
        ? detail.includes(key.slice(key.indexOf('\0') + 1))
        : [key.replace('\0', '.'), `public.${key}`].includes(place.table);
    const traces = this.lineage.tables.filter(
      (trace) => [...trace.names].some(isNamed) && mayClear(trace),
    );
    return live
      .filter((table) => traces.some(({ names }) => names.has(tableKey(table))))
      .sort((a, b) => Number(isNamed(tableKey(b))) - Number(isNamed(tableKey(a))));
  }

  /** Rows that were written later may not fit an earlier schema. Their table then makes the journey empty. */
  async clearingTheWay(
    work: () => Promise<unknown>,
    mayClear: (trace: TableTrace) => boolean,
  ): Promise<void> {
    for (const cleared = new Map<string, number>(); ;) {
      try {
        return void (await work());
      } catch (error) {
        // A $ref to a seed that was cleared away is not the cause.
        if (error instanceof MigrationError && error.code === 'bad-reference')
          throw this.seedsClearedFor ?? error;
        const blamed = await this.migrator.withSession(async (session) =>
          error instanceof MigrationError && !isLockTimeout(session, error)
            ? this.blamedFor(error, await session.catalog.tableNames(), mayClear)
            : [],
        );
        const name = blamed.find((each) => cleared.get(tableKey(each)) !== 2);
        if (!name) throw error;
        const times = cleared.get(tableKey(name));
        cleared.set(tableKey(name), times ? 2 : 1);
        // The seeds of the migrations that stay go only if they are in the way too.
        if (times) this.seedsClearedFor ??= error;
        await this.empty(name, !times);
      }
    }
  }

  private async liftTriggers(): Promise<void> {
    const { manifest, lineage, migrator } = this;
    const tables = lineage.tables
      .filter(
        ({ state, original }) => state === 'there' && original && copyOf(manifest, original)?.store,
      )
      .map(({ name }) => name);
    const lifted = await migrator.withSession((session) =>
      liftableTriggers(session, tables, migrator.options.reporter),
    );
    if (lifted.length === 0) return;
    await this.step(async () => (manifest.lifted = lifted));
    await this.step((session) => this.runSteps(session, droppingTriggers(session, lifted)));
  }

  async putTriggersBack(): Promise<void> {
    const { manifest } = this;
    if (!manifest.lifted) return;
    await this.step(async (session) => {
      await this.runSteps(session, await restoringTriggers(session, manifest.lifted ?? []));
      manifest.lifted = undefined;
    });
  }

  /** Sets the counters and drops the copies. A run that was killed at this point does only this. */
  finish(): Promise<void> {
    const { migrator, manifest } = this;
    return migrator.withSession((session) =>
      migrator.locked(session, async () => {
        await this.runSteps(session, await restoringTriggers(session, manifest.lifted ?? []));
        await resumeCounters(session, manifest);
        await restoreHandMade(migrator.runtime(session, ''), manifest);
        await this.stashOn(session).clear(manifest);
        await session.commitAndLeave([]);
      }),
    );
  }

  /** Runs the work that puts rows back, with no trigger firing, and then clears up. */
  async restore(
    given: Pick<Restoration, 'agree' | 'isUndisturbed'>,
    work: (restoration: Restoration) => Promise<void>,
  ): Promise<void> {
    const { migrator, manifest, lineage } = this;
    const { reporter } = migrator.options;
    await this.liftTriggers();
    await this.step((session, stash) => {
      const records = migrator.recordsOn(session);
      return work({ ...given, session, stash, records, manifest, lineage, reporter });
    });
    await this.finish();
  }
}
