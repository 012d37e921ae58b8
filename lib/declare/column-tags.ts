import type { RemoveKey } from '../actions/action';
import type { Column } from '../schema/column';
import { columnsOf, isIndex, type Key, kindOf, knownKeys, withKeys } from '../schema/match';
import { constraintName, indexName, keysOf } from '../schema/names';
import { findColumn, type Schema, type Table, tableKey, type TableName } from '../schema/table';
import { at, compact, didYouMean, flag, MigrationError } from '../support';
import { parseAttribute } from '../syntax/attribute';
import type { ColumnSpec } from '../syntax/column-spec';
import type { Reading } from './operation';
import { inSchemaOf, readEntries, readName, unknownToHistory } from './shapes';

export type Specs = [name: string, spec: ColumnSpec][];

type ConversionTag = 'backfill' | 'using';

const TAG_HOMES: Record<ConversionTag, string> = {
  backfill: '[BACKFILL] fills existing rows, so it belongs in addColumn or changeColumn.',
  using: '[USING] converts existing values, so it belongs in changeColumn.',
};

export function readSpec(
  name: string,
  value: unknown,
  reading: Reading,
  allowed: ConversionTag[],
): ColumnSpec {
  return at({ column: name }, () => {
    readName(name, 'The column name');
    const spec = parseAttribute(value, name, (message) => reading.warn(message, name));
    for (const tag of ['backfill', 'using'] as const) {
      if (spec[tag] !== undefined && !allowed.includes(tag))
        throw new MigrationError(TAG_HOMES[tag]);
    }
    for (const group of [spec.unique, spec.index])
      if (typeof group === 'string') readName(group, 'The key name');
    const { references } = spec;
    if (!references) return spec;
    return {
      ...spec,
      references: { ...references, table: inSchemaOf(references.table, reading.table) },
    };
  });
}

export function readSpecs(
  value: unknown,
  what: string,
  reading: Reading,
  allowed: ConversionTag[],
): Specs {
  return readEntries(value, what, "{ column: '[TYPE]' }").map(([name, text]) => [
    name,
    readSpec(name, text, reading, allowed),
  ]);
}

/** Validators change the derived model only, so they are no part of what a migration does. */
export function meaningOf(spec: ColumnSpec | undefined): unknown {
  return spec && { ...spec, validate: undefined };
}

/** What a column and its bracket text have in common. */
function definitionOf(source: Column | ColumnSpec): Omit<Column, 'name'> {
  const { type, notNull, autoIncrement, default: value, comment, collate, generated } = source;
  const parts = { type, notNull, autoIncrement, default: value, comment, collate, generated };
  return compact({ ...parts, validate: source.validate });
}

export function columnFrom(name: string, spec: ColumnSpec): Column {
  return { name, ...definitionOf(spec) };
}

/** The columns that share a tag's name, or a column alone under the name `true`. */
function groupsOf(specs: Specs, tag: 'unique' | 'index'): [string | undefined, string[]][] {
  const groups: [string | undefined, string[]][] = [];
  for (const [column, { [tag]: name }] of specs) {
    const group = groups.find(([other]) => other !== undefined && other === name);
    if (group) group[1].push(column);
    else if (name !== undefined) groups.push([name === true ? undefined : name, [column]]);
  }
  return groups;
}

/** The constraints and indexes that the tags of some columns declare. */
export function keysFrom(table: TableName, specs: Specs): Key[] {
  const tagged = (
    name: string | undefined,
    generated: string,
  ): Pick<Key, 'name' | 'tagged' | 'autoNamed'> =>
    compact({ name: name ?? generated, tagged: true, autoNamed: flag(name === undefined) });
  const keys: Key[] = [];

  const primary = specs.filter(([, spec]) => spec.primaryKey).map(([name]) => name);
  if (primary.length > 0) {
    keys.push({
      type: 'primary key',
      columns: primary,
      ...tagged(undefined, constraintName(table.name, 'primary key', primary)),
    });
  }
  for (const [name, columns] of groupsOf(specs, 'unique')) {
    keys.push({
      type: 'unique',
      columns,
      ...tagged(name, constraintName(table.name, 'unique', columns)),
    });
  }
  for (const [column, { references, check }] of specs) {
    const columns = [column];
    if (references) {
      const { table: target, key, onUpdate, onDelete } = references;
      const named = tagged(undefined, constraintName(table.name, 'foreign key', columns));
      const targetColumns = key === undefined ? undefined : [key];
      keys.push(
        compact({
          type: 'foreign key',
          columns,
          target,
          targetColumns,
          onUpdate,
          onDelete,
          ...named,
        }),
      );
    }
    if (check !== undefined) {
      const named = tagged(undefined, constraintName(table.name, 'check', columns));
      keys.push({ type: 'check', columns, expression: { sql: check }, ...named });
    }
  }
  for (const [name, columns] of groupsOf(specs, 'index')) {
    const fields = columns.map((column) => ({ column }));
    keys.push({ fields, ...tagged(name, indexName(table.name, fields)) });
  }
  return keys;
}

export function tableFrom(name: TableName, specs: Specs): Table {
  const columns = specs.map(([column, spec]) => columnFrom(column, spec));
  return withKeys({ ...name, columns }, keysFrom(name, specs));
}

/** A column as a bracket string would declare it: with the keys that came from its tags. */
export function specOf(table: Table, column: Column): ColumnSpec {
  const spec: ColumnSpec = definitionOf(column);
  for (const key of keysOf(table)) {
    if (!key.tagged || !columnsOf(key).includes(column.name)) continue;
    const group = key.autoNamed ?? key.name;
    if (isIndex(key)) spec.index = group;
    else if (key.type === 'primary key') spec.primaryKey = true;
    else if (key.type === 'unique') spec.unique = group;
    else if (key.type === 'check') spec.check = key.expression.sql;
    else if (key.type === 'foreign key') {
      const { target, targetColumns, onUpdate, onDelete } = key;
      spec.references = compact({ table: target, key: targetColumns?.[0], onUpdate, onDelete });
    }
  }
  return compact(spec);
}

export function specFromHistory(
  schema: Schema,
  name: TableName,
  column: string,
  longForm: string,
): ColumnSpec {
  const table = schema.get(tableKey(name));
  const found = table && findColumn(table, column);
  if (table && found) return specOf(table, found);
  const hint = didYouMean(column, table?.columns.map((known) => known.name) ?? []);
  throw unknownToHistory(`column ${column}`, name, longForm, hint);
}

/** Removes what a tag declared, and spares the look-alikes that history knows by other names. */
export function removeTagged(
  schema: Schema,
  table: TableName,
  key: Key,
  mayStay: RemoveKey['mayStay'],
): RemoveKey {
  const keys = knownKeys(schema, table);
  const owned = keys.some(
    (other) =>
      other.tagged && kindOf(other) === kindOf(key) && columnsOf(other).includes(columnsOf(key)[0]),
  );
  const others = keys.filter((other) => owned && !other.tagged).map(({ name }) => name);
  return { kind: 'removeKey', table, key, others, mayStay };
}

/** The SQL that gives a column's existing rows their values. */
export function expressionsOf({ backfill, using }: ColumnSpec): string[] {
  return [backfill?.kind === 'sql' ? backfill.sql : undefined, using].flatMap((sql) => sql ?? []);
}
