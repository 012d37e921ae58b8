import type { RenameColumn } from '../../actions/action';
import type { Column } from '../../schema/column';
import { diffTables } from '../../schema/diff';
import { hasExpression, isForeignKey, isIndex, type Key, kindOf } from '../../schema/match';
import { keysOf } from '../../schema/names';
import { afterColumnRename } from '../../schema/rename';
import { findColumn, type Table } from '../../schema/table';
import { mentions, renameMentions, usesColumn } from '../../schema/uses';
import { MYSQL } from '../../sql';
import type { Dialect, TableChange } from '../dialect';
import { ddl, type Mark, type Step } from '../step';
import { columnSql, defaultSql, dropKeySql, fullType, keySql } from './definitions';
import { supports } from './support-indexes';

/** The generated columns that read a staged one. MySQL would not drop it under them, and MariaDB would leave their values stale. */
function staleColumns({ before, after, staged = {} }: TableChange): string[] {
  const replaced = Object.keys(staged);
  for (const { name, generated } of after.columns)
    if (findColumn(before, name) && replaced.some((other) => mentions(generated, other)))
      replaced.push(name);
  return replaced.filter((name) => !(name in staged));
}

/** The columns of `after` that must be told their place, since ADD appends and MODIFY leaves in place. */
function movedColumns(change: TableChange): Set<string> {
  const { before, after, staged = {} } = change;
  const stale = staleColumns(change);
  const order = before.columns
    .map(({ name }) => name)
    .filter((name) => findColumn(after, name) && !(name in staged) && !stale.includes(name));
  const moved = new Set<string>();
  after.columns.forEach(({ name }, position) => {
    if (order[position] === name) return;
    if (order.includes(name)) order.splice(order.indexOf(name), 1);
    if (position < order.length || findColumn(before, name)) moved.add(name);
    order.splice(position, 0, name);
  });
  return moved;
}

function columnClauses(dialect: Dialect, change: TableChange): string[] {
  const { before, after, staged = {} } = change;
  const [moved, stale] = [movedColumns(change), staleColumns(change)];
  return after.columns.flatMap((column, position) => {
    const place = !moved.has(column.name)
      ? ''
      : position === 0
        ? ' FIRST'
        : ` AFTER ${dialect.quote(after.columns[position - 1].name)}`;
    const sql = columnSql(dialect, after, column);
    const old = findColumn(before, column.name);
    if (!old) return `ADD COLUMN ${sql}${place}`;
    if (stale.includes(column.name))
      return [`DROP COLUMN ${dialect.quote(column.name)}`, `ADD COLUMN ${sql}${place}`];
    if (column.name in staged) {
      return [
        `DROP COLUMN ${dialect.quote(column.name)}`,
        `CHANGE COLUMN ${dialect.quote(staged[column.name])} ${sql}${place}`,
      ];
    }
    return place || sql !== columnSql(dialect, before, old) ? `MODIFY COLUMN ${sql}${place}` : [];
  });
}

/** A default that reads a column must be given again where another column takes that name. `respell` rewrites its text. */
export function restatedDefaults(
  dialect: Dialect,
  table: Table,
  names: string[],
  respell: (sql: string) => string = String,
): string[] {
  return table.columns.flatMap((column) => {
    const sql = column.default?.kind === 'sql' ? defaultSql(dialect, column) : undefined;
    return sql &&
      !names.includes(column.name) &&
      names.some((name) => sql.includes(dialect.quote(name)))
      ? `ALTER COLUMN ${dialect.quote(column.name)} SET DEFAULT ${respell(sql)}`
      : [];
  });
}

function counterClause({ before, after }: TableChange): string[] {
  const resumed = (column: Column): boolean =>
    !!column.autoIncrement && !findColumn(before, column.name)?.autoIncrement;
  const counter = after.columns.find(resumed)?.native?.counter;
  return counter === undefined ? [] : [`AUTO_INCREMENT = ${BigInt(counter) + 1n}`];
}

export function withoutKeyChecks(sql: string[]): string[] {
  return ['SET foreign_key_checks = 0', ...sql, 'SET foreign_key_checks = 1'];
}

