import type { FoundTraits } from '../../dialects';
import {
  activeTriggers,
  type CheckConstraint,
  rowKeysOf,
  type Table,
  tableLabel,
} from '../../schema/table';
import { usesColumn } from '../../schema/uses';
import { bracketed } from '../../sql';
import type { Context } from '../context';
import { rangeKeyOf } from '../online/ranges';
import { firesOn } from '../triggers';

function whyNoRangeKey({ dialect }: Context, table: Table): string | undefined {
  if (rangeKeyOf(dialect, table)) return undefined;
  return rowKeysOf(table).length > 0
    ? `the key of ${tableLabel(table)} has a SET or a BIT, along which ${dialect.title} cannot go through the rows`
    : `${tableLabel(table)} has no primary key, nor any unique key on required columns, to go through its rows by`;
}

/** The traits that a table has, and no others. It must come with its triggers. */
export async function traitsOf(context: Context, table: Table): Promise<FoundTraits> {
  const triggers = activeTriggers(table);
  const all: FoundTraits = {
    triggers,
    rules: table.native?.rules,
    unstoppableTriggers: triggers.filter((each) => each.unstoppable && firesOn(each, 'UPDATE')),
    childTables: table.native?.hasHeirs,
    noRangeKey: whyNoRangeKey(context, table),
    generatedColumns: table.columns.filter(({ generated }) => generated !== undefined),
    ...context.dialect.traitsOf(table),
    ...(await context.catalog.traitsOf?.(table)),
  };
  return Object.fromEntries(
    Object.entries(all).filter(([, found]) =>
      Array.isArray(found) ? found.length > 0 : found !== undefined,
    ),
  );
}

type RowCounter = Pick<Context, 'dialect' | 'tryCount'>;

/** The checks that some of these rows break already. It reads the rows, so it is for changes that do that anyway. */
export async function brokenChecks(
  context: RowCounter,
  table: Table,
  where = '1 = 1',
): Promise<CheckConstraint[]> {
  const { dialect } = context;
  const broken: CheckConstraint[] = [];
  const breaking = ({ expression }: CheckConstraint): string =>
    `FROM ${dialect.table(table)} WHERE ${where} AND NOT ${bracketed(dialect.expression(expression))}`;
  for (const check of dialect.traitsOf(table).untestedChecks ?? [])
    if (await context.tryCount(breaking(check), 1)) broken.push(check);
  return broken;
}

/** Whether the engine's own write has to lift the table's checks. New values must pass those that read them. */
export async function needsLaxWrite(
  context: RowCounter,
  table: Table,
  fresh: string[] = [],
): Promise<boolean> {
  const { untestedChecks = [] } = context.dialect.traitsOf(table);
  if (untestedChecks.some((check) => fresh.some((name) => usesColumn(check, name)))) return false;
  return (await brokenChecks(context, table)).length > 0;
}
