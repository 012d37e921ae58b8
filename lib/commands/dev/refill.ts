import { requireColumn } from '../../actions/edit-table';
import { asStored, converted, runCheck, type Session, type Value, valueIn } from '../../dialects';
import { type Claim, isNoFewer, isSetByTrigger, noRows, shownAs } from '../../proofs';
import { ownWriteStep } from '../../rows/writer';
import { type Column, elementOf, familyOf } from '../../schema/column';
import {
  findColumn,
  type ForeignKey,
  foreignKeysOf,
  rowKeysOf,
  type Table,
  tableLabel,
  type TableName,
} from '../../schema/table';
import { allOf, balanced, bracketed, classify } from '../../sql';
import { fits } from '../../steps/checks';
import { needsLaxWrite } from '../../steps/strategies/traits';
import { placed } from '../../support';
import type { Agree } from './discards';
import type { Backfill, ColumnTrace, TableTrace } from './lineage';
import { SEED } from './stash';

/** The key by which rows are the same before and after, in their final names. */
export function lastingKey({ original, columns, rebuilt }: TableTrace): string[] | undefined {
  const lasting = (name: string): string | undefined =>
    columns.find(
      (column) =>
        column.original === name && column.state === 'there' && (rebuilt || !column.rebuilt),
    )?.name;
  return (original ? rowKeysOf(original) : [])
    .filter((key) =>
      key.every((name) => requireColumn(original as Table, name).generated === undefined),
    )
    .map((key) => key.map(lasting))
    .find((key): key is string[] => !key.includes(undefined));
}

interface Pair {
  trace: ColumnTrace;
  old: Value;
  column: Column;
}

/** Gives one table the rows and values of its copy, except where an edited action has had its say. */
export class Refill {
  private readonly pairs: Pair[];
  private readonly key?: Pair[];

  constructor(
    private readonly session: Session,
    private readonly trace: TableTrace,
    readonly table: Table,
    private readonly store: TableName,
    /** Its rows were deleted or dropped on the way, so no action has run on them. */
    private readonly wasEmptied: boolean,
  ) {
    const { dialect } = session;
    this.pairs = trace.columns.flatMap((each) => {
      const old =
        each.state === 'there' &&
        each.original !== undefined &&
        findColumn(trace.original as Table, each.original);
      const column = findColumn(table, each.name);
      if (!old || !column || (old.generated ?? column.generated) !== undefined) return [];
      return { trace: each, old: valueIn(dialect, store, dialect.storageColumn(old)), column };
    });
    const key = lastingKey(trace)?.map((name) =>
      this.pairs.find(({ column }) => column.name === name),
    );
    this.key = key?.every((pair) => pair !== undefined) ? key : undefined;
  }

  /** The edited actions whose effect the rows that are put back will not show. */
  get missesEdits(): boolean {
    const { edits } = this.trace;
    return (
      this.wasEmptied &&
      (edits.has('delete') ||
        edits.has('custom') ||
        this.pairs.some(({ trace }) => trace.recomputed))
    );
  }

  private oldValue({ old, column }: Pair): string {
    return converted(this.session.dialect, old, column).sql;
  }

  private live({ column }: Pair): Value {
    return valueIn(this.session.dialect, this.table, column);
  }

  private get match(): string {
    const same = (this.key ?? []).map((pair) => `${this.live(pair).sql} = ${this.oldValue(pair)}`);
    return allOf(...same, this.session.dialect.ownRows(this.table));
  }

  private get seed(): string {
    return valueIn(this.session.dialect, this.store, SEED).sql;
  }

  /** When a row that is there takes its old value back: always, where it has no other, or never. */
  private restores(pair: Pair): string | undefined {
    const { dialect } = this.session;
    const { trace, column } = pair;
    const { sql } = this.live(pair);
    const fallback =
      column.default?.kind === 'value' &&
      converted(
        dialect,
        {
          sql: dialect.valueSql(column.default, column),
          column: { name: '', type: { key: 'TEXT' } },
        },
        column,
      ).sql;
    const isBlank = `(${dialect.isNull(sql, column)}${fallback ? ` OR ${dialect.identical(sql, fallback)}` : ''})`;
    if (trace.recomputed && !trace.rebuilt) return undefined;
    const isNews = trace.recomputed || this.trace.edits.has('custom');
    return allOf(isNews && isBlank, trace.seeded && `${this.seed} IS NULL`) || '1 = 1';
  }

