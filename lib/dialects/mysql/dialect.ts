import type { RenameColumn, RenameTable } from '../../actions/action';
import {
  type Column,
  type ColumnType,
  type ColumnValue,
  familyOf,
  isNumeric,
  sizeOf,
} from '../../schema/column';
import { diffTables } from '../../schema/diff';
import { keysOf } from '../../schema/names';
import type { ObjectKind } from '../../schema/objects';
import { primaryKeyOf, type Table, type TableName } from '../../schema/table';
import { mentions } from '../../schema/uses';
import { allOf, bracketed, classify, keywordsOnly, type Lexicon, MYSQL, verbOf } from '../../sql';
import { compact, sameData } from '../../support';
import type { Catalog } from '../catalog';
import {
  type Capabilities,
  type Cell,
  Dialect,
  type DialectOptions,
  type Lost,
  type TableChange,
  type Work,
} from '../dialect';
import type { ObjectWriter } from '../objects';
import type { OnlineWriter } from '../online';
import type { RollingWriter } from '../rolling';
import { commonOutOfRange, TRUE_WORDS, type ValueTests } from '../shared/out-of-range';
import { wallTime } from '../shared/time';
import { ddl, type Step, type TransactionMode } from '../step';
import type { FoundTraits } from '../traits';
import { alterTable, renameColumn, renameKeys, withoutKeyChecks } from './alter';
import { columnSql, fullType, keySql } from './definitions';
import { holds } from './holds';
import { InnodbKeyRules } from './key-rules';
import { ownRangeTests } from './out-of-range';
import { MysqlObjects } from './objects';
import { withoutIdlePrefixes } from './prefixes';
import { readingCopyOf } from './query-scopes';
import { refuseForbidden } from './permissions';
import { ANY_SERVER, type Server } from './server';
import { withImportedClauses } from './imported-text';
import { withSupportIndexes } from './support-indexes';
import { underLock } from './table-locks';
import { lastingEngineOf, traitsOf } from './traits';
import { TRIAL_TABLE } from './trial-table';
import { createTrigger } from './triggers';
import { canonical, columnType, readType, spell, typeSql, writeString } from './types';
import { lostBy } from './way-back';

