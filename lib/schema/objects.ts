import { compact } from '../support';
import { tableLabel, type TableName } from './table';

/** The kinds that declarations can name, each with its words in SQL. */
export const OBJECT_KINDS = {
  view: 'VIEW',
  materializedView: 'MATERIALIZED VIEW',
  function: 'FUNCTION',
  procedure: 'PROCEDURE',
  trigger: 'TRIGGER',
  extension: 'EXTENSION',
  policy: 'POLICY',
  sequence: 'SEQUENCE',
  domain: 'DOMAIN',
  type: 'TYPE',
} as const;

/** A rule cannot be declared, but is taken off and put back like the rest. */
export type ObjectKind = keyof typeof OBJECT_KINDS | 'rule';

/** Something in a database other than a table. */
export interface ObjectName extends TableName {
  kind: ObjectKind;
  /** The table of a trigger, policy or rule. */
  table?: TableName;
  /** The types of a routine's arguments. */
  arguments?: string[];
}

export interface ObjectDefinition extends ObjectName {
  /** Its CREATE statement. */
  sql: string;
  /** Statements that give it back what belongs to it: owner, grants, comments, indexes. */
  extras?: string[];
  /** A view's options, as the database spells them. */
  options?: string[];
  /** A materialized view that holds rows. */
  populated?: true;
  /** The user whose rights it runs with, as `name@host`. */
  definer?: string;
  /** The session settings that it was made under, and so runs under. */
  settings?: Record<string, string>;
  /** The trigger that fires after this one. */
  precedes?: string;
  /** A view that names something which is gone, so that the database would not accept it again. */
  broken?: true;
  /** Why it could not be made again as it is. */
  irregular?: string;
}

export const keywordOf = (kind: ObjectKind): string =>
  kind === 'rule' ? 'RULE' : OBJECT_KINDS[kind];

export function objectName({
  kind,
  name,
  schema,
  table,
  arguments: types,
}: ObjectName): ObjectName {
  return compact({ kind, name, schema, table, arguments: types });
}

/** Such as `view cheap`, `function total(integer)` or `trigger audit on books`. */
export function objectLabel(object: ObjectName): string {
  const short = (name: TableName): string =>
    name.schema === 'public' ? name.name : tableLabel(name);
  const types = object.arguments ? `(${object.arguments.join(', ')})` : '';
  return `${keywordOf(object.kind).toLowerCase()} ${short(object)}${types}${object.table ? ` on ${short(object.table)}` : ''}`;
}

/** Whether two names may mean one object, as far as can be told without a database. What one leaves out matches. */
export function maybeSameObject(a: ObjectName, b: ObjectName): boolean {
  const agree = (x?: string | number, y?: string | number): boolean =>
    x === undefined || y === undefined || String(x).toLowerCase() === String(y).toLowerCase();
  return (
    a.kind === b.kind &&
    agree(a.name, b.name) &&
    agree(a.schema, b.schema) &&
    agree(a.table?.name, b.table?.name) &&
    agree(a.arguments?.length, b.arguments?.length)
  );
}

/** A view's texts take the collation that it was made under, and clients rely on it, if it can hold the new ones. */
export function inheritedSettings(
  { kind, sql }: ObjectDefinition,
  old: ObjectDefinition,
): ObjectDefinition['settings'] {
  const collation = old.settings?.collation_connection;
  const fits = collation && (collation.startsWith('utf8mb4_') || /^\p{ASCII}*$/u.test(sql));
  return kind === 'view' && fits ? { collation_connection: collation } : undefined;
}

/** A replacement, with what belongs to the object that it replaces. */
export function inheriting(object: ObjectDefinition, old: ObjectDefinition): ObjectDefinition {
  const { extras, options, definer, precedes } = old;
  return compact({
    ...object,
    extras,
    options,
    definer,
    precedes,
    settings: inheritedSettings(object, old),
  });
}
