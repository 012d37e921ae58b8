import { type Column, type ColumnType, elementOf } from '../schema/column';
import { type Key, mapKey, withKeys } from '../schema/match';
import { keysOf } from '../schema/names';
import type { Table } from '../schema/table';
import { usesColumn } from '../schema/uses';
import { type Lexicon, mapTokens, quoteWith, type Token, unquote } from '../sql';
import { compact, didYouMean, MigrationError } from '../support';
import type { RenameEnumValues } from './action';
import { editing } from './apply';
import { requireColumn } from './edit-table';
import { columnPart } from './footprint';
import type { ActionKind } from './kind';

type Names = RenameEnumValues['names'];

/** The column with its values renamed, in its type and in a plain default. */
export function withValuesRenamed(column: Column, names: Names): Column {
  const [element, place] = [elementOf(column.type), { column: column.name }];
  if (element.key !== 'ENUM')
    throw new MigrationError('The column is no ENUM. Change its values with updateData.', place, {
      code: 'unsupported',
    });
  const [missing] = names.find(([from]) => !element.values.includes(from)) ?? [];
  if (missing !== undefined) {
    const hint = didYouMean(missing, element.values) || ` It has ${element.values.join(', ')}.`;
    throw new MigrationError(`The enum has no value '${missing}'.${hint}`, place, {
      code: 'not-found',
    });
  }
  const renamed = (value: string): string => new Map(names).get(value) ?? value;
  const values = element.values.map(renamed);
  const twice = values.find((value, index) => values.indexOf(value) < index);
  if (twice !== undefined)
    throw new MigrationError(
      `The enum would have '${twice}' twice. To merge two values, use updateData, and then remove one.`,
      place,
      { code: 'already-exists' },
    );
  const retyped = (type: ColumnType): ColumnType =>
    type.key === 'ARRAY' ? { key: 'ARRAY', of: retyped(type.of) } : { key: 'ENUM', values };
  const text = (old: string): string =>
    column.type.key === 'ENUM'
      ? renamed(old)
      : JSON.stringify(JSON.parse(old), (_, part: unknown) =>
          typeof part === 'string' ? renamed(part) : part,
        );
  const value =
    column.default?.kind === 'value'
      ? { ...column.default, text: text(column.default.text) }
      : column.default;
  return compact({ ...column, type: retyped(column.type), default: value });
}

/** The key with the values renamed that it compares the column with. Another column's texts stay. */
export function keyWithValuesRenamed<T extends Key>(
  key: T,
  table: Table,
  { column, names }: RenameEnumValues,
  lexicon?: Lexicon,
): T {
  if (!usesColumn(key, column)) return key;
  const columnAt = (token: Token | undefined): string | undefined =>
    token && token.kind !== 'string'
      ? table.columns.find(({ name }) => name.toLowerCase() === unquote(token).toLowerCase())?.name
      : undefined;
  const rename = (token: Token, index: number, tokens: Token[]): string | undefined => {
    const to = token.kind === 'string' ? new Map(names).get(unquote(token)) : undefined;
    // The column stands before the value in the same comparison, or else after it.
    const start = tokens.slice(0, index).findLastIndex(({ text }) => /^(AND|OR)$/i.test(text)) + 1;
    const nearest = [...tokens.slice(start, index).reverse(), ...tokens.slice(index)]
      .map(columnAt)
      .find(Boolean);
    if (to === undefined || nearest !== column) return undefined;
    return quoteWith("'", lexicon?.backslashEscapes ? to.replaceAll('\\', '\\\\') : to);
  };
  const sql = (text: string): string => mapTokens(text, rename, lexicon);
  const mapped = mapKey(key, String, (expression) => ({ ...expression, sql: sql(expression.sql) }));
  return compact({ ...mapped, native: key.native && sql(key.native) });
}

export const renameEnumValues: ActionKind<RenameEnumValues> = {
  rowEffect: ({ column }) => ({ on: 'cells', columns: [column] }),
  apply: editing((table, action) => {
    const current = requireColumn(table, action.column);
    const columns = table.columns.map((column) =>
      column === current ? withValuesRenamed(column, action.names) : column,
    );
    return withKeys(
      { ...table, columns },
      keysOf(table).map((key) => keyWithValuesRenamed(key, table, action)),
    );
  }),
  invert: ({ table, column, names, declared }) =>
    compact<RenameEnumValues>({
      kind: 'renameEnumValues',
      table,
      column,
      names: names.map(([from, to]) => [to, from]),
      declared:
        declared && elementOf(declared.type).key === 'ENUM'
          ? withValuesRenamed(declared, names)
          : undefined,
    }),
  footprint: ({ table, column }) => ({
    changes: ['definition', 'values'].map((aspect) => columnPart(table, column, aspect)),
  }),
  withNames: (action, names) => ({ ...action, column: names.column(action.column) }),
};
