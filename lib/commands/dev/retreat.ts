import path from 'node:path';
import { type Action, type Batch, isCustom, isTableEdit } from '../../actions/action';
import { statementsRunBy } from '../../actions/sql';
import type { Dialect, Session } from '../../dialects';
import { readOrderedPosition } from '../../execute/position';
import { runMigration } from '../../execute/run-migration';
import { type TableName } from '../../schema/table';
import { classify } from '../../sql';
import { compact, messageOf, MigrationError } from '../../support';
import { runFile } from '../up';
import { Course } from './course';
import { putBack, resumeCounters } from './put-back';
import type { Undone } from './stash';
import { Workshop } from './workshop';

// Where no transaction holds all of `dev`, a failure is taken back by hand: the new versions are undone,
// the old ones get their schema and their records again, and the tables get what the copies hold.

/** The checksum of a version that is being brought back. No declaration has it, so a later `dev` undoes it. */
const RETURNING = 'returning';

/** Whether the inverse of an undo's action is needed for the schema. The rows come from the copies. */
function shapesSchema(dialect: Dialect, action: Action): boolean {
  if (action.kind === 'run') return !action.rowsOnly;
  if (action.kind === 'sql')
    return (
      action.down !== null &&
      statementsRunBy(dialect, action).some(
        (sql) => classify(sql, dialect.lexicon).effect !== 'writes',
      )
    );
  return (
    isTableEdit(action) ||
    isCustom(action) ||
    'object' in action ||
    /^(createTable|dropTable|rename)/.test(action.kind)
  );
}

function schemaOnly(dialect: Dialect, inverse: Batch[]): Batch[] {
  const bare = (action: Action): Action =>
    compact({
      ...action,
      restore: undefined,
      online: undefined,
      computed: undefined,
      keepData: false,
    }) as Action;
  return inverse
    .map((batch) => batch.filter((action) => shapesSchema(dialect, action)).map(bare))
    .filter((batch) => batch.length > 0);
}

/** Applies the old version of a migration, as far as the schema goes, and gives it its old record. */
async function bringBack(shop: Workshop, undone: Undone): Promise<void> {
  const { migrator, manifest } = shop;
  const { name, checksum, undo, record, inverse } = undone;
  if (!inverse || !record) return;
  manifest.isTouched = true;
  const closingSql = async (session: Session): Promise<string[]> => {
    const records = migrator.recordsOn(session);
    const outcome = { undo, ...record.outcome };
    undone.inverse = undefined;
    return [
      ...records.saveSql({ name, state: 'applied', checksum, outcome }, true),
      ...record.keys.flatMap((pieces, insert) =>
        pieces.map((keys, piece) => records.pieceSql(name, insert, piece, keys)),
      ),
      ...(await shop.stashOn(session).saveSql(manifest)),
    ];
  };
  const file = {
    name,
    file: record.file,
    path: path.join(migrator.options.paths.migrations, record.file),
  };
  const batches = await migrator.withSession(async ({ dialect }) => schemaOnly(dialect, inverse));
  const quiet = shop.migratorWith({ reapplying: { closingSql } });
  await shop.clearingTheWay(
    () => runMigration(quiet, file, 'up', { batches, checksum: RETURNING }),
    () => true,
  );
}

async function goBack(shop: Workshop): Promise<void> {
  const { migrator, manifest } = shop;
  const lineageOf = (undone: Undone[]): Promise<Workshop['lineage']> =>
    migrator.withSession(async (session) =>
      (await Course.of(migrator, session, { ...manifest, undone }, [])).lineage(0),
    );
  const isOld = (name: string): boolean =>
    manifest.base.includes(name) ||
    manifest.undone.some((undone) => undone.name === name && !undone.inverse);
  shop.lineage ??= await lineageOf(manifest.undone);
  const quiet = shop.migratorWith();
  for (const file of (await readOrderedPosition(migrator)).inOrder.toReversed())
    if (!isOld(file.name))
      await shop.clearingTheWay(
        () => runFile(quiet, file, 'down'),
        () => true,
      );
  for (const undone of manifest.undone.toReversed()) await bringBack(shop, undone);

  // Each table and column has its old name again, and gets exactly its old rows.
  shop.lineage = await lineageOf([]);
  for (const { table } of [...manifest.copies]) await shop.empty(table);
  for (const trace of shop.lineage.tables) trace.rebuilt = true;
  const agree = async (discards: unknown[]): Promise<void> => {
    if (discards.length > 0)
      throw new MigrationError('The old tables have no place for some values.');
  };
  await shop.step(async (_, stash) => {
    for (const kept of manifest.undone.flatMap((undone) => undone.kept))
      if (kept.copy.store) await stash.restore(kept);
  });
  await shop.restore({ agree, isUndisturbed: true }, putBack);
}

/** After a failure, brings back the schema, the records and the rows. Returns false where rows still wait in the copies. */
export async function retreat({ migrator, lineage }: Workshop): Promise<boolean> {
  // What the failed step had noted was not committed.
  const manifest = await Workshop.storedManifest(migrator);
  if (!manifest) return true;
  const shop = Object.assign(new Workshop(migrator, manifest), { lineage });
  if (manifest.counters) return false;
  try {
    await shop.putTriggersBack();
    await shop.settleInterrupted();
    if (manifest.undone.some(({ record }) => !record))
      throw new Error('An older release began it.');
    const isUntouched =
      !manifest.isTouched &&
      manifest.emptied.length === 0 &&
      !manifest.undone.some(({ inverse }) => inverse);
    await (isUntouched ? shop.finish() : goBack(shop));
    return true;
  } catch (error) {
    migrator.options.reporter.warn(`The failure could not be taken back: ${messageOf(error)}`);
    await shop.putTriggersBack();
    // The application's next rows must not take the ids of those that wait.
    const counters = manifest.copies.flatMap(({ table, next }): [TableName, string][] =>
      next ? [[table, next]] : [],
    );
    await migrator.withSession((session) => resumeCounters(session, { ...manifest, counters }));
    return false;
  }
}
