import type { WhereReference } from '../actions/action';
import { referencedTables } from '../actions/insert-data';
import { resource } from '../actions/resources';
import type { Expression, TableName } from '../schema/table';
import { tokenize } from '../sql';
import { compact, isPlainObject, MigrationError } from '../support';
import { readCondition } from '../syntax/condition';
import { readSeedValue } from './insert-data';
import type { Reader } from './operation';
import { readObject, readText, wrongShape } from './shapes';

/** A `where` object with a name in the place of each `$ref`, which is added to `refs`. */
function withoutReferences(
  where: unknown,
  table: TableName,
  refs: WhereReference[],
  column?: string,
): unknown {
  if (Array.isArray(where))
    return where.map((part) => withoutReferences(part, table, refs, column));
  if (!isPlainObject(where)) return where;
  if (column !== undefined && '$ref' in where) {
    const position = refs.push([column, readSeedValue(where, `where.${column}`, table)]) - 1;
    return { [Symbol.for('col')]: `_lazy_ref_${position}` };
  }
  const parts = where as Record<string | symbol, unknown>;
  return Object.fromEntries(
    Reflect.ownKeys(where).map((key) => [
      key,
      withoutReferences(
        parts[key],
        table,
        refs,
        column ?? (typeof key === 'string' ? key : undefined),
      ),
    ]),
  );
}

function readWhere(
  given: unknown,
  what: string,
  table: TableName,
  refs: WhereReference[],
): Expression | undefined {
  const where = withoutReferences(given, table, refs);
  if (where === undefined || where === null || (typeof where === 'string' && where.trim() === ''))
    throw new MigrationError(
      `${what} has no where. Give the condition, as SQL text or in Sequelize's object form, or where: {} for every row.`,
    );
  if (typeof where !== 'object' && typeof where !== 'string')
    throw wrongShape(`${what}.where`, "SQL text or Sequelize's object form", where);
  if (isPlainObject(where) && Reflect.ownKeys(where).length === 0) return undefined;
  return readCondition(where);
}

const wordsOf = (sql = ''): string[] => tokenize(sql).map(({ text }) => text);

export const readUpdateData: Reader = (value, { table }) => {
  const data = readObject(value, 'updateData', '{ set, setSql, where }', [
    'set',
    'setSql',
    'where',
  ]);
  const refs: WhereReference[] = [];
  const where = readWhere(data.where, 'updateData', table, refs);
  const entries = (key: string): [string, unknown][] =>
    Object.entries(readObject(data[key] ?? {}, `updateData.${key}`, '{ column: value }'));
  const cells = entries('set').map(
    ([name, cell]) => [name, readSeedValue(cell, `set.${name}`, table)] as const,
  );
  const expressions = entries('setSql').map(
    ([name, sql]) => [name, readText(sql ?? null, `setSql.${name}`) ?? ''] as const,
  );
  const names = [...cells, ...expressions].map(([name]) => name);
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice !== undefined)
    throw new MigrationError('The column is in both set and setSql. Keep one.', { column: twice });
  if (names.length === 0)
    throw new MigrationError('updateData changes nothing. Add set: { column: value }, or setSql.');
  const [set, setSql] = [Object.fromEntries(cells), Object.fromEntries(expressions)];
  const referenced = [...cells, ...refs].flatMap(([, cell]) => referencedTables(cell));
  return {
    needs: [
      ...[table, ...referenced].map(resource.table),
      ...names.map((name) => resource.column(table, name)),
      ...cells.flatMap(([name, cell]) =>
        typeof cell === 'string' ? resource.enumValue(table, name, cell) : [],
      ),
    ],
    sql: [...Object.values(setSql), where?.sql ?? ''],
    parents: () => referenced,
    meaning: [
      set,
      Object.fromEntries(expressions.map(([name, sql]) => [name, wordsOf(sql)])),
      wordsOf(where?.sql),
      ...refs,
    ],
    lower: () => [
      compact({
        kind: 'updateRows',
        table,
        set,
        setSql,
        where,
        refs: refs.length > 0 ? refs : undefined,
      }),
    ],
  };
};

export const readDeleteData: Reader = (value, { table }) => {
  const refs: WhereReference[] = [];
  const where = readWhere(
    readObject(value, 'deleteData', '{ where }', ['where']).where,
    'deleteData',
    table,
    refs,
  );
  const referenced = refs.flatMap(([, reference]) => referencedTables(reference));
  return {
    needs: [table, ...referenced].map(resource.table),
    sql: [where?.sql ?? ''],
    parents: () => referenced,
    meaning: [...wordsOf(where?.sql), ...refs],
    lower: () => [
      compact({ kind: 'deleteRows', table, where, refs: refs.length > 0 ? refs : undefined }),
    ],
  };
};
