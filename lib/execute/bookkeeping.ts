import type { Batch, Kept } from '../actions/action';
import { withDefinesSplit } from '../actions/objects';
import type { MigrationFile } from '../project/types';
import { SEEDER_SCOPE } from '../state/ledger';
import { digestsOf } from '../state/object-digests';
import { type Outcome, Records } from '../state/records';
import { readOrder } from './applied-order';
import type { Migrator } from './migrator';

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
      const checksum = (await migrator.workspace()).checksum(name);
      // What a stopped run had set aside stays on record, so that it can still be purged.
      const earlier = old?.journal ? (JSON.parse(old.journal) as Outcome) : old?.outcome;
      const { kept = [], stores = 0, inserts = 0 } = earlier ?? {};
      const declared = withDefinesSplit(
        (await migrator.workspace()).history.actionsOf(name),
        session.dialect,
      );
      const objects = await digestsOf(
        session,
        declared.flatMap((action) => ('object' in action ? action.object : [])),
      );
      const outcome = { undo: batches, kept, stores, inserts, objects };
      await session.commitAndLeave([
        ...(exist ? [] : records.createSql()),
        ...(await readOrder(migrator, session, file)).catchUp,
        ...records.saveSql({ name, state: 'applied', checksum, outcome }, !!old),
        records.unnoteSql(name),
        records.noteSql(name, migrator.options.run?.id),
        ...(table ? [table.addSql(session, file.file)] : []),
      ]);
      return true;
    });
    await migrator.updateOutside(session, file);
    return marked;
  });
}

/** Deletes the kept data of one migration or seeder, or of all. With `age`, only what has been kept that long. */
export function purgeKept(
  migrator: Migrator,
  name?: string,
  age?: number,
): Promise<Record<'purged' | 'undated', (Kept & { migration: string })[]>> {
  const { scope, schema } = migrator.options.ledger;
  return migrator.withSession((session) =>
    migrator.locked(session, async () => {
      const [purged, undated]: (Kept & { migration: string })[][] = [[], []];
      const now = Number(await session.value(`SELECT ${session.dialect.clock}`));
      const isOld = ({ at }: Kept): boolean =>
        age === undefined || (at !== undefined && now - at >= age);
      for (const records of [scope, SEEDER_SCOPE].map(
        (each) => new Records(session, each, schema),
      )) {
        for (const record of await records.withKeptData()) {
          const { kept: all, purged: earlier = [] } = record.outcome;
          // A run that stopped half way may still need its data.
          if ((name !== undefined && record.name !== name) || record.journal) continue;
          const [kept, left] = [all.filter(isOld), all.filter((each) => !isOld(each))];
          undated.push(
            ...left
              .filter(({ at }) => at === undefined)
              .map((each) => ({ ...each, migration: record.name })),
          );
          if (kept.length === 0) continue;
          const outcome = {
            ...record.outcome,
            kept: left,
            purged: [...earlier, ...kept.map(({ label }) => label)],
          };
          await session.execute([
            ...kept.map(({ store }) => session.dialect.dropPlainTable(records.named(store))),
            ...(record.state === 'undone' && left.length === 0
              ? await records.removeSql(record.name)
              : records.saveSql({ ...record, outcome }, true)),
          ]);
          purged.push(...kept.map((each) => ({ ...each, migration: record.name })));
        }
      }
      await session.commitAndLeave([]);
      return { purged, undated };
    }),
  );
}
