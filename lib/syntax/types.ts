import { type ColumnType, type PlainType, type PlainTypeKey, sizeOf } from '../schema/column';
import { didYouMean, nearest } from '../support';
import { scanCode, SQL_TYPE } from './code';
import { MAX_DEPTH } from './limits';
import { Scanner, type Token } from './scanner';
import { TAG_NAMES } from './tag-names';
import { IN_LIST, scanText } from './text';
import {
  FOREIGN_NAMES,
  type Parameter,
  RANGE_SUBTYPES,
  TYPE_NAMES,
  TYPE_RULES,
} from './type-rules';

const PREFIX = /S@/iy;
const NAME = /DOUBLE[\s_]+PRECISION\b|\w+/iy;
const WORD = /\w+/y;
const ARGUMENT = /[^\s,()[\]]+/y;

function unknownType(name: string): string {
  if (name === 'VIRTUAL')
    return 'VIRTUAL is not stored, so it has no column. Define it on the model only.';
  if (TAG_NAMES.includes(name)) return `the type comes first, as in [INTEGER][${name}].`;
  const match = FOREIGN_NAMES.get(name) ?? nearest(name, TYPE_NAMES);
  return `unknown type. ${match ? `Did you mean [${match}]?` : "For one of the database's own, write [RAW(name)]."}`;
}

