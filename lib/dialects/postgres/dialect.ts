import type { Sequelize } from 'sequelize';
import type { RenameColumn, RenameTable } from '../../actions/action';
import { afterRename } from '../../actions/apply';
import { type ColumnChange, isComputed } from '../../actions/kind';
import {
  type Column,
  type ColumnType,
  countsItself,
  elementOf,
  familyOf,
  rawTypeHas,
} from '../../schema/column';
import { enumName, sequenceName } from '../../schema/names';
import { OBJECT_KINDS, type ObjectKind } from '../../schema/objects';
import {
  type Constraint,
  emptyTable,
  findColumn,
  isUnvalidated,
  type Table,
  type TableName,
} from '../../schema/table';
import { mentions } from '../../schema/uses';
import { bracketed, dollarQuoted, type Lexicon, POSTGRES, tokenize, unquote } from '../../sql';
import { sameData } from '../../support';
import type { Catalog } from '../catalog';
import {
  type Capabilities,
  type Cell,
  Dialect,
  type Lost,
  type TableChange,
  type Work,
} from '../dialect';
import type { ObjectWriter } from '../objects';
import type { OnlineWriter } from '../online';
import type { RollingWriter } from '../rolling';
import { type Check, ddl, type Step } from '../step';
import type { FoundTraits } from '../traits';
import { alterTable, completeTable } from './alter';
import {
  beside,
  collation,
  columnSql,
  commentSql,
  constraintSql,
  createIndex,
  createSequence,
  ownSequence,
  resumeCounter,
  sequenceOf,
} from './definitions';
import { enumValues, enumWork, homeOf, isExtended, renameValues } from './enums';
import { revokeAll } from './grants';
import { hiddenCascades } from './hidden-cascades';
import { refuseForbiddenUndo } from './rights';
import { searchedSchemas } from './search-path';
import { traitsOf } from './traits';
import { switchSql, withoutTriggers } from './triggers';
import { canonical, columnType, readType, typeSql } from './types';
import { convert, encode, lostBy, outOfRange, storageColumn, tryConversion } from './values';

/** Equal values of these families are the same value. */
const EXACT_EQUALITY = ['integer', 'boolean', 'uuid', 'date', 'datetime', 'time', 'binary'];

export class PostgresDialect extends Dialect {
  readonly name = 'postgres';
  readonly title = 'PostgreSQL';
  readonly lexicon: Lexicon = POSTGRES;
  protected readonly quoteMark = '"';
  readonly can: Capabilities = {
    transactionalDdl: true,
    schemas: true,
    concurrentIndexes: true,
    comments: true,
    testsRows: true,
    holdsOrphans: false,
    mergeJoins: true,
    bindsLate: false,
    online: true,
  };

  protected readonly objectKinds = Object.keys(OBJECT_KINDS) as ObjectKind[];

  get objects(): ObjectWriter {
    return new (require('./objects') as typeof import('./objects')).PostgresObjects(this);
  }

  readonly clock = 'round(extract(epoch FROM clock_timestamp()) * 1000)';

  override get rolling(): RollingWriter {
    return new (require('./rolling') as typeof import('./rolling')).PostgresRolling(this);
  }

  override get online(): OnlineWriter {
    return new (require('./online') as typeof import('./online')).PostgresOnline(this);
  }

  override renameEnumValues(
    column: Column,
    names: [string, string][],
    catalog: Catalog,
  ): Promise<string[] | undefined> {
    return renameValues(this, column, names, catalog);
  }

  override async columnsReplaced(
    table: Table,
    changes: ColumnChange[],
    last: boolean,
    catalog: Catalog,
  ): Promise<string[]> {
    const names: string[] = [];
    for (const { name, before, after, ...change } of changes) {
      const live = findColumn(table, name);
      if (!live || !before) continue;
      if (
        after &&
        !isComputed(change) &&
        before.collate === after.collate &&
        before.generated === after.generated
      ) {
        if (
          this.canonicalType(before) === this.canonicalType(after) &&
          sameData(before.native?.enumType, after.native?.enumType)
        )
          continue;
        if (
          last &&
          sameData(before.default, after.default) &&
          (await isExtended(this, live, after, catalog))
        )
          continue;
      }
      names.push(
        name,
        ...table.columns
          .filter(({ generated }) => mentions(generated, name))
          .map((column) => column.name),
      );
    }
    return names;
  }

