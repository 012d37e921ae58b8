import type { ColumnType, ColumnValue } from '../schema/column';
import { JSON_ARGUMENTS, printCode, SQL, SQL_TYPE } from './code';
import type { ColumnSpec } from './column-spec';
import { printValue } from './defaults';
import { IN_LIST, IN_TABLE_NAME, IN_TAG, printText } from './text';
import { MODIFIERS } from './type-rules';

/** A type with no brackets around it, such as `DECIMAL(10,2)`. */
export function printType(type: ColumnType): string {
  switch (type.key) {
    case 'ENUM':
      return `ENUM(${type.values.map((value) => printText(value, IN_LIST)).join(', ')})`;
    case 'ARRAY':
    case 'RANGE':
      return `${type.key}(${printType(type.of)})`;
    case 'RAW':
      return `RAW(${printCode(type.sql, SQL_TYPE)})`;
    default: {
      const args = type.args?.length ? `(${type.args.join(',')})` : '';
      const modifiers = MODIFIERS.filter((modifier) => type[modifier]);
      return [type.key + args, ...modifiers.map((modifier) => modifier.toUpperCase())].join('.');
    }
  }
}

function textTag(name: string, value: string | true | undefined): string {
  if (value === undefined) return '';
  return value === true ? `[${name}]` : `[${name}:${printText(value, IN_TAG)}]`;
}

function sqlTag(name: string, sql: string | undefined): string {
  return sql === undefined ? '' : `[${name}:${printCode(sql, SQL)}]`;
}

function valueTag(name: string, value: ColumnValue | undefined, type: ColumnType): string {
  if (value === undefined) return '';
  return value.kind === 'sql'
    ? sqlTag(`${name}_SQL`, value.sql)
    : `[${name}:${printValue(value, type)}]`;
}

function referenceTags({ references }: ColumnSpec): string {
  if (!references) return '';
  const { table, key, onUpdate, onDelete } = references;
  const parts = table.schema === undefined ? [table.name] : [table.schema, table.name];
  return [
    `[REF_TABLE:${parts.map((part) => printText(part, IN_TABLE_NAME)).join('.')}]`,
    textTag('REF_KEY', key),
    onUpdate === 'CASCADE' ? '' : `[UPDATE:${onUpdate}]`,
    onDelete === 'CASCADE' ? '' : `[DELETE:${onDelete}]`,
  ].join('');
}

function validatorTag([name, args]: [string, unknown]): string {
  if (args === true) return `[VALIDATE:${name}]`;
  const json = JSON.stringify(Array.isArray(args) ? args : [args]).slice(1, -1);
  return `[VALIDATE:${name}(${printCode(json, JSON_ARGUMENTS)})]`;
}

/** The inverse of `parseColumn`. */
export function printColumn(spec: ColumnSpec): string {
  return [
    `[${printType(spec.type)}]`,
    textTag('PK', spec.primaryKey),
    textTag('AUTO', spec.autoIncrement),
    spec.primaryKey || spec.autoIncrement ? '' : textTag('NOT_NULL', spec.notNull),
    textTag('UNIQUE', spec.unique),
    textTag('INDEX', spec.index),
    referenceTags(spec),
    valueTag('DEFAULT', spec.default, spec.type),
    sqlTag('GENERATED', spec.generated),
    sqlTag('CHECK', spec.check),
    textTag('COLLATE', spec.collate),
    textTag('COMMENT', spec.comment),
    valueTag('BACKFILL', spec.backfill, spec.type),
    sqlTag('USING', spec.using),
    ...Object.entries(spec.validate ?? {}).map(validatorTag),
  ].join('');
}
