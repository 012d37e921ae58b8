import { columnProvides, keyNeeds, keyProvides, resource } from '../actions/resources';
import { keysOf } from '../schema/names';
import { tableKey, tableLabel } from '../schema/table';
import { compact, MigrationError } from '../support';
import { meaningOf, readSpecs, type Specs, tableFrom } from './column-tags';
import type { Reader, Reading } from './operation';
import { unknownToHistory } from './shapes';

export function timestampNames({ timestamps, paranoid, underscored }: Reading['flags']): string[] {
  const names = underscored
    ? ['created_at', 'updated_at', 'deleted_at']
    : ['createdAt', 'updatedAt', 'deletedAt'];
  return names.slice(0, paranoid ? 3 : timestamps ? 2 : 0);
}

function readColumns(value: unknown, what: string, reading: Reading): Specs {
  const specs = readSpecs(value, what, reading, []);
  for (const name of timestampNames(reading.flags)) {
    if (!specs.some(([declared]) => declared === name))
      specs.push([name, { type: { key: 'DATE' } }]);
  }
  return specs;
}

export const readCreateTable: Reader = (value, reading) => {
  const specs = readColumns(value, 'createTable', reading);
  if (specs.filter(([, spec]) => spec.autoIncrement).length > 1) {
    throw new MigrationError('A table can have one [AUTO] column. Remove the tag from the others.');
  }
  const table = { ...tableFrom(reading.table, specs), flags: compact(reading.flags) };
  return {
    needs: keysOf(table).flatMap(keyNeeds),
    provides: [
      resource.table(table),
      ...table.columns.flatMap((column) => columnProvides(table, column)),
      ...keysOf(table).flatMap((key) => keyProvides(table, key)),
    ],
    meaning: specs.map(([name, spec]) => [name, meaningOf(spec)]),
    lower: () => [{ kind: 'createTable', table }],
  };
};

export const readDropTable: Reader = (value, reading) => {
  const { table } = reading;
  const declared =
    value === true ? undefined : tableFrom(table, readColumns(value, 'dropTable', reading));
  return {
    needs: [resource.table(table)],
    frees: [resource.table(table)],
    // The undo comes from the catalog, so the two forms do the same.
    meaning: true,
    lower({ schema }) {
      const known = schema.get(tableKey(table));
      const definition = known && !known.partial ? known : declared;
      if (definition) return [{ kind: 'dropTable', table, definition }];
      throw unknownToHistory(
        'the columns',
        table,
        `dropTable: { id: '[INTEGER][PK]', ... }, with the columns of ${tableLabel(table)}`,
      );
    },
  };
};
