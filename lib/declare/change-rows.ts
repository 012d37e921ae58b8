import { referencedTables } from '../actions/insert-data';
import { resource } from '../actions/resources';
import type { Expression } from '../schema/table';
import { tokenize } from '../sql';
import { compact, isPlainObject, MigrationError } from '../support';
import { readCondition } from '../syntax/condition';
import { readSeedValue } from './insert-data';
import type { Reader } from './operation';
import { readObject, readText, wrongShape } from './shapes';

function readWhere(where: unknown, what: string): Expression | undefined {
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
  const where = readWhere(data.where, 'updateData');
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
  const referenced = cells.flatMap(([, cell]) => referencedTables(cell));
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
    ],
    lower: () => [compact({ kind: 'updateRows', table, set, setSql, where })],
  };
};

export const readDeleteData: Reader = (value, { table }) => {
  const where = readWhere(
    readObject(value, 'deleteData', '{ where }', ['where']).where,
    'deleteData',
  );
  return {
    needs: [resource.table(table)],
    sql: [where?.sql ?? ''],
    meaning: wordsOf(where?.sql),
    lower: () => [compact({ kind: 'deleteRows', table, where })],
  };
};
