import type { RowReference } from '../actions/action';
import { missingTable } from '../actions/apply';
import { requireColumn } from '../actions/edit-table';
import { isRowReference } from '../actions/insert-data';
import type { Cell, Dialect, Session } from '../dialects';
import { type Column, familyOf } from '../schema/column';
import {
  foreignKeysOf,
  primaryKeyOf,
  sameTable,
  type Table,
  tableKey,
  tableLabel,
  type TableName,
} from '../schema/table';
import { MigrationError, sameSet } from '../support';
import { findTarget, readCell } from './inline-rows';
import type { TargetColumn } from './row-source';

const MAX_REMEMBERED = 10_000;

export function targetColumn(dialect: Dialect, column: Column): TargetColumn {
  const type = dialect.valueType(column);
  const takesNumbers = type.key === 'BOOLEAN' && /^tinyint/i.test(column.native?.type ?? '');
  return { name: column.name, type, generated: column.generated !== undefined, takesNumbers };
}

/** SQL that selects a value in a form that can be inserted again: as text, unless it is binary. */
export function asCell(dialect: Dialect, sql: string, { type, native }: Column): string {
  const isBytes = familyOf(type) === 'binary' || /^(var)?binary\b/i.test(native?.type ?? '');
  return isBytes ? sql : dialect.asText(sql);
}

export function describeReference({ ref, where }: RowReference): string {
  const conditions = Object.entries(where).map(
    ([column, value]) => `${column} = ${JSON.stringify(value)}`,
  );
  return `${tableLabel(ref)} with ${conditions.join(' and ')}`;
}

/** The column of `table` that a `$ref` in the column `into` stands for: the one that its foreign key references, or the primary key. */
export function referencedColumn(owner: Table, into: string, table: Table): string {
  const foreign = foreignKeysOf(owner).find(
    ({ columns, target }) => sameSet(columns, [into]) && sameTable(target, table),
  );
  const key = foreign?.targetColumns ?? primaryKeyOf(table)?.columns;
  if (key?.length === 1) return key[0];
  throw new MigrationError(
    `A $ref stands for a one-column primary key, and ${tableLabel(table)} has none. Give the value itself.`,
  );
}

/** Finds the key that a `$ref` stands for. */
export class ReferenceResolver {
  private readonly tables = new Map<string, Table>();
  private readonly found = new Map<string, Cell>();

  /** `filling` is the table being inserted into. Lookups in it are not cached, since its rows are changing. */
  constructor(
    private readonly session: Session,
    private readonly filling: Table,
  ) {}

  private async table(name: TableName): Promise<Table> {
    const { catalog } = this.session;
    const table = this.tables.get(tableKey(name)) ?? (await catalog.table(name));
    if (!table) {
      const others = (await catalog.tableNames()).map((other) => other.name);
      throw missingTable(name, others);
    }
    this.tables.set(tableKey(name), table);
    return table;
  }

  /** The matching row's key, for the column `into`. */
  async resolve(
    reference: RowReference,
    into: string,
    owner = this.filling,
  ): Promise<Cell | undefined> {
    const { dialect } = this.session;
    const memo = JSON.stringify([reference, into, tableKey(owner)]);
    if (this.found.has(memo)) return this.found.get(memo);
    const table = await this.table(reference.ref);
    const key = referencedColumn(owner, into, table);
    const columns = table.columns.map((column) => ({
      ...targetColumn(dialect, column),
      generated: false,
    }));
    const conditions: string[] = [];
    for (const [name, value] of Object.entries(reference.where)) {
      const column = findTarget(name, columns);
      const cell = readCell(value, column, dialect.options.timezone) ?? null;
      const wanted: Cell | undefined = isRowReference(cell)
        ? await this.resolve(cell, name, table)
        : typeof cell === 'string'
          ? dialect.encode(cell, column.type)
          : cell;
      if (wanted === undefined) return undefined;
      conditions.push(
        `${dialect.quote(name)} ${wanted === null ? 'IS' : '='} ${dialect.literal(wanted)}`,
      );
    }
    const rows = await this.session.query<{ id: Cell }>(
      `SELECT ${asCell(dialect, dialect.quote(key), requireColumn(table, key))} AS id FROM ${dialect.table(table)} WHERE ${conditions.join(' AND ')} LIMIT 2`,
    );
    if (rows.length > 1)
      throw new MigrationError(
        `The $ref matches several rows of ${describeReference(reference)}. Add to its where until one is left.`,
      );
    if (this.found.size >= MAX_REMEMBERED) this.found.clear();
    if (rows.length === 1 && !sameTable(table, this.filling)) this.found.set(memo, rows[0].id);
    return rows[0]?.id;
  }
}

export function among({ dialect }: Session, columns: string[], rows: Cell[][]): string {
  const listed = rows.map((row) => `(${row.map((cell) => dialect.literal(cell)).join(', ')})`);
  return `(${dialect.list(columns)}) IN (${listed.join(', ')})`;
}
