import type { Table } from '../../../schema/table';
import { mentions, renameMentions } from '../../../schema/uses';
import { allOf, bracketed, isWord, mapTokens, MYSQL, tokenize } from '../../../sql';
import type { Dialect } from '../../dialect';
import type { OnlineChange } from '../../online';

/** An expression over the row, as a trigger has it. A subquery's own columns must not be taken for the row's. */
function overNewRow(dialect: Dialect, table: Table, sql: string): string {
  const used = table.columns.filter(({ name }) => mentions(sql, name));
  if (tokenize(sql, MYSQL).some((token) => isWord(token, 'SELECT'))) {
    const row = used.map(({ name }) => `NEW.${dialect.quote(name)} AS ${dialect.quote(name)}`);
    return `(SELECT ${sql} FROM (SELECT ${row.join(', ') || '1'}) AS ${dialect.quote(table.name)})`;
  }
  const bare = mapTokens(
    sql,
    (token, index, tokens) =>
      tokens[index + 1]?.text === '.' || (token.text === '.' && token.kind === 'symbol')
        ? ''
        : undefined,
    MYSQL,
  );
  const marked = used.reduce(
    (text, { name }, index) => renameMentions(text, name, `_lazy_at_${index}`),
    bare,
  );
  return marked.replace(
    /`?_lazy_at_(\d+)`?/g,
    (_, index: string) => `NEW.${dialect.quote(used[Number(index)].name)}`,
  );
}

export const triggerNames = ({ rejects }: OnlineChange): string[] =>
  ['bi', 'bu', 'ai', 'au'].map((suffix) => `${rejects.name.replace('kept', 'sync')}_${suffix}`);

/** The statements that make the triggers which keep the hidden columns and the stores in step. */
export function createSyncTriggers(dialect: Dialect, change: OnlineChange): string[] {
  const { before, shadows, stores, rejects } = change;
  const table = { ...before, columns: [...before.columns, ...shadows.map(({ holder }) => holder)] };
  const sql = (expression: string): string => overNewRow(dialect, table, expression);
  const assignments = shadows.map(({ column, holder, value, misfits }) => {
    const reject = `INSERT INTO ${dialect.table(rejects)} (name) VALUES (${dialect.string(column.name)})`;
    const tests = [...misfits, ...(column.notNull ? [`${bracketed(value)} IS NULL`] : [])].map(
      (test) => bracketed(sql(test)),
    );
    const set = `SET NEW.${holder.name} = ${sql(value)};`;
    return `BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION ${reject}; ${tests.length > 0 ? `IF ${tests.join(' OR ')} THEN ${reject}; ELSE ${set} END IF;` : set} END;`;
  });
  // A batch sets the hidden columns itself.
  const unset = shadows.map(({ holder }) => `NEW.${holder.name} <=> OLD.${holder.name}`);
  const notes = stores.map(({ table: store, values, keyWidth }) => {
    const replaced = values
      .slice(keyWidth)
      .map(([name, value]) => `${dialect.quote(name)} = ${sql(value)}`);
    return `INSERT INTO ${dialect.table(store)} (${dialect.list(values.map(([name]) => name))}) VALUES (${values.map(([, value]) => sql(value)).join(', ')}) ON DUPLICATE KEY UPDATE ${replaced.join(', ')};`;
  });
  const bodies = [
    ['BEFORE INSERT', assignments.join(' ')],
    ['BEFORE UPDATE', `IF ${allOf(...unset)} THEN ${assignments.join(' ')} END IF;`],
    ...(stores.length > 0
      ? ['AFTER INSERT', 'AFTER UPDATE'].map((event) => [event, notes.join(' ')])
      : []),
  ];
  return bodies.map(
    ([event, body], index) =>
      `CREATE TRIGGER ${triggerNames(change)[index]} ${event} ON ${dialect.table(before)} FOR EACH ROW BEGIN ${body} END`,
  );
}
