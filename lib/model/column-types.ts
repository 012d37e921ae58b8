import type { DataType, ModelAttributeColumnOptions } from 'sequelize';

/** The properties of a Sequelize attribute that describe a column. */
export type ColumnAttribute = Omit<ModelAttributeColumnOptions, 'get' | 'set'>;

/** A column: bracket text such as `'[STRING(50)][NOT_NULL]'`, a `field()`, an attribute or a data type. */
export type ColumnDefinition = string | Field | ColumnAttribute | DataType;

export type StatusColumns = Record<'active' | 'created_at' | 'updated_at', ColumnAttribute>;

/** A column under construction. Each method returns a new one, and they can come in any order. */
export interface Field {
  string(length?: number): Field;
  text(size?: 'tiny' | 'medium' | 'long'): Field;
  boolean(): Field;
  /** `DATE`: a date with a time. */
  date(precision?: number): Field;
  json(): Field;
  /** `INTEGER`. */
  number(): Field;
  enum(...values: (string | readonly string[])[]): Field;
  /** Adds the `isEmail` validator. With no other type, a `STRING`. */
  email(): Field;
  /** Adds the `notEmpty` validator. With no other type, a `STRING`. */
  nonEmptyString(): Field;
  /** Cascades, as `[REF_TABLE]` does. With no other type, an `INTEGER`. */
  foreignKey(table: string, key?: string): Field;
  /** With no other type, an auto-increment `INTEGER`. */
  primaryKey(): Field;
  required(): Field;
  optional(): Field;
  /** Columns that share a name form one constraint. */
  unique(name?: string): Field;
  defaultValue(value: unknown): Field;
  /** Merges bracket text, with or without a type, or the properties of an attribute. */
  customInput(input: string | Partial<ColumnAttribute>): Field;
  /** The Sequelize attribute, for a hand-written migration. */
  output(): ModelAttributeColumnOptions;
  /** The bracket text. */
  toString(): string;
}
