import type { AddKey, RemoveKey } from '../actions/action';
import { columnsOf, isIndex } from '../schema/match';
import { keysOf } from '../schema/names';
import {
  findColumn,
  primaryKeyOf,
  tableKey,
  type CheckConstraint,
  type ForeignKey,
  type Index,
  type Schema,
  type TableName,
} from '../schema/table';
import { compact } from '../support/data';
import { on, only, type Hazard, type Stage, type Target } from './advice';
import { change } from './column-hazards';

/** An item of `addIndex` or `removeIndex` that runs concurrently. */
function concurrentItem({ dialect }: Target, index: Index): object {
  const fields = index.fields.map(({ column, expression, ...rest }) =>
    column !== undefined && Object.keys(rest).length === 0
      ? column
      : compact({
          name: column,
          expression: expression && dialect.expression(expression),
          ...rest,
        }),
  );
  const { name, unique, using, include } = index;
  const where = index.where && dialect.expression(index.where);
  return { fields, options: compact({ name, unique, using, include, where, concurrently: true }) };
}

function instead({ key }: AddKey, text: string): string {
  return key.tagged ? `Leave the tag out, and ${text}` : text[0].toUpperCase() + text.slice(1);
}

/** Adds a constraint for new rows at once, and tests the old rows without blocking anybody. */
function validateLater(
  target: Target,
  action: AddKey,
  key: ForeignKey | CheckConstraint,
  last: object[],
): Stage[] {
  const { dialect } = target;
  const [alter, name] = [`ALTER TABLE ${dialect.table(action.table)}`, dialect.quote(key.name)];
  const create = `${alter} ADD CONSTRAINT ${name} ${dialect.constraintSql(key)} NOT VALID`;
  const scope = last.length > 0 ? '' : ` (only ${dialect.title} gets the constraint this way)`;
  return [
    [
      instead(action, `add it for new rows only${scope}:`),
      only(target, create, `${alter} DROP CONSTRAINT ${name}`),
    ],
    [
      'In a later migration validate it, which blocks nobody:',
      only(target, `${alter} VALIDATE CONSTRAINT ${name}`),
      ...last,
    ],
  ];
}

/** A tag takes over a key that is there, so history and other databases get it at no cost. */
function adoption(table: TableName, key: ForeignKey, schema: Schema): object[] {
  const owner = schema.get(tableKey(table));
  const column = owner && findColumn(owner, key.columns[0]);
  if (!column || key.columns.length > 1 || key.deferrable) return [];
  const { target, targetColumns, onUpdate, onDelete } = key;
  const references = { table: target, key: targetColumns?.[0], onUpdate, onDelete };
  return [change(table, column, { references }, ['foreign-key'])];
}

function unchecked(target: Target, action: AddKey, key: ForeignKey, schema: Schema): Stage {
  const { dialect } = target;
  const [own, parent] = [action.table, key.target].map((name) => schema.get(tableKey(name)));
  const targetColumns = key.targetColumns ?? (parent && primaryKeyOf(parent)?.columns) ?? ['id'];
  const [alter, name] = [`ALTER TABLE ${dialect.table(action.table)}`, dialect.quote(key.name)];
  const create = `${alter} ADD CONSTRAINT ${name} ${dialect.constraintSql({ ...key, targetColumns })}`;
  // With no index to use, the database adds one under the key's name.
  const isIndexed = (own ? keysOf(own) : []).some(
    (other) =>
      !('target' in other || 'expression' in other) &&
      key.columns.every((column, position) => columnsOf(other)[position] === column),
  );
  const drop = `${alter} DROP FOREIGN KEY ${name}${isIndexed ? '' : `, DROP KEY ${name}`}`;
  return [
    instead(action, 'once you know that every row points at a parent, add it without the test:'),
    only(target, ['SET foreign_key_checks = 0', create, 'SET foreign_key_checks = 1'], drop),
  ];
}

function indexHazards(target: Target, action: AddKey, index: Index): Hazard[] {
  const why = `Writes to the table wait until the index ${index.name} is built.`;
  if (target.copies) {
    const safer: Stage[] = [
      [`${target.dialect.title} cannot build this kind online. Choose a quiet time.`],
    ];
    const blocks = index.using === 'fulltext' || index.using === 'spatial';
    return blocks ? [{ code: 'blocking-index', why, safer }] : [];
  }
  if (action.concurrently) return [];
  const declaration = on(action.table, { addIndex: [concurrentItem(target, index)] });
  const safer: Stage[] = [[instead(action, 'build it concurrently:'), declaration]];
  return [{ code: 'blocking-index', why, safer }];
}

/** `schema` is history as the migration leaves it. */
export function addKeyHazards(target: Target, action: AddKey, schema: Schema): Hazard[] {
  const { key, table } = action;
  const { copies, dialect } = target;
  if (isIndex(key)) return indexHazards(target, action, key);
  if (key.type === 'foreign key') {
    const why = copies
      ? `Adding the foreign key ${key.name} copies the table while writes wait.`
      : `The foreign key ${key.name} is tested on every row while writes to both tables wait.`;
    const safer = copies
      ? [unchecked(target, action, key, schema)]
      : validateLater(target, action, key, adoption(table, key, schema));
    return [{ code: 'foreign-key', why, safer }];
  }
  if (key.type === 'check') {
    const why = `The check ${key.name} is tested on every row while ${copies ? '' : 'reads and '}writes wait.`;
    const safer: Stage[] = copies
      ? [[`${dialect.title} has no online way. Validate in the model, or choose a quiet time.`]]
      : validateLater(target, action, key, []);
    return [{ code: 'check-constraint', why, safer }];
  }
  if (copies) return [];
  const fields = key.columns.map((column) => ({ column }));
  const item = concurrentItem(target, { name: key.name, unique: true, fields });
  const text = 'build a unique index concurrently, which foreign keys can point at too:';
  return [
    {
      code: 'unique-constraint',
      why: `Reads and writes wait until the index behind ${key.name} is built.`,
      safer: [[instead(action, text), on(table, { addIndex: [item] })]],
    },
  ];
}

export function removeKeyHazards(target: Target, action: RemoveKey): Hazard[] {
  const { key, table } = action;
  if (!isIndex(key) || action.concurrently || target.copies) return [];
  return [
    {
      code: 'blocking-index-drop',
      why: `Dropping the index ${key.name} blocks reads and writes until the migration ends.`,
      safer: [['Drop it concurrently:', on(table, { removeIndex: [concurrentItem(target, key)] })]],
    },
  ];
}
