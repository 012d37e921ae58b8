import type { Column } from '../../schema/column';
import type { ObjectDefinition } from '../../schema/objects';
import { nameOf, type Table, type TableName } from '../../schema/table';
import { mentions } from '../../schema/uses';
import { compact } from '../../support';
import {
  helperName,
  type RollingWriter,
  sameColumns,
  selectAs,
  type ViewColumns,
} from '../rolling';
import { ddl, type Step } from '../step';
import { inOwnSettings, overNewRow } from './online/triggers';
import type { ServerDialect } from './server';

/** Where a view waits for the name that it is to have, or has just lost. */
const spareFor = (name: TableName): TableName =>
  compact({ name: helperName('view', name), schema: name.schema });

export class MysqlRolling implements RollingWriter {
  constructor(private readonly dialect: ServerDialect) {}

  async obstacleToView(): Promise<undefined> {
    return undefined;
  }

  // Grants stay with a name, so a view with its definer's rights serves just those who could use the table.
  view(name: TableName, table: TableName, columns: ViewColumns): ObjectDefinition {
    const { dialect } = this;
    return {
      kind: 'view',
      ...nameOf(name),
      sql: `CREATE VIEW ${dialect.table(name)} AS ${selectAs(dialect, table, columns)}`,
    };
  }

  private dropping(view: TableName): string[] {
    return [`DROP VIEW IF EXISTS ${this.dialect.table(view)}`];
  }

  /** One statement, so that no query finds either name missing. */
  private swapping(table: Table, ...pairs: [from: TableName, to: TableName][]): Step {
    const moves = pairs.map((pair) => pair.map((name) => this.dialect.table(name)).join(' TO '));
    return ddl(table, [`RENAME TABLE ${moves.join(', ')}`]);
  }

  renameLeavingView(table: Table, to: TableName): Step[] {
    const spare = spareFor(table);
    const making = (name: TableName, source: TableName): Step =>
      ddl(undefined, [this.view(name, source, sameColumns(table)).sql], {
        reverse: this.dropping(name),
      });
    // A view can be made only on something that exists, so another stands in for the renamed table.
    return [
      ddl(spare, this.dropping(spare)),
      making(to, table),
      making(spare, to),
      ddl(to, this.dropping(to)),
      this.swapping(table, [table, to], [spare, table]),
    ];
  }

  renameOverView(table: Table, to: TableName): Step[] {
    const spare = spareFor(to);
    return [this.swapping(table, [to, spare], [table, to]), ddl(spare, this.dropping(spare))];
  }

  lockView(): string[] {
    return [];
  }

  fillOnInsert(table: Table, column: Column, sql: string): ObjectDefinition[] | string {
    const { dialect } = this;
    const counter = dialect.counterOf(table);
    if (counter && mentions(sql, counter.name))
      return `a trigger has to compute it for old code's rows, and cannot read their ${counter.name} yet`;
    const obstacle = dialect.traitsOf(table).noSyncTriggers;
    if (obstacle !== undefined) return obstacle;
    const trigger = compact({ name: helperName('fill', table, column.name), schema: table.schema });
    const cell = `NEW.${dialect.quote(column.name)}`;
    const body = inOwnSettings(dialect, `SET ${cell} = ${overNewRow(dialect, table, sql)};`);
    return [
      {
        kind: 'trigger',
        ...trigger,
        table: nameOf(table),
        sql: `CREATE TRIGGER ${dialect.table(trigger)} BEFORE INSERT ON ${dialect.table(table)} FOR EACH ROW BEGIN IF ${cell} IS NULL THEN ${body} END IF; END`,
      },
    ];
  }
}
