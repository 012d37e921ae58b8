import type { Expression } from '../schema/table';
import { quoteWith } from '../sql';
import { isDate, isPlainObject, MigrationError } from '../support';

// Sequelize's `where` objects hold symbols and class instances, which cannot be stored. They are
// written out here as standard SQL, which each dialect converts to its own.

const COMPARISONS: Record<string, string> = {
  eq: '=',
  ne: '<>',
  gt: '>',
  gte: '>=',
  lt: '<',
  lte: '<=',
  like: 'LIKE',
  notLike: 'NOT LIKE',
  iLike: 'ILIKE',
  notILike: 'NOT ILIKE',
};

const PATTERNS: Record<string, (text: string) => string> = {
  startsWith: (text) => `${text}%`,
  endsWith: (text) => `%${text}`,
  substring: (text) => `%${text}%`,
};

type Fields = Record<string | symbol, unknown>;

function unsupported(what: string): MigrationError {
  return new MigrationError(
    `${what} cannot be used here. Write the condition as SQL text, such as 'price > 0'.`,
  );
}

function classOf(value: unknown): string | undefined {
  return typeof value === 'object' && value !== null && !isPlainObject(value)
    ? value.constructor.name
    : undefined;
}

function entriesOf(object: object): [string | symbol, unknown][] {
  return Reflect.ownKeys(object).map((key) => [key, (object as Fields)[key]]);
}

function operand(value: unknown): string {
  if (value === null) return 'NULL';
  if (typeof value === 'string') return quoteWith("'", value);
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  if (typeof value === 'bigint' || (typeof value === 'number' && Number.isFinite(value)))
    return String(value);
  if (isDate(value)) return `'${value.toISOString().slice(0, -1).replace('T', ' ')}+00:00'`;
  const fields = value as Fields;
  if (isPlainObject(value) && Symbol.for('col') in value)
    return quoteWith('"', String(fields[Symbol.for('col')]));
  switch (classOf(value)) {
    case 'Col':
      return quoteWith('"', String(fields.col));
    case 'Literal':
      return `${VERBATIM}${String(fields.val)}${VERBATIM}`;
    case 'Fn':
      return `${String(fields.fn)}(${(fields.args as unknown[]).map(operand).join(', ')})`;
    case 'Cast':
      return `CAST(${operand(fields.val)} AS ${String(fields.type)})`;
    default:
      throw unsupported(value === undefined ? 'undefined' : 'This kind of value');
  }
}

/** Marks the start and end of the user's own SQL inside a standard expression, so that no dialect converts it. */
export const VERBATIM = '\u001f';

function joined(parts: string[], word: 'AND' | 'OR'): string {
  if (parts.length === 0) throw unsupported('An empty condition');
  return parts.length === 1 ? parts[0] : parts.map((part) => `(${part})`).join(` ${word} `);
}

function membersOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  return isPlainObject(value) ? entriesOf(value).map(([key, part]) => ({ [key]: part })) : [value];
}

function compared(subject: string, operator: string, value: unknown): string {
  const isFlag = value === null || typeof value === 'boolean';
  if (operator === 'and' || operator === 'or') {
    const members = membersOf(value).map((member) => conditionOn(subject, member));
    return joined(members, operator === 'or' ? 'OR' : 'AND');
  }
  if (operator === 'is' || (operator === 'eq' && value === null))
    return `${subject} IS ${operand(value)}`;
  if ((operator === 'not' && isFlag) || (operator === 'ne' && value === null))
    return `${subject} IS NOT ${operand(value)}`;
  if (operator === 'not') return `NOT (${conditionOn(subject, value)})`;
  if (operator === 'col') return `${subject} = ${quoteWith('"', String(value))}`;
  if (operator in COMPARISONS) return `${subject} ${COMPARISONS[operator]} ${operand(value)}`;
  if (operator in PATTERNS) return `${subject} LIKE ${operand(PATTERNS[operator](String(value)))}`;
  const not = operator.startsWith('not') ? 'NOT ' : '';
  if (/^(in|notIn)$/.test(operator) && Array.isArray(value) && value.length > 0) {
    return `${subject} ${not}IN (${value.map(operand).join(', ')})`;
  }
  if (/^(between|notBetween)$/.test(operator) && Array.isArray(value) && value.length === 2) {
    return `${subject} ${not}BETWEEN ${operand(value[0])} AND ${operand(value[1])}`;
  }
  throw unsupported(`Op.${operator} with this value`);
}

function conditionOn(subject: string, value: unknown): string {
  if (Array.isArray(value)) return compared(subject, 'in', value);
  if (!isPlainObject(value)) return compared(subject, 'eq', value);
  const parts = entriesOf(value).map(([key, part]) => {
    if (typeof key === 'string')
      throw unsupported(`The key '${key}', which is not one of Sequelize's Op symbols,`);
    return compared(subject, key.description ?? '', part);
  });
  return joined(parts, 'AND');
}

function condition(where: unknown): string {
  if (Array.isArray(where)) return joined(where.map(condition), 'AND');
  if (classOf(where) === 'Where') {
    const { attribute, comparator, logic } = where as Fields;
    if (typeof comparator === 'symbol')
      return compared(operand(attribute), comparator.description ?? '', logic);
    return comparator === '='
      ? conditionOn(operand(attribute), logic)
      : `${operand(attribute)} ${String(comparator)} ${operand(logic)}`;
  }
  if (!isPlainObject(where)) return operand(where);
  const parts = entriesOf(where).map(([key, value]) => {
    if (typeof key === 'string') return conditionOn(quoteWith('"', key), value);
    if (key.description === 'not') return `NOT (${condition(value)})`;
    if (key.description !== 'and' && key.description !== 'or')
      throw unsupported(`Op.${key.description} with no column`);
    return joined(membersOf(value).map(condition), key.description === 'or' ? 'OR' : 'AND');
  });
  return joined(parts, 'AND');
}

/** The SQL that the user wrote, as a string or in `Sequelize.literal`. */
function ownSql(value: unknown): string | undefined {
  const sql = classOf(value) === 'Literal' ? (value as Fields).val : value;
  return typeof sql === 'string' && sql.trim() !== '' ? sql.trim() : undefined;
}

/** A check's or a partial index's `where`: SQL text, or Sequelize's object form. */
export function readCondition(where: unknown): Expression {
  const sql = ownSql(where);
  if (sql !== undefined) return { sql };
  if (typeof where === 'object' && where !== null) return { sql: condition(where), standard: true };
  throw new MigrationError(
    "options.where is missing. Give the condition, as SQL text or in Sequelize's object form.",
  );
}

/** SQL text, or what `Sequelize.literal`, `fn`, `col` and `cast` return. */
export function readExpression(value: unknown): Expression {
  const sql = ownSql(value);
  if (sql !== undefined) return { sql };
  if (classOf(value) !== undefined) return { sql: operand(value), standard: true };
  throw new MigrationError(
    "Expected a column name, Sequelize.literal('...') or { expression: '...' }.",
  );
}
