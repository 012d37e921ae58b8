import { MigrationError } from '../support/errors';
import type { ColumnSpec } from '../syntax/column-spec';
import { attributeOf, type Attribute } from './attribute';
import { hasOffset } from './default-values';
import { library } from './library';

const DECLARATION_ONLY = ['index', 'check', 'generated', 'collate', 'backfill', 'using'] as const;

/** Sequelize leaves DataTypes.NOW out of a table, and reads a time with no offset in the machine's zone. */
function timeDefaultSql({ type, default: value }: ColumnSpec): string | undefined {
  if (value?.kind === 'value' && type.key === 'DATE' && !hasOffset(value.text))
    return `'${value.text.replace('T', ' ')}'`;
  if (value?.kind !== 'now') return undefined;
  if (type.key !== 'DATE') return type.key === 'TIME' ? '(CURRENT_TIME)' : '(CURRENT_DATE)';
  // MySQL takes the bare word only where the column has no precision.
  return type.args ? '(CURRENT_TIMESTAMP)' : 'CURRENT_TIMESTAMP';
}

/** A column as an attribute for QueryInterface. */
export function outputOf(spec: ColumnSpec): Attribute {
  const lost = DECLARATION_ONLY.find((tag) => spec[tag] !== undefined);
  if (lost) {
    throw new MigrationError(
      `A Sequelize attribute cannot hold [${lost.toUpperCase()}]. Remove the tag, or use the field in a declaration without output().`,
    );
  }
  const attribute = attributeOf(spec);
  const sql = timeDefaultSql(spec);
  return sql === undefined ? attribute : { ...attribute, defaultValue: library().literal(sql) };
}
