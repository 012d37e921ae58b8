import { specOf } from '../declare/column-tags';
import { columnsOf, constraintsIn, isIndex, type Key, kindOf } from '../schema/match';
import { generatedName, keysOf } from '../schema/names';
import {
  type Constraint,
  findColumn,
  type Index,
  type IndexField,
  type Table,
  type TableName,
} from '../schema/table';
import { compact, sameData } from '../support';
import { printColumn } from '../syntax/print';

export type Declaration = Record<string, unknown>;

/** A declaration about a table. */
export function declareOn({ name, schema }: TableName, fields: object): Declaration {
  return compact({ table: name, schema, ...fields });
}

export function unlessEmpty<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined;
}

/** A name with no schema would be read as one in the declaration's own. */
function targetFrom(table: TableName, target: TableName): TableName {
  if (target.schema === table.schema) return { name: target.name };
  return { name: target.name, schema: target.schema ?? 'public' };
}

function nameOption(table: TableName, key: Key): string | undefined {
  return key.name === generatedName(table.name, key) ? undefined : key.name;
}

/** An item of `addConstraint` or `removeConstraint`. */
export function declareConstraint(table: TableName, key: Constraint): Declaration {
  const options: Declaration = {
    type: key.type,
    name: nameOption(table, key),
    deferrable: key.deferrable,
  };
  if (key.type === 'check') options.where = key.expression.sql;
  if (key.type === 'foreign key') {
    const { name, schema } = targetFrom(table, key.target);
    options.references = compact({
      table:
        schema !== undefined || name.includes('.') ? compact({ tableName: name, schema }) : name,
      fields: key.targetColumns,
    });
    Object.assign(options, { onDelete: key.onDelete, onUpdate: key.onUpdate });
  }
  return { fields: key.columns, options: compact(options) };
}

function declareField({ column, expression, ...rest }: IndexField): unknown {
  if (expression) return { expression: expression.sql, ...rest };
  return Object.keys(rest).length > 0 ? { name: column, ...rest } : column;
}

/** An item of `addIndex` or `removeIndex`. */
export function declareIndex(table: TableName, index: Index): Declaration {
  const { unique, using, include, where } = index;
  const options = compact({
    name: nameOption(table, index),
    unique,
    using,
    include,
    where: where?.sql,
  });
  return {
    fields: index.fields.map(declareField),
    ...(Object.keys(options).length > 0 && { options }),
  };
}

/** The table with `tagged` on exactly those keys that column tags would declare as they are, name and order included. */
export function withTags(table: Table): Table {
  const claimed = new Set<string>();
  const tag = <T extends Key>(key: T): T => {
    const columns = columnsOf(key);
    const kind = isIndex(key) ? 'index' : key.type;
    const generated = nameOption(table, key) === undefined;
    const inOrder = sameData(
      columns,
      table.columns.map(({ name }) => name).filter((name) => columns.includes(name)),
    );
    const required = columns.some((name) => findColumn(table, name)?.notNull);
    const plain = isIndex(key)
      ? kindOf(key) === 'index' &&
        !key.unique &&
        !key.using &&
        !key.include &&
        !key.where &&
        key.fields.every((field) => Object.keys(field).join() === 'column')
      : !key.deferrable &&
        !('target' in key && required && [key.onDelete, key.onUpdate].includes('SET NULL'));
    const fitsTag =
      kind === 'index' ||
      kind === 'unique' ||
      (generated && (kind === 'primary key' || (kind !== 'other' && columns.length === 1)));
    const slots = columns.map((name) => `${kind} ${name}`);
    if (!plain || !fitsTag || !inOrder || slots.some((slot) => claimed.has(slot)))
      return { ...key, tagged: undefined };
    slots.forEach((slot) => claimed.add(slot));
    return {
      ...key,
      tagged: true,
      autoNamed: (generated && (columns.length === 1 || kind === 'primary key')) || undefined,
    };
  };
  return { ...table, constraints: table.constraints.map(tag), indexes: table.indexes.map(tag) };
}

/** A column as bracket text, with the tags of the table's `tagged` keys. */
export function declareColumn(table: Table, name: string): string {
  const spec = specOf(table, findColumn(table, name) ?? table.columns[0]);
  const references = spec.references && {
    ...spec.references,
    table: targetFrom(table, spec.references.table),
  };
  return printColumn(compact({ ...spec, references }));
}

/** A declaration that creates a table, with tags wherever they can say a key. */
export function declareTable(table: Table): Declaration {
  return declareTagged(withTags(table));
}

/** The same, with tags for just the keys that are `tagged`. */
export function declareTagged(table: Table): Declaration {
  const rest = keysOf(table).filter(({ tagged }) => !tagged);
  return declareOn(table, {
    createTable: Object.fromEntries(
      table.columns.map(({ name }) => [name, declareColumn(table, name)]),
    ),
    addConstraint: unlessEmpty(constraintsIn(rest).map((key) => declareConstraint(table, key))),
    addIndex: unlessEmpty(rest.filter(isIndex).map((index) => declareIndex(table, index))),
  });
}
