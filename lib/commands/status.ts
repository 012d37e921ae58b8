import type { Kept } from '../actions/action';
import type { Migrator } from '../run/migrator';
import { compareText } from '../support/data';
import { readPosition } from './position';
import { Project, type DatabaseOptions } from './project';
import { onDatabases } from './tenants';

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
  /** Its declarations no longer mean what they did when it was applied. */
  edited: boolean;
  /** It is pending, but sorts before one that is applied. */
  outOfOrder: boolean;
  /** It is applied, but its file is gone. */
  missing: boolean;
  kept: KeptData[];
}

export interface StatusResult {
  /** Nothing is pending, interrupted or edited, and no declared migration lacks its stub. */
  upToDate: boolean;
  migrations: MigrationStatus[];
}

export function keptData({ label, store, count = 0 }: Kept): KeptData {
  return { from: label, table: store, rows: count };
}

function statusOn(migrator: Migrator): Promise<StatusResult> {
  return migrator.withSession(async (session) => {
    const { files, applied, pending, summaries, interrupted } = await readPosition(
      migrator,
      session,
    );
    const edited = await migrator.editedOf(summaries);
    const kept = new Map(
      (await migrator.recordsOn(session).withKeptData()).map(({ name, outcome }) => [
        name,
        outcome.kept,
      ]),
    );
    const forgotten = (await migrator.workspace()).forgottenStubs();
    forgotten.forEach((message) => migrator.options.reporter.warn(message));
    const [present, waiting] = [new Set(files), new Set(pending)];
    const migrations = [...applied, ...pending]
      .sort((a, b) => compareText(a.file, b.file))
      .map((each): MigrationStatus => {
        const { name, file } = each;
        return {
          name,
          file,
          state:
            name === interrupted?.name ? 'interrupted' : waiting.has(each) ? 'pending' : 'applied',
          edited: !waiting.has(each) && edited.includes(name),
          outOfOrder: waiting.has(each) && file < (applied.at(-1)?.file ?? ''),
          missing: !present.has(each),
          kept: (kept.get(name) ?? []).map(keptData),
        };
      });
    return {
      upToDate:
        forgotten.length === 0 &&
        migrations.every((each) => each.state === 'applied' && !each.edited),
      migrations,
    };
  });
}

export function status(options: DatabaseOptions = {}): Promise<unknown> {
  return onDatabases(new Project(options).withMigrations(), statusOn, { readOnly: true });
}
