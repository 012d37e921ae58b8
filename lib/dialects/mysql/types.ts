import type { Column, ColumnType, PlainType, PlainTypeKey } from '../../schema/column';
import { Cursor, MYSQL, type Token } from '../../sql';
import { compact, flag, memoized } from '../../support';
import type { Dialect } from '../dialect';
import { commonTypeSql, plain, splitType } from '../shared/plain-types';

const INSTEAD: Record<string, string> = {
  ARRAY: 'JSON',
  RANGE: 'two columns',
  HSTORE: 'JSON',
  JSONB: 'JSON',
  CITEXT: 'TEXT, which ignores case here',
  TSVECTOR: 'a FULLTEXT index',
  CIDR: 'STRING',
  INET: 'STRING',
  MACADDR: 'STRING',
  GEOGRAPHY: 'GEOMETRY',
};

const ESCAPES: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

export function readString({ text }: Token): string {
  return text
    .slice(1, -1)
    .replace(/\\(.)|''/gs, (_, char?: string) =>
      char === undefined ? "'" : (ESCAPES[char] ?? char),
    );
}

const NEEDS_ESCAPE = /['\\\0]/;
const ESCAPED: Record<string, string> = { "'": "''", '\\': '\\\\', '\0': '\\0' };

export function writeString(text: string): string {
  return `'${NEEDS_ESCAPE.test(text) ? text.replace(/['\\\0]/g, (char) => ESCAPED[char]) : text}'`;
}

export function typeSql(dialect: Dialect, type: ColumnType): string {
  if (type.key === 'RAW') return type.sql;
  if (type.key === 'ENUM') {
    const padded = type.values.find((value) => value.endsWith(' '));
    if (padded !== undefined)
      dialect.refuse('enum values that end in a space', `Trim '${padded}'.`);
    return `ENUM(${type.values.map((value) => dialect.string(value)).join(', ')})`;
  }
  if (type.key in INSTEAD) dialect.refuse(`${type.key} type`, `Use ${INSTEAD[type.key]}.`);
  const { key, args, unsigned, zerofill, binary } = type as PlainType;
  if (key === 'UUID') return 'CHAR(36) BINARY';
  if (key === 'TEXT' || key === 'BLOB') return `${String(args?.[0] ?? '').toUpperCase()}${key}`;
  if (key === 'GEOMETRY') return String(args?.[0] ?? key);
  const name = commonTypeSql(key === 'TIME' ? { key } : (type as PlainType));
  return [name, unsigned && 'UNSIGNED', zerofill && 'ZEROFILL', binary && 'BINARY']
    .filter(Boolean)
    .join(' ');
}

const ALIASES: Record<string, string> = {
  integer: 'int',
  'double precision': 'double',
  real: 'double',
  numeric: 'decimal',
  dec: 'decimal',
  nvarchar: 'varchar',
  'character varying': 'varchar',
  geomcollection: 'geometrycollection',
};

interface Spelling {
  name: string;
  args?: number[];
  values?: string[];
  unsigned: boolean;
  zerofill: boolean;
}

export function spell(sql: string): Spelling {
  if (/^(enum|set)\s*\(/i.test(sql)) {
    const cursor = Cursor.over(sql, MYSQL);
    const name = cursor.name().toLowerCase();
    return {
      name,
      values: cursor
        .group()
        .items()
        .map((item) => readString(item.next())),
      unsigned: false,
      zerofill: false,
    };
  }
  const { words, args } = splitType(
    sql.replace(
      /\s+(character set|charset|collate|on update|generated|as|invisible|srid|compressed)\b.*$/is,
      '',
    ),
  );
  const bare = words.replace(/ (unsigned|zerofill|binary)\b/g, '');
  const zerofill = words.includes(' zerofill');
  const unsigned = zerofill || words.includes(' unsigned');
  const name = ALIASES[bare] ?? bare;
  if (name === 'bool' || name === 'boolean')
    return { name: 'tinyint', args: [1], unsigned, zerofill };
  if (name === 'float' && args?.length === 1)
    return { name: args[0] > 24 ? 'double' : 'float', unsigned, zerofill };
  if (name === 'decimal')
    return { name, args: [args?.[0] ?? 10, args?.[1] ?? 0], unsigned, zerofill };
  // Display widths mean nothing, and MySQL 8 no longer reports them.
  const isWidth =
    (name.endsWith('int') && !(name === 'tinyint' && args?.[0] === 1 && !unsigned)) ||
    name === 'year';
  const isImplied = /^(datetime|timestamp|time)$/.test(name) && args?.[0] === 0;
  return { name, args: isWidth || isImplied ? undefined : args, unsigned, zerofill };
}

export const canonical: (sql: string) => string = memoized((sql) => {
  const { name, args, values, unsigned, zerofill } = spell(sql);
  const list = values?.map((value) => `'${value.replaceAll("'", "''")}'`) ?? args;
  return `${name}${list ? `(${list.join(',')})` : ''}${unsigned ? ' unsigned' : ''}${zerofill ? ' zerofill' : ''}`;
});

const KEYS: Record<string, PlainTypeKey> = {
  varchar: 'STRING',
  char: 'CHAR',
  tinyint: 'TINYINT',
  smallint: 'SMALLINT',
  mediumint: 'MEDIUMINT',
  int: 'INTEGER',
  bigint: 'BIGINT',
  float: 'FLOAT',
  double: 'DOUBLE',
  decimal: 'DECIMAL',
  datetime: 'DATE',
  timestamp: 'DATE',
  date: 'DATEONLY',
  json: 'JSON',
  geometry: 'GEOMETRY',
};

/** The nearest portable type. It need not print as the same SQL: `timestamp` reads as DATE. */
export function readType(sql: string, collate?: string): ColumnType {
  const { name, args, values, unsigned, zerofill } = spell(sql);
  if (name === 'enum' && values) return { key: 'ENUM', values };
  if (name === 'tinyint' && args?.[0] === 1 && !unsigned) return plain('BOOLEAN');
  if (name === 'char' && args?.[0] === 36 && (collate?.endsWith('_bin') || /\bbinary\b/i.test(sql)))
    return plain('UUID');
  if (name === 'time') return plain('TIME');
  const sized = /^(tiny|medium|long)?(text|blob)$/.exec(name);
  if (sized) return plain(sized[2] === 'text' ? 'TEXT' : 'BLOB', sized[1] ? [sized[1]] : undefined);
  if (/^((multi)?(point|linestring|polygon)|geometrycollection)$/.test(name))
    return plain('GEOMETRY', [name.toUpperCase()]);
  if (!Object.hasOwn(KEYS, name)) return { key: 'RAW', sql };
  return compact({ key: KEYS[name], args, unsigned: flag(unsigned), zerofill: flag(zerofill) });
}

export function columnType(dialect: Dialect, column: Column): string {
  return column.native?.type ?? typeSql(dialect, column.type);
}
