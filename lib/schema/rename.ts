import { mapTokens } from '../sql';
import { compact } from '../support';
import { type Key, mapKey, withKeys } from './match';
import { generatedName, keysOf } from './names';
import {
  type Constraint,
  type Expression,
  nameOf,
  sameTable,
  type Table,
  type TableName,
  withTargets,
} from './table';
import { renameMentions, withoutCasts } from './uses';

/** A table as it is after `from` is renamed to `to`. An unaffected table is returned as the same object. */
export function afterTableRename(table: Table, from: TableName, to: TableName): Table {
  const points = (key: Constraint): boolean => 'target' in key && sameTable(key.target, from);
  if (!sameTable(table, from) && !table.constraints.some(points)) return table;
  const renamed = withTargets(table, (target) => (sameTable(target, from) ? nameOf(to) : target));
  return { ...renamed, name: sameTable(table, from) ? to.name : table.name };
}

/** A table as it is after a column of `owner` is renamed. It may be `owner`, or reference it. */
export function afterColumnRename(table: Table, owner: TableName, from: string, to: string): Table {
  const rename = (name: string): string => (name === from ? to : name);
  const inExpression = (expression: Expression): Expression => ({
    ...expression,
    sql: renameMentions(expression.sql, from, to),
  });
  const constraints = table.constraints.map((key) =>
    key.type === 'foreign key' && sameTable(key.target, owner) && key.targetColumns
      ? { ...key, targetColumns: key.targetColumns.map(rename) }
      : key,
  );
  if (!sameTable(table, owner)) return { ...table, constraints };
  return {
    ...table,
    columns: table.columns.map((column) =>
      compact({
        ...column,
        name: rename(column.name),
        generated: column.generated && renameMentions(column.generated, from, to),
      }),
    ),
    constraints: constraints.map((key) => mapKey(key, rename, inExpression)),
    indexes: table.indexes.map((key) => mapKey(key, rename, inExpression)),
  };
}

const MYSQL_SYNONYMS = new Map([
  ['lcase', 'lower'],
  ['ucase', 'upper'],
]);

/** An index with its expressions as they were declared, since its name was generated from those. */
function asDeclared(key: Key): Key {
  if (!('fields' in key)) return key;
  const respell = (sql: string): string =>
    mapTokens(withoutCasts(sql), ({ text }, index, tokens) =>
      tokens[index + 1]?.text === '(' ? MYSQL_SYNONYMS.get(text) : undefined,
    );
  return mapKey(key, String, ({ sql }) => ({ sql: respell(sql) }));
}

/** Keys with generated names are renamed with their table or column, so that the old name can be used again. */
export function followingNames(before: Table, after: Table): [from: string, to: string][] {
  const renamed = keysOf(after);
  const taken = new Set(renamed.map(({ name }) => name));
  return keysOf(before).flatMap((key, position): [string, string][] => {
    const spell = [(same: Key): Key => same, asDeclared].find(
      (spelling) => key.name === generatedName(before.name, spelling(key)),
    );
    const to = spell && generatedName(after.name, spell(renamed[position]));
    return to && !taken.has(to) ? [[key.name, to]] : [];
  });
}

export function withKeysRenamed(table: Table, names: [from: string, to: string][]): Table {
  const targets = new Map(names);
  const rename = (key: Key): Key =>
    targets.has(key.name) ? { ...key, name: targets.get(key.name) as string } : key;
  return withKeys(table, keysOf(table).map(rename));
}