  /** For each column that takes old values back: when a row lacks its own, and what it is then to hold. */
  private get changes(): { pair: Pair; differs: string; sql: string }[] {
    const { dialect } = this.session;
    return this.pairs.flatMap((pair) => {
      const when = this.key?.includes(pair) ? undefined : this.restores(pair);
      if (when === undefined) return [];
      const [live, old] = [this.live(pair), this.oldValue(pair)];
      const same = dialect.identical(
        bracketed(asStored(dialect, live).sql),
        bracketed(asStored(dialect, { ...live, sql: old }).sql),
      );
      const differs = allOf(
        when,
        (pair.column.notNull || pair.trace.backfilledAnew) && `${pair.old.sql} IS NOT NULL`,
        `NOT (${same})`,
      );
      return {
        pair,
        differs,
        sql: `CASE WHEN ${differs} THEN ${old} ELSE ${live.sql} END`,
      };
    });
  }

  private updateSql(): string[] {
    const { dialect } = this.session;
    const { changes } = this;
    if (changes.length === 0) return [];
    const where = `${this.match} AND (${balanced(
      changes.map(({ differs }) => `(${differs})`),
      'OR',
    )})`;
    return [
      dialect.updateFrom(
        this.table,
        changes.map(({ pair, sql }) => [pair.column.name, sql]),
        where,
        dialect.table(this.store),
      ),
    ];
  }

  /** Picks the rows of the copy that are to go back in. */
  private get missing(): string {
    const isThere = `EXISTS (SELECT 1 FROM ${this.session.dialect.table(this.table)} WHERE ${this.match})`;
    return (
      allOf(
        this.key && `NOT ${isThere}`,
        this.trace.edits.has('insert') && `${this.seed} IS NULL`,
      ) || '1 = 1'
    );
  }

  /** Picks the table's rows that have all the values of one in the copy. */
  private get isInCopy(): string {
    const { dialect } = this.session;
    const signature = (valueOf: (pair: Pair) => string): string =>
      dialect.signature(
        this.pairs.map((pair) => asStored(dialect, { ...this.live(pair), sql: valueOf(pair) }).sql),
      );
    return `${signature((pair) => this.live(pair).sql)} IN (SELECT ${signature((pair) => this.oldValue(pair))} FROM ${dialect.table(this.store)})`;
  }

  /** The backfills that the rows of the copy need: a new column's, and a required one's where a value is missing. */
  private async backfills(where: string): Promise<Map<Column, Backfill>> {
    const { session, table, trace, store } = this;
    const needed = new Map<Column, Backfill>();
    for (const { name, state, backfill } of trace.columns) {
      const column = state === 'there' && findColumn(table, name);
      if (!column || !backfill) continue;
      const old = this.pairs.find((pair) => pair.column === column)?.old;
      const gaps = `FROM ${session.dialect.table(store)} WHERE ${where} AND ${old?.sql} IS NULL`;
      if (!old || (column.notNull && (await session.count(gaps, 1)) > 0))
        needed.set(column, backfill);
    }
    return needed;
  }

  /** What a row of the copy holds in a column that a backfill reads, if that can be told. */
  private valueOf(trace: ColumnTrace): string | undefined {
    const { dialect } = this.session;
    const { original, definition } = trace;
    const pair = this.pairs.find((each) => each.trace === trace);
    if (pair) return this.oldValue(pair);
    const old = original !== undefined && findColumn(this.trace.original as Table, original);
    if (old && old.generated === undefined)
      return converted(
        dialect,
        valueIn(dialect, this.store, dialect.storageColumn(old)),
        definition ?? old,
      ).sql;
    const value = trace.backfill?.value ?? definition?.default;
    return trace.state === 'there' && definition && value?.kind === 'value'
      ? dialect.assignable(dialect.valueSql(value, definition), definition)
      : undefined;
  }

