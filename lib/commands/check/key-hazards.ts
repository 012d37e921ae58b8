import type { AddKey, RemoveKey } from '../../actions/action';
import { declareIndex, declareOn } from '../../codegen/declare';
import { targetsOf } from '../../schema/foreign-keys';
import { columnsOf, isIndex, knownKeys, mapKey } from '../../schema/match';
import {
  type CheckConstraint,
  findColumn,
  type ForeignKey,
  type Index,
  type Schema,
  tableKey,
  type TableName,
} from '../../schema/table';
import { dialectSql, type Hazard, type Stage, type Target } from './advice';
import { declareChange } from './column-hazards';
import type { ActionContext } from './context';

/** An item of `addIndex` or `removeIndex` that runs concurrently. */
function concurrentItem({ dialect }: Target, index: Index): object {
  const spelled = mapKey(index, String, (expression) => ({ sql: dialect.expression(expression) }));
  const { fields, options } = declareIndex({ name: '' }, spelled);
  return { fields, options: { name: index.name, ...(options as object), concurrently: true } };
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
      dialectSql(target, create, `${alter} DROP CONSTRAINT ${name}`),
    ],
    [
      'In a later migration validate it, which blocks nobody:',
      dialectSql(target, `${alter} VALIDATE CONSTRAINT ${name}`),
      ...last,
    ],
  ];
}

/** Declares the key as a column tag. That reuses the existing key, and tells history and other databases of it. */
function declareAsTag(table: TableName, key: ForeignKey, schema: Schema): object[] {
  const owner = schema.get(tableKey(table));
  const column = owner && findColumn(owner, key.columns[0]);
  if (!column || key.columns.length > 1 || key.deferrable) return [];
  const { target, targetColumns, onUpdate, onDelete } = key;
  const references = { table: target, key: targetColumns?.[0], onUpdate, onDelete };
  return [declareChange(table, column, { references }, ['foreign-key'])];
}

function addUnchecked(target: Target, action: AddKey, key: ForeignKey, schema: Schema): Stage {
  const { dialect } = target;

  const targetColumns = targetsOf(key, schema);
  const [alter, name] = [`ALTER TABLE ${dialect.table(action.table)}`, dialect.quote(key.name)];
  const create = `${alter} ADD CONSTRAINT ${name} ${dialect.constraintSql({ ...key, targetColumns })}`;
  // With no index to use, the database adds one under the key's name.
  const isIndexed = knownKeys(schema, action.table).some(
    (other) =>
      !('target' in other || 'expression' in other) &&
      key.columns.every((column, position) => columnsOf(other)[position] === column),
  );
  const drop = `${alter} DROP FOREIGN KEY ${name}${isIndexed ? '' : `, DROP KEY ${name}`}`;
  return [
    instead(action, 'once you know that every row points at a parent, add it without the test:'),
    dialectSql(target, ['SET foreign_key_checks = 0', create, 'SET foreign_key_checks = 1'], drop),
  ];
}

function indexHazards(target: Target, action: AddKey, index: Index): Hazard[] {
  const why = `Writes to the table wait until the index ${index.name} is built.`;
  if (target.copiesTables) {
    const safer: Stage[] = [
      [`${target.dialect.title} cannot build this kind online. Choose a quiet time.`],
    ];
    const blocks = index.using === 'fulltext' || index.using === 'spatial';
    return blocks ? [{ code: 'blocking-index', why, safer }] : [];
  }
  if (action.concurrently) return [];
  const declaration = declareOn(action.table, { addIndex: [concurrentItem(target, index)] });
  const safer: Stage[] = [[instead(action, 'build it concurrently:'), declaration]];
  return [{ code: 'blocking-index', why, safer }];
}

export function addKeyHazards({ target, schema, action }: ActionContext<AddKey>): Hazard[] {
  const { key, table } = action;
  const { copiesTables, dialect } = target;
  if (isIndex(key)) return indexHazards(target, action, key);
  if (key.type === 'foreign key') {
    const why = copiesTables
      ? `Adding the foreign key ${key.name} copies the table while writes wait.`
      : `The foreign key ${key.name} is tested on every row while writes to both tables wait.`;
    const safer = copiesTables
      ? [addUnchecked(target, action, key, schema)]
      : validateLater(target, action, key, declareAsTag(table, key, schema));
    return [{ code: 'foreign-key', why, safer }];
  }
  if (key.type === 'check') {
    const why = `The check ${key.name} is tested on every row while ${copiesTables ? '' : 'reads and '}writes wait.`;
    const safer: Stage[] = copiesTables
      ? [[`${dialect.title} has no online way. Validate in the model, or choose a quiet time.`]]
      : validateLater(target, action, key, []);
    return [{ code: 'check-constraint', why, safer }];
  }
  if (copiesTables) return [];
  const fields = key.columns.map((column) => ({ column }));
  const item = concurrentItem(target, { name: key.name, unique: true, fields });
  const text = 'build a unique index concurrently, which foreign keys can point at too:';
  const why = `Reads and writes wait until the index behind ${key.name} is built.`;
  const safer: Stage[] = [[instead(action, text), declareOn(table, { addIndex: [item] })]];
  return [{ code: 'unique-constraint', why, safer }];
}

export function removeKeyHazards(context: ActionContext<RemoveKey>): Hazard[] {
  const { target } = context;
  const { key, table, concurrently } = context.action;
  // An index that is dropped with its column is covered by that column's hazard.
  if (context.operation.kind === 'removeColumn') return [];
  if (!isIndex(key) || concurrently || target.copiesTables) return [];
  const why = `Dropping the index ${key.name} blocks reads and writes until the migration ends.`;
  const declaration = declareOn(table, { removeIndex: [concurrentItem(target, key)] });
  return [{ code: 'blocking-index-drop', why, safer: [['Drop it concurrently:', declaration]] }];
}
