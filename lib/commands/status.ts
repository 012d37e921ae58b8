import type { Kept } from '../actions/action';
import type { Migrator } from '../execute/migrator';
import { interruptedOf, readPosition } from '../execute/position';
import { type DatabaseOptions, Project } from '../execute/project';
import { onDatabases } from '../execute/tenants';
import { rangesIn, waysOutOf } from '../state/journal';
import { compareText } from '../support';

export interface KeptData {
  /** The table or column that it came from. */
  from: string;
  /** The table that holds it. */
  table: string;
  rows: number;
}

export interface MigrationStatus {
  name: string;
  file: string;
  state: 'applied' | 'pending' | 'interrupted';
  /** It is rolling, and its second half has not run: since when, by the database's clock. */
  open?: { since: string };
  /** Its declarations no longer mean what they did when it was applied. */
  edited: boolean;
  /** It is pending, but sorts before one that is applied. */
  outOfOrder: boolean;
  /** It is applied or interrupted, but its file is gone. */
  missing: boolean;
  /** Its seed files that are not there. Whether it was edited cannot be told without them. */
  missingSeeds?: string[];
  kept: KeptData[];
  /** For one that was interrupted: the commands that get out of that, the one that finishes the run first. */
  wayOut?: ('up' | 'down')[];
  /** How far an online change has come, whether or not its process is still running. */
  progress?: {
    table: string;
    rows: number;
    total: number;
    secondsLeft?: number;
    updatedAt: string;
  };
}

export interface StatusResult {
  /** Nothing is pending, interrupted or edited, and no declared migration lacks its stub. */
  upToDate: boolean;
  migrations: MigrationStatus[];
  /** `dev` was stopped half way, or is still running. Until it has finished, `up` and `down` refuse. */
  devUnfinished?: true;
}

export function keptData({ label, store, count = 0 }: Kept): KeptData {
  return { from: label, table: store, rows: count };
}

function statusOn(migrator: Migrator): Promise<StatusResult> {
  return migrator.withSession(async (session) => {
    const position = await readPosition(migrator, session);
    const { files, applied, pending, summaries, interrupted, newerFormat } = position;
    if (newerFormat) migrator.options.reporter.warn(newerFormat);
    const edited = newerFormat ? [] : await migrator.editedOf(session, summaries);
    const records = newerFormat ? [] : await migrator.recordsOn(session).withKeptData();
    const kept = new Map(records.map(({ name, outcome }) => [name, outcome.kept]));
    const workspace = await migrator.workspace();
    const forgotten = workspace.forgottenStubs();
    forgotten.forEach((message) => migrator.options.reporter.warn(message));
    const [present, waiting] = [new Set(files), new Set(pending)];
    const record =
      interrupted && !newerFormat
        ? await migrator.recordsOn(session).find(interrupted.name)
        : undefined;
    const cursor = record && rangesIn(record);
    const { at, ...counts } = cursor?.progress ?? { at: 0, rows: 0, total: 0 };
    const progress = cursor?.progress && {
      table: cursor.label,
      ...counts,
      updatedAt: new Date(at).toISOString(),
    };
    const opened = new Map(
      (await migrator.recordsOn(session).openAmong(newerFormat ? [] : summaries)).map(
        ({ name, outcome }) => [
          name,
          { since: new Date(outcome.secondHalf?.since ?? 0).toISOString() },
        ],
      ),
    );
    const devUnfinished = await migrator.isDevUnfinished(session);
    const half = interruptedOf(position);
    const migrations = [...new Set([...applied, ...pending, ...(half ? [half] : [])])]
      .sort((a, b) => compareText(a.file, b.file))
      .map((each): MigrationStatus => {
        const { name, file } = each;
        const missingSeeds = workspace.missingSeeds(name);
        return {
          name,
          file,
          state:
            name === interrupted?.name ? 'interrupted' : waiting.has(each) ? 'pending' : 'applied',
          ...(opened.has(name) && { open: opened.get(name) }),
          edited: !waiting.has(each) && edited.includes(name),
          outOfOrder: waiting.has(each) && file < (applied.at(-1)?.file ?? ''),
          missing: !present.has(each),
          ...(missingSeeds.length > 0 && { missingSeeds }),
          kept: (kept.get(name) ?? []).map(keptData),
          ...(progress && name === record?.name && { progress }),
          ...(name === record?.name &&
            !devUnfinished && {
              wayOut: waysOutOf(record).filter((way) => way === 'down' || present.has(each)),
            }),
        };
      });
    return {
      upToDate:
        !devUnfinished &&
        forgotten.length === 0 &&
        migrations.every((each) => each.state === 'applied' && !each.edited && !each.missingSeeds),
      migrations,
      ...(devUnfinished && { devUnfinished }),
    };
  });
}

export function status(options: DatabaseOptions = {}): Promise<unknown> {
  return onDatabases(new Project(options).withMigrations(), statusOn, { readOnly: true });
}
