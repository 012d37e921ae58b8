import type { Action } from '../actions/action';
import { type Resource, resource } from '../actions/resources';
import { findColumn, tableKey } from '../schema/table';
import { at, compact, MigrationError } from '../support';
import type { Reader } from './operation';
import { inSchemaOf, readEntries, readName, readObject, readText } from './shapes';

export const readRenameTable: Reader = (value, { table }) => {
  const name = readName(
    readObject(value, 'renameTable', "{ from: 'oldName' }", ['from']).from,
    'renameTable.from',
  );
  if (name === table.name)
    throw new MigrationError(
      "renameTable.from is the same as 'table', which must be the new name.",
    );
  const from = inSchemaOf({ name }, table);
  return {
    needs: [resource.table(from)],
    frees: [resource.table(from)],
    provides: [resource.table(table)],
    meaning: name,
    lower: () => [{ kind: 'renameTable', table, from }],
  };
};

/** The renames happen at once, so `{ a: 'b', b: 'a' }` swaps two columns. */
function inSafeOrder(pairs: [string, string][]): [string, string][] {
  const waiting = [...pairs];
  const ordered: [string, string][] = [];
  while (waiting.length > 0) {
    const ready = waiting.findIndex(([, to]) => !waiting.some(([from]) => from === to));
    if (ready >= 0) ordered.push(...waiting.splice(ready, 1));
    else {
      ordered.push([waiting[0][0], '_lazy_swap']);
      waiting[0] = ['_lazy_swap', waiting[0][1]];
    }
  }
  return ordered;
}

export const readRenameColumn: Reader = (value, { table }) => {
  const pairs = readEntries(value, 'renameColumn', "{ oldName: 'newName' }").map(
    ([from, to]): [string, string] => {
      if (from === to)
        throw new MigrationError('renameColumn gives the column the name that it has.', {
          column: from,
        });
      return [from, readName(to, `The new name of ${from}`)];
    },
  );
  const olds = pairs.map(([from]) => resource.column(table, from));
  return {
    needs: [resource.table(table), ...olds],
    frees: olds,
    provides: pairs.map(([, to]) => resource.column(table, to)),
    meaning: Object.fromEntries(pairs),
    lower: () =>
      inSafeOrder(pairs).map(([from, to]): Action => ({ kind: 'renameColumn', table, from, to })),
  };
};

export const readRenameEnumValue: Reader = (value, { table }) => {
  const columns = readEntries(value, 'renameEnumValue', "{ column: { old: 'new' } }").map(
    ([column, map]) =>
      at({ column }, () => {
        const names = readEntries(map, 'An item of renameEnumValue', "{ old: 'new' }").map(
          ([from, to]): [string, string] => [
            from,
            readText(to ?? null, `The new name of ${from}`) ?? '',
          ],
        );
        return { column, names };
      }),
  );
  const values = (side: 0 | 1): Resource[] =>
    columns.flatMap(({ column, names }) =>
      names.map((pair) => resource.enumValue(table, column, pair[side])),
    );
  return {
    needs: [
      resource.table(table),
      ...columns.map(({ column }) => resource.column(table, column)),
      ...values(0),
    ],
    provides: values(1),
    meaning: columns.map(({ column, names }) => [column, Object.fromEntries(names)]),
    lower: ({ schema }) =>
      columns.map(({ column, names }): Action => {
        const known = schema.get(tableKey(table));
        const declared = known && findColumn(known, column);
        return compact({
          kind: 'renameEnumValues',
          table,
          column,
          names,
          declared: declared && compact({ ...declared, validate: undefined }),
        });
      }),
  };
};
