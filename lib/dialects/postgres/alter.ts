import { type Column, familyOf, lengthOf, sizeOf } from '../../schema/column';
import { diffTables } from '../../schema/diff';
import { constraintsIn, hasExpression, isForeignKey, isIndex, type Key } from '../../schema/match';
import { freeName, keysOf, sequenceName } from '../../schema/names';
import { findColumn, type Table } from '../../schema/table';
import { mentions, usesColumn } from '../../schema/uses';
import { compact, sameData } from '../../support';
import type { Catalog } from '../catalog';
import type { Dialect, TableChange } from '../dialect';
import { ddl, type Mark, type Step } from '../step';
import {
  beside,
  collation,
  columnSql,
  commentSql,
  constraintSql,
  createIndex,
  createSequence,
  defaultSql,
  hasOwnSequence,
  identitySql,
  nameNotNull,
  nextValue,
  ownSequence,
  resumeCounter,
  sequenceOf,
} from './definitions';
import { enumValues, enumWork, homeOf, nameEnumTypes } from './enums';
import { earlierSpelling } from './spelling';
import { columnType } from './types';

export async function completeTable(
  dialect: Dialect,
  change: TableChange,
  catalog: Catalog,
): Promise<Table> {
  const table = await nameEnumTypes(change, catalog);
  const columns: Column[] = [];
  for (const column of table.columns) {
    const old = findColumn(change.before, column.name);
    if (old?.autoIncrement && !column.autoIncrement) {
      columns.push({
        ...column,
        native: compact({
          ...column.native,
          sequence: undefined,
          identity: undefined,
          counter: undefined,
        }),
      });
    } else if (
      old &&
      !old.autoIncrement &&
      column.autoIncrement &&
      !(change.exact && column.native?.sequence)
    ) {
      const wanted = sequenceName(table.name, column.name);
      const taken = await catalog.taken([wanted], homeOf(table));
      const sequence = beside(
        dialect,
        table,
        freeName(wanted, (name) => taken.includes(name)),
      );
      columns.push({ ...column, native: { ...column.native, sequence } });
    } else columns.push(column);
  }
  return { ...table, columns };
}

interface Script {
  first: string[];
  clauses: string[];
  last: string[];
}

/** PostgreSQL prints literals with a cast to the column's type, which is about to go. */
export function withoutOwnCasts(sql: string, column: Column): string {
  const type = column.native?.type?.replace(/\(.*\)|\[\]$/g, '');
  if (!type) return sql;
  // An array of bare literals would be one of text. In the list that it was written as, they take the column's type.
  return sql
    .replaceAll(`'::${type}[]`, "'")
    .replaceAll(`'::${type}`, "'")
    .replace(
      /(= ANY|<> ALL) \(ARRAY\[('(?:[^']|'')*'(?:, '(?:[^']|'')*')*)\]\)/g,
      (_, test: string, list: string) => `${test === '= ANY' ? 'IN' : 'NOT IN'} (${list})`,
    );
}

function changeCounter(
  dialect: Dialect,
  table: Table,
  before: Column,
  after: Column,
  retyped: boolean,
  script: Script,
): void {
  const [name, alter] = [dialect.quote(after.name), `ALTER COLUMN ${dialect.quote(after.name)}`];
  if (before.autoIncrement && !after.autoIncrement) {
    script.first.push(
      `ALTER TABLE ${dialect.table(table)} ${alter} DROP ${before.native?.identity ? 'IDENTITY' : 'DEFAULT'}`,
    );
    if (!before.native?.identity)
      script.first.push(`DROP SEQUENCE ${sequenceOf(dialect, table, before)}`);
  } else if (after.autoIncrement && !before.autoIncrement) {
    if (!before.notNull && !retyped) {
      const last = `(SELECT greatest(max(${name}), ${after.native?.counter ?? 0}) FROM ${dialect.table(table)})`;
      const numbered = `SELECT ctid AS place, row_number() OVER () AS number FROM ${dialect.table(table)} WHERE ${name} IS NULL`;
      const fill = `UPDATE ${dialect.table(table)} AS target SET ${name} = ${last} + fresh.number FROM (${numbered}) AS fresh WHERE target.ctid = fresh.place`;
      script.first.push(...dialect.withoutTriggers(table, [fill]));
    }
    const counted = after.native?.identity
      ? `ADD ${identitySql(after)}`
      : `SET DEFAULT ${nextValue(dialect, sequenceOf(dialect, table, after))}`;
    if (hasOwnSequence(after))
      script.last.push(
        ...createSequence(dialect, table, after),
        ...ownSequence(dialect, table, after),
      );
    script.last.push(
      `ALTER TABLE ${dialect.table(table)} ${alter} ${counted}`,
      resumeCounter(dialect, table, after),
    );
  } else if (retyped && after.autoIncrement && !after.native?.identity) {
    script.last.push(
      `ALTER SEQUENCE ${sequenceOf(dialect, table, before)} AS ${columnType(dialect, after)}`,
    );
  }
}

