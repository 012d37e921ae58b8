import { type ColumnType, type ColumnValue, familyOf } from '../schema/column';
import { type Deferrable, KEY_ACTIONS, type KeyAction, type TableName } from '../schema/table';
import { compact, didYouMean, flag, isDate, isPlainObject, MigrationError } from '../support';
import type { ColumnSpec } from './column-spec';
import { readExpression, VERBATIM } from './condition';
import { isDataType, readDataType } from './data-type';
import { parseColumn } from './parse';
import { printColumn } from './print';
import { readValue } from './values';

/** The method by which a `field()` builder gives its bracket text. */
export const BRACKET_TEXT = Symbol.for('lazy-migrate.bracket-text');

const KEYS = [
  'type',
  'values',
  'allowNull',
  'defaultValue',
  'primaryKey',
  'autoIncrement',
  'autoIncrementIdentity',
  'unique',
  'references',
  'onUpdate',
  'onDelete',
  'comment',
  'validate',
  'field',
];

function nameOfClass(value: unknown): string {
  if (typeof value === 'function') return (value as { key?: string }).key ?? value.name;
  return typeof value === 'object' && value !== null ? (value.constructor?.name ?? '') : '';
}

export function readDeferrable(value: unknown): Deferrable | undefined {
  const word = (typeof value === 'string' ? value : nameOfClass(value)).toUpperCase();
  if (value === undefined || word === 'NOT' || word === 'NOT DEFERRABLE') return undefined;
  if (/INITIALLY.DEFERRED$/.test(word)) return 'INITIALLY DEFERRED';
  if (/INITIALLY.IMMEDIATE$/.test(word)) return 'INITIALLY IMMEDIATE';
  throw new MigrationError(
    "deferrable must be 'INITIALLY DEFERRED', 'INITIALLY IMMEDIATE' or one of Sequelize.Deferrable.",
  );
}

function rangeText(bounds: unknown[]): string {
  if (bounds.length === 0) return 'empty';
  const [low, high] = bounds.map((bound) => (isPlainObject(bound) ? bound : { value: bound }));
  const text = ({ value }: Record<string, unknown>): string => {
    if (isDate(value)) return value.toISOString();
    return value === null || /Infinity$/.test(String(value)) ? '' : String(value);
  };
  return `${low.inclusive === false ? '(' : '['}${text(low)},${text(high ?? {})}${high?.inclusive ? ']' : ')'}`;
}