  private async insertSql(where: string): Promise<string> {
    const { dialect } = this.session;
    const { table, pairs } = this;
    const backfills = await this.backfills(where);
    // A backfill sees the row under the names of its own time, so the values that go in have others.
    const sources = new Map(pairs.map((pair, index) => [`_lazy_${index}`, this.oldValue(pair)]));
    let alias = table.name;
    for (const { value, columns, table: name } of backfills.values()) {
      if (value.kind !== 'sql') continue;
      const { names } = classify(value.sql, dialect.lexicon);
      if (names.has(name.toLowerCase())) alias = name;
      for (const [then, trace] of columns.filter(([then]) => names.has(then.toLowerCase()))) {
        const sql = sources.get(then) ?? this.valueOf(trace);
        if (sql !== undefined) sources.set(then, sql);
      }
    }
    const values = table.columns.flatMap((column): [string, string][] => {
      const index = pairs.findIndex((pair) => pair.column === column);
      const backfill = backfills.get(column)?.value;
      const parts = [
        ...(index < 0 ? [] : [dialect.quote(`_lazy_${index}`)]),
        ...(backfill ? [dialect.assignable(dialect.valueSql(backfill, column), column)] : []),
      ];
      if (parts.length === 0) return [];
      return [[column.name, parts.length > 1 ? `coalesce(${parts.join(', ')})` : parts[0]]];
    });
    const old = [...sources].map(([name, sql]) => `${sql} AS ${dialect.quote(name)}`);
    const rows = `(SELECT ${old.join(', ')} FROM ${dialect.table(this.store)} WHERE ${where}) AS ${dialect.quote(alias)}`;
    return `${dialect.insertInto(
      table,
      values.map(([name]) => name),
    )} SELECT ${values.map(([, sql]) => sql).join(', ')} FROM ${rows}`;
  }

  /** Deletes from the copy the rows that point at one which is gone, or blanks their key, as the key itself would. */
  async followDeletes(key: ForeignKey, agree: Agree): Promise<void> {
    const { session } = this;
    const { dialect } = session;
    const pairs = key.columns.flatMap(
      (name) => this.pairs.find(({ column }) => column.name === name) ?? [],
    );
    if (pairs.length < key.columns.length) return;
    const parent = pairs.map(
      (pair, index) =>
        `parent.${dialect.quote(key.targetColumns?.[index] ?? '')} = ${this.oldValue(pair)}`,
    );
    const where = allOf(
      ...pairs.map(({ old }) => `${old.sql} IS NOT NULL`),
      `NOT EXISTS (SELECT 1 FROM ${dialect.table(key.target)} AS parent WHERE ${parent.join(' AND ')})`,
    );
    const store = dialect.table(this.store);
    const count = await session.count(`FROM ${store} WHERE ${where} AND ${this.seed} IS NULL`);
    // An edited delete has reached them through the key, and has kept them for its undo.
    const isDeclared = this.trace.edits.has('delete') && !this.wasEmptied;
    if (count > 0 && !isDeclared)
      await agree([{ column: `${tableLabel(this.table)}.${key.columns.join(', ')}`, count }]);
    const blanks = pairs.map(({ old }) => `${dialect.quote(old.column.name)} = NULL`);
    await session.query(
      `${key.onDelete === 'SET NULL' ? `UPDATE ${store} SET ${blanks.join(', ')}` : `DELETE FROM ${store}`} WHERE ${where}`,
    );
  }

  /** Refuses a new type that cannot hold the values, and asks about one that would round them with nothing kept. */
  async testConversions(agree: Agree): Promise<void> {
    const { session, table, store } = this;
    const { dialect } = session;
    for (const pair of this.pairs) {
      const { old, column, trace } = pair;
      if (dialect.canonicalType(old.column) === dialect.canonicalType(column)) continue;
      if (!this.wasEmptied && this.restores(pair) === undefined) continue;
      const source = { ...table, ...store, schema: store.schema };
      const cure = 'Keep a type that holds them, or convert them in a new migration.';
      for (const check of fits(
        dialect,
        source,
        { ...old, column: { ...old.column, name: column.name } },
        column,
      ))
        await runCheck(session, { ...check, cure }).catch((error: unknown) =>
          Promise.reject(placed(error, { table: tableLabel(table) })),
        );
      const was = requireColumn(this.trace.original as Table, old.column.name);
      const isSame =
        dialect.canonicalType(was) === dialect.canonicalType(column) ||
        elementOf(column.type).key === 'ENUM' ||
        // The text of a JSON value is all of it.
        (familyOf(was.type) === 'json' && familyOf(column.type) === 'text');
      const lost =
        !isSame && (this.wasEmptied || trace.rebuilt)
          ? dialect.lostBy(old.sql, old.column, column)
          : 'none';
      if (lost === 'none') continue;
      const count = await session.count(
        `FROM ${dialect.table(store)} WHERE ${allOf(`${old.sql} IS NOT NULL`, lost !== 'any' && lost.where)}`,
      );
      if (count > 0) await agree([{ column: `${tableLabel(table)}.${column.name}`, count }]);
    }
  }

