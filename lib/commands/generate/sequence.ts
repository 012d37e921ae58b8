import type { RenameColumn, RenameTable } from '../../actions/action';
import { type Declaration, declareOn } from '../../codegen/declare';
import { inDependencyOrder } from '../../dialects';
import type { Difference } from '../../schema/compare';
import { isForeignKey, type Key, kindOf, withKeys } from '../../schema/match';
import { keysOf } from '../../schema/names';
import {
  findColumn,
  type ForeignKey,
  foreignKeysOf,
  sameTable,
  type Table,
  tableKey,
} from '../../schema/table';
import { sameData } from '../../support';
import type { Alteration, DeclarationWriter } from './declarations';

/** A table to create or to alter. */
interface TableChange {
  table: Table;
  alteration?: Alteration;
  /** The foreign keys that it gains. */
  keys: ForeignKey[];
}

/** The tables come first, since the columns' renames use the tables' new names. */
export function declareRenames(tables: RenameTable[], columns: RenameColumn[]): Declaration[] {
  const owners = new Map(columns.map(({ table }) => [tableKey(table), table]));
  return [
    ...tables.map(({ table, from }) => declareOn(table, { renameTable: { from: from.name } })),
    ...[...owners.values()].map((owner) => {
      const own = columns.filter(({ table }) => sameTable(table, owner));
      const renameColumn = Object.fromEntries(own.map(({ from, to }) => [from, to]));
      return declareOn(owner, { renameColumn });
    }),
  ];
}

function parentsFirst(changes: TableChange[]): TableChange[] {
  return inDependencyOrder(changes, ({ keys }) =>
    changes.filter(({ table }) => keys.some(({ target }) => sameTable(target, table))),
  );
}

function changesKeys({ alteration }: TableChange): boolean {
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
  writer: DeclarationWriter,
): Declaration[] {
  const tables = differences.filter((difference) => difference.kind === 'table');
  const whole = (table: Table): TableChange => ({ table, keys: foreignKeysOf(table) });
  const dropped = parentsFirst(tables.flatMap(({ expected }) => expected ?? []).map(whole));
  const isReleased = (key: Key): boolean =>
    isForeignKey(key) && dropped.some(({ table }) => sameTable(table, key.target));
  const changes = parentsFirst([
    ...tables.flatMap(({ actual }) => actual ?? []).map(whole),
    ...alterations.map((alteration) => ({
      table: alteration.after,
      alteration,
      keys: alteration.gained.filter(isForeignKey),
    })),
  ]);

  const closing: Declaration[] = [];
  const middle = changes.flatMap((change, position): Declaration[] => {
    const { table, alteration, keys } = change;
    const unready = changes.slice(changesKeys(change) ? position : position + 1);
    const late: Key[] = keys.filter(({ target }) =>
      unready.some((other) => sameTable(other.table, target)),
    );
    const isEarly = (key: Key): boolean => !late.includes(key);
    closing.push(...writer.keysAlone('addConstraint', table, late));
    if (!alteration) return [writer.create(withKeys(table, keysOf(table).filter(isEarly)))];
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
