import { afterRename } from '../../actions/apply';
import type { RenameColumn, RenameTable } from '../../actions/action';
import { elementOf, familyOf, type Column, type ColumnType } from '../../schema/column';
import { enumName, sequenceName } from '../../schema/names';
import type { Table, TableName, Trigger } from '../../schema/table';
import { sameData } from '../../support/data';
import { bracketed, tokenize, unquote, type Lexicon } from '../../support/sql-tokens';
import type { Catalog } from '../catalog';
import { Dialect, type Capabilities, type Cell, type TableChange } from '../dialect';
import { ddl, type Step } from '../step';
import { alterTable, settle } from './alter';
import {
  beside,
  columnSql,
  commentSql,
  constraintSql,
  createIndex,
  createSequence,
  hasOwnSequence,
  ownSequence,
  resumeCounter,
  sequenceOf,
} from './definitions';
import { enumValues, enumWork, homeOf } from './enums';
import { canonical, columnType, readType, typeSql } from './types';
import { convert, encode, misfit, storageColumn } from './values';

const emptied = (table: Table): Table => ({ ...table, columns: [], constraints: [], indexes: [] });

export class PostgresDialect extends Dialect {
  readonly name = 'postgres';
  readonly title = 'PostgreSQL';
  readonly lexicon: Lexicon = { dollarQuotes: true, nestedComments: true };
  protected readonly quoteMark = '"';
  readonly can: Capabilities = {
    transactionalDdl: true,
    schemas: true,
    concurrentIndexes: true,
    comments: true,
    strictForeignKeys: false,
    validatesForeignKeys: true,
    volatileDefaults: true,
    suspendTriggers: true,
  };

  override string(text: string): string {
    const quoted = super.string(text);
    // Reads the same whatever standard_conforming_strings says.
    return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
  }

  protected override bytes(data: Buffer): string {
    return this.string(`\\x${data.toString('hex')}`);
  }

  protected override boolean(value: boolean): string {
    return String(value);
  }

  protected generatorSql(kind: 'now' | 'uuid', { type }: Column): string {
    if (kind === 'uuid') return 'gen_random_uuid()';
    return type.key === 'DATEONLY'
      ? 'CURRENT_DATE'
      : type.key === 'TIME'
        ? 'LOCALTIME'
        : 'CURRENT_TIMESTAMP';
  }

  typeSql(type: ColumnType): string {
    return typeSql(this, type);
  }

  canonicalType(column: Column): string {
    const values = enumValues(column);
    if (!values) return canonical(columnType(this, column));
    return `enum(${values.map((value) => this.string(value)).join(',')})${column.type.key === 'ARRAY' ? '[]' : ''}`;
  }

  storedType(column: Column): ColumnType {
    return readType(columnType(this, column), enumValues(column));
  }

  encode(text: string, type: ColumnType): Cell {
    return encode(text, type, this.options.timezone);
  }

  override assignable(sql: string, column: Column): string {
    const family = familyOf(elementOf(this.storedType(column)));
    if (family === 'text') return bracketed(sql);
    const viaText = family === 'enum' ? `::text${column.type.key === 'ARRAY' ? '[]' : ''}` : '';
    return `${bracketed(sql)}${viaText}::${columnType(this, column)}`;
  }

  convert(sql: string, from: Column, to: Column): string {
    return convert(this, sql, from, to);
  }

  misfit(sql: string, from: Column, to: Column): string | undefined {
    return misfit(this, sql, from, to);
  }

  storageColumn(column: Column): Column {
    return storageColumn(this, column);
  }

  asText(sql: string): string {
    return `${sql}::text`;
  }

  // Through text, because json and some other types have no equality.
  identical(a: string, b: string): string {
    return `${a}::text IS NOT DISTINCT FROM ${b}::text`;
  }

  signature(columns: string[]): string {
    return `md5(ROW(${columns.join(', ')})::text)`;
  }

  exists(table: TableName): string {
    return `to_regclass(${this.string(this.table(table))}) IS NOT NULL`;
  }

  deleteSome(table: TableName, where: string, count: number): string {
    const rows = `SELECT tableoid, ctid FROM ${this.table(table)} WHERE ${where} ORDER BY ctid DESC LIMIT ${count}`;
    return `DELETE FROM ${this.table(table)} WHERE (tableoid, ctid) IN (${rows})`;
  }

  override insertInto(table: Table, columns: string[]): string {
    const overrides = table.columns.some(
      ({ name, native }) => native?.identity === 'ALWAYS' && columns.includes(name),
    );
    return super.insertInto(table, columns) + (overrides ? ' OVERRIDING SYSTEM VALUE' : '');
  }

  private switchTrigger(table: Table, { name, firing }: Trigger, on: boolean): string {
    const state = on ? `ENABLE${firing ? ` ${firing}` : ''}` : 'DISABLE';
    return `ALTER TABLE ${this.table(table)} ${state} TRIGGER ${this.quote(name)}`;
  }

  override withoutTriggers(table: Table, sql: string[]): string[] {
    const active = (table.native?.triggers ?? []).filter(({ disabled }) => !disabled);
    const toggle = (on: boolean): string[] =>
      active.map((trigger) => this.switchTrigger(table, trigger, on));
    return [...toggle(false), ...sql, ...toggle(true)];
  }

