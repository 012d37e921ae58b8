import type { Migrator } from '../execute/migrator';
import { readPosition } from '../execute/position';
import { type DatabaseOptions, findFile, Project } from '../execute/project';
import { onDatabases } from '../execute/tenants';
import { isClosing } from '../state/journal';
import { MigrationError, readDuration } from '../support';
import { runNext } from './up';

export interface FinishOptions extends DatabaseOptions {
  /** One migration. The default is all that are open. */
  name?: string;
  /** Leaves those that have been open for less than this, such as `1h`. */
  olderThan?: string;
}

export interface FinishResult {
  finished: string[];
  /** Those that stay open. */
  open: string[];
}

export async function finishOn(
  migrator: Migrator,
  { name, olderThan }: Pick<FinishOptions, 'name' | 'olderThan'> = {},
): Promise<FinishResult> {
  const age = olderThan === undefined ? undefined : readDuration(olderThan, 'older-than');
  const { due, open } = await migrator.withSession(async (session) => {
    const { files, applied, summaries, interrupted, newerFormat } = await readPosition(
      migrator,
      session,
    );
    if (newerFormat) throw new MigrationError(newerFormat);
    const records = migrator.recordsOn(session);
    const half = interrupted && (await records.find(interrupted.name));
    const begun = half && isClosing(half) ? [half] : [];
    const all = [...begun, ...(await records.openAmong(summaries))];
    const known = [
      ...applied,
      ...files,
      ...all.map((each) => ({ name: each.name, file: each.name, path: '' })),
    ];
    const wanted = name === undefined ? undefined : findFile(known, name).name;
    const now =
      age === undefined ? 0 : Number(await session.value(`SELECT ${session.dialect.clock}`));
    const chosen = all.filter(
      (record) =>
        begun.includes(record) ||
        (record.name === (wanted ?? record.name) &&
          (age === undefined || now - (record.outcome.secondHalf?.since ?? 0) >= age)),
    );
    return {
      due: chosen.map((record) => findFile(known, record.name)),
      open: all.filter((record) => !chosen.includes(record)).map((record) => record.name),
    };
  });
  const finished: string[] = [];
  for (const file of due) if (await runNext(migrator, file, 'finish')) finished.push(file.name);
  return { finished, open };
}

/** Runs the second half of rolling migrations, from their records alone. */
export function finish(options: FinishOptions = {}): Promise<unknown> {
  return onDatabases(new Project(options), (migrator) => finishOn(migrator, options));
}
