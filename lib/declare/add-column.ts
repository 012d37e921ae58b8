import type { Action } from '../actions/action';
import { columnProvides, keyNeeds, keyProvides, resource } from '../actions/resources';
import { compact } from '../support';
import { columnFrom, expressionsOf, keysFrom, meaningOf, readSpecs } from './column-tags';
import type { Reader } from './operation';

export const readAddColumn: Reader = (value, reading) => {
  const { table } = reading;
  const specs = readSpecs(value, 'addColumn', reading, ['backfill']);
  const keys = keysFrom(table, specs);
  return {
    needs: [resource.table(table), ...keys.flatMap(keyNeeds)],
    provides: [
      ...specs.flatMap(([name, { type }]) => columnProvides(table, { name, type })),
      ...keys.flatMap((key) => keyProvides(table, key)),
    ],
    sql: specs.flatMap(([, spec]) => expressionsOf(spec)),
    // Existing rows point at the parent only if they are given a value.
    parents: () =>
      specs.flatMap(
        ([, spec]) => ((spec.backfill ?? spec.default) && spec.references?.table) || [],
      ),
    meaning: specs.map(([name, spec]) => [name, meaningOf(spec)]),
    lower: () => [
      ...specs.map(([name, spec]): Action =>
        compact({
          kind: 'addColumn',
          table,
          column: columnFrom(name, spec),
          backfill: spec.backfill,
        }),
      ),
      ...keys.map((key): Action => ({ kind: 'addKey', table, key })),
    ],
  };
};