function changeColumn(
  dialect: Dialect,
  change: TableChange,
  before: Column,
  after: Column,
  retyped: boolean,
  script: Script,
): void {
  const alter = `ALTER COLUMN ${dialect.quote(after.name)}`;
  if (before.generated !== undefined && after.generated === undefined) {
    script.first.push(`ALTER TABLE ${dialect.table(change.before)} ${alter} DROP EXPRESSION`);
  }
  changeCounter(dialect, change.before, before, after, retyped, script);
  const newDefault = retyped || !sameData(before.default, after.default);
  // A table below may have a default of its own, which would not be converted.
  const { hasHeirs, partitionKey } = change.before.native ?? {};
  const reachesDefaults =
    retyped &&
    (hasHeirs ?? partitionKey) &&
    !after.autoIncrement &&
    !before.autoIncrement &&
    before.generated === undefined;
  if (newDefault && (before.default ?? reachesDefaults))
    script.clauses.push(`${alter} DROP DEFAULT`);
  if (retyped || before.collate !== after.collate) {
    const source = findColumn(change.before, change.staged?.[after.name] ?? before.name) ?? before;
    const value = retyped
      ? dialect.convert(dialect.quote(source.name), source, after)
      : dialect.quote(after.name);
    const using =
      value === dialect.quote(after.name) || after.generated !== undefined ? '' : ` USING ${value}`;
    script.clauses.push(
      `${alter} TYPE ${columnType(dialect, after)}${collation(dialect, after.collate)}${using}`,
    );
  }
  const value = newDefault ? defaultSql(dialect, after) : undefined;
  if (value !== undefined)
    script.clauses.push(`${alter} SET DEFAULT ${retyped ? withoutOwnCasts(value, before) : value}`);
  if (before.notNull !== after.notNull)
    script.clauses.push(`${alter} ${after.notNull ? 'SET' : 'DROP'} NOT NULL`);
  if (!before.notNull) script.last.push(...nameNotNull(dialect, change.after, after));
  if (before.comment !== after.comment) script.last.push(commentSql(dialect, change.after, after));
}

export function rewritesRows(dialect: Dialect, before: Column, after: Column): boolean {
  const [from, to] = [dialect.storedType(before), dialect.storedType(after)];
  if (from.key === 'DECIMAL' && to.key === 'DECIMAL') {
    return (
      sizeOf(to) !== undefined &&
      (sizeOf(to, 1) !== sizeOf(from, 1) || (sizeOf(to) ?? 0) < (sizeOf(from) ?? Infinity))
    );
  }
  const plainText =
    familyOf(from) === 'text' &&
    familyOf(to) === 'text' &&
    from.key !== 'CHAR' &&
    to.key !== 'CHAR';
  return !plainText || (lengthOf(to) ?? Infinity) < (lengthOf(from) ?? Infinity);
}

function concurrentSteps(dialect: Dialect, { before, after }: TableChange): Step[] {
  const { added, removed } = diffTables(before, after).indexes;
  const drop = (name: string): string =>
    `DROP INDEX CONCURRENTLY IF EXISTS ${beside(dialect, before, name)}`;
  const step = (name: string, builds: boolean, sql: string[]): Step =>
    ddl(before, sql, {
      concurrent: { index: beside(dialect, before, name), builds },
      reverse: builds ? [drop(name)] : undefined,
    });
  return [
    ...removed.map(({ name }) => step(name, false, [drop(name)])),
    ...added.map((index) => step(index.name, true, [createIndex(dialect, after, index, true)])),
  ];
}

