import type { RenameColumn, RenameTable } from '../../actions/action';
import { isNumeric, type Column, type ColumnType } from '../../schema/column';
import { withKeysRenamed } from '../../schema/rename';
import { primaryKeyOf, type Table, type TableName } from '../../schema/table';
import { bracketed, type Lexicon } from '../../support/sql-tokens';
import type { Catalog } from '../catalog';
import { Dialect, type Capabilities, type Cell, type TableChange } from '../dialect';
import { ddl, type Step } from '../step';
import { alterTable, rowidAlias } from './alter';
import { createIndex, createTable, resumeCounter } from './definitions';
import { canonical, columnType, LEXICON, readType, typeSql } from './types';
import { convert, DATE_FORMAT, encode, misfit } from './values';

const hex = (digits: number): string => `substr(hex(randomblob(6)), 1, ${digits})`;
const UUID = `lower(${hex(8)} || '-' || ${hex(4)} || '-4' || ${hex(3)} || '-' || substr('89ab', 1 + (random() & 3), 1) || ${hex(3)} || '-' || ${hex(12)})`;

export class SqliteDialect extends Dialect {
  readonly name = 'sqlite';
  readonly title = 'SQLite';
  readonly lexicon: Lexicon = LEXICON;
  // A misspelled name in double quotes would be taken for a string.
  protected readonly quoteMark = '`';
  override readonly keepsSpelling = true;
  readonly can: Capabilities = {
    transactionalDdl: true,
    schemas: false,
    concurrentIndexes: false,
    comments: false,
    strictForeignKeys: false,
    validatesForeignKeys: false,
    volatileDefaults: true,
    suspendTriggers: true,
  };

  override string(text: string): string {
    return text.includes('\0')
      ? `CAST(${this.bytes(Buffer.from(text))} AS TEXT)`
      : super.string(text);
  }

  protected override geometry(geoJson: string): string {
    return this.string(geoJson);
  }

  protected generatorSql(kind: 'now' | 'uuid', { type }: Column): string {
    if (kind === 'uuid') return UUID;
    return type.key === 'DATEONLY'
      ? 'CURRENT_DATE'
      : type.key === 'TIME'
        ? 'CURRENT_TIME'
        : `strftime(${DATE_FORMAT}, 'now')`;
  }

  typeSql(type: ColumnType): string {
    return typeSql(this, type);
  }

  canonicalType(column: Column): string {
    const { type } = column;
    return type.key === 'ENUM'
      ? `ENUM(${type.values.map((value) => this.string(value)).join(',')})`
      : canonical(columnType(this, column));
  }

  storedType(column: Column): ColumnType {
    const declaredExactly =
      column.type.key === 'ENUM' || (column.type.key === 'TINYINT' && !column.native?.type);
    return declaredExactly ? column.type : readType(columnType(this, column));
  }

  // Any integer column holds 64 bits, and a BIGINT key is stored as INTEGER.
  override valueType(column: Column): ColumnType {
    const type = this.storedType(column);
    return type.key === 'INTEGER' ? { key: 'BIGINT' } : type;
  }

  encode(text: string, type: ColumnType): Cell {
    return encode(text, type);
  }

  // Other databases round a fraction that is assigned to a whole-number or DECIMAL column.
  override assignable(sql: string, column: Column): string {
    const type = this.storedType(column);
    const rounded = convert('value', { key: 'DOUBLE' }, type);
    if (!isNumeric(type) || rounded === 'value') return bracketed(sql);
    return `(SELECT CASE typeof(value) WHEN 'real' THEN ${rounded} ELSE value END FROM (SELECT ${bracketed(sql)} AS value))`;
  }

  convert(sql: string, from: Column, to: Column): string {
    return convert(sql, this.storedType(from), this.storedType(to));
  }

  misfit(sql: string, from: Column, to: Column): string | undefined {
    return misfit(
      this,
      sql,
      this.storedType(from),
      to.autoIncrement ? to.type : this.storedType(to),
    );
  }

