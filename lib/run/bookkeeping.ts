import type { Batch, Kept } from '../actions/action';
import type { MigrationFile } from '../project/types';
import { MigrationError, messageOf } from '../support/errors';
import { SEEDER_SCOPE } from './ledger';
import { MigrationRun } from './migration-run';
import type { Migrator } from './migrator';
import { Records } from './records';

/** Records a stub as applied without running it. `undo` is what undoing it will do; the default is to invert its declarations. */
export function markApplied(
  migrator: Migrator,
  file: MigrationFile,
  undo?: Batch[],
): Promise<boolean> {
  const { name } = file;
  const { table } = migrator.options.ledger;
  return migrator.withSession(async (session) => {
    const records = migrator.recordsOn(session);
    const marked = await migrator.locked(session, async () => {
      const exist = await records.exist();
      const old = exist ? await records.find(name) : undefined;
      if (await migrator.isApplied(session, file, old)) return false;
      const batches = undo ?? (await migrator.declaredUndo(name, session));
      const checksum = await (await migrator.workspace()).checksum(name);
      // What a stopped run had set aside stays on record, so that it can still be purged.
      const {
        kept = [],
        stores = 0,
        inserts = 0,
      } = old?.journal ? (JSON.parse(old.journal) as typeof old.outcome) : (old?.outcome ?? {});
      const record = {
        name,
        state: 'applied',
        checksum,
        outcome: { undo: batches, kept, stores, inserts },
        journal: null,
        step: 0,
        fingerprint: null,
      } as const;
      await session.commitAndLeave([
        ...(exist ? [] : records.createSql()),
        ...records.saveSql(record, !!old),
        ...(table ? [table.addSql(session, file.file)] : []),
      ]);
      return true;
    });
    await migrator.updateOutside(session, file);
    return marked;
  });
}

/** Takes back a migration that was interrupted while being applied. */
export function takeBack(migrator: Migrator, name: string): Promise<void> {
  return migrator.withSession((session) =>
    migrator.locked(
      session,
      async () => {
        const job = migrator.job(session, name);
        const record = (await job.records.exist()) ? await job.records.find(name) : undefined;
        if (record?.state !== 'applying') return;
        const run = new MigrationRun(job, {
          direction: 'up',
          batches: [],
          checksum: record.checksum,
          journaled: true,
          record,
        });
        try {
          const { halfRan } = await run.resume(record);
          if (run.progress.phase === 'finishing')
            throw new Error(
              'All of its steps are done. Run `lazy-migrate up` to record it, and then undo it.',
            );
          await session.commitAndLeave(await run.reverse(halfRan));
        } catch (error) {
          throw new MigrationError(messageOf(error), { migration: name }, { cause: error });
        }
      },
      true,
    ),
  );
}

/** Deletes the kept data of one migration or seeder, or of all. */
export function purgeKept(
  migrator: Migrator,
  name?: string,
): Promise<(Kept & { migration: string })[]> {
  const { scope, schema } = migrator.options.ledger;
  return migrator.withSession((session) =>
    migrator.locked(session, async () => {
      const purged: (Kept & { migration: string })[] = [];
      for (const records of [scope, SEEDER_SCOPE].map(
        (each) => new Records(session, each, schema),
      )) {
        for (const record of await records.withKeptData()) {
          const { kept, purged: earlier = [] } = record.outcome;
          // A run that stopped half way may still need its data.
          if ((name !== undefined && record.name !== name) || kept.length === 0 || record.journal)
            continue;
          const outcome = {
            ...record.outcome,
            kept: [],
            purged: [...earlier, ...kept.map(({ label }) => label)],
          };
          await session.execute([
            ...kept.map(({ store }) => session.dialect.dropPlainTable(records.named(store))),
            ...(record.state === 'undone'
              ? await records.removeSql(record.name)
              : records.saveSql({ ...record, outcome }, true)),
          ]);
          purged.push(...kept.map((each) => ({ ...each, migration: record.name })));
        }
      }
      await session.commitAndLeave([]);
      return purged;
    }),
  );
}
