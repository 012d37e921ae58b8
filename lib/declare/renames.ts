import type { Action } from '../actions/action';
import { resource } from '../actions/resources';
import { MigrationError } from '../support';
import type { Reader } from './operation';
import { inSchemaOf, readEntries, readName, readObject } from './shapes';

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