  storageColumn(column: Column): Column {
    const type = columnType(this, column);
    // ANY keeps values as they are only in a STRICT table. Elsewhere BLOB does that.
    return {
      name: column.name,
      type: column.type.key === 'ENUM' ? { key: 'TEXT' } : column.type,
      native: { type: /^any$/i.test(type) ? 'BLOB' : type },
    };
  }

  asText(sql: string): string {
    return `CAST(${sql} AS TEXT)`;
  }

  identical(a: string, b: string): string {
    return `${a} IS ${b} COLLATE BINARY`;
  }

  signature(columns: string[]): string {
    return `(${columns.map((column) => `quote(${column})`).join(" || ',' || ")})`;
  }

  exists({ name }: TableName): string {
    return `EXISTS (SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ${this.string(name)} COLLATE NOCASE)`;
  }

  override counterOf(table: Table): Column | undefined {
    return rowidAlias(this, table);
  }

  deleteSome(table: TableName, where: string, count: number): string {
    return `DELETE FROM ${this.table(table)} WHERE _rowid_ IN (SELECT _rowid_ FROM ${this.table(table)} WHERE ${where} ORDER BY _rowid_ DESC LIMIT ${count})`;
  }

  // Whatever ON CONFLICT the table declares, a row must neither be skipped nor replace another.
  override insertInto(table: Table, columns: string[]): string {
    return super.insertInto(table, columns).replace('INSERT', 'INSERT OR ABORT');
  }

  override withoutTriggers(table: Table, sql: string[]): string[] {
    const triggers = table.native?.triggers ?? [];
    return [
      ...triggers.map(({ name }) => `DROP TRIGGER ${this.quote(name)}`),
      ...sql,
      ...triggers.map((trigger) => trigger.sql),
    ];
  }

  async settle({ after }: TableChange): Promise<Table> {
    return after;
  }

  async createTable(table: Table): Promise<Step[]> {
    return [
      ddl(table, [
        createTable(this, table),
        ...table.indexes.map((index) => createIndex(this, table, index)),
      ]),
    ];
  }

  finishTable(table: Table): Step[] {
    const counter = table.columns.find((column) => column.autoIncrement)?.native?.counter;
    const sql = [
      ...(counter === undefined ? [] : resumeCounter(this, table, counter)),
      ...(table.native?.triggers ?? []).map((trigger) => trigger.sql),
    ];
    return sql.length > 0 ? [ddl(table, sql)] : [];
  }

  async dropTable(table: Table): Promise<Step[]> {
    return [ddl(table, [`DROP TABLE ${this.table(table)}`])];
  }

  alterTable(change: TableChange, catalog: Catalog): Promise<Step[]> {
    return alterTable(this, change, catalog);
  }

  async rename(table: Table, action: RenameTable | RenameColumn): Promise<Step[]> {
    const alter = (name: string, what: string): string =>
      `ALTER TABLE ${this.quote(name)} RENAME ${what}`;
    if (action.kind === 'renameColumn')
      return [
        ddl(table, [
          alter(table.name, `COLUMN ${this.quote(action.from)} TO ${this.quote(action.to)}`),
        ]),
      ];
    // Names ignore case here, so a change of case alone takes a detour.
    const path =
      table.name.toLowerCase() === action.table.name.toLowerCase()
        ? [table.name, '_lazy_rename', action.table.name]
        : [table.name, action.table.name];
    return [
      ddl(
        table,
        path.slice(1).map((name, index) => alter(path[index], `TO ${this.quote(name)}`)),
      ),
    ];
  }

  renameKeys(table: Table, names: [string, string][], catalog: Catalog): Promise<Step[]> {
    const counted = table.columns.some((column) => column.autoIncrement)
      ? primaryKeyOf(table)?.name
      : undefined;
    return this.alterTable(
      {
        before: table,
        after: withKeysRenamed(
          table,
          names.filter(([from]) => from !== counted),
        ),
      },
      catalog,
    );
  }
}
