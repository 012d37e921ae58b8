import { hasExpression, type Key, kindOf } from '../../../schema/match';
import { foreignKeysOf, primaryKeyOf, rowKeysOf } from '../../../schema/table';
import { describeKey, mentions, usesColumn } from '../../../schema/uses';
import type { Catalog } from '../../catalog';
import { NotOnline, type OnlineChange } from '../../online';
import type { ServerDialect } from '../server';

/** What the server would accept, and the hidden columns and their triggers would get wrong. */
export async function refuseUnsafe(
  dialect: ServerDialect,
  change: OnlineChange,
  built: Key[],
  catalog: Catalog,
): Promise<void> {
  const { before, shadows } = change;
  if (shadows.length === 0) return;

  const incoming = await catalog.references(before);
  const cascaded = foreignKeysOf(before)
    .filter(
      ({ onUpdate, onDelete }) =>
        onUpdate === 'CASCADE' || [onUpdate, onDelete].includes('SET NULL'),
    )
    .flatMap(({ columns }) => columns);
  for (const { column, value, isRestored } of shadows) {
    const { name } = column;
    const keys = built.filter((key) => usesColumn(key, name));
    const bound = [
      ...keys.filter((key) => !['index', 'unique'].includes(kindOf(key)) || hasExpression(key)),
      ...incoming.map(({ key }) => key).filter((key) => key.targetColumns?.includes(name)),
    ];
    if (bound.length > 0)
      throw new NotOnline(
        `the ${describeKey(bound[0])} uses the column, and ${dialect.title} cannot move it to another`,
        name,
      );
    // Without a primary key, InnoDB keeps the rows in a unique key on required columns.
    if (!primaryKeyOf(before) && rowKeysOf(before)[0]?.includes(name))
      throw new NotOnline('the rows are stored in the order of this column', name);
    if (column.autoIncrement || column.native?.clauses?.includes('ON UPDATE'))
      throw new NotOnline('the server writes the column itself', name);
    const source =
      cascaded.find((other) => mentions(value, other)) ??
      before.columns.find(
        (other) => other.autoIncrement && mentions(value, other.name) && !isRestored,
      )?.name;
    if (source !== undefined)
      throw new NotOnline(
        `its value depends on ${source}, which the server writes without firing a trigger`,
        name,
      );
  }
}