  override wherePossible(sql: string[]): string[] {
    const passed =
      'undefined_column OR undefined_object OR undefined_table OR duplicate_object OR duplicate_table OR feature_not_supported OR datatype_mismatch OR invalid_table_definition OR data_exception';
    const blocks = sql.map(
      (statement) =>
        `BEGIN EXECUTE ${this.string(statement)}; EXCEPTION WHEN ${passed} THEN NULL; END;`,
    );
    return sql.length > 0 ? [`DO ${dollarQuoted(`BEGIN ${blocks.join(' ')} END`)}`] : [];
  }

  override traitsOf(table: Table): FoundTraits {
    return traitsOf(table);
  }

  override searchedSchemas(sequelize: Sequelize): string[] {
    return searchedSchemas(sequelize);
  }

  // A rewrite is not replicated. Its expression may hold no subquery, so a function gives the value.
  override rewriting(table: Table, column: Column, value: string): string[] {
    const read = table.columns.filter(({ name }) => mentions(value, name));
    const [routine, type] = [beside(this, table, '_lazy_value'), columnType(this, column)];
    const row = read.map(({ name }, index) => `$${index + 1} AS ${this.quote(name)}`).join(', ');
    const query = `SELECT ${value} FROM (SELECT ${row}) AS ${this.quote(table.name)}`;
    const signature = `${routine}(${read.map((each) => columnType(this, each)).join(', ')})`;
    return [
      `CREATE FUNCTION ${signature} RETURNS ${type} LANGUAGE sql STABLE AS ${dollarQuoted(query)}`,
      `ALTER TABLE ${this.table(table)} ALTER COLUMN ${this.quote(column.name)} TYPE ${type}${collation(this, column.collate)} USING ${routine}(${this.list(read.map(({ name }) => name))})`,
      `DROP FUNCTION ${signature}`,
    ];
  }

  override hiddenCascades(table: Table, where: string): Check[] {
    return hiddenCascades(this, table, where);
  }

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

  outOfRange(sql: string, from: Column, to: Column): string | undefined {
    return outOfRange(this, sql, from, to);
  }

  override tryConversion(
    table: Table,
    sql: string,
    from: Column,
    to: Column,
    where: string,
  ): string[] {
    return tryConversion(this, table, sql, from, to, where);
  }

  lostBy(sql: string, from: Column, to: Column): Lost {
    return lostBy(this, sql, from, to);
  }

  storageColumn(column: Column): Column {
    return storageColumn(this, column);
  }

  asText(sql: string): string {
    return `${sql}::text`;
  }

  // Through text, because json and some other types have no equality.
  identical(a: string, b: string, column?: Column): string {
    if (column && EXACT_EQUALITY.includes(familyOf(this.storedType(column))))
      return `${a} IS NOT DISTINCT FROM ${b}`;
    return `${a}::text COLLATE "C" IS NOT DISTINCT FROM ${b}::text`;
  }

  holds(cell: string, value: string, column: Column): string {
    // With such clauses, a RAW type is no name that a cast could take.
    const isCastable =
      !countsItself({ ...column, default: undefined }) &&
      !rawTypeHas(column.type, 'CHECK', 'DEFAULT', 'NULL', 'REFERENCES', 'UNIQUE', 'COLLATE');
    if (!isCastable)
      return `(${this.hasValue(cell, column)} OR ${this.isNull(bracketed(value), column)})`;
    const assigned = `${bracketed(value)}::${columnType(this, column)}`;
    return `(${this.identical(bracketed(cell), assigned, column)})`;
  }

  override checksum(columns: string[]): string {
    return `sum(hashtextextended(ROW(${columns.join(', ')})::text, 0))`;
  }

  override wasWritten(table: TableName): string {
    return `age(${this.table(table)}.xmin) <= 0`;
  }

