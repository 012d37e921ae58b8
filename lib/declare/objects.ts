import type { SqlText } from '../actions/action';
import { objectsIn } from '../actions/objects';
import { type Resource, resource } from '../actions/resources';
import { checkedTokens } from '../schema/object-order';
import {
  OBJECT_KINDS,
  type ObjectDefinition,
  type ObjectKind,
  type ObjectName,
} from '../schema/objects';
import type { TableName } from '../schema/table';
import { Cursor, identifier, lexiconOf, POSTGRES, unbracketed, unquote } from '../sql';
import { attempt, compact, flag, MigrationError } from '../support';
import { argumentTypes } from '../syntax/create-statement';
import { readSqlText, sqlMeaning } from './custom-actions';
import type { Reader } from './operation';
import { readList, readObject, readTableName, wrongShape } from './shapes';

/** The kinds that a table's definition can use, so that they may have to come before it. */
const USED_BY_TABLES: ObjectKind[] = ['function', 'sequence', 'domain', 'type'];

/** SQL for every database is read as each reads it, and has to make sense to one of them. */
export function objectsForAny(text: SqlText): ObjectDefinition[] {
  return Object.keys(text).flatMap((key) => {
    const read = (name: string): ObjectDefinition[] =>
      objectsIn({ default: text[key] }, { name, lexicon: lexiconOf(name) });
    if (key !== 'default') return read(key);
    return (
      attempt(() => read('postgres')) ??
      attempt(() => read('mysql')) ??
      attempt(() => read('sqlite')) ??
      read('postgres')
    );
  });
}

function namesUsedBy({ sql }: ObjectDefinition): string[] {
  return checkedTokens(sql, POSTGRES)
    .filter(({ kind }) => kind === 'word' || kind === 'name')
    .flatMap((token) => [unquote(token), identifier(token)]);
}

/** What other operations can wait for. An index waits for a materialized view as for a table. */
function providedBy(object: ObjectDefinition): Resource[] {
  const { kind, name } = object;
  if (kind === 'extension') return [resource.object()];
  if (kind === 'trigger' || kind === 'policy') return [];
  return [resource.object(name), ...(kind === 'materializedView' ? [resource.table(object)] : [])];
}

export const readDefine: Reader = (value, { baseline }) => {
  const text = readSqlText(value, 'define');
  const objects = objectsForAny(text);
  if (objects.length === 0)
    throw new MigrationError('define is empty. Write a CREATE statement, or remove it.');
  const names = [...new Set(objects.flatMap(namesUsedBy))];
  const provides = objects.flatMap(providedBy);
  const tables = names.flatMap((name) => [
    { name },
    ...objects.flatMap(({ schema, table }) =>
      (schema ?? table?.schema) ? { name, schema: schema ?? table?.schema } : [],
    ),
  ]);
  return {
    // A baseline is written in an order that works.
    ...(!baseline && {
      provides,
      needs: [...tables.map(resource.table), ...names.map((name) => resource.object(name))],
    }),
    servesTables: flag(objects.some(({ kind }) => USED_BY_TABLES.includes(kind))),
    meaning: sqlMeaning(text),
    lower: () => [{ kind: 'define', text }],
  };
};

function readQualified(value: unknown, what: string): TableName {
  return readTableName(value, what, { name: '' });
}

function readObjectName(value: unknown): ObjectName {
  const kinds = Object.keys(OBJECT_KINDS) as ObjectKind[];
  const item = readObject(value, 'an item of dropObject', "{ view: 'name' }", [
    ...kinds,
    'table',
    'arguments',
  ]);
  const [kind, other] = kinds.filter((each) => item[each] !== undefined);
  if (!kind || other)
    throw new MigrationError(
      `An item of dropObject names one object, as in { view: 'name' }. The kinds are ${kinds.join(', ')}.`,
    );
  const types = item.arguments === undefined ? undefined : [item.arguments].flat();
  if (types?.some((type) => typeof type !== 'string'))
    throw wrongShape('arguments', "types, such as 'integer, text'", item.arguments);
  return compact({
    kind,
    ...readQualified(item[kind], kind),
    table: item.table === undefined ? undefined : readQualified(item.table, 'table'),
    arguments: types && argumentTypes(Cursor.over(unbracketed(types.join(', ')), POSTGRES)),
  });
}

export const readDropObject: Reader = (value) => {
  const objects = readList(value, 'dropObject', "[{ view: 'name' }]").map(readObjectName);
  return {
    meaning: objects,
    lower: () => objects.map((object) => ({ kind: 'dropObject', object })),
  };
};