  /** The columns that keep their values, although their backfill would now give others. */
  get staleBackfills(): string[] {
    return this.pairs.filter(({ trace }) => trace.backfilledAnew).map(({ column }) => column.name);
  }

  /** With `prunes`, rows that only a repeated action has added go again. */
  async run(prunes: boolean, agree: Agree): Promise<void> {
    const { session, table, key, store } = this;
    const { dialect } = session;
    const { edits } = this.trace;
    if (this.pairs.length === 0) return;
    await this.testConversions(agree);
    const [live, copy] = [dialect.table(table), dialect.table(store)];
    const isShared = async (): Promise<boolean> =>
      (await session.count(
        `FROM ${live}${key ? `, ${copy}` : ''} WHERE ${this.match || '1 = 1'}`,
        1,
      )) > 0;
    const inserts =
      this.wasEmptied ||
      (edits.has('custom') ? !(await isShared()) : !!key && !edits.has('delete'));
    // MySQL asks for every required column even where no row is inserted.
    const lacksRows = !key || (await session.count(`FROM ${copy} WHERE ${this.missing}`, 1)) > 0;
    const others = key ? `NOT EXISTS (SELECT 1 FROM ${copy} WHERE ${this.match})` : '1 = 1';
    // With no key, a row that has been made again would stand beside its own copy.
    const repeats = !key && inserts && !edits.has('insert') && this.isInCopy;
    const surplus = edits.size === 0 && (key ? prunes : inserts) ? others : repeats;
    const sql = [
      ...(surplus ? [`DELETE FROM ${live} WHERE ${allOf(surplus, dialect.ownRows(table))}`] : []),
      ...(key ? this.updateSql() : []),
      ...(inserts && lacksRows ? [await this.insertSql(this.missing)] : []),
    ];
    const counter = {
      dialect,
      tryCount: (source: string, limit?: number) =>
        session.tentatively(() => session.count(source, limit)),
    };
    // The rows that go back in are in the copy alone.
    const isLax =
      sql.length > 0 &&
      (await needsLaxWrite(counter, { ...table, name: store.name, schema: store.schema }));
    await session.runStep(ownWriteStep(dialect, table, sql, this.claims(inserts), { isLax }));
  }

  /** What must hold before the copy may be dropped. */
  private claims(inserts: boolean): Claim[] {
    const { dialect } = this.session;
    const subject = { dialect, table: this.table };
    const [live, copy] = [this.table, this.store].map((name) => dialect.table(name));
    const fault = 'their values are not back from the copy';
    const wrong = this.changes
      .filter(({ pair }) => !isSetByTrigger(subject, pair.column.name))
      .map(
        ({ pair, differs }) =>
          `(${differs} AND NOT ${dialect.holds(this.live(pair).sql, this.oldValue(pair), pair.column)})`,
      );
    const changed =
      this.key && wrong.length > 0
        ? [
            noRows(subject, {
              rows: `FROM ${live}, ${copy} WHERE ${this.match} AND (${balanced(wrong, 'OR')})`,
              fault,
            }),
          ]
        : [];
    if (!inserts) return changed;
    if (!this.key) return [isNoFewer(subject, `FROM ${copy} WHERE ${this.missing}`, fault)];
    const keys = shownAs(
      dialect,
      this.key.map(({ column, old }) => [column.name, old.sql]),
    );
    return [
      ...changed,
      noRows(subject, { rows: `FROM ${copy} WHERE ${this.missing}`, keys, fault }),
    ];
  }
}

/** Parents first, as far as cycles allow. */
export function inKeyOrder({ dialect }: Session, refills: Refill[]): Refill[] {
  const [seen, ordered]: [Set<Refill>, Refill[]] = [new Set(), []];
  const visit = (refill: Refill): void => {
    if (seen.has(refill)) return;
    seen.add(refill);
    for (const { target } of foreignKeysOf(refill.table))
      refills.filter(({ table }) => dialect.sameTable(table, target)).forEach(visit);
    ordered.push(refill);
  };
  refills.forEach(visit);
  return ordered;
}
