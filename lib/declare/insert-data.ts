import path from 'node:path';
import type { SeedFile, SeedValue } from '../actions/action';
import { fillsKey, referencedTables } from '../actions/insert-data';
import { resource } from '../actions/resources';
import {
  type ForeignKey,
  foreignKeysOf,
  sameTable,
  tableKey,
  type TableName,
} from '../schema/table';
import { compact, isDate, isPlainObject, messageOf, MigrationError } from '../support';
import type { Reader, Reading } from './operation';
import { readChoice, readEntries, readObject, readTableName, readText, wrongShape } from './shapes';

const SHAPE = "{ seeds: [{ column: value }] } or { file: 'rows.csv' }";
const FILE_OPTIONS = ['encoding', 'delimiter', 'dateOrder', 'decimal', 'quoting', 'skip'];

function toJson(value: unknown, what: string): string {
  try {
    return JSON.stringify(value, (_, part: unknown) => {
      if (typeof part === 'bigint') return part.toString();
      if (typeof part === 'number' && !Number.isFinite(part)) return String(part);
      if (typeof part === 'function') throw new Error('it holds a function');
      return part;
    });
  } catch (error) {
    throw new MigrationError(`${what} cannot be stored: ${messageOf(error)}.`);
  }
}

export function readSeedValue(value: unknown, what: string, table: TableName): SeedValue {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  if (typeof value === 'bigint') return { digits: value.toString() };
  if (ArrayBuffer.isView(value)) {
    return {
      bytes: Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64'),
    };
  }
  if (isDate(value)) {
    if (Number.isNaN(value.getTime())) throw new MigrationError(`${what} is an invalid Date.`);
    return { date: value.toISOString() };
  }
  if (
    isPlainObject(value) &&
    '$ref' in value &&
    ('where' in value || !/[#/]/.test(String(value.$ref)))
  ) {
    const shape = "{ $ref: 'table', where: { column: value } }";
    const { $ref, where } = readObject(value, what, shape, ['$ref', 'where']);
    const conditions = readEntries(where, `The where of ${what}`, '{ column: value }');
    return {
      ref: readTableName($ref, `The $ref of ${what}`, table),
      where: Object.fromEntries(
        conditions.map(([column, wanted]) => [column, readSeedValue(wanted, what, table)]),
      ),
    };
  }
  if (Array.isArray(value) || isPlainObject(value)) return { json: toJson(value, what) };
  const { detail } = wrongShape(what, 'plain data', value);
  throw new MigrationError(
    `${detail} Rows are never SQL: use a column default or a sql step for that.`,
  );
}

function readRows(seeds: unknown, table: TableName): Record<string, SeedValue>[] {
  if (!Array.isArray(seeds)) throw wrongShape('insertData.seeds', 'a list of rows', seeds);
  return Array.from(seeds, (row: unknown, index) =>
    Object.fromEntries(
      Object.entries(readObject(row, `Row ${index + 1} of seeds`, '{ column: value }'))
        .filter(([, value]) => value !== undefined)
        .map(([column, value]) => [
          column,
          readSeedValue(value, `${column} in row ${index + 1}`, table),
        ]),
    ),
  );
}

function readSkipped(value: unknown): string[] | undefined {
  const names: unknown[] = [value].flat();
  if (value === undefined || names.every((name) => typeof name === 'string'))
    return value === undefined ? undefined : (names as string[]);
  throw wrongShape('insertData.skip', "a list of the file's column names", value);
}

function readSource(data: Record<string, unknown>, { file, folder }: Reading): [SeedFile, string] {
  const written = readText(data.file, 'insertData.file') ?? '';
  const absolute = path.resolve(folder, written);
  const source: SeedFile = compact({
    path: path.posix.join(
      path.posix.dirname(file),
      path.relative(folder, absolute).replaceAll(path.sep, '/'),
    ),
    encoding: readText(data.encoding, 'insertData.encoding'),
    delimiter: data.delimiter === '\t' ? '\t' : readText(data.delimiter, 'insertData.delimiter'),
    dateOrder:
      data.dateOrder === undefined
        ? undefined
        : readChoice(data.dateOrder, 'insertData.dateOrder', ['DMY', 'MDY', 'YMD'] as const),
    decimal:
      data.decimal === undefined
        ? undefined
        : readChoice(data.decimal, 'insertData.decimal', ['.', ','] as const),
    quoting:
      data.quoting === undefined
        ? undefined
        : readChoice(data.quoting, 'insertData.quoting', [
            'quotes',
            'backslashes',
            'none',
          ] as const),
    skip: readSkipped(data.skip),
  });
  return [source, absolute];
}

export const readInsertData: Reader = (value, reading) => {
  const { table } = reading;
  const data = readObject(value, 'insertData', SHAPE, ['seeds', 'file', ...FILE_OPTIONS]);
  if ((data.seeds === undefined) === (data.file === undefined)) {
    throw new MigrationError(`insertData takes either seeds or file. Write ${SHAPE}.`);
  }
  const stray = FILE_OPTIONS.find(
    (option) => data[option] !== undefined && data.file === undefined,
  );
  if (stray)
    throw new MigrationError(`insertData.${stray} describes a file, but there is none. Remove it.`);

  const rows = data.file === undefined ? readRows(data.seeds, table) : undefined;
  const [source, seedPath] = rows ? [] : readSource(data, reading);
  const cells = (rows ?? []).flatMap((row) => Object.entries(row));
  const needs = cells.flatMap(([column, cell]) => [
    resource.column(table, column),
    ...(typeof cell === 'string' ? [resource.enumValue(table, column, cell)] : []),
  ]);
  const referenced = cells.flatMap(([, cell]) => referencedTables(cell));
  return {
    seedPath,
    rows,
    insertsRows: true,
    needs: [resource.table(table), ...new Set([...needs, ...referenced.map(resource.table)])],
    parents(schema) {
      const known = schema.get(tableKey(table));
      // A default can point at a parent too, so only a key that is NULL in every row is left out.
      const used = (key: ForeignKey): boolean =>
        fillsKey({ rows }, key) ||
        !!known?.columns.some((column) => key.columns.includes(column.name) && column.default);
      const targets = (known ? foreignKeysOf(known) : []).filter(used).map(({ target }) => target);
      return [...referenced, ...targets.filter((target) => !sameTable(target, table))];
    },
    meaning: rows ?? { ...source, path: undefined },
    lower: () => [compact({ kind: 'insertData', table, rows, source })],
  };
};