function scanArgument(scanner: Scanner, key: string, parameter: Parameter): number | string {
  const token =
    scanner.match(ARGUMENT) ?? scanner.fail(`expected the ${parameter.name} of ${key}.`);
  if ('words' in parameter) {
    const { name, words } = parameter;
    const text = token.text.replace(/^(['"])(.*)\1$/, '$2');
    const cure = (): string =>
      didYouMean(text, words) || ` Use one such as ${words.slice(0, 3).join(', ')}.`;
    return (
      words.find((word) => word.toLowerCase() === text.toLowerCase()) ??
      scanner.fail(`unknown ${name} of ${key}.${cure()}`, token)
    );
  }
  const { name, min, max } = parameter;
  const size = Number(token.text);
  if (/^\d+$/.test(token.text) && size >= min && size <= max) return size;
  return scanner.fail(`the ${name} of ${key} must be a whole number from ${min} to ${max}.`, token);
}

function scanArguments(scanner: Scanner, type: PlainType): void {
  const start = scanner.position;
  if (!scanner.take('(') || scanner.take(')')) return;
  const { parameters } = TYPE_RULES[type.key];
  const args: (number | string)[] = [];
  do {
    const parameter = parameters.at(args.length);
    if (!parameter) {
      const names = parameters.map(({ name }) => `a ${name}`).join(' and ');
      const cause = `${type.key} takes ${names ? `only ${names}` : 'no arguments'}. Remove this.`;
      return scanner.fail(cause, scanner.match(ARGUMENT));
    }
    args.push(scanArgument(scanner, type.key, parameter));
  } while (scanner.take(','));
  scanner.expect(')', `expected ) to close the arguments of ${type.key}.`);
  type.args = args;
  if ((sizeOf(type, 1) ?? 0) > (sizeOf(type) ?? Infinity)) {
    scanner.fail(
      'the scale is greater than the precision. Write all the digits first, then those after the point.',
      {
        start,
        end: scanner.position,
      },
    );
  }
}

function scanModifiers(scanner: Scanner, type: PlainType): void {
  const { modifiers } = TYPE_RULES[type.key];
  while (scanner.take('.')) {
    const word =
      scanner.match(WORD) ?? scanner.fail('expected a modifier after the dot, such as UNSIGNED.');
    const modifier = modifiers.find((name) => name === word.text.toLowerCase());
    if (!modifier) {
      const names = modifiers.map((name) => name.toUpperCase());
      const cure =
        didYouMean(word.text, names) ||
        (names.length ? ` It takes ${names.join(' and ')}.` : ' Remove it.');
      return scanner.fail(`${type.key} has no such modifier.${cure}`, word);
    }
    if (type[modifier]) scanner.fail('repeated modifier. Remove one.', word);
    type[modifier] = true;
  }
}

function scanPlain(scanner: Scanner, key: PlainTypeKey): PlainType {
  const type: PlainType = { key };
  // Sequelize takes both INTEGER(10).UNSIGNED and INTEGER.UNSIGNED(10).
  scanModifiers(scanner, type);
  scanArguments(scanner, type);
  scanModifiers(scanner, type);
  return type;
}

function scanEnum(scanner: Scanner): ColumnType {
  const values = new Set<string>();
  do {
    const value = scanText(scanner, IN_LIST);
    if (value.text === '' && !value.quoted)
      scanner.fail("expected an enum value. Write an empty one as ''.", value);
    if (values.has(value.text)) scanner.fail('repeated enum value. Remove one.', value);
    values.add(value.text);
  } while (scanner.take(','));
  return { key: 'ENUM', values: [...values] };
}

function scanRange(scanner: Scanner, depth: number): ColumnType {
  const start = scanner.position;
  const of = scanType(scanner, depth + 1);
  if (RANGE_SUBTYPES.includes(of.key)) return { key: 'RANGE', of };
  return scanner.fail(`a RANGE cannot hold ${of.key}. Use one of ${RANGE_SUBTYPES.join(', ')}.`, {
    start,
    end: scanner.position,
  });
}

function scanRaw(scanner: Scanner): ColumnType {
  const sql = scanCode(scanner, SQL_TYPE);
  if (sql.text === '')
    scanner.fail("RAW needs the database's name for the type, as in RAW(tsvector).", sql);
  return { key: 'RAW', sql: sql.text };
}

function enclosed(
  scanner: Scanner,
  name: Token,
  example: string,
  scan: () => ColumnType,
): ColumnType {
  if (!scanner.take('(')) scanner.fail(`this type needs arguments, as in ${example}.`, name);
  const type = scan();
  scanner.expect(')', `expected ) to close ${type.key}.`);
  return type;
}

export function scanType(scanner: Scanner, depth = 0): ColumnType {
  scanner.match(PREFIX);
  const name = scanner.match(NAME) ?? scanner.fail('expected a type, such as STRING or INTEGER.');
  if (depth > MAX_DEPTH)
    scanner.fail(`nested more than ${MAX_DEPTH} levels deep. Use fewer levels.`, name);
  const key = name.text.toUpperCase().replace(/^DOUBLE[\s_]+PRECISION$/, 'DOUBLE');
  switch (key) {
    case 'ENUM':
      return enclosed(scanner, name, 'ENUM(draft, published)', () => scanEnum(scanner));
    case 'ARRAY':
      return enclosed(scanner, name, 'ARRAY(STRING)', () => ({
        key,
        of: scanType(scanner, depth + 1),
      }));
    case 'RANGE':
      if (scanner.peek() !== '(') return { key, of: { key: 'INTEGER' } };
      return enclosed(scanner, name, 'RANGE(DATE)', () => scanRange(scanner, depth));
    case 'RAW':
      return enclosed(scanner, name, 'RAW(tsvector)', () => scanRaw(scanner));
    case 'NUMERIC':
      return scanPlain(scanner, 'DECIMAL');
    default:
      if (!Object.hasOwn(TYPE_RULES, key)) scanner.fail(unknownType(key), name);
      return scanPlain(scanner, key as PlainTypeKey);
  }
}

/** Reads a type that has no brackets around it, such as `DECIMAL(10,2)`. */
export function parseType(text: string): ColumnType {
  const scanner = new Scanner(text);
  const type = scanType(scanner);
  if (scanner.peek() !== '')
    scanner.fail('unexpected text after the type. Remove it.', scanner.takeUntil(text.length));
  return type;
}