  override blockWrites(table: TableName): string[] {
    return [`LOCK TABLE ${this.table(table)} IN EXCLUSIVE MODE`];
  }

  override dropEmptySchema(schema: string): string[] {
    const body = `BEGIN DROP SCHEMA ${this.quote(schema)}; EXCEPTION WHEN dependent_objects_still_exist THEN NULL; END`;
    return [`DO ${this.string(body)}`];
  }

  settle(change: TableChange, catalog: Catalog): Promise<Table> {
    return settle(this, change, catalog);
  }

  alterTable(change: TableChange, catalog: Catalog): Promise<Step[]> {
    return alterTable(this, change, catalog);
  }

  async createTable(table: Table, catalog: Catalog): Promise<Step[]> {
    // CREATE TABLE would fold a unique constraint into another key on the same columns.
    const keys = table.constraints.filter(
      ({ type }) => type === 'primary key' || type === 'unique',
    );
    const repeats = keys.filter(
      (key, index) =>
        key.type === 'unique' &&
        keys.some(
          (other, position) =>
            (position < index || other.type === 'primary key') &&
            sameData(other.columns, key.columns),
        ),
    );
    const parts = [
      ...table.columns.map((column) => columnSql(this, table, column)),
      ...table.constraints
        .filter((constraint) => !repeats.includes(constraint))
        .map((constraint) => constraintSql(this, constraint)),
    ];
    const counted = table.columns.filter(hasOwnSequence);
    const { options, comment } = table.native ?? {};
    const sql = [
      ...(await enumWork(this, { before: emptied(table), after: table }, catalog)).first,
      ...counted.map((column) => createSequence(this, table, column)),
      `CREATE TABLE ${beside(this, table, table.name)} (${parts.join(', ')})${options ? ` ${options}` : ''}`,
      ...repeats.map((key) => `ALTER TABLE ${this.table(table)} ADD ${constraintSql(this, key)}`),
      ...counted.map((column) => ownSequence(this, table, column)),
      ...table.columns
        .filter((column) => column.comment !== undefined)
        .map((column) => commentSql(this, table, column)),
      ...(comment === undefined
        ? []
        : [`COMMENT ON TABLE ${this.table(table)} IS ${this.string(comment)}`]),
      ...table.indexes
        .filter(({ invalid }) => !invalid)
        .map((index) => createIndex(this, table, index)),
    ];
    return [ddl(table, sql)];
  }

  finishTable(table: Table): Step[] {
    const { triggers = [], extras = [] } = table.native ?? {};
    const sql = [
      ...table.columns
        .filter((column) => column.autoIncrement && column.native)
        .map((column) => resumeCounter(this, table, column)),
      ...triggers.flatMap((trigger) =>
        (trigger.disabled ?? trigger.firing)
          ? [trigger.sql, this.switchTrigger(table, trigger, !trigger.disabled)]
          : [trigger.sql],
      ),
      ...extras,
    ];
    return sql.length > 0 ? [ddl(table, sql)] : [];
  }

  async dropTable(table: Table, borrowed: string[], catalog: Catalog): Promise<Step[]> {
    const { last } = await enumWork(
      this,
      { before: table, after: emptied(table), borrowed },
      catalog,
    );
    return [
      ddl(table, [`DROP TABLE ${this.table(table)}`, ...last], {
        marks: ['blocks reads and writes'],
      }),
    ];
  }

  async rename(
    table: Table,
    action: RenameTable | RenameColumn,
    catalog: Catalog,
  ): Promise<Step[]> {
    const after = afterRename(table, action);
    const what =
      action.kind === 'renameTable'
        ? `TO ${this.quote(after.name)}`
        : `COLUMN ${this.quote(action.from)} TO ${this.quote(action.to)}`;
    const sql = [`ALTER TABLE ${this.table(table)} RENAME ${what}`];
    for (const [position, column] of table.columns.entries()) {
      const renamed = after.columns[position].name;
      if (after.name === table.name && renamed === column.name) continue;
      const type = enumValues(column) && column.native?.enumType;
      if (type && type.name === enumName(table.name, column.name)) {
        const name = enumName(after.name, renamed);
        const shared = ((await catalog.namedType(type))?.users.length ?? 0) > 1;
        if (!shared && !(await catalog.namedType({ ...type, name })))
          sql.push(`ALTER TYPE ${this.table(type)} RENAME TO ${this.quote(name)}`);
      }
      const sequence = column.autoIncrement && sequenceOf(this, table, column);
      if (
        sequence &&
        tokenize(sequence).map(unquote).at(-1) === sequenceName(table.name, column.name)
      ) {
        const name = sequenceName(after.name, renamed);
        if ((await catalog.taken([name], homeOf(table))).length === 0)
          sql.push(`ALTER SEQUENCE ${sequence} RENAME TO ${this.quote(name)}`);
      }
    }
    return [ddl(table, sql, { marks: ['blocks reads and writes'] })];
  }

  async renameKeys(table: Table, names: [string, string][]): Promise<Step[]> {
    const sql = names.map(([from, to]) =>
      table.constraints.some(({ name }) => name === from)
        ? `ALTER TABLE ${this.table(table)} RENAME CONSTRAINT ${this.quote(from)} TO ${this.quote(to)}`
        : `ALTER INDEX ${beside(this, table, from)} RENAME TO ${this.quote(to)}`,
    );
    return [ddl(table, sql)];
  }
}
