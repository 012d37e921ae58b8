import type { RenameColumn, RenameTable } from '../actions/action';
import { inDependencyOrder } from '../dialects/inventory';
import type { Difference } from '../schema/compare';
import { kindOf, type Key } from '../schema/match';
import {
  findColumn,
  foreignKeysOf,
  sameTable,
  tableKey,
  type ForeignKey,
  type Table,
} from '../schema/table';
import { sameData } from '../support/data';
import { headOf, type Alteration, type Declaration, type Writer } from './declarations';

export type Rename = RenameTable | RenameColumn;

/** A table to create or to alter. */
interface Step {
  table: Table;
  alteration?: Alteration;
  /** The foreign keys that it gains. */
  keys: ForeignKey[];
}

const isForeign = (key: Key): key is ForeignKey => 'target' in key;

export function declareRenames(renames: Rename[]): Declaration[] {
  const columns = renames.filter((action) => action.kind === 'renameColumn');
  const owners = new Map(columns.map(({ table }) => [tableKey(table), table]));
  return [
    ...renames
      .filter((action) => action.kind === 'renameTable')
      .map(({ table, from }) => ({ ...headOf(table), renameTable: { from: from.name } })),
    ...[...owners.values()].map((owner) => ({
      ...headOf(owner),
      renameColumn: Object.fromEntries(
        columns.filter(({ table }) => sameTable(table, owner)).map(({ from, to }) => [from, to]),
      ),
    })),
  ];
}

function parentsFirst(steps: Step[]): Step[] {
  return inDependencyOrder(steps, ({ keys }) =>
    steps.filter(({ table }) => keys.some(({ target }) => sameTable(target, table))),
  );
}

function changesKeys({ alteration }: Step): boolean {
  return !!alteration?.gained.some((key) => ['primary key', 'unique'].includes(kindOf(key)));
}

/** A backfill splits a table's changes in two, and an auto-increment column cannot be without its key in between. */
function fillsFirst(alteration: Alteration): Alteration[] {
  const { before, changed, lost, backfills } = alteration;
  if (!lost.some((key) => kindOf(key) === 'primary key')) return [alteration];
  const filled = changed.filter(
    ({ name, type }) => backfills.has(name) && sameData(type, findColumn(before, name)?.type),
  );
  const columns = before.columns.map((old) => filled.find(({ name }) => name === old.name) ?? old);
  return [
    { ...alteration, after: { ...before, columns }, changed: filled, lost: [], gained: [] },
    { ...alteration, changed: changed.filter((column) => !filled.includes(column)) },
  ];
}

/** The declarations after the renames, in an order in which none needs a later one. */
export function declareChanges(
  alterations: Alteration[],
  differences: Difference[],
  writer: Writer,
): Declaration[] {
  const tables = differences.filter((difference) => difference.kind === 'table');
  const whole = (table: Table): Step => ({ table, keys: foreignKeysOf(table) });
  const dropped = parentsFirst(tables.flatMap(({ expected }) => expected ?? []).map(whole));
  const isReleased = (key: Key): boolean =>
    isForeign(key) && dropped.some(({ table }) => sameTable(table, key.target));
  const steps = parentsFirst([
    ...tables.flatMap(({ actual }) => actual ?? []).map(whole),
    ...alterations.map((alteration) => ({
      table: alteration.after,
      alteration,
      keys: alteration.gained.filter(isForeign),
    })),
  ]);

  const closing: Declaration[] = [];
  const middle = steps.flatMap((step, position): Declaration[] => {
    const { table, alteration, keys } = step;
    const unready = steps.slice(changesKeys(step) ? position : position + 1);
    const late: Key[] = keys.filter(({ target }) =>
      unready.some((other) => sameTable(other.table, target)),
    );
    const isEarly = (key: Key): boolean => !late.includes(key);
    closing.push(...writer.keysAlone('addConstraint', table, late));
    if (!alteration)
      return [writer.create({ ...table, constraints: table.constraints.filter(isEarly) })];
    return fillsFirst({
      ...alteration,
      lost: alteration.lost.filter((key) => !isReleased(key)),
      gained: alteration.gained.filter(isEarly),
    }).flatMap((part) => writer.alter(part));
  });
  return [
    ...alterations.flatMap(({ before, lost }) =>
      writer.keysAlone('removeConstraint', before, lost.filter(isReleased)),
    ),
    // Drops come first, so that their index names are free again.
    ...dropped.toReversed().map(({ table }) => writer.drop(table)),
    ...middle,
    ...closing,
  ];
}