/** A JavaScript value as the text that `readValue` reads for a type. */
export function textOf(value: unknown, type: ColumnType): string {
  if (familyOf(type) === 'json') return JSON.stringify(value);
  if (type.key === 'RANGE' && Array.isArray(value)) return rangeText(value);
  if (isDate(value)) return value.toISOString().slice(0, type.key === 'DATEONLY' ? 10 : undefined);
  if (Buffer.isBuffer(value)) return value.toString();
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

export function readDefault(value: unknown, type: ColumnType): ColumnValue | undefined {
  if (value === undefined || value === null) return undefined;
  const name = isPlainObject(value) ? '' : nameOfClass(value);
  if (name === 'NOW') return { kind: 'now' };
  if (name === 'UUIDV4' && type.key === 'UUID') return { kind: 'uuid' };
  if (['Literal', 'Fn', 'Cast'].includes(name)) {
    const sql = readExpression(value).sql.replaceAll(VERBATIM, '');
    const isNow = /^(now\(\)|current_timestamp(\(\))?)$/i.test(sql) && type.key === 'DATE';
    return isNow ? { kind: 'now' } : { kind: 'sql', sql };
  }
  if (typeof value === 'function' || isDataType(value)) {
    throw new MigrationError(
      'This defaultValue is made in JavaScript, so the database cannot hold it. Use a plain value, DataTypes.NOW, DataTypes.UUIDV4 on a UUID, or Sequelize.literal.',
    );
  }
  return { kind: 'value', text: readValue(textOf(value, type), type) };
}

/** In an attribute object a key with no action does not cascade, as in Sequelize. */
function readAction(value: unknown, what: string): KeyAction {
  const word = String(value ?? 'NO ACTION')
    .toUpperCase()
    .replace('_', ' ');
  const action = KEY_ACTIONS.find((known) => known === word);
  if (action) return action;
  throw new MigrationError(
    `${what} must be one of ${KEY_ACTIONS.join(', ')}.${didYouMean(word, KEY_ACTIONS)}`,
  );
}

function readTarget(model: unknown): TableName {
  const named: unknown =
    typeof model === 'function' ? (model as { getTableName?(): unknown }).getTableName?.() : model;
  if (typeof named === 'string') return { name: named };
  const { tableName, schema } = (named ?? {}) as { tableName?: string; schema?: string };
  if (typeof tableName === 'string') return compact({ name: tableName, schema });
  throw new MigrationError("references needs the table, as in { model: 'authors', key: 'id' }.");
}

function readReferences(attribute: Record<string, unknown>): ColumnSpec['references'] {
  const { references, onUpdate, onDelete } = attribute;
  if (references === undefined) {
    if (onUpdate === undefined && onDelete === undefined) return undefined;
    throw new MigrationError('onUpdate and onDelete are part of a foreign key. Add references.');
  }
  const { model, key, deferrable } = isPlainObject(references) ? references : { model: references };
  if (readDeferrable(deferrable))
    throw new MigrationError('Declare a deferrable foreign key with addConstraint.');
  return compact({
    table: readTarget(model),
    key: key as string | undefined,
    onUpdate: readAction(onUpdate, 'onUpdate'),
    onDelete: readAction(onDelete, 'onDelete'),
  });
}

/** The spec of a Sequelize attribute object, or of a bare data type. `known` overrides its type. */
export function readAttribute(value: unknown, name?: string, known?: ColumnType): ColumnSpec {
  const attribute = isPlainObject(value) ? value : { type: value };
  const unknown = Object.keys(attribute).find((key) => !KEYS.includes(key));
  if (unknown !== undefined)
    throw new MigrationError(`Unknown key '${unknown}' in the column.${didYouMean(unknown, KEYS)}`);
  if (attribute.field !== undefined && attribute.field !== name) {
    throw new MigrationError(
      `A declaration names columns as the database does. Use ${String(attribute.field)} as the key, with no field.`,
    );
  }
  const { allowNull, primaryKey, unique, comment, validate } = attribute;
  if (primaryKey && allowNull === true)
    throw new MigrationError('A primary key cannot allow NULL. Remove allowNull.');
  const type = known ?? readDataType(attribute.type, attribute.values);
  const autoIncrement = flag(attribute.autoIncrement || attribute.autoIncrementIdentity);
  const group = isPlainObject(unique) ? (unique.name ?? true) : unique;
  const spec: ColumnSpec = compact({
    type,
    primaryKey: flag(primaryKey),
    autoIncrement,
    notNull: flag(allowNull === false || primaryKey || autoIncrement),
    unique: typeof group === 'string' && group !== '' ? group : flag(group),
    default: readDefault(attribute.defaultValue, type),
    references: readReferences(attribute),
    comment: comment === undefined || comment === null ? undefined : String(comment),
  });
  // Printed and parsed again, so that an attribute object gets the same checks as bracket text.
  return compact({
    ...parseColumn(printColumn(spec)),
    validate: isPlainObject(validate) ? validate : undefined,
  });
}

const parsed = new Map<string, ColumnSpec>();
const MAX_REMEMBERED = 2000;

/** A cached `parseColumn`, since histories repeat column strings. One that warns is not cached, so it warns each time. */
function parseRemembered(text: string, warn?: (message: string) => void): ColumnSpec {
  const known = parsed.get(text);
  if (known) return known;
  let quiet = parsed.size < MAX_REMEMBERED;
  const spec = parseColumn(text, (message) => {
    quiet = false;
    warn?.(message);
  });
  if (quiet) parsed.set(text, Object.freeze(spec));
  return spec;
}

/** A column in any of its three forms: bracket text, a builder or an attribute object. */
export function parseAttribute(
  value: unknown,
  name: string,
  warn?: (message: string) => void,
): ColumnSpec {
  if (typeof value === 'string') return parseRemembered(value, warn);
  if (typeof value === 'object' && value !== null && BRACKET_TEXT in value) {
    return parseColumn((value[BRACKET_TEXT] as () => string)(), warn);
  }
  if (isPlainObject(value) || isDataType(value)) return readAttribute(value, name);
  throw new MigrationError(
    `A column is bracket text such as '[STRING][NOT_NULL]', a field() or an attribute object, not ${Array.isArray(value) ? 'a list' : String(value)}.`,
  );
}
