import { supports } from '../dialects/mysql/support-indexes';
import { countsItself, familyOf, type Column, type ColumnValue } from '../schema/column';
import { isIndex, kindOf, sameShape, type Key } from '../schema/match';
import { keysOf } from '../schema/names';
import {
  findColumn,
  foreignKeysOf,
  nameOf,
  primaryKeyOf,
  tableLabel,
  type Constraint,
  type Index,
  type KeyAction,
  type Table,
} from '../schema/table';
import { describeKey, mentions, usesColumn } from '../schema/uses';
import { readValue } from '../syntax/values';
import { compact, sameSet } from '../support/data';
import { MigrationError } from '../support/errors';
import type { Spellings } from './equivalence';
import type { ModelColumn } from './model-column';
import type { ModelTable } from './model-table';

/** A model's column as a new one. */
function plainColumn({
  madeInJavaScript: _made,
  implicit: _implicit,
  ...column
}: ModelColumn): Column {
  return column.default?.kind === 'null' ? compact({ ...column, default: undefined }) : column;
}

/** Whether a default still suits a column whose type changes. */
function suits(value: ColumnValue, before: Column, after: Column): boolean {
  if (value.kind !== 'value') return familyOf(before.type) === familyOf(after.type);
  try {
    return readValue(value.text, after.type) === value.text;
  } catch {
    return false;
  }
}

/** Constants follow the model. What the database works out stays until the model says otherwise. */
function defaultFor(
  declared: Column,
  model: ModelColumn,
  retyped: boolean,
  spellings: Spellings,
): ColumnValue | undefined {
  const own = plainColumn(model).default;
  const old = spellings.plainDefault(declared);
  if (model.autoIncrement || (retyped && old && !suits(old, declared, model))) return own;
  if (!old) return model.madeInJavaScript ? undefined : own;
  const isSilent = model.madeInJavaScript || model.implicit || !model.default;
  const stays =
    old.kind === 'value' ? !own && (model.madeInJavaScript ?? model.implicit) : isSilent;
  if (!stays && !spellings.part('default', declared, model)) return own;
  return retyped ? old : declared.default;
}