export function alterTable(dialect: Dialect, change: TableChange): Step[] {
  const { before, after, staged = {} } = change;
  const { columns, constraints, indexes } = diffTables(before, after);
  // A staged column is dropped and replaced, which takes its keys along.
  const replaced = [...Object.keys(staged), ...staleColumns(change)];
  const retyped = columns.changed
    .filter((pair) => fullType(dialect, pair.before) !== fullType(dialect, pair.after))
    .map((pair) => pair.after.name);
  // The hidden column behind an indexed expression would keep its old type.
  const isStale = (key: Key): boolean =>
    isIndex(key) &&
    key.fields.some(({ expression }) => retyped.some((name) => mentions(expression?.sql, name)));
  // InnoDB gives an index that it once made for a foreign key the name of the next, unless it is made on purpose.
  const isAdopted = (key: Key): boolean =>
    isIndex(key) &&
    !after.native?.imported &&
    constraints.added.some(
      (added) => isForeignKey(added) && added.name !== key.name && supports(key, added),
    );
  const rebuilt = keysOf(before).filter(
    (key) =>
      keysOf(after).includes(key) &&
      (isStale(key) || isAdopted(key) || replaced.some((name) => usesColumn(key, name))),
  );
  const dropped: Key[] = [...constraints.removed, ...indexes.removed, ...rebuilt];
  const created: Key[] = [...constraints.added, ...indexes.added, ...rebuilt];
  const alter = (clauses: string[]): string =>
    `ALTER TABLE ${dialect.table(before)} ${clauses.join(', ')}`;
  const add = (table: Table, keys: Key[]): string[] =>
    keys.flatMap((key) => keySql(dialect, table, key)).map((sql) => `ADD ${sql}`);

  const steps: Step[] = [];
  // On their own: one statement can neither reuse a foreign key's name nor change the key's column.
  const foreign = dropped.filter(isForeignKey);
  if (foreign.length > 0) {
    const sql = alter(foreign.flatMap((key) => dropKeySql(dialect, before, key)));
    steps.push(ddl(before, [sql], { reverse: [alter(add(before, foreign))] }));
  }
  const untouched = {
    ...after,
    columns: after.columns.filter((each) => before.columns.includes(each)),
  };
  const fullText = created.filter((key) => isIndex(key) && key.using === 'fulltext');
  const clauses = [
    ...dropped
      .filter((key) => !isForeignKey(key))
      .flatMap((key) => dropKeySql(dialect, before, key)),
    ...columns.removed
      .filter(({ name }) => !Object.values(staged).includes(name))
      .map(({ name }) => `DROP COLUMN ${dialect.quote(name)}`),
    ...columnClauses(dialect, change),
    ...restatedDefaults(dialect, untouched, replaced),
    ...add(after, [
      ...created.filter((key) => !isForeignKey(key)),
      ...created.filter(isForeignKey),
    ]),
    ...counterClause(change),
    // In place, InnoDB builds only one full-text index at a time.
    ...(fullText.length > 1 ? ['ALGORITHM = COPY'] : []),
  ];
  const copies =
    Object.keys(staged).length > 0 ||
    columns.changed.some(
      (pair) => dialect.canonicalType(pair.before) !== dialect.canonicalType(pair.after),
    ) ||
    created.some((key) => !isIndex(key) && key.type !== 'unique');
  const marks: Mark[] = copies ? ['rewrites the table', 'blocks writes'] : [];
  if (clauses.length > 0) steps.push(ddl(before, [alter(clauses)], { marks }));
  return steps;
}

export function renameColumn(dialect: Dialect, table: Table, { from, to }: RenameColumn): string[] {
  const after = afterColumnRename(table, table, from, to);
  const rename = `RENAME COLUMN ${dialect.quote(from)} TO ${dialect.quote(to)}`;
  if (dialect.name === 'mariadb') {
    const column = findColumn(after, to);
    // The check behind a JSON column is named after it, and a plain rename would leave that name taken.
    return [
      column?.type.key === 'JSON'
        ? `CHANGE COLUMN ${dialect.quote(from)} ${columnSql(dialect, after, column)}`
        : rename,
    ];
  }
  // MySQL 8 does not rename a column inside expressions, so they are given again.
  const keys = keysOf(table).flatMap((key, position) => {
    if (!hasExpression(key) || !usesColumn(key, from)) return [];
    const native = key.native && renameMentions(key.native, from, to, MYSQL);
    const renamed = { ...keysOf(after)[position], native } as Key;
    return [
      ...dropKeySql(dialect, table, key),
      ...keySql(dialect, after, renamed).map((sql) => `ADD ${sql}`),
    ];
  });
  const generated = after.columns.filter((column) => mentions(column.generated, to));
  return [
    rename,
    ...generated.map((column) => `MODIFY COLUMN ${columnSql(dialect, after, column)}`),
    ...restatedDefaults(dialect, table, [from], (sql) => renameMentions(sql, from, to, MYSQL)),
    ...keys,
  ];
}

/** Foreign keys, checks and indexes with hidden columns cannot be renamed, so they are made again. */
export function renameKeys(dialect: Dialect, table: Table, names: [string, string][]): Step[] {
  const clauses = names.flatMap(([from, to]) =>
    keysOf(table)
      .filter((key) => key.name === from && !key.unnamed && kindOf(key) !== 'primary key')
      .flatMap((key) => {
        const renames = isIndex(key) ? !key.helpers : key.type === 'unique';
        if (renames) return `RENAME KEY ${dialect.quote(from)} TO ${dialect.quote(to)}`;
        const renamed = {
          ...key,
          name: to,
          ...(isIndex(key) && { helpers: undefined, native: undefined }),
        };
        return [
          ...dropKeySql(dialect, table, key),
          ...keySql(dialect, table, renamed).map((sql) => `ADD ${sql}`),
        ];
      }),
  );
  if (clauses.length === 0) return [];
  // The rows have passed these very keys, so testing them again would only copy the table.
  const sql = withoutKeyChecks([`ALTER TABLE ${dialect.table(table)} ${clauses.join(', ')}`]);
  return [ddl(table, sql)];
}
