import type { ModelAttributeColumnOptions } from 'sequelize';
import { compact } from '../support/data';
import type { ColumnSpec } from '../syntax/column-spec';
import { dataTypeOf } from './data-types';
import { defaultValueOf, UTC } from './default-values';

export type Attribute = ModelAttributeColumnOptions;

function referenceOf({ references }: ColumnSpec): Partial<Attribute> {
  if (!references) return {};
  const { table, key, onUpdate, onDelete } = references;
  const model =
    table.schema === undefined
      ? table.name
      : { tableName: table.name, schema: table.schema, delimiter: '.' };
  return { references: compact({ model, key }), onUpdate, onDelete };
}

/** The inverse of `readAttribute`: what a Sequelize attribute can say of a column. */
export function attributeOf(spec: ColumnSpec): Attribute {
  const { primaryKey, autoIncrement, unique, comment, validate } = spec;
  return compact({
    type: dataTypeOf(spec.type),
    allowNull: !spec.notNull,
    primaryKey,
    autoIncrement,
    unique,
    defaultValue: defaultValueOf(spec, UTC),
    ...referenceOf(spec),
    comment,
    validate: validate && ({ ...validate } as Attribute['validate']),
  });
}
