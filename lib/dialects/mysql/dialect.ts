import type { RenameColumn, RenameTable } from '../../actions/action';
import { familyOf, isNumeric, sizeOf, type Column, type ColumnType } from '../../schema/column';
import { keysOf } from '../../schema/names';
import type { Table, TableName } from '../../schema/table';
import { compact } from '../../support/data';
import type { Lexicon } from '../../support/sql-tokens';
import {
  Dialect,
  type Capabilities,
  type Cell,
  type DialectOptions,
  type TableChange,
} from '../dialect';
import { commonMisfit, TRUE_WORDS, type ValueTests } from '../shared/misfit';
import { wallTime } from '../shared/time';
import { ddl, type Step } from '../step';
import { alterTable, renameColumn, renameKeys } from './alter';
import { columnSql, fullType, keySql } from './definitions';
import { withSupportIndexes } from './support-indexes';
import { canonical, columnType, LEXICON, readType, typeSql } from './types';

const NEEDS_ESCAPE = /['\\\0]/;
const ESCAPES: Record<string, string> = { "'": "''", '\\': '\\\\', '\0': '\\0' };

const TESTS: ValueTests = {
  length: (text) => `char_length(${text})`,
  exact: (text) => `CAST(${text} AS BINARY)`,
  isInteger: (text) => `${text} REGEXP '^ *[-+]?[0-9]+ *$'`,
  isNumber: (text) => `${text} REGEXP '^ *[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)? *$'`,
  number: (sql) => `CAST(${sql} AS DECIMAL(65,20))`,
};

function isTextToTime(from: ColumnType, to: ColumnType): boolean {
  return familyOf(from) === 'text' && familyOf(to).startsWith('date');
}

/** A time with an offset is moved to the connection's zone. A date is the one that is written. */
function timeFromText(sql: string, to: ColumnType): string {
  const zone = ' ?(Z|[-+][0-9]{2}:[0-9]{2})$';
  const clock = `CAST(regexp_replace(trim(${sql}), '${zone}', '') AS DATETIME(6))`;
  if (to.key === 'DATEONLY') return `date(${clock})`;
  const written = `time_to_sec(replace(replace(trim(regexp_substr(trim(${sql}), '${zone}')), 'Z', '0'), '+', ''))`;
  return `${clock} + INTERVAL CASE WHEN trim(${sql}) REGEXP '${zone}' THEN timestampdiff(SECOND, utc_timestamp(), now()) - ${written} ELSE 0 END SECOND`;
}

/** MySQL 8 and MariaDB. Which one it is comes from the server, since either driver reaches both. */
export class MysqlDialect extends Dialect {
  readonly title: string;
  readonly lexicon: Lexicon = LEXICON;
  protected readonly quoteMark = '`';
  readonly can: Capabilities = {
    transactionalDdl: false,
    schemas: false,
    concurrentIndexes: false,
    comments: true,
    strictForeignKeys: true,
    validatesForeignKeys: true,
    volatileDefaults: false,
    suspendTriggers: false,
  };

  constructor(
    readonly name: 'mysql' | 'mariadb',
    options: DialectOptions,
  ) {
    super(options);
    this.title = name === 'mysql' ? 'MySQL' : 'MariaDB';
  }

  override string(text: string): string {
    return `'${NEEDS_ESCAPE.test(text) ? text.replace(/['\\\0]/g, (char) => ESCAPES[char]) : text}'`;
  }

  protected generatorSql(kind: 'now' | 'uuid', { type }: Column): string {
    if (kind === 'now') {
      if (type.key === 'DATEONLY') return 'curdate()';
      return type.key === 'TIME'
        ? 'curtime()'
        : `CURRENT_TIMESTAMP${sizeOf(type) ? `(${sizeOf(type)})` : ''}`;
    }
    // UUID() gives version 1. MariaDB has random_bytes from 10.10 on.
    const old = /^10\.\d\./.test(this.options.version ?? '');
    const hex = (digits: number): string =>
      `left(${old ? 'md5(concat(uuid(), rand()))' : 'hex(random_bytes(6))'}, ${digits})`;
    return `lower(concat(${hex(8)}, '-', ${hex(4)}, '-4', ${hex(3)}, '-', hex(8 + (ascii(unhex(${hex(2)})) & 3)), ${hex(3)}, '-', ${hex(12)}))`;
  }

  typeSql(type: ColumnType): string {
    return typeSql(this, type);
  }

  canonicalType(column: Column): string {
    return canonical(columnType(this, column));
  }

  storedType(column: Column): ColumnType {
    if (column.type.key === 'TINYINT' && !column.native?.type) return column.type;
    return readType(columnType(this, column), column.collate);
  }

  encode(text: string, type: ColumnType): Cell {
    if (type.key === 'BOOLEAN') return text === 'true' ? 1 : 0;
    if (type.key === 'BLOB') return Buffer.from(text);
    if (type.key === 'GEOMETRY') return { geoJson: text };
    if (type.key !== 'DATE') return text;
    // Cut here as Sequelize does, since MySQL would round where MariaDB cuts.
    const { seconds, fraction } = wallTime(text, this.options.timezone);
    const digits = fraction.slice(0, sizeOf(type) ?? 0);
    return digits ? `${seconds}.${digits}` : seconds;
  }

  convert(sql: string, from: Column, to: Column): string {
    const [source, target] = [this.storedType(from), this.storedType(to)];
    if (target.key === 'BOOLEAN' && ['text', 'enum'].includes(familyOf(source)))
      return `(lower(trim(${sql})) IN (${TRUE_WORDS}))`;
    if (isTextToTime(source, target)) return timeFromText(sql, target);
    if (target.key === 'DATEONLY' && source.key === 'DATE') return `date(${sql})`;
    return source.key === 'ENUM' || target.key === 'ENUM' ? this.asText(sql) : sql;
  }

  // An enum converts to and from numbers by position. Words and ISO 8601 offsets do not convert at all.
  override convertsWrongly(from: Column, to: Column): boolean {
    const [source, target] = [this.storedType(from), this.storedType(to)];
    const isCounted = (type: ColumnType): boolean => isNumeric(type) || type.key === 'BOOLEAN';
    if (source.key === 'ENUM' || target.key === 'ENUM')
      return isCounted(source) || isCounted(target);
    return (
      isTextToTime(source, target) || (target.key === 'BOOLEAN' && familyOf(source) === 'text')
    );
  }

  misfit(sql: string, from: Column, to: Column): string | undefined {
    const [source, target] = [this.storedType(from), this.storedType(to)];
    if (target.key === 'UUID' && source.key !== 'UUID')
      return `${this.asText(sql)} NOT REGEXP '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$'`;
    if (target.key === 'JSON' && source.key !== 'JSON')
      return `NOT json_valid(${this.asText(sql)})`;
    // MySQL would read 03/04/20 as a day in 2003.
    if (isTextToTime(source, target)) return `${sql} NOT REGEXP '^ *[0-9]{4}-?[0-9]'`;
    const isBits = source.key === 'RAW' && /^bit\b/i.test(source.sql);
    if (isBits && (isNumeric(target) || target.key === 'BOOLEAN'))
      return commonMisfit(this, TESTS, `(${sql} + 0)`, { key: 'BIGINT', unsigned: true }, target);
    return commonMisfit(this, TESTS, sql, source, target);
  }

  storageColumn(column: Column): Column {
    const { name, type, collate, native } = column;
    if (this.storedType(column).key === 'ENUM') return { name, type: { key: 'STRING' } };
    return compact({
      name,
      type,
      collate,
      native: native && compact({ type: native.type, charset: native.charset }),
    });
  }

  asText(sql: string): string {
    return `CAST(${sql} AS CHAR)`;
  }

  identical(a: string, b: string): string {
    return `CAST(${a} AS BINARY) <=> CAST(${b} AS BINARY)`;
  }

  signature(columns: string[]): string {
    return `sha2(concat_ws(',', ${columns.map((column) => `ifnull(sha2(CAST(${column} AS BINARY), 256), '')`).join(', ')}), 256)`;
  }

  exists({ name, schema }: TableName): string {
    const home = schema === undefined ? 'database()' : this.string(schema);
    return `EXISTS (SELECT 1 FROM information_schema.tables WHERE table_schema = ${home} AND table_name = ${this.string(name)})`;
  }

  deleteSome(table: TableName, where: string, count: number): string {
    return `DELETE FROM ${this.table(table)} WHERE ${where} LIMIT ${count}`;
  }

  override insertDefaults(table: Table): string {
    return `INSERT INTO ${this.table(table)} () VALUES ()`;
  }

  override update(table: Table, column: string, value: string, where?: string): string {
    const stamped = table.columns.filter(
      ({ name, native, type }) =>
        name !== column &&
        /\bON UPDATE\b/i.test(native?.clauses ?? (type.key === 'RAW' ? type.sql : '')),
    );
    const held = stamped.map(({ name }) => `, ${this.quote(name)} = ${this.quote(name)}`).join('');
    return super.update(table, column, value + held, where);
  }

  // Without the lock, a write between the copy and the swap would be lost. Run again, it starts over.
  override uninterrupted(tables: TableName[], steps: Step[]): Step[] {
    const fills = steps.findIndex((step) => step.kind === 'ddl');
    if (fills <= 0) return steps;
    const [filling, altering] = [steps.slice(0, fills), steps.slice(fills)];
    const joined = [...filling, altering[altering.length - 1]];
    const lock = `LOCK TABLES ${tables.map((table) => `${this.table(table)} WRITE`).join(', ')}`;
    const sql = [lock, ...joined.flatMap((step) => step.sql), 'UNLOCK TABLES'];
    const diagnoses = joined.flatMap((step) => [...(step.checks ?? []), ...(step.diagnoses ?? [])]);
    return [
      ...altering.slice(0, -1),
      ddl(tables[0], sql, { diagnoses, marks: ['rewrites the table', 'blocks reads and writes'] }),
    ];
  }

  override plainTable(
    name: TableName,
    columns: Column[],
    key: string[],
    options: { like?: Table; temporary?: boolean } = {},
  ): string {
    const charset = /DEFAULT CHARSET=\w+( COLLATE=\w+)?/.exec(
      options.like?.native?.options ?? '',
    )?.[0];
    const indexable = columns.every(
      (column) => !key.includes(column.name) || !/text|blob/i.test(columnType(this, column)),
    );
    const sql = super.plainTable(name, columns, indexable ? key : [], options);
    // Some servers refuse a table with no primary key.
    const needsKey = (key.length === 0 || !indexable) && !options.temporary;
    const keyed = needsKey
      ? sql.replace(/\)$/, ', _lazy_row BIGINT AUTO_INCREMENT PRIMARY KEY)')
      : sql;
    const text = options.like ? charset : 'DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin';
    return [keyed, 'ENGINE=InnoDB', text].filter(Boolean).join(' ');
  }

  protected override plainColumn(column: Column, inKey: boolean): string {
    return `${this.quote(column.name)} ${fullType(this, column)} ${inKey || column.notNull ? 'NOT NULL' : 'NULL'}`;
  }

  // Only with the word TEMPORARY does this not commit.
  override dropPlainTable(name: TableName, temporary = false): string {
    return `DROP ${temporary ? 'TEMPORARY ' : ''}TABLE IF EXISTS ${this.table(name)}`;
  }

  async settle(change: TableChange): Promise<Table> {
    return withSupportIndexes(change);
  }

  async createTable(table: Table): Promise<Step[]> {
    const parts = [
      ...table.columns.map((column) => columnSql(this, table, column)),
      ...keysOf(table).flatMap((key) => keySql(this, table, key)),
    ];
    const counter = table.columns.find((column) => column.autoIncrement)?.native?.counter;
    const options = `${counter === undefined ? '' : `AUTO_INCREMENT=${BigInt(counter) + 1n} `}${table.native?.options ?? 'ENGINE=InnoDB'}`;
    return [
      ddl(table, [`CREATE TABLE ${this.table(table)} (${parts.join(', ')}) ${options}`], {
        reverse: [`DROP TABLE ${this.table(table)}`],
      }),
    ];
  }

  finishTable(table: Table): Step[] {
    return (table.native?.triggers ?? []).map(({ sql }) => ddl(undefined, [sql]));
  }

  async dropTable(table: Table): Promise<Step[]> {
    return [ddl(table, [`DROP TABLE ${this.table(table)}`])];
  }

  async alterTable(change: TableChange): Promise<Step[]> {
    return alterTable(this, change);
  }

  async rename(table: Table, action: RenameTable | RenameColumn): Promise<Step[]> {
    const clauses =
      action.kind === 'renameTable'
        ? [`RENAME TO ${this.table(action.table)}`]
        : renameColumn(this, table, action);
    return [ddl(table, [`ALTER TABLE ${this.table(table)} ${clauses.join(', ')}`])];
  }

  async renameKeys(table: Table, names: [string, string][]): Promise<Step[]> {
    return renameKeys(this, table, names);
  }
}
