import type { RowReference } from '../../actions/action';
import { missingTable } from '../../actions/apply';
import { requireColumn } from '../../actions/edit-table';
import { isRowReference } from '../../actions/insert-data';
import type { Cell, Dialect } from '../../dialects/dialect';
import type { Session } from '../../dialects/session';
import { familyOf, type Column } from '../../schema/column';
import {
  foreignKeysOf,
  primaryKeyOf,
  sameTable,
  tableKey,
  tableLabel,
  type Table,
  type TableName,
} from '../../schema/table';
import { MigrationError } from '../../support/errors';
import { findTarget, readCell } from './inline-rows';
import type { TargetColumn } from './row-source';

const MAX_REMEMBERED = 10_000;

export function targetColumn(dialect: Dialect, column: Column): TargetColumn {
  const type = dialect.valueType(column);
  const takesNumbers = type.key === 'BOOLEAN' && /^tinyint/i.test(column.native?.type ?? '');
  return { name: column.name, type, generated: column.generated !== undefined, takesNumbers };
}

/** A value as it can be read and then inserted again: as text, unless it is bytes. */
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

/** Finds the key that a `$ref` stands for. */
export class ReferenceResolver {
  private readonly tables = new Map<string, Table>();
  private readonly found = new Map<string, Cell>();

  /** `filling` is the table that is getting rows, where an answer can change from one row to the next. */
  constructor(
    private readonly session: Session,
    private readonly filling: Table,
  ) {}

  private async table(name: TableName): Promise<Table> {
    const table = this.tables.get(tableKey(name)) ?? (await this.session.catalog.table(name));
    if (!table)
      throw missingTable(
        name,
        (await this.session.catalog.tableNames()).map((other) => other.name),
      );
    this.tables.set(tableKey(name), table);
    return table;
  }

  /** The value for a column of `owner`: what its foreign key points at, or else the primary key. Nothing where no row matches. */
  async resolve(
    reference: RowReference,
    into: string,
    owner = this.filling,
  ): Promise<Cell | undefined> {
    const { dialect } = this.session;
    const memo = JSON.stringify([reference, into, tableKey(owner)]);
    if (this.found.has(memo)) return this.found.get(memo);
    const table = await this.table(reference.ref);
    const foreign = foreignKeysOf(owner).find(
      ({ columns, target }) =>
        columns.length === 1 && columns[0] === into && sameTable(target, table),
    );
    const key = foreign?.targetColumns ?? primaryKeyOf(table)?.columns;
    if (key?.length !== 1)
      throw new MigrationError(
        `A $ref stands for a one-column primary key, and ${tableLabel(table)} has none. Give the value itself.`,
      );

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
      `SELECT ${asCell(dialect, dialect.quote(key[0]), requireColumn(table, key[0]))} AS id FROM ${dialect.table(table)} WHERE ${conditions.join(' AND ')} LIMIT 2`,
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
