import type { Action } from '../actions/action';
import { enumValuesOf, keyNeeds, keyProvides, resource } from '../actions/resources';
import { at, compact } from '../support';
import { altered, type Alteration, parseAlteration } from '../syntax/alteration';
import type { ColumnSpec } from '../syntax/column-spec';
import { changesOf } from './change-column';
import { expressionsOf, keysFrom, specFromHistory, type Specs } from './column-tags';
import type { Reader } from './operation';
import { inSchemaOf, readEntries, readText } from './shapes';

const EVENTS = { onUpdate: 'UPDATE', onDelete: 'DELETE' } as const;

/** Marks what an action only repeats from history. A merge may have changed that in the database since. */
function withUnnamedLeft(action: Action, alterations: Map<string, Alteration>): Action {
  const isNamed = (column: string, ...tags: string[]): boolean => {
    const { tags: set, removed } = alterations.get(column) as Alteration;
    return [...set.keys(), ...removed].some((tag) => tags.includes(tag));
  };
  if (action.kind === 'changeColumn')
    return { ...action, keepsDefault: !isNamed(action.after.name, 'DEFAULT', 'DEFAULT_SQL') };
  if (action.kind !== 'addKey' || !('target' in action.key)) return action;
  const [column] = action.key.columns;
  const keepsActions = (['onUpdate', 'onDelete'] as const).filter(
    (event) => !isNamed(column, EVENTS[event]),
  );
  return { ...action, keepsActions };
}

export const readAlterColumn: Reader = (value, { table }) => {
  const texts = readEntries(value, 'alterColumn', "{ column: '[TAG][-TAG]' }").map(
    ([name, text]) =>
      [
        name,
        at({ column: name }, () => readText(text ?? null, 'An item of alterColumn') ?? ''),
      ] as const,
  );
  const alterations = new Map(
    texts.map(([name, text]) => [name, at({ column: name }, () => parseAlteration(text))]),
  );
  const inOwnSchema = (spec: ColumnSpec): ColumnSpec =>
    spec.references
      ? {
          ...spec,
          references: { ...spec.references, table: inSchemaOf(spec.references.table, table) },
        }
      : spec;
  const specs: Specs = [...alterations].map(([name, { spec, reference }]) => {
    const references =
      reference.table &&
      ({ onUpdate: 'CASCADE', onDelete: 'CASCADE', ...reference, table: reference.table } as const);
    return [name, inOwnSchema(compact({ ...spec, references }))];
  });
  const keys = keysFrom(table, specs);
  return {
    needs: [
      resource.table(table),
      ...texts.map(([name]) => resource.column(table, name)),
      ...keys.flatMap(keyNeeds),
    ],
    provides: [
      ...keys.flatMap((key) => keyProvides(table, key)),
      ...specs.flatMap(([name, { type }]) => enumValuesOf(table, { name, type })),
    ],
    sql: specs.flatMap(([, spec]) => expressionsOf(spec)),
    parents: () => specs.flatMap(([, spec]) => spec.references?.table ?? []),
    meaning: [...alterations].map(([name, { spec, type, reference, tags, removed }]) => [
      name,
      { ...spec, type, validate: undefined, reference, nullable: tags.has('NULLABLE') },
      removed.filter((tag) => tag !== 'VALIDATE').sort(),
    ]),
    lower({ schema }) {
      const changes = texts.map(([name, text]) =>
        at({ column: name }, () => {
          const before = specFromHistory(
            schema,
            table,
            name,
            `changeColumn: { ${name}: { before, after } }`,
          );
          const after = altered(before, text);
          return {
            name,
            before,
            after: alterations.get(name)?.reference.table ? inOwnSchema(after) : after,
          };
        }),
      );
      return changesOf(schema, table, changes).map((action) =>
        withUnnamedLeft(action, alterations),
      );
    },
  };
};
