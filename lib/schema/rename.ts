import { compact } from '../support/data';
import type { Key } from './match';
import { generatedName, keysOf } from './names';
import {
  nameOf,
  sameTable,
  type Constraint,
  type Expression,
  type Table,
  type TableName,
} from './table';
import { renameMentions, withoutCasts } from './uses';

/** Any table, after `from` was renamed to `to`. It is returned as it is where that does not touch it. */
export function afterTableRename(table: Table, from: TableName, to: TableName): Table {
  const points = (key: Constraint): boolean =>
    key.type === 'foreign key' && sameTable(key.target, from);
  if (!sameTable(table, from) && !table.constraints.some(points)) return table;
  return {
    ...table,
    name: sameTable(table, from) ? to.name : table.name,
    constraints: table.constraints.map((key) =>
      points(key) ? { ...key, target: nameOf(to) } : key,
    ),
  };
}

/** Any table, after a column of `owner` was renamed. */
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
    constraints: constraints.map((key) => ({
      ...key,
      columns: key.columns.map(rename),
      ...(key.type === 'check' && { expression: inExpression(key.expression) }),
    })),
    indexes: table.indexes.map((index) =>
      compact({
        ...index,
        fields: index.fields.map((field) =>
          field.expression
            ? { ...field, expression: inExpression(field.expression) }
            : { ...field, column: field.column && rename(field.column) },
        ),
        include: index.include?.map(rename),
        where: index.where && inExpression(index.where),
      }),
    ),
  };
}

/** A catalog respells the expressions that gave an index its name: it adds casts, or says lcase. */
function asDeclared(key: Key): Key {
  if (!('fields' in key)) return key;
  const respell = (sql: string): string =>
    withoutCasts(sql)
      .replace(/\blcase\(/g, 'lower(')
      .replace(/\bucase\(/g, 'upper(');
  const fields = key.fields.map((field) =>
    field.expression ? { expression: { sql: respell(field.expression.sql) } } : field,
  );
  return { ...key, fields };
}

/** The generated names that follow a rename, so that the old table or column name is free again. */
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
  const rename = <T extends Key>(key: T): T => {
    const name = targets.get(key.name);
    return name === undefined ? key : { ...key, name };
  };
  return {
    ...table,
    constraints: table.constraints.map(rename),
    indexes: table.indexes.map(rename),
  };
}
