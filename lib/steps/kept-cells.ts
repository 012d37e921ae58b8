import type { Kept } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import type { Dialect, Step } from '../dialects';
import type { Column } from '../schema/column';
import { emptyTable, type Table } from '../schema/table';
import { allOf } from '../sql';
import type { Context } from './context';
import { asStored, converted, createStore, type Value, valueIn } from './kept-values';

/**
 * Old and new values of some columns, by the key that each row had before. A column of the key may be
 * among them, and then the row is found by its new value afterwards.
 */
export class KeptCells {
  readonly name: string;
  private readonly dialect: Dialect;

  constructor(
    private readonly context: Context,
    private readonly table: Table,
    private readonly kept: Kept,
    private readonly columns: string[],
  ) {
    this.dialect = context.dialect;
    this.name = this.dialect.table(context.storeOf(kept));
  }

  private live(name: string): Value {
    return valueIn(this.dialect, this.table, requireColumn(this.table, name));
  }

  /** The kept value of a column, as one that it can be compared with or set to. */
  private value(side: 'old' | 'new', name: string): string {
    const { column } = this.live(name);
    const position = this.columns.indexOf(name);
    const sql = `${this.name}.${position < 0 ? `_lazy_key_${this.kept.key.indexOf(name)}` : `_lazy_${side}_${position}`}`;
    return converted(this.dialect, { sql, column: this.dialect.storageColumn(column) }, column).sql;
  }

  /** Joins the store to the table, whose rows hold the values of `side`. */
  private match(side: 'old' | 'new'): string {
    return allOf(
      ...this.kept.key.map((name) => `${this.live(name).sql} = ${this.value(side, name)}`),
    );
  }

  private layout(): Column[] {
    const as = (name: string, alias: string): Column => ({
      ...this.dialect.storageColumn(this.live(name).column),
      name: alias,
    });
    return [
      ...this.kept.key.map((name, index) => as(name, `_lazy_key_${index}`)),
      ...this.columns.flatMap((name, index) => [
        as(name, `_lazy_old_${index}`),
        as(name, `_lazy_new_${index}`),
      ]),
    ];
  }

  create(): Step {
    const layout = this.layout();
    const key = layout.slice(0, this.kept.key.length).map(({ name }) => name);
    return createStore(this.context, { ...this.kept, key }, this.table, layout);
  }

  /** Notes the rows that match, and locks them. `becomes` gives each column's new value. */
  fill(where: string, becomes: (name: string) => string): string {
    const { dialect } = this;
    const values = [
      ...this.kept.key.map((name) => this.live(name)),
      ...this.columns.flatMap((name) => [
        this.live(name),
        { ...this.live(name), sql: becomes(name) },
      ]),
    ];
    const select = `SELECT ${values.map((value) => asStored(dialect, value).sql).join(', ')} FROM ${dialect.table(this.table)} WHERE ${where}`;
    return `INSERT INTO ${this.name} (${dialect.list(this.layout().map(({ name }) => name))}) ${dialect.lockingRows(select)}`;
  }

  /** Notes what the cells hold now, where a trigger or a foreign key had the last word. */
  noteResult(where?: string): string[] {
    const values = this.columns.flatMap((name, index): [string, string][] =>
      this.kept.key.includes(name)
        ? []
        : [[`_lazy_new_${index}`, asStored(this.dialect, this.live(name)).sql]],
    );
    const store = emptyTable(this.context.storeOf(this.kept));
    return values.length > 0
      ? [
          this.dialect.updateFrom(
            store,
            values,
            allOf(this.match('new'), where),
            this.dialect.table(this.table),
          ),
        ]
      : [];
  }

  /** Finds a row that moves to values of a unique key which another row holds. */
  collisions(key: string[]): string {
    const table = this.dialect.table(this.table);
    const next = key.map((name) =>
      this.columns.includes(name) ? this.value('new', name) : this.live(name).sql,
    );
    const now = key.map((name) => this.live(name).sql);
    const moves = `CASE WHEN ${allOf(...now.map((sql, index) => `${sql} = ${next[index]}`))} THEN 0 ELSE 1 END = 1`;
    const isHeld = `(${next.join(', ')}) IN (SELECT ${now.join(', ')} FROM ${table})`;
    return `SELECT 1 FROM ${this.name}, ${table} WHERE ${allOf(this.match('old'), moves, isHeld)} LIMIT 1`;
  }

  /** A key that is kept as another type is converted for the join, which its index cannot serve. */
  private joining(sql: string, range: string | undefined): string[] {
    const isIndexed = this.kept.key.every(
      (name) => asStored(this.dialect, this.live(name)).sql === this.live(name).sql,
    );
    return range && isIndexed ? this.dialect.online.lookingUp([sql]) : [sql];
  }

  /** Writes every new value. */
  apply(range?: string): string[] {
    const sql = this.dialect.updateFrom(
      this.table,
      this.columns.map((name) => [name, this.value('new', name)]),
      allOf(this.match('old'), range),
      this.name,
    );
    return this.joining(sql, range);
  }

  /** Writes the values of one side, to the cells that still hold those of the other. */
  restore(side: 'old' | 'new', range?: string): string[] {
    const other = side === 'old' ? 'new' : 'old';
    const values = this.columns.map((name): [string, string] => {
      const { sql } = this.live(name);
      return [
        name,
        `CASE WHEN ${this.dialect.identical(`(${this.value(other, name)})`, sql)} THEN ${this.value(side, name)} ELSE ${sql} END`,
      ];
    });
    const where = allOf(this.match(other), range);
    return this.joining(this.dialect.updateFrom(this.table, values, where, this.name), range);
  }
}
