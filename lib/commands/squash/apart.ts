// What hand-written files added to a declared table, kept out of its model's map so that the derived model stays as it is.
import { type Declaration, declareOn } from '../../codegen/declare';
import type { Dialect } from '../../dialects';
import type { Difference } from '../../schema/compare';
import { withKeys } from '../../schema/match';
import { keysOf } from '../../schema/names';
import { findColumn, type Table } from '../../schema/table';
import { declareImported } from '../import/tables';

export const areAdditions = (differences: Difference[]): boolean =>
  differences.every(({ expected }) => !expected);

/** Priorities between the default and that of the objects keep the columns in their order. */
const priorityOf = (position: number): number => 99 + position / 10_000;

/** `whole` creates the table as history knows it. Returns the declarations of the model's map, and the others. */
export function declareApart(
  dialect: Dialect,
  whole: Declaration,
  known: Table,
  found: Table,
  additions: Difference[],
): Record<'own' | 'added', Declaration[]> {
  const isAdded = (kind: string, name: string): boolean =>
    additions.some((each) => each.kind === kind && each.actual?.name === name);
  const columns = found.columns.filter(({ name }) => !findColumn(known, name));
  const extra = declareImported(
    dialect,
    withKeys(
      { ...found, columns },
      keysOf(found).filter(({ name }) => isAdded('key', name)),
    ),
  );
  const split = columns.length > 0 ? found.columns.indexOf(columns[0]) : found.columns.length;
  const last = priorityOf(found.columns.length);
  const pieces = (
    { createTable, addConstraint, addIndex }: Declaration,
    allow?: string[],
  ): Declaration[] => [
    ...found.columns.slice(split).flatMap(({ name }, index) => {
      const text = new Map(Object.entries(createTable as object)).get(name) as unknown;
      return text
        ? [
            declareOn(found, {
              priority: priorityOf(index + 1),
              allow,
              addColumn: { [name]: text },
            }),
          ]
        : [];
    }),
    ...((addConstraint ?? addIndex)
      ? [declareOn(found, { priority: last, addConstraint, addIndex })]
      : []),
  ];
  const added = pieces(extra, ['column-not-in-model']);
  const first = found.columns.slice(0, split).map(({ name }) => name);
  const entries = Object.entries(whole.createTable as object);
  if (entries.every(([name]) => first.includes(name))) return { own: [whole], added };
  const createTable = Object.fromEntries(entries.filter(([name]) => first.includes(name)));
  return {
    own: [declareOn(found, { underscored: whole.underscored, createTable }), ...pieces(whole)],
    added,
  };
}
