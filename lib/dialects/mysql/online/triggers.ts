import type { Table } from '../../../schema/table';
import { mentions, renameMentions, replaceMentions } from '../../../schema/uses';
import { allOf, bracketed, isWord, mapTokens, MYSQL, tokenize } from '../../../sql';
import type { Dialect } from '../../dialect';
import {
  type FollowingSql,
  followingStatements,
  type KeyFollowing,
  type MovingKey,
  type OnlineChange,
} from '../../online';
import type { ServerDialect } from '../server';

const DUPLICATE_KEY = 1062;

/** An expression over the row, as a trigger has it. A subquery's own columns must not be taken for the row's. */
export function overNewRow(dialect: Dialect, table: Table, expression: string): string {
  // Generated columns are computed only after the triggers, and may read each other.
  const sql = table.columns.reduceRight(
    (text, { name, generated }) =>
      generated === undefined ? text : replaceMentions(text, name, bracketed(generated)),
    expression,
  );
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

/** A trigger runs in the writer's session, whose time zone and locale may give other values than the migration's. */
export function inOwnSettings({ server }: ServerDialect, statements: string): string {
  const settings = Object.entries(server.settings);
  if (settings.length === 0) return statements;
  const set = (value: (name: string, own: string) => string): string =>
    settings
      .map(
        ([name, own]) =>
          `IF _lazy_${name} <> ${own} THEN SET SESSION ${name} = ${value(name, own)}; END IF;`,
      )
      .join(' ');
  const saved = settings.map(
    ([name, own]) =>
      `DECLARE _lazy_${name} ${own.startsWith("'") ? 'VARCHAR(64)' : 'INT'} DEFAULT @@${name};`,
  );
  return `BEGIN ${saved.join(' ')} ${set((_, own) => own)} ${statements} ${set((name) => `_lazy_${name}`)} END;`;
}

export const triggerNames = ({ rejects }: OnlineChange): string[] =>
  ['bi', 'bu', 'ai', 'au'].map((suffix) => `${rejects.name.replace('kept', 'sync')}_${suffix}`);

/** The statements that make the triggers which keep the hidden columns and the stores in step. */
export function createSyncTriggers(dialect: ServerDialect, change: OnlineChange): string[] {
  const { before, shadows, stores, rejects, marker } = change;
  const table = { ...before, columns: [...before.columns, ...shadows.map(({ holder }) => holder)] };
  const sql = (expression: string): string => overNewRow(dialect, table, expression);
  const assignments = shadows.map(({ column, holder, value, rangeTests }) => {
    const reject = `INSERT INTO ${dialect.table(rejects)} (name) VALUES (${dialect.string(column.name)})`;
    const tests = [...rangeTests, ...(column.notNull ? [`${bracketed(value)} IS NULL`] : [])].map(
      (test) => bracketed(sql(test)),
    );
    const set = `SET NEW.${holder.name} = ${sql(value)};`;
    return `BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION ${reject}; ${tests.length > 0 ? `IF ${tests.join(' OR ')} THEN ${reject}; ELSE ${set} END IF;` : set} END;`;
  });
  // A batch sets the hidden columns itself.
  const hidden = [...shadows.map(({ holder }) => holder), ...(marker ? [marker] : [])];
  const unset = hidden.map(({ name }) => `NEW.${name} <=> OLD.${name}`);
  const converting = inOwnSettings(
    dialect,
    [...assignments, ...(marker ? [`SET NEW.${marker.name} = 1;`] : [])].join(' '),
  );
  const notes = stores.map(({ table: store, values, keyWidth }) => {
    const replaced = values
      .slice(keyWidth)
      .map(([name, value]) => `${dialect.quote(name)} = ${sql(value)}`);
    return `INSERT INTO ${dialect.table(store)} (${dialect.list(values.map(([name]) => name))}) VALUES (${values.map(([, value]) => sql(value)).join(', ')}) ON DUPLICATE KEY UPDATE ${replaced.join(', ')};`;
  });
  const bodies = [
    ['BEFORE INSERT', converting],
    ['BEFORE UPDATE', `IF ${allOf(...unset)} THEN ${converting} END IF;`],
    ...(stores.length > 0
      ? ['AFTER INSERT', 'AFTER UPDATE'].map((event) => [event, notes.join(' ')])
      : []),
  ];
  return bodies.map(
    ([event, body], index) =>
      `CREATE TRIGGER ${triggerNames(change)[index]} ${event} ON ${dialect.table(before)} FOR EACH ROW BEGIN ${body} END`,
  );
}

/** A statement that finds no row locks a gap, and two writers with the same gap deadlock. So each key is inserted first. */
function movingInStore(store: string, { isAt, values, set }: MovingKey): string[] {
  return [
    // What is kept under the new key was a deleted row's.
    `INSERT IGNORE INTO ${store} ${values('NEW')}`,
    `DELETE FROM ${store} WHERE ${isAt('NEW')}`,
    `BEGIN DECLARE EXIT HANDLER FOR ${DUPLICATE_KEY} UPDATE ${store} SET ${set} WHERE ${isAt('OLD')}; INSERT INTO ${store} ${values('OLD')}; DELETE FROM ${store} WHERE ${isAt('OLD')}; END`,
  ];
}

export function followKeys(dialect: Dialect, following: KeyFollowing): FollowingSql {
  const { table, key, moved } = following;
  const name = dialect.table({ name: moved.name.replace('kept', 'follow'), schema: table.schema });
  const same = key.map(({ name }) => `OLD.${dialect.quote(name)} = NEW.${dialect.quote(name)}`);
  const body = followingStatements(dialect, following, movingInStore, (insert) =>
    insert.replace('INSERT', 'INSERT IGNORE'),
  );
  const drop = `DROP TRIGGER IF EXISTS ${name}`;
  return {
    create: [
      drop,
      `CREATE TRIGGER ${name} BEFORE UPDATE ON ${dialect.table(table)} FOR EACH ROW BEGIN IF NOT (${allOf(...same)}) THEN ${body} END IF; END`,
    ],
    drop: [drop],
    // A batch that waited for a writer could make that writer a deadlock's victim.
    hold: [
      `SELECT count(*) FROM (SELECT 1 FROM ${dialect.table(moved)} FOR UPDATE NOWAIT) AS held`,
    ],
  };
}