export async function alterTable(
  dialect: Dialect,
  change: TableChange,
  catalog: Catalog,
): Promise<Step[]> {
  const { before, after, staged = {} } = change;
  const { columns, constraints, indexes } = diffTables(before, after);
  if (change.concurrently && constraints.added.length + constraints.removed.length === 0)
    return concurrentSteps(dialect, change);

  const enums = await enumWork(dialect, change, catalog);
  const pairs = after.columns.flatMap((column) => {
    const old = findColumn(before, column.name);
    return old && (old !== column || column.name in staged) ? [{ old, column }] : [];
  });
  const retyped = pairs.filter(
    ({ old, column }) =>
      column.name in staged ||
      (!enums.extended.includes(column.name) &&
        (dialect.canonicalType(old) !== dialect.canonicalType(column) ||
          !sameData(old.native?.enumType, column.native?.enumType))),
  );

  const retypedColumns = retyped.map(({ column }) => column);
  const asEarlier = ({ name, native }: Key): string | undefined =>
    native && earlierSpelling(retypedColumns, name, native);

  // An expression can be neither given to a column nor kept while a column that it reads changes type.
  const remade = after.columns.flatMap((column) => {
    const old = findColumn(before, column.name);
    const { generated } = column;
    const stale =
      generated !== old?.generated || retyped.some((pair) => mentions(generated, pair.column.name));
    if (!old || generated === undefined || !stale) return [];
    const spelled = earlierSpelling(retypedColumns, column.name, generated);
    return [{ old, column: spelled === generated ? column : { ...column, generated: spelled } }];
  });

  // Expressions on an enum column hold literals of the old type, and must be parsed again.
  const reparsed = retyped.filter(({ old, column }) => enumValues(old) ?? enumValues(column));
  const rebuilt = keysOf(before).filter(
    (key) =>
      keysOf(after).includes(key) &&
      (remade.some(({ old }) => usesColumn(key, old.name)) ||
        asEarlier(key) !== key.native ||
        (hasExpression(key) && reparsed.some(({ old }) => usesColumn(key, old.name)))),
  );
  const again = <T extends Key>(key: T): T => {
    const uncast = (sql: string): string =>
      // A cast to an enum that keeps its name leads to the new type by itself.
      reparsed.reduce(
        (text, { old, column }) =>
          old.native?.enumType &&
          sameData(old.native.enumType, column.native?.enumType) &&
          old.type.key === column.type.key
            ? text
            : withoutOwnCasts(text, old),
        sql,
      );
    const native = asEarlier(key);
    return native === undefined ? key : { ...key, native: uncast(native) };
  };
  const dropped: Key[] = [...constraints.removed, ...indexes.removed, ...rebuilt];
  const created: Key[] = [...constraints.added, ...indexes.added, ...rebuilt.map(again)];
  const fresh = [...columns.added, ...remade.map(({ column }) => column)];

  const waits = ({ generated }: Column): boolean =>
    retyped.some(({ column }) => mentions(generated, column.name));
  // An identity cannot be added to a table that others inherit from, but a column that is there can become one.
  const identities = before.native?.hasHeirs
    ? fresh.filter(({ autoIncrement, native }) => autoIncrement && native?.identity)
    : [];
  const addColumn = (column: Column): string =>
    `ADD COLUMN ${identities.includes(column) ? `${dialect.quote(column.name)} ${columnType(dialect, column)} NOT NULL DEFAULT nextval('pg_temp._lazy_numbers')` : columnSql(dialect, after, column)}`;
  const dropColumn = ({ name }: Column): string => `DROP COLUMN ${dialect.quote(name)}`;
  const second = fresh.filter(waits).map(addColumn);

  const script: Script = {
    first: [
      ...dropped.filter(isIndex).map(({ name }) => `DROP INDEX ${beside(dialect, before, name)}`),
      ...enums.first,
      ...(identities.length > 0 ? ['CREATE TEMPORARY SEQUENCE _lazy_numbers'] : []),
      ...fresh.flatMap((column) => createSequence(dialect, after, column)),
    ],
    clauses: [
      ...dropped
        .filter((key) => !isIndex(key))
        .map(({ name }) => `DROP CONSTRAINT ${dialect.quote(name)}`),
      ...remade.map(({ old }) => dropColumn(old)),
      ...columns.removed.filter(({ generated }) => generated !== undefined).map(dropColumn),
      ...fresh.filter((column) => !waits(column)).map(addColumn),
    ],
    last: [
      ...(identities.length > 0 ? ['DROP SEQUENCE pg_temp._lazy_numbers CASCADE'] : []),
      ...identities.flatMap((column) => [
        `ALTER TABLE ONLY ${dialect.table(before)} ALTER COLUMN ${dialect.quote(column.name)} ADD ${identitySql(column)}`,
        resumeCounter(dialect, after, column),
      ]),
      ...fresh.flatMap((column) => ownSequence(dialect, after, column)),
      ...fresh
        .filter(({ comment }) => comment !== undefined)
        .map((column) => commentSql(dialect, after, column)),
    ],
  };
  for (const pair of pairs.filter((other) => !remade.some(({ old }) => old === other.old))) {
    changeColumn(dialect, change, pair.old, pair.column, retyped.includes(pair), script);
  }
  // A foreign key to the table itself needs the unique key first.
  const added = constraintsIn(created).sort((a, b) => +isForeignKey(a) - +isForeignKey(b));
  (second.length > 0 ? second : script.clauses).push(
    ...added.map((constraint) => `ADD ${constraintSql(dialect, constraint)}`),
  );

  const alter = (clauses: string[]): string[] =>
    clauses.length > 0 ? [`ALTER TABLE ${dialect.table(before)} ${clauses.join(', ')}`] : [];
  // These go last, since a conversion may read them.
  const removed = columns.removed.filter(({ generated }) => generated === undefined);
  const sql = [
    ...script.first,
    ...alter(script.clauses),
    ...alter(second),
    ...alter(removed.map(dropColumn)),
    ...script.last,
    ...created.filter(isIndex).map((index) => createIndex(dialect, after, index)),
    ...enums.last,
  ];
  const rewritten =
    retyped.some(
      ({ old, column }) => column.name in staged || rewritesRows(dialect, old, column),
    ) ||
    fresh.some(
      (column) =>
        column.autoIncrement || column.generated !== undefined || column.default?.kind === 'uuid',
    );
  const exclusive = script.clauses.length + removed.length + dropped.length > 0;
  const marks: Mark[] = [
    ...(rewritten ? (['rewrites the table'] as const) : []),
    ...(exclusive
      ? (['blocks reads and writes'] as const)
      : created.length > 0
        ? (['blocks writes'] as const)
        : []),
  ];
  return sql.length > 0 ? [ddl(before, sql, { marks })] : [];
}
