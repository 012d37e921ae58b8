import type { Action } from '../actions/action';
import { enumValuesOf, keyNeeds, keyProvides, type Resource, resource } from '../actions/resources';
import type { Schema, TableName } from '../schema/table';
import { at, compact, isPlainObject, MigrationError, sameData } from '../support';
import type { ColumnSpec } from '../syntax/column-spec';
import {
  columnFrom,
  expressionsOf,
  keysFrom,
  meaningOf,
  readSpec,
  removeTagged,
  specFromHistory,
  type Specs,
} from './column-tags';
import type { Reader, Reading } from './operation';
import { readEntries, readObject } from './shapes';

export interface Change {
  name: string;
  before?: ColumnSpec;
  after: ColumnSpec;
}

const SHAPE = "{ before: '[TYPE]...', after: '[TYPE]...' }";
const KEY_TAGS = ['primaryKey', 'unique', 'index', 'references', 'check'] as const;

function readChange(name: string, value: unknown, reading: Reading): Change {
  const read = (text: unknown): ColumnSpec => readSpec(name, text, reading, ['backfill', 'using']);
  if (!isPlainObject(value) || 'type' in value) return { name, after: read(value) };
  return at({ column: name }, () => {
    const { before, after } = readObject(value, 'changeColumn', SHAPE, ['before', 'after']);
    if (after === undefined)
      throw new MigrationError(`changeColumn has no 'after'. Write ${SHAPE}.`);
    return { name, before: before === undefined ? undefined : read(before), after: read(after) };
  });
}

/** `spec` with only those of its key tags that `other` does not share. */
function tagsOnlyIn(spec: ColumnSpec, other: ColumnSpec | undefined): ColumnSpec {
  const differing = KEY_TAGS.filter((tag) => !sameData(spec[tag], other?.[tag]));
  return { type: spec.type, ...Object.fromEntries(differing.map((tag) => [tag, spec[tag]])) };
}

function newEnumValues(table: TableName, { name, before, after }: Change): Resource[] {
  const known = before ? enumValuesOf(table, { name, type: before.type }) : [];
  return enumValuesOf(table, { name, type: after.type }).filter((value) => !known.includes(value));
}

function converts({ before, after }: Required<Change>): boolean {
  return after.using !== undefined || !sameData(before.type, after.type);
}

/** With no conversion a plain UPDATE will do, which needs no rewrite and which no view blocks. */
function fillOf(table: TableName, change: Required<Change>): Action[] {
  const value = change.after.backfill;
  return value && !converts(change)
    ? [{ kind: 'fillColumn', table, column: change.name, value }]
    : [];
}

function changeOf(table: TableName, change: Required<Change>): Action {
  const { name, before, after } = change;
  return compact({
    kind: 'changeColumn',
    table,
    before: columnFrom(name, before),
    after: columnFrom(name, after),
    using: after.using,
    backfill: converts(change) ? after.backfill : undefined,
    back: converts(change)
      ? compact({ using: before.using, backfill: before.backfill })
      : undefined,
  });
}

const gained = (list: Change[]): Specs =>
  list.map(({ name, before, after }) => [name, tagsOnlyIn(after, before)]);

/** The actions that take columns, with the keys of their tags, from one definition to another. */
export function changesOf(schema: Schema, table: TableName, full: Required<Change>[]): Action[] {
  const lost = keysFrom(
    table,
    full.map(({ name, before, after }) => [name, tagsOnlyIn(before, after)]),
  );
  return [
    ...full.flatMap((change) => fillOf(table, change)),
    ...lost.map((key) => removeTagged(schema, table, key, true)),
    ...full.map((change) => changeOf(table, change)),
    ...keysFrom(table, gained(full)).map((key): Action => ({ kind: 'addKey', table, key })),
  ];
}

export const readChangeColumn: Reader = (value, reading) => {
  const { table } = reading;
  const changes = readEntries(value, 'changeColumn', `{ column: ${SHAPE} }`).map(([name, change]) =>
    readChange(name, change, reading),
  );
  const keys = keysFrom(table, gained(changes));
  return {
    needs: [
      resource.table(table),
      ...changes.map(({ name }) => resource.column(table, name)),
      ...keys.flatMap(keyNeeds),
    ],
    provides: [
      ...keys.flatMap((key) => keyProvides(table, key)),
      ...changes.flatMap((change) => newEnumValues(table, change)),
    ],
    sql: changes.flatMap(({ after }) => expressionsOf(after)),
    parents: () => changes.flatMap(({ after }) => after.references?.table ?? []),
    meaning: changes.map(({ name, before, after }) => [name, meaningOf(before), meaningOf(after)]),
    lower({ schema }) {
      const full = changes.map(({ name, before, after }) => ({
        name,
        after,
        before:
          before ??
          at({ column: name }, () =>
            specFromHistory(schema, table, name, `changeColumn: { ${name}: ${SHAPE} }`),
          ),
      }));
      return changesOf(schema, table, full);
    },
  };
};
