import { requireColumn } from '../../../actions/edit-table';
import type { Column } from '../../../schema/column';
import { hasExpression, isForeignKey, type Key } from '../../../schema/match';
import { keysOf } from '../../../schema/names';
import { foreignKeysOf, type Table, type TableName } from '../../../schema/table';
import { usesColumn } from '../../../schema/uses';
import { compact, digest, sameData } from '../../../support';
import type { Catalog } from '../../catalog';
import type { Dialect } from '../../dialect';
import {
  type FollowingSql,
  type KeyFollowing,
  NotOnline,
  type OnlineChange,
  type OnlineSteps,
  type OnlineWriter,
  type SettingAside,
} from '../../online';
import { ddl, type Step } from '../../step';
import type { Value } from '../../values';
import { rewritesRows } from '../alter';
import { defaultSql } from '../definitions';
import { enumValues, isExtended } from '../enums';
import { alterOnline } from './alter-table';
import { IN_BATCH, politely } from './locks';
import { followKeys } from './triggers';

const joins = (value: string): string[] =>
  ['hashjoin', 'mergejoin'].map((kind) => `SET LOCAL enable_${kind} = ${value}`);

export class PostgresOnline implements OnlineWriter {
  constructor(private readonly dialect: Dialect) {}

  async needsShadow(
    table: Table,
    before: Column | undefined,
    after: Column,
    catalog: Catalog,
  ): Promise<boolean> {
    const { dialect } = this;
    if (!before) return false;
    if (before.collate !== after.collate) return true;
    if (
      dialect.canonicalType(before) === dialect.canonicalType(after) &&
      sameData(before.native?.enumType, after.native?.enumType)
    )
      return false;
    if (enumValues(before) && enumValues(after))
      return !(
        sameData(before.default, after.default) &&
        (await isExtended(dialect, before, after, catalog))
      );
    // Even where the rows stay as they are, checks are tested and expressions indexed again.
    const isReread = (key: Key): boolean =>
      usesColumn(key, before.name) &&
      (hasExpression(key) || (!!table.native?.partitionKey && !isForeignKey(key)));
    return rewritesRows(dialect, before, after) || keysOf(table).some(isReread);
  }

  async holderFor(table: Table, column: Column, name: string, catalog: Catalog): Promise<Column> {
    if (column.native?.rejectsNull)
      throw new NotOnline(
        'its type is a domain, which would be tested on every row at once',
        column.name,
      );
    const { type, collate } = column;
    const named = enumValues(column) && column.native?.enumType;
    const existing = named && (await catalog.namedType(named));
    const isThere = sameData(existing?.values, enumValues(column));
    if (
      existing &&
      !isThere &&
      existing.users.some((user) => user.table !== table.name || user.column !== column.name)
    )
      throw new NotOnline('other columns share its enum type', column.name);
    const enumType =
      named && !isThere
        ? { ...named, name: `_lazy_type_${digest(`${table.name} ${column.name}`).slice(0, 12)}` }
        : named;
    return compact({
      name,
      type,
      collate,
      native: compact({ type: column.native?.type, enumType }),
    });
  }

  alterTable(change: OnlineChange, catalog: Catalog): Promise<OnlineSteps> {
    return alterOnline(this.dialect, change, catalog);
  }

  prelude(table: Table): string[] {
    const { triggers, childTriggers, rules, rowSecurity } = table.native ?? {};
    // Holding triggers back, or lifting forced row security, takes a lock that autovacuum must yield first.
    const locks = (triggers ?? childTriggers ?? rules ?? rowSecurity) ? [table] : [];
    return [
      ...politely(this.dialect, locks, []),
      `SET LOCAL ${IN_BATCH} = on`,
      'SET LOCAL synchronous_commit = off',
    ];
  }

  lockRange(): string[] {
    return [];
  }

  politely(table: TableName | undefined, sql: string[]): string[] {
    return politely(this.dialect, table ? [table] : [], sql);
  }

  // The steps share a transaction, for which the limit holds.
  yielding(table: TableName, steps: Step[]): Step[] {
    return [ddl(table, this.politely(table, [])), ...steps];
  }

  beyond(key: Value[], operator: string, values: string[]): string {
    return `(${key.map(({ sql }) => sql).join(', ')}) ${operator} (${values.join(', ')})`;
  }

  hideColumns(table: Table, names: [string, string][], plain: string[]): SettingAside {
    const { dialect } = this;
    const alter = `ALTER TABLE ${dialect.table(table)}`;
    return {
      hide: names.flatMap(([name, hidden]) => [
        `${alter} RENAME COLUMN ${dialect.quote(name)} TO ${hidden}`,
        ...(requireColumn(table, name).autoIncrement
          ? []
          : [`${alter} ALTER COLUMN ${hidden} DROP NOT NULL`]),
      ]),
      drop: politely(
        dialect,
        [table],
        [
          `${alter} ${names.map(([, hidden]) => `DROP COLUMN ${hidden}`).join(', ')}`,
          ...plain.filter((statement) => statement.startsWith('DROP TYPE ')),
        ],
      ),
      unhide: names.map(
        ([name, hidden]) => `${alter} RENAME COLUMN ${hidden} TO ${dialect.quote(name)}`,
      ),
    };
  }

  hideTable(table: Table, hidden: TableName, plain: string[]): SettingAside {
    const { dialect } = this;
    const alter = `ALTER TABLE ${dialect.table(table)}`;
    const attach = table.native?.extras?.filter((sql) => sql.includes(' ATTACH PARTITION ')) ?? [];
    // A default may hold on to the sequence of a table that goes next, such as its parent's.
    const computed = table.columns.filter((column) => column.default?.kind === 'sql');
    const alterColumn = ({ name }: Column): string =>
      `${alter} ALTER COLUMN ${dialect.quote(name)}`;
    return {
      hide: [
        ...attach.map((sql) =>
          sql.replace(/ ATTACH PARTITION .*/s, () => ` DETACH PARTITION ${dialect.table(table)}`),
        ),
        ...foreignKeysOf(table).map(
          ({ name }) => `${alter} DROP CONSTRAINT ${dialect.quote(name)}`,
        ),
        ...computed.map((column) => `${alterColumn(column)} DROP DEFAULT`),
        `${alter} RENAME TO ${hidden.name}`,
      ],
      drop: [`DROP TABLE ${dialect.table(hidden)}`, ...plain.slice(1)],
      unhide: [
        `ALTER TABLE ${dialect.table(hidden)} RENAME TO ${dialect.quote(table.name)}`,
        ...computed.map(
          (column) => `${alterColumn(column)} SET DEFAULT ${defaultSql(dialect, column)}`,
        ),
        ...attach,
      ],
    };
  }

  lookingUp(sql: string[]): string[] {
    return [...joins('off'), ...sql, ...joins('DEFAULT')];
  }

  comparing(): string[] {
    return ['SET LOCAL synchronous_commit = off', 'SET LOCAL jit = off'];
  }

  replacing(insert: string, key: string[], columns: string[]): string {
    const { dialect } = this;
    const set = columns.map((name) => `${dialect.quote(name)} = excluded.${dialect.quote(name)}`);
    return `${insert} ON CONFLICT (${dialect.list(key)}) DO UPDATE SET ${set.join(', ')}`;
  }

  followKeys(following: KeyFollowing): FollowingSql {
    return followKeys(this.dialect, following);
  }

  copying(sql: string): string[] {
    return [sql];
  }
}
