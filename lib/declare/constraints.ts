import { constraintName } from '../schema/names';
import {
  type Constraint,
  type Deferrable,
  KEY_ACTIONS,
  type KeyAction,
  type TableName,
} from '../schema/table';
import { compact, flag, MigrationError } from '../support';
import { readDeferrable } from '../syntax/attribute';
import { readCondition } from '../syntax/condition';
import { readChoice, readList, readName, readObject, readTableName } from './shapes';

const TYPES = ['unique', 'check', 'primary key', 'foreign key'] as const;

const OPTIONS: Record<(typeof TYPES)[number], string[]> = {
  unique: ['deferrable'],
  'primary key': ['deferrable'],
  check: ['where'],
  'foreign key': ['references', 'onUpdate', 'onDelete', 'deferrable'],
};

export const CONSTRAINT_SHAPE = "{ fields: ['column'], options: { type: 'unique' } }";

function readColumns(value: unknown, what: string): string[] {
  const columns = readList(value, what, "['column']").map((field) =>
    readName(field, `An item of ${what}`),
  );
  const repeated = columns.find((column, position) => columns.indexOf(column) !== position);
  if (repeated !== undefined)
    throw new MigrationError(`${what} names ${repeated} twice. Remove one.`);
  return columns;
}

export function readConstraint(value: unknown, table: TableName, what: string): Constraint {
  const item = readObject(value, `an item of ${what}`, CONSTRAINT_SHAPE, ['fields', 'options']);
  const all = ['type', 'name', 'fields', ...new Set(Object.values(OPTIONS).flat())];
  const type = readChoice(
    readObject(item.options, 'options', "{ type: 'unique' }", all).type,
    'options.type',
    TYPES,
  );
  const options = readObject(item.options, `the options of a ${type} constraint`, 'an object', [
    'type',
    'name',
    'fields',
    ...OPTIONS[type],
  ]);

  const fields = item.fields ?? options.fields;
  const noFields = fields === undefined || (Array.isArray(fields) && fields.length === 0);
  const columns = type === 'check' && noFields ? [] : readColumns(fields, 'fields');
  const unnamed = options.name === undefined || options.name === null || options.name === '';
  const deferrable: Deferrable | undefined = readDeferrable(options.deferrable);
  const base = compact({
    name: unnamed
      ? constraintName(table.name, type, columns)
      : readName(options.name, 'options.name'),
    autoNamed: flag(unnamed),
    columns,
    deferrable,
  });
  if (type === 'check') return { ...base, type, expression: readCondition(options.where) };
  if (type !== 'foreign key') return { ...base, type };

  const references = readObject(
    options.references,
    'options.references',
    "{ table: 'authors', field: 'id' }",
    ['table', 'field', 'fields'],
  );
  const named = references.fields ?? references.field;
  const targetColumns = named === undefined ? undefined : readColumns(named, 'references.fields');
  if (targetColumns && targetColumns.length !== columns.length) {
    throw new MigrationError(
      'fields and references.fields differ in length. Give one target column for each field.',
    );
  }
  // These options are Sequelize's, where a key with no action does not cascade.
  const action = (name: string): KeyAction =>
    readChoice(options[name] ?? 'NO ACTION', `options.${name}`, KEY_ACTIONS);
  const target = readTableName(references.table, 'references.table', table);
  return compact({
    ...base,
    type,
    target,
    targetColumns,
    onUpdate: action('onUpdate'),
    onDelete: action('onDelete'),
  });
}
