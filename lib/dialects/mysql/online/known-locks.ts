import { familyOf } from '../../../schema/column';
import { diffTables } from '../../../schema/diff';
import { hasExpression, isIndex } from '../../../schema/match';
import { primaryKeyOf, rowKeysOf, type Table } from '../../../schema/table';
import { describeKey } from '../../../schema/uses';
import type { Dialect } from '../../dialect';
import { keysToBuild, NotOnline, type OnlineChange } from '../../online';

// The changes that the tested servers make only under a lock. These put a server's refusal into words, and stand in
// for its answer in `check` and `plan`. They never overrule it.

/** What MySQL, from 8.0 to 9.6, does in one ALTER only under a lock. */
function lockOnMysql(before: Table, after: Table): NotOnline | undefined {
  const { columns, constraints, indexes } = diffTables(before, after);
  const added = indexes.added.find(hasExpression);
  if (added)
    return new NotOnline(
      `the ${describeKey(added)} has a virtual column, which MySQL adds only under a lock`,
    );
  const addsKey = constraints.added.length + indexes.added.length > 0;
  const doesMore =
    [columns.added, columns.removed, columns.changed, constraints.added].some(
      (list) => list.length > 0,
    ) || indexes.added.some(({ unique }) => unique);
  const rebuilds =
    columns.added.length > 0 &&
    (addsKey || columns.changed.some((pair) => pair.before.notNull !== pair.after.notNull));
  // The column behind an expression stays last, so it moves for each new one.
  const moved =
    (doesMore && indexes.removed.find(hasExpression)) ||
    (rebuilds && before.indexes.find(({ fields }) => fields.some(({ expression }) => expression)));
  if (moved)
    return new NotOnline(
      `the ${describeKey(moved)} has a virtual column, which MySQL cannot drop or move in place along with other changes`,
    );
  return undefined;
}

export function knownLock(dialect: Dialect, change: OnlineChange): NotOnline | undefined {
  const { before, after, shadows } = change;
  const unbuildable = keysToBuild(change).find((key) =>
    isIndex(key) ? ['fulltext', 'spatial'].includes(key.using ?? '') : key.type === 'check',
  );
  if (unbuildable)
    return new NotOnline(
      `${dialect.title} blocks writes while it adds the ${describeKey(unbuildable)}`,
    );
  const { columns, indexes } = diffTables(before, after);
  // Without a primary key, InnoDB takes a unique key on required columns for one.
  if (
    primaryKeyOf(before) ? !primaryKeyOf(after) : rowKeysOf(before).length > rowKeysOf(after).length
  )
    return new NotOnline(`${dialect.title} copies a table to remove its primary key`);
  const json = [
    ...columns.changed.map((pair) => pair.after),
    ...shadows.map(({ column }) => column),
  ].find(({ type }) => familyOf(type) === 'json');
  if (json && dialect.name === 'mariadb')
    return new NotOnline('MariaDB copies the table to test a JSON column again', json.name);
  const moving =
    columns.added.length + shadows.length > 0
      ? [...before.indexes, ...after.indexes]
      : [...indexes.added, ...indexes.removed];
  const computed = dialect.name === 'mariadb' && moving.find((index) => hasExpression(index));
  if (computed)
    return new NotOnline(
      `the ${describeKey(computed)} has a virtual column, which MariaDB cannot add or move in place`,
    );
  const fullText = before.indexes.find(({ using }) => using?.toUpperCase() === 'FULLTEXT');
  if (fullText && columns.added.length + shadows.length > 0)
    return new NotOnline(
      `${dialect.title} adds a column only under a lock while the ${describeKey(fullText)} is there`,
    );
  return dialect.name === 'mysql' && shadows.length === 0 ? lockOnMysql(before, after) : undefined;
}