export function isGenerated({ type, generated }: Column): boolean {
  return generated !== undefined || (type.key === 'RAW' && /\bAS\s*\(/i.test(type.sql));
}

function columnFor(declared: Column, model: ModelColumn, spellings: Spellings): Column {
  const counted = countsItself(declared);
  const autoIncrement = counted ? declared.autoIncrement : model.autoIncrement;
  const retyped = !spellings.part('type', declared, { ...model, autoIncrement });
  // SQLite stores every auto-increment key as one type, so that two may have only seemed alike.
  const type = retyped || (declared.autoIncrement && !autoIncrement) ? model.type : declared.type;
  const comment = spellings.part('comment', declared, model) ? declared.comment : model.comment;
  if (isGenerated(declared)) return compact({ ...declared, type, comment });
  return compact({
    ...declared,
    type,
    comment,
    autoIncrement,
    notNull: model.implicit || counted ? declared.notNull : model.notNull,
    default: counted ? declared.default : defaultFor(declared, model, retyped, spellings),
    collate: retyped && familyOf(type) !== 'text' ? undefined : declared.collate,
  });
}

/** A model's key, with what only history can say of the same key. */
function keyFor<T extends Key>(key: T, declared: Table, spellings: Spellings): T {
  const twin = keysOf(declared).find(
    (other) => sameShape(other, key) && spellings.details(other, key),
  );
  if (!twin || isIndex(key) || isIndex(twin)) {
    return twin && isIndex(twin) && isIndex(key)
      ? compact({ ...key, include: key.include ?? twin.include })
      : key;
  }
  const own = key as Constraint;
  const kept = compact({ ...key, deferrable: own.deferrable ?? twin.deferrable });
  // A model lists the columns of these keys in the order of its attributes.
  if (own.type !== 'foreign key' || twin.type !== 'foreign key')
    return { ...kept, columns: twin.columns };
  const refuses = (action: KeyAction): boolean => action === 'RESTRICT' || action === 'NO ACTION';
  const action = (event: 'onUpdate' | 'onDelete'): KeyAction =>
    spellings.dialect?.can.strictForeignKeys && refuses(own[event]) && refuses(twin[event])
      ? twin[event]
      : own[event];
  return { ...kept, onUpdate: action('onUpdate'), onDelete: action('onDelete') };
}

/** Whether a model has no way to ask for a key, so that its silence means nothing. */
function isBeyondModels(key: Key, declared: Table, model: Table, spellings: Spellings): boolean {
  const unseen = declared.columns.filter(
    (column) => isGenerated(column) && !findColumn(model, column.name),
  );
  if (unseen.some(({ name }) => usesColumn(key, name))) return true;
  const inModel = keysOf(model).some((other) => other.name === key.name || sameShape(other, key));
  if (!isIndex(key)) {
    if (key.type !== 'unique')
      return ['check', 'other'].includes(key.type) || ('target' in key && key.columns.length > 1);
    const repeatsPrimary = sameSet(key.columns, primaryKeyOf(model)?.columns ?? []);
    return !inModel && (repeatsPrimary || key.deferrable !== undefined);
  }
  const isSupport =
    spellings.dialect?.can.strictForeignKeys &&
    foreignKeysOf(declared).some((foreign) => supports(key, foreign));
  return !inModel && (key.include !== undefined || !!isSupport);
}

/** What stays must not lose a column. What is about dropped columns alone goes with them. */
function survivors(keys: Key[], table: Table, declared: Table): Key[] {
  const dropped = declared.columns.filter(({ name }) => !findColumn(table, name));
  const refuse = (column: string, user: string, cure: string): never => {
    throw new MigrationError(
      `The model no longer has this column, but the ${user} uses it, and no model can speak for that. ${cure}`,
      { table: tableLabel(table), column },
    );
  };
  for (const { name, generated } of table.columns) {
    const source = dropped.find((column) => mentions(generated, column.name));
    if (source)
      refuse(
        source.name,
        `generated column ${name}`,
        'Drop that too, or declare its change first.',
      );
  }
  return keys.filter((key) => {
    const lost = dropped.find(({ name }) => usesColumn(key, name));
    if (lost && table.columns.some(({ name }) => usesColumn(key, name))) {
      const action = kindOf(key) === 'index' ? 'removeIndex' : 'removeConstraint';
      refuse(lost.name, describeKey(key), `Declare its removal first, with ${action}.`);
    }
    return !lost;
  });
}

/** As `sync()` builds them, unless a declaration has already given one its condition. */
function indexesOf(model: ModelTable, declared: Table | undefined): Index[] {
  return model.indexes.map((index) =>
    model.ignoresWhere && !declared?.indexes.some((other) => sameShape(other, index))
      ? compact({ ...index, where: undefined })
      : index,
  );
}

/**
 * The table that a model asks for, with all that history knows and a model cannot say. `unmodelled`
 * holds the columns that stay although the model lacks them.
 */
export function wantedTable(
  model: ModelTable,
  declared: Table | undefined,
  unmodelled: Column[],
  spellings: Spellings,
): Table {
  const columns = model.columns.map((column) => {
    const old = declared && findColumn(declared, column.name);
    return old ? columnFor(old, column, spellings) : plainColumn(column);
  });
  const [constraints, indexes] = [model.constraints, indexesOf(model, declared)];
  const table = { ...nameOf(model), columns: [...columns, ...unmodelled], constraints, indexes };
  if (!declared) return table;
  const beyond = keysOf(declared).filter((key) =>
    isBeyondModels(key, declared, { ...model, indexes }, spellings),
  );
  const keys = [
    ...keysOf(table).map((key) => keyFor(key, declared, spellings)),
    ...survivors(beyond, table, declared),
  ];
  return {
    ...table,
    constraints: keys.filter((key): key is Constraint => !isIndex(key)),
    indexes: keys.filter(isIndex),
  };
}
