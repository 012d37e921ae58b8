import { keysAddedBy } from '../actions';
import { type Action, isTableEdit } from '../actions/action';
import { resource } from '../actions/resources';
import { columnsOf, type Key, kindOf } from '../schema/match';
import { sameTable, type TableName } from '../schema/table';
import { at, compact } from '../support';
import {
  columnFrom,
  keysFrom,
  readSpecs,
  removeTagged,
  specFromHistory,
  type Specs,
} from './column-tags';
import type { Reader } from './operation';
import { readList, readName } from './shapes';

/** The columns that joined a key earlier in the migration: they replace the ones now leaving it. */
function newcomers(earlier: Action[], table: TableName, key: Key): string[] {
  return earlier
    .filter((action) => isTableEdit(action) && sameTable(action.table, table))
    .flatMap(keysAddedBy)
    .filter((added) => kindOf(added) === kindOf(key) && added.name === key.name)
    .flatMap(columnsOf);
}

export const readRemoveColumn: Reader = (value, reading) => {
  const { table } = reading;
  const short = Array.isArray(value) || typeof value === 'string';
  const declared = short ? undefined : readSpecs(value, 'removeColumn', reading, ['backfill']);
  const names =
    declared?.map(([name]) => name) ??
    readList(value, 'removeColumn', "['column']").map((name) =>
      readName(name, 'An item of removeColumn'),
    );
  const columns = names.map((name) => resource.column(table, name));
  const fromHistory = (schema: Parameters<typeof specFromHistory>[0]): Specs =>
    names.map((name) => [
      name,
      at({ column: name }, () =>
        specFromHistory(schema, table, name, `removeColumn: { ${name}: '[TYPE]...' }`),
      ),
    ]);
  return {
    needs: [resource.table(table), ...columns],
    frees: columns,
    meaning: names,
    lower({ schema, earlier }) {
      const specs = declared ?? fromHistory(schema);
      return [
        ...keysFrom(table, specs).map((key) =>
          removeTagged(schema, table, key, newcomers(earlier, table, key)),
        ),
        ...specs.map(([name, spec]): Action =>
          compact({
            kind: 'removeColumn',
            table,
            column: columnFrom(name, spec),
            backfill: spec.backfill,
          }),
        ),
      ];
    },
  };
};