  override lockingRows(query: string, only?: 'values'): string {
    return only ? `${query} FOR NO KEY UPDATE` : super.lockingRows(query);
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

  override withoutTriggers(table: Table, sql: string[]): string[] {
    return withoutTriggers(this, table, sql);
  }

  // On a composite value, IS NULL and IS NOT NULL test each of its fields.
  override isNull(sql: string, column: Column | undefined): string {
    return column?.type.key === 'RAW'
      ? `${sql} IS NOT DISTINCT FROM NULL`
      : super.isNull(sql, column);
  }

  override hasValue(sql: string, column: Column | undefined): string {
    return column?.type.key === 'RAW'
      ? `${sql} IS DISTINCT FROM NULL`
      : super.hasValue(sql, column);
  }

  override extrasOf({ native }: Table, { name }: Constraint): string[] {
    return (native?.extras ?? []).filter((extra) =>
      [name, this.quote(name)].some((written) =>
        extra.startsWith(`COMMENT ON CONSTRAINT ${written} ON `),
      ),
    );
  }

  // A NOT VALID constraint tolerates old rows only for as long as nothing writes them.
  override toleratingOldRows(table: Table, sql: string[]): string[] {
    const alter = `ALTER TABLE ${this.table(table)}`;
    const lax = table.constraints.filter((key) => isUnvalidated(key) && !table.native?.isPartition);

    return [
      ...lax.map(({ name }) => `${alter} DROP CONSTRAINT ${this.quote(name)}`),
      ...sql,
      ...lax.flatMap((key) => [
        `${alter} ADD ${constraintSql(this, key)}`,
        ...this.extrasOf(table, key),
      ]),
    ];
  }

  // A table that inherits keeps a column which it also defines itself.
  override rowsLosing(table: Table, column: string): string | undefined {
    if (!table.native?.hasHeirs) return undefined;
    const keepers = `SELECT attrelid FROM pg_attribute WHERE attname = ${this.string(column)} AND attislocal AND attrelid <> ${this.string(this.table(table))}::regclass`;
    return `tableoid NOT IN (${keepers})`;
  }

  override ownRows(table: Table): string | undefined {
    if (!table.native?.hasHeirs) return undefined;
    return `${this.quote(table.name)}.tableoid = ${this.string(this.table(table))}::regclass`;
  }

  // A rule or trigger may have sent an inserted row to a table that inherits.
  override ownRowsFirst(table: Table, key: string[]): string | undefined {
    if (!table.native?.hasHeirs) return undefined;
    const [name, columns] = [this.table(table), this.list(key)];
    return `(tableoid = ${this.string(name)}::regclass OR (${columns}) NOT IN (SELECT ${columns} FROM ONLY ${name}))`;
  }

  override blockWrites(table: TableName): string[] {
    return [`LOCK TABLE ${this.table(table)} IN EXCLUSIVE MODE`];
  }

  // Kept data and undo records are for their owner alone. Row security also holds against a later GRANT.
  override plainTable(
    name: TableName,
    columns: Column[],
    key: string[],
    options: { like?: Table; temporary?: boolean } = {},
  ): string {
    const create = super.plainTable(name, columns, key, options);
    if (options.temporary) return create;
    const secure = `ALTER TABLE ${this.table(name)} ENABLE ROW LEVEL SECURITY`;
    return [
      create,
      ...(options.like?.native?.rowSecurity ? [secure] : []),
      revokeAll(this, name),
    ].join(';\n');
  }

  override refuseForbidden({ undo }: Work, catalog: Catalog): Promise<void> {
    return refuseForbiddenUndo(this, undo, catalog);
  }

  override dropEmptySchema(schema: string): string[] {
    const body = `BEGIN DROP SCHEMA ${this.quote(schema)}; EXCEPTION WHEN dependent_objects_still_exist THEN NULL; END`;
    return [`DO ${this.string(body)}`];
  }

  completeTable(change: TableChange, catalog: Catalog): Promise<Table> {
    return completeTable(this, change, catalog);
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

    const { comment, partitionKey } = table.native ?? {};
    const options = partitionKey ? `PARTITION BY ${partitionKey}` : table.native?.options;
    const sql = [
      ...(await enumWork(this, { before: emptyTable(table), after: table }, catalog)).first,
      ...table.columns.flatMap((column) => createSequence(this, table, column)),
      `CREATE TABLE ${beside(this, table, table.name)} (${parts.join(', ')})${options ? ` ${options}` : ''}`,
      ...repeats.map((key) => `ALTER TABLE ${this.table(table)} ADD ${constraintSql(this, key)}`),
      ...table.columns.flatMap((column) => ownSequence(this, table, column)),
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
      ...triggers
        .filter(({ inherited }) => !inherited)
        .flatMap((trigger) =>
          (trigger.disabled ?? trigger.firing)
            ? [
                trigger.sql,
                switchSql(
                  this.table(table),
                  `TRIGGER ${this.quote(trigger.name)}`,
                  trigger,
                  !trigger.disabled,
                ),
              ]
            : [trigger.sql],
        ),
      // A table that is made again gets the grants that it had, and no default ones.
      ...(table.native?.schema === undefined ? [] : [revokeAll(this, table)]),
      ...extras,
    ];
    return sql.length > 0 ? [ddl(table, sql)] : [];
  }

  async dropTable(table: Table, userTyped: string[], catalog: Catalog): Promise<Step[]> {
    const { last } = await enumWork(
      this,
      { before: table, after: emptyTable(table), userTyped },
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
