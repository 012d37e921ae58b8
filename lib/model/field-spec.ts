import type { ColumnType } from '../schema/column';
import { isPlainObject, MigrationError } from '../support';
import { readAttribute } from '../syntax/attribute';
import type { ColumnSpec } from '../syntax/column-spec';
import { readDataType } from '../syntax/data-type';
import { parseColumn } from '../syntax/parse';
import { printColumn } from '../syntax/print';
import { Scanner } from '../syntax/scanner';
import { parseType, scanType } from '../syntax/types';

/** The calls made on a `field()` builder. They are checked on use, when an error can name the column. */
export interface FieldState {
  /** A type in the column syntax. Without one, `attribute.type` applies, and then `implied`. */
  type?: string;
  implied?: 'STRING' | 'INTEGER';
  attribute: Record<string, unknown>;
  validate: Record<string, unknown>;
  tags: string;
}

/** Splits bracket text into its type, if it starts with one, and its tags. */
export function splitType(text: string): { type?: string; tags: string } {
  const scanner = new Scanner(text);
  try {
    scanner.expect('[', '');
    const start = scanner.position;
    scanType(scanner);
    const type = text.slice(start, scanner.position);
    scanner.expect(']', '');
    return { type, tags: text.slice(scanner.position) };
  } catch {
    return { tags: text };
  }
}

function typeOf({ type, implied, attribute }: FieldState): ColumnType | undefined {
  if (type !== undefined) return parseType(type);
  if (attribute.type !== undefined) return readDataType(attribute.type, attribute.values);
  return implied && { key: implied };
}

/** `NOW` and `UUIDV4` mean here what they mean in a DEFAULT tag. */
function isKeyword(value: unknown, { key }: ColumnType): boolean {
  return value === 'NOW' ? /^(DATE|TIME)/.test(key) : value === 'UUIDV4' && key === 'UUID';
}

/** The bracket text of everything but the validators. */
function textOf(state: FieldState): string {
  const attribute = { ...state.attribute };
  const stated = typeOf(state);
  if (!stated && !attribute.primaryKey) {
    throw new MigrationError(
      "This field() has no type. Call one such as .string(), or .customInput('[UUID]').",
    );
  }
  const type = stated ?? { key: 'INTEGER' };
  if (!stated && attribute.defaultValue === undefined) attribute.autoIncrement ??= true;
  if (attribute.references !== undefined) {
    attribute.onUpdate ??= 'CASCADE';
    attribute.onDelete ??= 'CASCADE';
  }
  let { tags } = state;
  if (isKeyword(attribute.defaultValue, type)) {
    tags = `[DEFAULT:${String(attribute.defaultValue)}]${tags}`;
    delete attribute.defaultValue;
  }
  return printColumn(readAttribute(attribute, undefined, type)) + tags;
}

export function fieldSpec(state: FieldState): ColumnSpec {
  const spec = parseColumn(textOf(state));
  const added = Object.entries(state.validate).filter(([, test]) => test !== undefined);
  if (added.length === 0) return spec;
  return { ...spec, validate: { ...spec.validate, ...Object.fromEntries(added) } };
}

function printable([name, test]: [string, unknown]): [string, unknown] {
  const plain = (part: unknown): unknown[] => {
    if (typeof part === 'function' || (isPlainObject(test) && ('msg' in test || 'args' in test))) {
      throw new MigrationError(
        `The validator ${name} has a function or a message, which bracket text cannot hold. Write this column as an attribute object.`,
      );
    }
    const isPattern = Object.prototype.toString.call(part) === '[object RegExp]';
    return isPattern ? [(part as RegExp).source, (part as RegExp).flags] : [part];
  };
  return [name, test === true ? true : [test].flat().flatMap(plain)];
}

export function fieldText(state: FieldState): string {
  const spec = fieldSpec(state);
  const validate = Object.fromEntries(Object.entries(spec.validate ?? {}).map(printable));
  return printColumn({ ...spec, validate });
}
