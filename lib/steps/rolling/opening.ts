import { tableRemovedBy } from '../../actions';
import { type Action, type Batch, isOnTable, placeOf } from '../../actions/action';
import type { SecondHalf } from '../../actions/second-half';
import { readTables } from '../../dialects';
import { toBatches } from '../../plan/batches';
import { maybeSameObject, objectLabel } from '../../schema/objects';
import { sameTable, schemaOf, tableLabel, type TableName } from '../../schema/table';
import { MigrationError, sameData } from '../../support';
import type { Database } from '../baseline';
import { preview } from '../preview';
import { PreviewCatalog } from '../preview-catalog';
import { inHalves, withRollingChosen } from './halves';
import { byModelOption } from './refusals';

export interface Opening {
  batches: Batch[];
  secondHalf?: SecondHalf;
}

/** What is to be said of a migration that has just been opened. */
export function warningsOfOpening(name: string, { batches, oldNames }: SecondHalf): string[] {
  const waiting = batches
    .flat()
    .flatMap((action) =>
      action.kind === 'changeColumn' &&
      action.after.default &&
      !sameData(action.before.default, action.after.default)
        ? `${tableLabel(action.table)}.${action.after.name}`
        : [],
    );
  return [
    ...oldNames.map(
      ({ table }) =>
        `Until ${name} is finished, a view serves the old names of ${tableLabel(table)}, so truncate, COPY and sync may fail there.`,
    ),
    ...waiting.map(
      (column) =>
        `Until ${name} is finished, a row that leaves out ${column} counts as old code's, and does not get the new default. New code has to send it, as a model from modelFrom does.`,
    ),
  ];
}

/** What an action's table is called before the migration. */
function nameBefore(table: TableName, actions: Action[]): TableName {
  return actions.reduceRight(
    (name, action) =>
      action.kind === 'renameTable' && sameTable(action.table, name) ? action.from : name,
    table,
  );
}

async function refuseViews({ dialect, catalog }: Database, actions: Action[]): Promise<void> {
  for (const action of actions) {
    if (!('from' in action) || !action.rolling) continue;
    const table = await catalog.table(nameBefore(action.table, actions));
    const obstacle =
      table &&
      (action.kind === 'renameTable'
        ? await dialect.rolling?.obstacleToView(table, catalog)
        : await dialect.rolling?.cover?.obstacleTo(table, catalog));
    if (obstacle) throw byModelOption(action, obstacle);
  }
}

/** Where the database guards a view, only a statement would show that it stands in the way of a removal. */
async function refuseDependents({ dialect, catalog }: Database, actions: Action[]): Promise<void> {
  for (const action of dialect.can.bindsLate ? [] : actions) {
    if (action.kind !== 'removeColumn' && action.kind !== 'dropTable') continue;
    const table = nameBefore(action.table, actions);
    const columns = 'column' in action ? [action.column.name] : undefined;
    const live = await catalog.table(table);
    const dependents = live ? await catalog.dependents({ table, columns }) : [];
    const heirs =
      columns || !live?.native?.hasHeirs ? [] : ((await catalog.heirsOf?.(table)) ?? []);
    const heir = heirs.find(
      (name) =>
        !actions.some((other) => other.kind === 'dropTable' && other.table.name === name.name),
    );
    if (heir)
      throw new MigrationError(
        `The table ${heir.name} inherits from it. Drop that too.`,
        placeOf(action),
        { code: 'still-used' },
      );
    const left = dependents.find(
      (object) =>
        !object.name.startsWith('~_lazy_') &&
        !actions.some((other) => 'object' in other && maybeSameObject(other.object, object)),
    );
    if (left)
      throw new MigrationError(
        `The ${objectLabel(left)} uses what finish would remove. Replace it with define, or drop it with dropObject.`,
        placeOf(action),
        { code: 'still-used' },
      );
  }
}

/** Refuses now what `finish` would, since by then the new code is deployed. */
export async function rehearseBothHalves(
  database: Database,
  all: Batch[],
  keepData: boolean,
): Promise<void> {
  const { dialect, catalog } = database;
  await refuseDependents(database, all.flat());
  const options = {
    dialect,
    catalog: new PreviewCatalog(catalog),
    keepData,
    id: '',
    journaled: true,
  };
  for await (const { error, planned, batch } of preview(all, options)) {
    if (error) throw error;
    // A run asks for a key only where there are values, and old code may yet write some.
    const keyless = planned?.steps
      .flatMap(({ checks = [] }) => checks)
      .find(({ code }) => code === 'no-key');
    if (keyless)
      throw new MigrationError(`${keyless.cause}\n${keyless.cure}`, placeOf(batch[0]), {
        code: 'no-key',
      });
  }
}

/** The first half of a migration, and what is left for the second. `setting` holds for the actions that do not say. */
export async function openingOf(
  database: Database,
  declared: Action[],
  setting: boolean,
): Promise<Opening> {
  const actions = withRollingChosen(declared, setting);
  const { dialect, catalog } = database;
  const names = actions.filter(isOnTable).map((action) => tableRemovedBy(action) ?? action.table);
  const distinct = names.filter(
    (name, index) => names.findIndex((other) => sameTable(other, name)) === index,
  );
  const { first, second } = inHalves(
    dialect,
    actions,
    schemaOf(await readTables(catalog, distinct)),
  );
  await refuseViews(database, actions);
  return { batches: toBatches(first, dialect.can.concurrentIndexes), secondHalf: second };
}
