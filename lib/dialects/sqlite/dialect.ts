import type { RenameColumn, RenameTable } from '../../actions/action';
import { type Column, type ColumnType, isNumeric } from '../../schema/column';
import type { ObjectKind } from '../../schema/objects';
import { withKeysRenamed } from '../../schema/rename';
import {
  primaryKeyOf,
  type Table,
  tableKey,
  type TableName,
  type Trigger,
} from '../../schema/table';
import { balanced, bracketed, type Lexicon, SQLITE } from '../../sql';
import type { Catalog } from '../catalog';
import { type Capabilities, type Cell, Dialect, type Lost, type TableChange } from '../dialect';
import type { ObjectWriter } from '../objects';
import { ddl, type Step } from '../step';
import type { FoundTraits } from '../traits';
import { alterTable, hasRowid, rowidAlias } from './alter';
import { createIndex, createTableAsWritten, resumeCounter } from './definitions';
import { withImportedClauses } from './imported-text';
import { SqliteObjects } from './objects';
import { canonical, columnType, readType, typeSql } from './types';
import { convert, DATE_FORMAT, encode, outOfRange } from './values';
import { renameContent, upkeepOf } from './virtual-tables';
import { lostBy } from './way-back';

const hex = (digits: number): string => `substr(hex(randomblob(6)), 1, ${digits})`;
const UUID = `lower(${hex(8)} || '-' || ${hex(4)} || '-4' || ${hex(3)} || '-' || substr('89ab', 1 + (random() & 3), 1) || ${hex(3)} || '-' || ${hex(12)})`;

export class SqliteDialect extends Dialect {
  readonly name = 'sqlite';
  readonly title = 'SQLite';
  readonly clock = "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)";
  readonly lexicon: Lexicon = SQLITE;
  // A misspelled name in double quotes would be taken for a string.
  protected readonly quoteMark = '`';
  override readonly keepsSpelling = true;
  override readonly ignoresCase = true;
  override readonly longestName = { length: Infinity, unit: 'characters' };
  readonly can: Capabilities = {
    transactionalDdl: true,
    schemas: false,
    concurrentIndexes: false,
    comments: false,
    testsRows: false,
    holdsOrphans: true,
    mergeJoins: false,
    bindsLate: true,
    online: false,
  };

  protected readonly objectKinds: ObjectKind[] = ['view', 'trigger'];

  get objects(): ObjectWriter {
    return new SqliteObjects(this);
  }

  override asPointer(sql: string, own: Column, target: Column): string {
    const [a, b] = [own, target].map(({ collate }) => collate?.toUpperCase() ?? 'BINARY');
    return a === b ? sql : `${sql} COLLATE ${this.quote(b)}`;
  }

  override rowIdOf(table: Table): string | undefined {
    return hasRowid(table) && !rowidAlias(this, table) ? '_rowid_' : undefined;
  }

  override sameTable(a: TableName, b: TableName): boolean {
    return this.sameName(tableKey(a), tableKey(b));
  }

  // Only ASCII letters have a case here.
  override sameName(a: string, b: string): boolean {
    const fold = (name: string): string => name.replace(/[A-Z]/g, (char) => char.toLowerCase());
    return a.length === b.length && fold(a) === fold(b);
  }

  // A writer has the whole database to itself.
  override lockingRows(query: string): string {
    return query;
  }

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

  outOfRange(sql: string, from: Column, to: Column): string | undefined {
    return outOfRange(
      this,
      sql,
      this.storedType(from),
      to.autoIncrement ? to.type : this.storedType(to),
    );
  }

  lostBy(sql: string, from: Column, to: Column): Lost {
    return lostBy(this, sql, from, to);
  }

  storageColumn(column: Column): Column {
    return {
      name: column.name,
      type: column.type.key === 'ENUM' ? { key: 'TEXT' } : column.type,
      native: { type: columnType(this, column) },
    };
  }

  // ANY keeps values as they are only in a STRICT table. Elsewhere BLOB does that.
  protected override plainColumn(column: Column, inKey: boolean): string {
    const isAny = this.canonicalType(column) === 'ANY';
    return super.plainColumn(isAny ? { ...column, native: { type: 'BLOB' } } : column, inKey);
  }

  asText(sql: string): string {
    return `CAST(${sql} AS TEXT)`;
  }

  identical(a: string, b: string): string {
    return `${a} IS ${b} COLLATE BINARY`;
  }

  // The plus sign takes the value's own affinity away, so that the comparison gives it the cell's.
  holds(cell: string, value: string, column: Column): string {
    const same = this.identical(cell, `+${bracketed(value)}`);
    return /REAL|FLOA|DOUB/.test(this.canonicalType(column))
      ? `(${same} OR ${cell} IS CAST(${bracketed(value)} AS REAL))`
      : `(${same})`;
  }

  signature(columns: string[]): string {
    return `(${balanced(
      columns.map((column) => `quote(${column})`),
      "|| ',' ||",
    )})`;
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

  // A key with ON CONFLICT REPLACE would delete the other row, which nothing has kept.
  override updateFrom(...parts: Parameters<Dialect['updateFrom']>): string {
    return super.updateFrom(...parts).replace('UPDATE', 'UPDATE OR ABORT');
  }

  override withoutTriggers(table: Table, sql: string[]): string[] {
    const replace = (old: Trigger[], next: Trigger[]): string[] => [
      ...old.map(({ name }) => `DROP TRIGGER ${this.quote(name)}`),
      ...next.map((trigger) => trigger.sql),
    ];
    const [triggers, upkeep] = [table.native?.triggers ?? [], upkeepOf(table)];
    return [...replace(triggers, upkeep), ...sql, ...replace(upkeep, triggers)];
  }

  override toleratingOldRows(_table: Table, sql: string[]): string[] {
    return [
      'PRAGMA ignore_check_constraints = ON',
      ...sql,
      'PRAGMA ignore_check_constraints = OFF',
    ];
  }

  override traitsOf({ constraints }: Table): FoundTraits {
    return { untestedChecks: constraints.filter((key) => key.type === 'check') };
  }

  async completeTable({ after }: TableChange): Promise<Table> {
    return withImportedClauses(after);
  }

  async createTable(table: Table): Promise<Step[]> {
    return [
      ddl(table, [
        createTableAsWritten(this, table),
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

  async rename(
    table: Table,
    action: RenameTable | RenameColumn,
    catalog: Catalog,
  ): Promise<Step[]> {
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
    const searchTables = (await catalog.searchTablesOf?.(table)) ?? [];
    return [
      ddl(table, [
        ...path.slice(1).map((name, index) => alter(path[index], `TO ${this.quote(name)}`)),
        ...searchTables.flatMap((index) =>
          renameContent(this, index, table.name, action.table.name),
        ),
      ]),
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