const VOLATILE = /\b(uuid|uuid_short|rand|random_bytes|sysdate)\s*\(/i;

/** A date whose month or day is zero: the number 0, a date with separators, or one of digits alone. */
const ZERO_IN_DATE =
  '^ *(0+([.]0*)? *$|[0-9]{2,4}[-/.](0+[-/.]|[0-9]{1,2}[-/.]0+([^0-9]|$))|[0-9]{4}(00[0-9]{2}|[0-9]{2}00)([0-9]{6})?([^0-9]|$))';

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
  readonly lexicon: Lexicon = MYSQL;
  protected readonly quoteMark = '`';
  override readonly ignoresCase = true;
  override readonly keys = new InnodbKeyRules();
  override readonly ledgerOptions = 'ENGINE=InnoDB DEFAULT CHARSET=utf8 COLLATE=utf8_unicode_ci';
  override readonly longestName = { length: 64, unit: 'characters' };
  readonly can: Capabilities = {
    transactionalDdl: false,
    schemas: false,
    concurrentIndexes: false,
    comments: true,
    testsRows: true,
    holdsOrphans: true,
    mergeJoins: false,
    bindsLate: true,
    online: true,
  };

  constructor(
    readonly name: 'mysql' | 'mariadb',
    options: DialectOptions,
    readonly server: Server = ANY_SERVER,
  ) {
    super(options);
    this.title = name === 'mysql' ? 'MySQL' : 'MariaDB';
  }

  protected readonly objectKinds: ObjectKind[] = ['view', 'function', 'procedure', 'trigger'];

  get objects(): ObjectWriter {
    return new MysqlObjects(this);
  }

  readonly clock = "timestampdiff(MICROSECOND, '1970-01-01', utc_timestamp(3)) DIV 1000";

  override get rolling(): RollingWriter {
    return new (require('./rolling') as typeof import('./rolling')).MysqlRolling(this);
  }

  override get online(): OnlineWriter {
    return new (require('./online') as typeof import('./online')).MysqlOnline(this);
  }

  // An ENUM may hold the blank that a wrong value became outside strict mode.
  override restoring(columns: Column[], sql: string[]): string[] {
    if (!columns.some(({ type }) => type.key === 'ENUM')) return sql;
    return [
      "SET @_lazy_mode = @@sql_mode, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'",
      ...sql,
      'SET sql_mode = @_lazy_mode',
    ];
  }

  // MySQL has no such setting, and so no such rows.
  override toleratingOldRows(_table: Table, sql: string[]): string[] {
    return sql.map((statement) =>
      this.name === 'mariadb' && ['INSERT', 'UPDATE', 'ALTER'].includes(verbOf(statement, MYSQL))
        ? `SET STATEMENT check_constraint_checks = 0 FOR ${statement}`
        : statement,
    );
  }

  override traitsOf(table: Table): FoundTraits {
    return traitsOf(this, table);
  }

  // Only a prefix of these can be indexed.
  override canIndex(column: Column): boolean {
    return !['TEXT', 'BLOB'].includes(this.storedType(column).key);
  }

  // A set sorts in another order than it compares, and bits come as bytes.
  override canWalk({ native }: Column): boolean {
    return !/^(bit|set)\b/i.test(native?.type ?? '');
  }

  // The copy commits before its step ends, so the step may run twice.
  override startCopy(_table: TableName, store: TableName): string[] {
    return [`DELETE FROM ${this.table(store)}`];
  }

  // DROP commits by itself, so only one statement makes the drops a single event.
  override dropTogether(tables: string[]): string[] {
    // A run that was killed may have left the table for trials.
    const left = this.server.grants.has('DROP') ? [this.table(TRIAL_TABLE)] : [];
    return [`DROP TABLE IF EXISTS ${[...tables, ...left].join(', ')}`];
  }

  override syncsDefaultOf({ key }: ColumnType): boolean {
    return !['TEXT', 'BLOB', 'JSON', 'GEOMETRY'].includes(key);
  }

  override sameTable(a: TableName, b: TableName): boolean {
    const { database, ignoresTableCase } = this.server;
    const [x, y] = [a, b].map(({ name, schema = database }) => `${schema}\0${name}`);
    return ignoresTableCase ? this.sameName(x, y) : x === y;
  }

  override sameName(a: string, b: string): boolean {
    return a.toLowerCase() === b.toLowerCase();
  }

  override get canCreateTemporary(): boolean {
    return this.server.grants.has('CREATE TEMPORARY TABLES');
  }

  override get canLockTables(): boolean {
    return this.server.grants.has('LOCK TABLES');
  }

  override listsTriggersOf(table: TableName): boolean {
    return this.name === 'mariadb' || this.server.grants.has('TRIGGER', table);
  }

  override refuseForbidden(work: Work, catalog: Catalog): Promise<void> {
    return refuseForbidden(this, work, catalog);
  }

  // With its binary log on, MySQL refuses an ADD COLUMN that would give a replica other values.
  override canAddWith(value: ColumnValue): boolean {
    const isUnsafe =
      this.name === 'mysql' &&
      value.kind === 'sql' &&
      VOLATILE.test(keywordsOnly(value.sql, MYSQL));
    return !isUnsafe && value.kind !== 'uuid';
  }

  override withoutGeneratedKey(table: Table): Table {
    const [first, ...columns] = table.columns;
    const key = primaryKeyOf(table);
    const isGenerated =
      this.name === 'mysql' &&
      sameData(key?.columns, ['my_row_id']) &&
      first.name === 'my_row_id' &&
      first.autoIncrement &&
      first.native?.clauses === 'INVISIBLE';
    if (!isGenerated) return table;
    return { ...table, columns, constraints: table.constraints.filter((other) => other !== key) };
  }

  override upToDate(query: string): string {
    return `${query} LOCK IN SHARE MODE`;
  }

  // Left to itself MySQL gives GeoJSON the SRID 4326, where Sequelize writes 0.
  protected override geometry(geoJson: string, srid = 0): string {
    if (this.name === 'mariadb') return super.geometry(geoJson);
    return `ST_GeomFromGeoJSON(${this.string(geoJson)}, 1, ${srid})`;
  }

  /** A column with an SRID takes no other. The one in a declared type never reaches the server. */
  override valueType(column: Column): ColumnType {
    const type = this.storedType(column);
    const srid = /\bSRID (\d+)/i.exec(
      keywordsOnly(`${columnType(this, column)} ${column.native?.clauses}`, MYSQL),
    )?.[1];
    if (type.key !== 'GEOMETRY' || srid === undefined) return type;
    return { ...type, args: [type.args?.[0] ?? 'GEOMETRY', Number(srid)] };
  }

  override valueSql(value: ColumnValue, column: Column): string {
    const type = column.type.key === 'GEOMETRY' ? this.valueType(column) : column.type;
    return super.valueSql(value, { ...column, type });
  }

  override string(text: string): string {
    return writeString(text);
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
    if (type.key === 'GEOMETRY') return compact({ geoJson: text, srid: sizeOf(type, 1) });
    if (type.key !== 'DATE') return text;
    // Cut here as Sequelize does, since MySQL would round where MariaDB cuts.
    const { seconds, fraction } = wallTime(text, this.options.timezone);
    const digits = fraction.slice(0, sizeOf(type) ?? 0);
    return digits ? `${seconds}.${digits}` : seconds;
  }

  /** The type's name, for those that have no portable one. */
  private nameOf(column: Column): string {
    return spell(columnType(this, column)).name;
  }

  /** Their values have both a text and a number, and which one the server takes depends on the statement. */
  private isAmbiguous(from: Column, to: Column): boolean {
    const isCounted = (column: Column): boolean =>
      /int$|^(decimal|float|double|bit|year)$/.test(this.nameOf(column));
    const isText = (column: Column): boolean => familyOf(this.storedType(column)) === 'text';
    return [
      [from, to],
      [to, from],
    ].some(([one, other]) =>
      this.nameOf(one) === 'bit'
        ? isText(other)
        : /^(enum|set)$/.test(this.nameOf(one)) && isCounted(other),
    );
  }

  /** MySQL takes a number for JSON only as text. */
  private needsJsonText(source: ColumnType, target: ColumnType): boolean {
    const isNumber = isNumeric(source) || source.key === 'BOOLEAN';
    return this.name === 'mysql' && target.key === 'JSON' && isNumber;
  }

  // Assigning a time to a date would round the last half second of a day up.
  override assignable(sql: string, column: Column): string {
    return this.storedType(column).key === 'DATEONLY'
      ? `CAST(${bracketed(sql)} AS DATE)`
      : bracketed(sql);
  }

  convert(sql: string, from: Column, to: Column): string {
    const [source, target] = [this.storedType(from), this.storedType(to)];
    if (target.key === 'BOOLEAN' && ['text', 'enum'].includes(familyOf(source)))
      return `(lower(trim(${sql})) IN (${TRUE_WORDS}))`;
    if (isTextToTime(source, target)) return timeFromText(sql, target);
    if (target.key === 'DATEONLY' && source.key === 'DATE') return `date(${sql})`;
    if (this.needsJsonText(source, target)) return this.asText(sql);
    // A cast would give the text the connection's collation, in which it could not be compared with a kept key.
    if (source.key === 'ENUM' && familyOf(target) === 'text') return `concat(${sql})`;
    if (target.key === 'ENUM' && familyOf(source) === 'text') return sql;
    // ALTER writes these as they are shown. In an expression they would be plain numbers.
    const isShownOtherwise =
      familyOf(source) === 'float' || /^year|zerofill/i.test(from.native?.type ?? '');
    if (isShownOtherwise && familyOf(target) === 'text') return `concat(${sql})`;
    // Beside a text, as in a CASE, a kept FLOAT would be cut to six digits, and the year 0000 be read as 2000.
    if (familyOf(source) === 'text' && familyOf(target) === 'float') return `(${sql} + 0e0)`;
    if (familyOf(source) === 'text' && this.nameOf(to) === 'year')
      return `IF(${sql} IN ('0', '00'), 2000, ${sql} + 0)`;
    if (!this.isAmbiguous(from, to))
      return source.key === 'ENUM' || target.key === 'ENUM' ? this.asText(sql) : sql;
    if (this.nameOf(to) === 'bit')
      return `CAST(CAST(${this.asText(sql)} AS DECIMAL(20,0)) AS UNSIGNED)`;
    return this.asText(this.nameOf(from) === 'bit' ? `${sql} + 0` : sql);
  }

  // Words and ISO 8601 offsets do not convert at all.
  override convertsWrongly(from: Column, to: Column): boolean {
    const [source, target] = [this.storedType(from), this.storedType(to)];
    return (
      this.isAmbiguous(from, to) ||
      isTextToTime(source, target) ||
      this.needsJsonText(source, target) ||
      // MySQL rounds the last half second of a day up to the next day.
      (this.name === 'mysql' &&
        source.key === 'DATE' &&
        !!sizeOf(source) &&
        target.key === 'DATEONLY') ||
      (target.key === 'BOOLEAN' && familyOf(source) === 'text') ||
      // ALTER takes a DECIMAL through a signed integer. Without a lock, that is still better than no conversion.
      (this.name === 'mysql' &&
        source.key === 'DECIMAL' &&
        target.key === 'BIGINT' &&
        !!target.unsigned &&
        this.canLockTables)
    );
  }

  outOfRange(sql: string, from: Column, to: Column): string | undefined {
    const portable = this.portableOutOfRange(sql, from, to);
    const isNewDate = !familyOf(this.storedType(from)).startsWith('date');
    const rangeTests = [
      portable,
      isNewDate ? this.letThrough(sql, to) : undefined,
      ...ownRangeTests(this, sql, from, to),
    ].filter((test) => test !== undefined);
    return rangeTests.length > 1
      ? rangeTests.map((outOfRange) => bracketed(outOfRange)).join(' OR ')
      : rangeTests[0];
  }

  // The engine's session takes zero dates, so that it can keep old ones.
  override letThrough(sql: string, to: Column): string | undefined {
    return this.server.refusesZeroDates && familyOf(this.storedType(to)).startsWith('date')
      ? `${this.asText(sql)} REGEXP '${ZERO_IN_DATE}'`
      : undefined;
  }

  private portableOutOfRange(sql: string, from: Column, to: Column): string | undefined {
    const [source, target] = [this.storedType(from), this.storedType(to)];
    if (target.key === 'UUID' && source.key !== 'UUID')
      return `${this.asText(sql)} NOT REGEXP '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$'`;
    if (target.key === 'JSON' && source.key !== 'JSON')
      return `NOT json_valid(${this.asText(sql)})`;
    // MySQL would read 03/04/20 as a day in 2003.
    if (isTextToTime(source, target)) return `${sql} NOT REGEXP '^ *[0-9]{4}-?[0-9]'`;
    if (this.nameOf(from) === 'bit')
      return commonOutOfRange(
        this,
        TESTS,
        `(${sql} + 0)`,
        { key: 'BIGINT', unsigned: true },
        target,
      );
    return commonOutOfRange(this, TESTS, sql, source, target);
  }

  lostBy(sql: string, from: Column, to: Column): Lost {
    return lostBy(this, sql, from, to);
  }

  storageColumn(column: Column): Column {
    const { name, type, collate, native } = column;
    if (this.storedType(column).key === 'ENUM')
      return compact({
        name,
        type: { key: 'STRING' },
        collate,
        native: native?.charset ? { charset: native.charset } : undefined,
      });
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

  identical(a: string, b: string, column?: Column): string {
    if (column && isNumeric(this.storedType(column))) return `${a} <=> ${b}`;
    return `CAST(${a} AS BINARY) <=> CAST(${b} AS BINARY)`;
  }

  holds(cell: string, value: string, column: Column): string {
    return holds(this, cell, bracketed(value), column);
  }

  override checksum(columns: string[]): string {
    const sums = columns.map((column) => `ifnull(crc32(CAST(${column} AS BINARY)), '')`);
    return `sum(crc32(concat_ws(',', ${sums.join(', ')})))`;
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

  override whileWriting(table: Table, sql: string): string {
    return this.name === 'mysql' ? readingCopyOf(this, table, sql) : sql;
  }

  // Columns with ON UPDATE are set to themselves, which keeps their values.
  override updateFrom(
    table: Table,
    values: [string, string][],
    where?: string,
    source?: string,
  ): string {
    const stamped = table.columns.filter(
      ({ name, native, type }) =>
        !values.some(([column]) => column === name) &&
        /\bON UPDATE\b/i.test(
          keywordsOnly(native?.clauses ?? (type.key === 'RAW' ? type.sql : ''), MYSQL),
        ),
    );
    // Each value would see those before it already set. A table that is not the first of a join is written after it is read.
    const readsEarlier =
      !source &&
      values.some(([, sql], index) =>
        table.columns.some(
          ({ name, generated }) =>
            index > 0 &&
            (generated !== undefined || values.slice(0, index).some(([set]) => set === name)) &&
            mentions(sql, name),
        ),
      );
    const tables = readsEarlier
      ? `(SELECT 1 AS _lazy_pass UNION ALL SELECT 2) AS _lazy_first STRAIGHT_JOIN ${this.table(table)}`
      : `${this.table(table)}${source ? `, ${source}` : ''}`;
    const column = (name: string): string =>
      `${source ? `${this.table(table)}.` : ''}${this.quote(name)}`;
    const set = [...values, ...stamped.map(({ name }) => [name, column(name)])].map(
      ([name, sql]) => `${column(name)} = ${sql}`,
    );
    const condition = readsEarlier ? allOf('_lazy_pass = 1', where && bracketed(where)) : where;
    const rest = `SET ${set.join(', ')}${condition ? ` WHERE ${condition}` : ''}`;
    return `UPDATE ${tables} ${this.whileWriting(table, rest)}`;
  }

  override transactionFor({ kind, sql }: Step): TransactionMode {
    const commits = kind === 'raw' ? classify(sql[0] ?? '', this.lexicon).commits : kind === 'ddl';
    return commits ? 'own' : 'migration';
  }

  override async ignoresRollback(name: TableName, catalog: Catalog): Promise<boolean> {
    return lastingEngineOf(await catalog.table(name)) !== undefined;
  }

  override uninterrupted(tables: TableName[], steps: Step[]): Step[] {
    return this.canLockTables ? underLock(this, tables, steps) : steps;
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
    const needsKey = key.length === 0 || !indexable;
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

  async completeTable(change: TableChange): Promise<Table> {
    const after = withoutIdlePrefixes(this, change.before, withImportedClauses(this, change));
    return withSupportIndexes({ ...change, after });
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
    return (table.native?.triggers ?? []).map((trigger) =>
      ddl(undefined, createTrigger(this, trigger)),
    );
  }

  async dropTable(table: Table): Promise<Step[]> {
    return [ddl(table, [`DROP TABLE ${this.table(table)}`])];
  }

  async alterTable(change: TableChange): Promise<Step[]> {
    const { added } = diffTables(change.before, change.after).constraints;
    const hasOrphans = added.some((key) => key.type === 'foreign key' && key.orphans);
    return alterTable(this, change).map((step) =>
      hasOrphans ? { ...step, sql: withoutKeyChecks(step.sql) } : step,
    );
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
