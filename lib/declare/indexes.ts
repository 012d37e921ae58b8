import { indexName } from '../schema/names';
import type { Index, IndexField, TableName } from '../schema/table';
import { compact, flag, isPlainObject, MigrationError } from '../support';
import { readCondition, readExpression } from '../syntax/condition';
import {
  readBoolean,
  readChoice,
  readList,
  readName,
  readObject,
  readText,
  wrongShape,
} from './shapes';

export const INDEX_SHAPE = "{ fields: ['column'], options: { unique: true } }";

const OPTIONS = [
  'name',
  'unique',
  'where',
  'using',
  'concurrently',
  'type',
  'operator',
  'include',
  'fields',
];
const FIELD_KEYS = ['name', 'attribute', 'expression', 'order', 'operator', 'collate', 'length'];
const ORDERS = ['ASC', 'DESC'].flatMap((way) => [way, `${way} NULLS FIRST`, `${way} NULLS LAST`]);

/** A word that goes into SQL unquoted. */
function readKeyword(value: unknown, what: string): string | undefined {
  if (value === undefined || (typeof value === 'string' && /^\w+(\.\w+)?$/.test(value)))
    return value;
  throw wrongShape(what, 'a single word', value);
}

function readOrder(value: unknown): string | undefined {
  const order = readChoice(value ?? 'ASC', 'The order of a field', [
    ...ORDERS,
    'NULLS FIRST',
    'NULLS LAST',
  ]);
  const plain = order
    .replace(/^ASC ?/, '')
    .replace(/^NULLS LAST$/, '')
    .replace('DESC NULLS FIRST', 'DESC');
  return plain === '' ? undefined : plain;
}

function readField(value: unknown, operator: string | undefined): IndexField {
  if (typeof value === 'string')
    return compact({ column: readName(value, 'An item of fields'), operator });
  if (!isPlainObject(value)) return compact({ expression: readExpression(value), operator });
  const field = readObject(
    value,
    'an index field',
    "{ name: 'column', order: 'DESC' }",
    FIELD_KEYS,
  );
  const { length, expression } = field;
  if (length !== undefined && !(Number.isInteger(length) && (length as number) > 0)) {
    throw wrongShape('The length of a field', 'a whole number', length);
  }
  return compact({
    column:
      expression === undefined
        ? readName(field.name ?? field.attribute, 'The name of a field')
        : undefined,
    expression: expression === undefined ? undefined : readExpression(expression),
    order: readOrder(field.order),
    operator: readKeyword(field.operator, 'The operator class') ?? operator,
    collate: readText(field.collate, 'The collation of a field'),
    length: length as number | undefined,
  });
}

export function readIndex(
  value: unknown,
  table: TableName,
  what: string,
): { key: Index; concurrently?: true } {
  const item = readObject(value, `an item of ${what}`, INDEX_SHAPE, ['fields', 'options']);
  const options = readObject(
    item.options ?? {},
    'the options of an index',
    '{ unique: true }',
    OPTIONS,
  );
  const operator = readKeyword(options.operator, 'options.operator');
  const listed = item.fields ?? options.fields;
  if (listed === undefined)
    throw new MigrationError(`An item of ${what} has no fields. Write ${INDEX_SHAPE}.`);
  const fields = readList(listed, 'fields', "['column']").map((field) =>
    readField(field, operator),
  );
  const type =
    options.type === undefined
      ? undefined
      : readChoice(options.type, 'options.type', ['unique', 'fulltext', 'spatial']);
  const using =
    (type === 'unique' ? undefined : type) ??
    readKeyword(options.using, 'options.using')?.toLowerCase();
  const unnamed = options.name === undefined || options.name === null || options.name === '';
  const key: Index = compact({
    name: unnamed ? indexName(table.name, fields) : readName(options.name, 'options.name'),
    autoNamed: flag(unnamed),
    fields,
    unique: flag(readBoolean(options.unique, 'options.unique') || type === 'unique'),
    where: options.where === undefined ? undefined : readCondition(options.where),
    using: using === 'btree' ? undefined : using,
    include:
      options.include === undefined
        ? undefined
        : readList(options.include, 'options.include', "['column']").map((name) =>
            readName(name, 'An item of include'),
          ),
  });
  return compact({
    key,
    concurrently: flag(readBoolean(options.concurrently, 'options.concurrently')),
  });
}
