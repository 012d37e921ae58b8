import { dirname, parse } from 'node:path';
import { withDefinesSplit } from '../../actions/objects';
import type { Session } from '../../dialects';
import { describeDifference } from '../../inspect/differences';
import { differencesFrom, readSchema } from '../../inspect/live-schema';
import { toBatches } from '../../plan/batches';
import { withoutComments } from '../../project/comments';
import { readModelFiles } from '../../project/model-files';
import type { ProjectPaths } from '../../project/types';
import type { Workspace } from '../../project/workspace';
import type { Difference } from '../../schema/compare';
import { knownKeys } from '../../schema/match';
import { schemaOf, type Table, tableKey } from '../../schema/table';
import { ledgerTables } from '../../state/ledger';
import { preview } from '../../steps/preview';
import { PreviewCatalog } from '../../steps/preview-catalog';
import { MigrationError } from '../../support';

/** Replays an imported baseline as on an empty database, and compares the result with the one that it was read from. */
export async function proveImport(
  session: Session,
  { history }: Workspace,
  name: string,
  tables: Table[],
): Promise<void> {
  const { dialect, options } = session;
  const fail = (problem: string): never => {
    throw new MigrationError(
      `The declarations would not rebuild this database, so nothing was written: ${problem}`,
    );
  };
  const actions = withDefinesSplit(history.actionsOf(name), dialect);
  const settings = {
    dialect,
    catalog: new PreviewCatalog(),
    keepData: false,
    id: '',
    journaled: false,
  };
  let isCertain = true;
  for await (const { batch, error } of preview(toBatches(actions, false), settings)) {
    // A table that only SQL can make is not in the preview, so keys to it cannot be judged.
    isCertain &&= !String(batch[0].baseline).startsWith('table ');
    if (error && isCertain) fail(error.message);
  }
  const declared = history.finalSchema();
  const live = await readSchema(session, ledgerTables(options.sequelize), (table) =>
    declared.has(tableKey(table)),
  );
  const isDeclarable = ({ kind, table, actual }: Difference): boolean =>
    kind !== 'key' ||
    !actual ||
    knownKeys(schemaOf(tables), table).some((key) => key.name === actual.name);
  const [difference] = (await differencesFrom(session, declared, live)).filter(isDeclarable);
  if (difference) fail(`${describeDifference(difference, 'declared').message}.`);
}

/** A `models/index.js` that requires whatever is in its folder would now require the new files too. */
export function warnOfLoader(
  paths: ProjectPaths,
  written: string[],
  warn: (message: string) => void,
): void {
  const index = readModelFiles(paths).find(
    ({ path }) => dirname(path) === paths.models && parse(path).name === 'index',
  );
  const source = withoutComments(index?.text ?? '');
  const picksByExtension = /['"`]\.?[cm]?[jt]s['"`]|\\\.\(?[cm[]*[jt]|isFile\(|isDirectory\(/.test(
    source,
  );
  if (
    index &&
    /readdir/.test(source) &&
    !picksByExtension &&
    written.some((file) => file.includes('history/'))
  )
    warn(
      `${index.file} loads every entry of its folder, and will fail on the new folder history. Make it skip folders, as with .filter((file) => file.endsWith('.js')).`,
    );
}
