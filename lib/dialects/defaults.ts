import { type Column, type ColumnValue, familyOf, isNumeric } from '../schema/column';
import { skeletonOf } from '../schema/uses';
import { tokenize, unbracketed, unquote } from '../sql';
import { attempt, stableJson } from '../support';
import { readValue } from '../syntax/values';
import type { Dialect } from './dialect';
import { readString } from './mysql/types';

const GENERATORS: Partial<Record<string, RegExp>> = {
  datetime: /^(now|current_timestamp)( \d)?$/,
  date: /^(current_date|curdate)$/,
  time: /^(localtime|current_time|curtime)$/,
  uuid: /^(gen_random_uuid|uuid_generate_v4)$|^(lower|lcase) concat (convert )?left .*'-4'/,
};

/** The text of an expression that is one constant, or `null` for NULL. */
export function constantOf(dialect: Dialect, sql: string): string | null | undefined {
  const bare = unbracketed(sql, dialect.lexicon).replace(
    /::("([^"]|"")*"|[\p{L}\d_ .$])+(\([\d,]+\))?[\w ]*(\[\])*$/u,
    '',
  );
  const tokens = tokenize(
    unbracketed(bare, dialect.lexicon).replace(/^_\w+(?=')/, ''),
    dialect.lexicon,
  );
  const text = tokens.map((token) => token.text).join('');
  if (/^[-+]?[\d.]+(e[-+]?\d+)?$|^(true|false)$/i.test(text)) return text;
  if (/^null$/i.test(text)) return null;
  if (tokens.length !== 1 || !text.startsWith("'")) return undefined;
  return dialect.lexicon.backslashEscapes ? readString(tokens[0]) : unquote(tokens[0]);
}

/** A column's default with the database's spelling of a constant, of NOW or of UUIDV4 read back. */
export function plainDefault(dialect: Dialect, column: Column): ColumnValue | undefined {
  const value = column.default;
  if (value?.kind !== 'sql') return value;
  const family = familyOf(column.type);
  const skeleton = skeletonOf(value.sql);
  const kind = family === 'uuid' ? 'uuid' : 'now';
  if (
    GENERATORS[family] &&
    (GENERATORS[family].test(skeleton) ||
      skeleton === skeletonOf(dialect.valueSql({ kind }, column)))
  )
    return { kind };
  const text = constantOf(dialect, value.sql);
  if (text === null) return undefined;
  // These are spelled in the database's own notation, not in ours.
  if (
    text === undefined ||
    ['array', 'range', 'other'].includes(family) ||
    (family === 'binary' && text.startsWith('\\x'))
  )
    return value;
  return attempt(() => ({ kind: 'value', text: readValue(text, column.type) }) as const) ?? value;
}

/** One text for all the spellings of a value. */
export function comparable(dialect: Dialect, text: string, column: Column): string {
  const type = dialect.storedType(column);
  if (familyOf(type) === 'json') return stableJson(JSON.parse(text));
  if (familyOf(type) === 'float') return Number(text).toPrecision(6);
  if (isNumeric(type)) return text.includes('.') ? text.replace(/\.?0*$/, '') : text;
  if (type.key === 'CHAR') return text.trimEnd();
  if (type.key === 'UUID') return text.toLowerCase();
  return type.key === 'DATE' || type.key === 'TIME'
    ? String(dialect.encode(text, type))
        .replace(/(\.\d*?)0+(?!\d)/, '$1')
        .replace(/\.(?!\d)/, '')
    : text;
}
