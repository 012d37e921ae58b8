import type { Action } from '../actions/action';
import { keyNeeds, keyProvides, type Resource, resource } from '../actions/resources';
import { columnsOf, isIndex, type Key, knownKeys, sameShape } from '../schema/match';
import type { Schema, TableName } from '../schema/table';
import { tokenize, unquote } from '../sql';
import { didYouMean } from '../support';
import { CONSTRAINT_SHAPE, readConstraint } from './constraints';
import { INDEX_SHAPE, readIndex } from './indexes';
import type { Reader } from './operation';
import { readList, readName, unknownToHistory } from './shapes';

interface Item {
  key: Key;
  concurrently?: true;
}

type ItemReader = (value: unknown, table: TableName, what: string) => Item;

/** Any word of an expression may be a column; one that nothing provides is harmless. */
function columnNeeds(table: TableName, key: Key): Resource[] {
  const expressions = isIndex(key)
    ? [key.where, ...key.fields.map((field) => field.expression)]
    : [key.type === 'check' ? key.expression : undefined];
  const words = expressions.flatMap((expression) => tokenize(expression?.sql ?? '').map(unquote));
  return [...columnsOf(key), ...words].map((column) => resource.column(table, column));
}

function adder(what: string, shape: string, read: ItemReader): Reader {
  return (value, { table }) => {
    const items = readList(value, what, `[${shape}]`).map((item) => read(item, table, what));
    return {
      needs: [
        resource.table(table),
        ...items.flatMap(({ key }) => [...columnNeeds(table, key), ...keyNeeds(key)]),
      ],
      provides: items.flatMap(({ key }) => keyProvides(table, key)),
      parents: () => items.flatMap(({ key }) => ('target' in key ? key.target : [])),
      meaning: items,
      lower: () => items.map((item): Action => ({ kind: 'addKey', table, ...item })),
    };
  };
}

/** The keys that history has beside this one and just like it. None of them may go in its place. */
function twinsOf(schema: Schema, table: TableName, key: Key): string[] | undefined {
  const alike = knownKeys(schema, table).filter((other) => sameShape(other, key));
  const names = alike.map(({ name }) => name);
  return names.length > 1 && names.includes(key.name)
    ? names.filter((name) => name !== key.name)
    : undefined;
}

function remover(what: string, shape: string, read: ItemReader): Reader {
  return (value, { table }) => {
    const items = readList(value, what, "['name']").map((item) =>
      typeof item === 'string' ? readName(item, `An item of ${what}`) : read(item, table, what),
    );
    const fromHistory = (schema: Schema, name: string): Item => {
      const keys = knownKeys(schema, table);
      // In MySQL an index can share its name with the foreign key that it supports.
      const named = keys.filter((candidate) => candidate.name === name);
      const key = what === 'removeIndex' ? named.at(-1) : named[0];
      if (key) return { key };
      throw unknownToHistory(
        name,
        table,
        `${what}: [${shape.replace(/options: \{.*?\}/, `options: { name: '${name}', ... }`)}]`,
        didYouMean(
          name,
          keys.map((other) => other.name),
        ),
      );
    };
    return {
      needs: [resource.table(table)],
      frees: items.map((item) => resource.name(typeof item === 'string' ? item : item.key.name)),
      meaning: items,
      lower: ({ schema }) =>
        items.map((item): Action => {
          const { key, concurrently } = typeof item === 'string' ? fromHistory(schema, item) : item;
          // Named here, it is this one key that goes, not every copy that a tag would stand for.
          const own = { ...key, tagged: undefined };
          return {
            kind: 'removeKey',
            table,
            key: own,
            concurrently,
            others: twinsOf(schema, table, key),
          };
        }),
    };
  };
}

const constraint: ItemReader = (value, table, what) => ({
  key: readConstraint(value, table, what),
});

export const readAddConstraint = adder('addConstraint', CONSTRAINT_SHAPE, constraint);
export const readRemoveConstraint = remover('removeConstraint', CONSTRAINT_SHAPE, constraint);
export const readAddIndex = adder('addIndex', INDEX_SHAPE, readIndex);
export const readRemoveIndex = remover('removeIndex', INDEX_SHAPE, readIndex);
