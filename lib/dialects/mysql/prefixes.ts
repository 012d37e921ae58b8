import { lengthOf } from '../../schema/column';
import { findColumn, type Index, type IndexField, type Table } from '../../schema/table';
import { compact } from '../../support';
import type { Dialect } from '../dialect';
import { columnType, spell } from './types';

/**
 * The server drops the prefix of an indexed column that becomes no longer than that, or no text at all. It is done here
 * instead, as a change of the index, so that an undo gives the prefix back.
 */
export function withoutIdlePrefixes(dialect: Dialect, before: Table, after: Table): Table {
  const isIdle = ({ column: name = '', length }: IndexField): boolean => {
    const [old, column] = [findColumn(before, name), findColumn(after, name)];
    if (!length || !old || !column || dialect.canonicalType(old) === dialect.canonicalType(column))
      return false;
    const { name: type, args } = spell(columnType(dialect, column));
    if (/(text|blob)$/.test(type)) return false;
    return !/(char|binary)$/.test(type) || (args?.[0] ?? lengthOf(column.type) ?? 1) <= length;
  };
  const indexes = after.indexes.map((index): Index => {
    const idle = before.indexes.includes(index) ? index.fields.filter(isIdle) : [];
    if (idle.length === 0) return index;
    const native = idle.reduce((text, { column = '', length }) => {
      const name = dialect.quote(column);
      return text?.replace(`${name}(${length})`, () => name);
    }, index.native);
    const fields = index.fields.map((field) =>
      idle.includes(field) ? compact({ ...field, length: undefined }) : field,
    );
    return compact({ ...index, fields, native });
  });
  return { ...after, indexes };
}
