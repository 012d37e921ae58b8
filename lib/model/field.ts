import type { ModelAttributeColumnOptions } from 'sequelize';
import { isPlainObject, MigrationError } from '../support';
import { BRACKET_TEXT } from '../syntax/attribute';
import { printType } from '../syntax/print';
import { outputOf } from './attribute';
import type { ColumnAttribute, Field, StatusColumns } from './column-types';
import { fieldSpec, type FieldState, fieldText, splitType } from './field-spec';

class Builder implements Field {
  readonly #state: FieldState;

  constructor(state: FieldState) {
    this.#state = state;
  }

  #with(changes: Partial<FieldState>): Builder {
    const { attribute, validate } = this.#state;
    return new Builder({
      ...this.#state,
      ...changes,
      attribute: { ...attribute, ...changes.attribute },
      validate: { ...validate, ...changes.validate },
    });
  }

  #typed(key: string, size?: number | string): Field {
    return this.#with({ type: size === undefined ? key : `${key}(${size})` });
  }

  string(length?: number): Field {
    return this.#typed('STRING', length);
  }

  text(size?: string): Field {
    return this.#typed('TEXT', size);
  }

  boolean(): Field {
    return this.#typed('BOOLEAN');
  }

  date(precision?: number): Field {
    return this.#typed('DATE', precision);
  }

  json(): Field {
    return this.#typed('JSON');
  }

  number(): Field {
    return this.#typed('INTEGER');
  }

  enum(...values: (string | readonly string[])[]): Field {
    return this.#typed(printType({ key: 'ENUM', values: values.flat().map(String) }));
  }

  email(): Field {
    return this.#with({ implied: 'STRING', validate: { isEmail: true } });
  }

  nonEmptyString(): Field {
    return this.#with({ implied: 'STRING', validate: { notEmpty: true } });
  }

  foreignKey(table: string, key?: string): Field {
    const parts = typeof table === 'string' ? table.split('.') : [];
    const model = parts.length === 2 ? { schema: parts[0], tableName: parts[1] } : table;
    const implied = this.#state.implied ?? 'INTEGER';
    return this.#with({ implied, attribute: { references: { model, key } } });
  }

  primaryKey(): Field {
    return this.#with({ attribute: { primaryKey: true } });
  }

  required(): Field {
    return this.#with({ attribute: { allowNull: false } });
  }

  optional(): Field {
    return this.#with({ attribute: { allowNull: true } });
  }

  unique(name?: string): Field {
    return this.#with({ attribute: { unique: name ?? true } });
  }

  defaultValue(value: unknown): Field {
    return this.#with({ attribute: { defaultValue: value } });
  }

  customInput(input: string | Partial<ColumnAttribute>): Field {
    if (typeof input === 'string') {
      const { type = this.#state.type, tags } = splitType(input);
      return this.#with({ type, tags: this.#state.tags + tags });
    }
    if (!isPlainObject(input as unknown)) {
      throw new MigrationError(
        "customInput takes bracket text such as '[INDEX]', or attribute properties such as { comment: 'text' }.",
      );
    }
    const { validate, ...attribute } = input;
    const type = attribute.type === undefined ? this.#state.type : undefined;
    return this.#with({ type, attribute, validate });
  }

  output(): ModelAttributeColumnOptions {
    return outputOf(fieldSpec(this.#state));
  }

  toString(): string {
    return fieldText(this.#state);
  }

  [BRACKET_TEXT](): string {
    return this.toString();
  }
}

export function field(): Field {
  return new Builder({ attribute: {}, validate: {}, tags: '' });
}

/** Attribute objects, which are the one form that declarations and QueryInterface both take. */
export function statusColumns(): StatusColumns {
  const timestamp = field().date().required().defaultValue('NOW');
  return {
    active: field().boolean().required().defaultValue(true).output(),
    created_at: timestamp.output(),
    updated_at: timestamp.output(),
  };
}
