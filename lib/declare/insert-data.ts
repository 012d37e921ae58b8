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
import { mentions } from '../schema/uses';
import { splitStatements, tokenize } from '../sql';
import { compact, isDate, isPlainObject, messageOf, MigrationError, stableJson } from '../support';
import type { Effect, Reader, Reading } from './operation';
import {
  readChoice,
  readEntries,
  readList,
  readName,
  readObject,
  readTableName,
  readText,
  wrongShape,
} from './shapes';

const SHAPE = "{ seeds: [{ column: value }] }, { file: 'rows.csv' } or { select: 'SELECT ...' }";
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

function readKey(value: unknown, rows: Record<string, SeedValue>[]): string[] {
  const by = readList(value, 'insertData.by', "['column']").map((name) =>
    readName(name, 'An item of insertData.by'),
  );
  const seen = new Set<string>();
  for (const [index, row] of rows.entries()) {
    const column = by.find((name) => (row[name] ?? null) === null);
    if (column !== undefined)
      throw new MigrationError(
        `Row ${index + 1} of seeds has no value to be found by. Give it one.`,
        { column },
      );
    if (seen.size === seen.add(stableJson(by.map((name) => row[name]))).size)
      throw new MigrationError(
        `Row ${index + 1} of seeds has the same ${by.join(' and ')} as an earlier one. Remove one.`,
      );
  }
  return by;
}

function readSelect(value: unknown, table: TableName): Effect {
  const statements = splitStatements(readText(value, 'insertData.select') ?? '', {});
  const words = tokenize(statements[0] ?? '').map(({ text }) => text);
  if (statements.length !== 1 || !/^(SELECT|WITH|VALUES|\()$/i.test(words[0]))
    throw new MigrationError(
      "insertData.select must be one query, as in 'SELECT id AS task_id FROM tasks'.",
    );
  const [select] = statements;
  return {
    insertsRows: true,
    needs: [resource.table(table)],
    sql: [select],
    parents(schema) {
      const known = schema.get(tableKey(table));
      const others = [...schema.values()].filter(({ name }) => mentions(select, name));
      return [...others, ...(known ? foreignKeysOf(known) : []).map(({ target }) => target)].filter(
        (other) => !sameTable(other, table),
      );
    },
    meaning: { select: words },
    lower: () => [{ kind: 'insertSelected', table, select }],
  };
}

export const readInsertData: Reader = (value, reading) => {
  const { table } = reading;
  const data = readObject(value, 'insertData', SHAPE, [
    'seeds',
    'file',
    'select',
    'by',
    ...FILE_OPTIONS,
  ]);
  if ([data.seeds, data.file, data.select].filter((source) => source !== undefined).length !== 1)
    throw new MigrationError(`insertData takes either seeds or file, or a select. Write ${SHAPE}.`);
  if (data.by !== undefined && data.seeds === undefined)
    throw new MigrationError(
      'insertData.by keeps rows that are listed in seeds. List them there, or remove it.',
    );
  const stray = FILE_OPTIONS.find(
    (option) => data[option] !== undefined && data.file === undefined,
  );
  if (stray)
    throw new MigrationError(`insertData.${stray} describes a file, but there is none. Remove it.`);

  if (data.select !== undefined) return readSelect(data.select, table);

  const rows = data.file === undefined ? readRows(data.seeds, table) : undefined;
  const [source, seedPath] = rows ? [] : readSource(data, reading);
  const by = rows && data.by !== undefined ? readKey(data.by, rows) : undefined;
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
    meaning: by ? { rows, by } : (rows ?? { ...source, path: undefined }),
    lower: () => [compact({ kind: 'insertData', table, rows, source, by })],
  };
};
