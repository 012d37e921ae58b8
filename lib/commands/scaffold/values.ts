import { type ColumnType, type ColumnValue, familyOf } from '../../schema/column';
import { attempt, didYouMean, MigrationError, nearest } from '../../support';
import { scanValue } from '../../syntax/defaults';
import { Scanner } from '../../syntax/scanner';
import { IN_LIST, printText } from '../../syntax/text';
import { parseType } from '../../syntax/types';
import { readValue } from '../../syntax/values';
import { innerItems, isQuoted, splitPair, withoutQuotes } from './items';

/** The prefixes that people copy from their models along with a type. */
const LIBRARY = /^(?:(?:Sequelize|DataTypes)\.)+/i;
const BOOLEANS = ['true', 'false', 'yes', 'no', '1', '0'];

export function readFlag(key: string, written: string): boolean {
  const word = withoutQuotes(written).toLowerCase();
  if (BOOLEANS.includes(word)) return BOOLEANS.indexOf(word) % 2 === 0;
  throw new MigrationError(
    `${key} takes true or false, not '${written}'.${didYouMean(word, ['true', 'false'])}`,
  );
}

/** A flag, or the name that the columns of one constraint share. A misspelled true or false is an error, not a name. */
export function readUnique(written: string): boolean | string {
  const name = withoutQuotes(written);
  const isFlag = name.length < 2 || BOOLEANS.includes(name.toLowerCase());
  const isTypo = !isQuoted(written) && nearest(name, ['true', 'false']) !== undefined;
  return isFlag || isTypo ? readFlag('unique', written) : name;
}

export function readType(written: string, values: string | undefined): ColumnType {
  let text = withoutQuotes(written)
    .replace(LIBRARY, '')
    .replace(/(?<=^(?:ARRAY|RANGE)\s*\(\s*)(?:(?:Sequelize|DataTypes)\.)+/i, '');
  const [, listed] = /^ENUM\s*\(\s*(\[.*\]|[‘“].*)\s*\)$/i.exec(text) ?? [];
  if (values !== undefined && text.toUpperCase() !== 'ENUM')
    throw new MigrationError('values belongs with a bare t:ENUM. Remove it, or change the type.');
  const list = values ?? (listed && (listed.startsWith('[') ? listed.trim() : `[${listed}]`));
  if (list !== undefined)
    text = `ENUM(${innerItems(list).map((value) => printText(withoutQuotes(value), IN_LIST))})`;
  try {
    return parseType(text);
  } catch (error) {
    // The parser's hint is in bracket syntax, so it is rewritten in the lean syntax.
    const { detail } = error as MigrationError;
    throw new MigrationError(detail.replace(/(?<=mean |write )\[([^\]]+)\]/, 't:$1'));
  }
}

export function readDefault(written: string, type: ColumnType): ColumnValue {
  const bare = written.replace(LIBRARY, '');
  const [, sql] = /^literal\(\s*(.*?)\s*\)$/.exec(bare) ?? [];
  if (sql !== undefined) return { kind: 'sql', sql: withoutQuotes(sql) };
  const keyword = /^(null|now|uuidv4)$/i.test(bare) ? scanKeyword(bare, type) : undefined;
  if (keyword) return keyword;
  if (bare !== written) {
    throw new MigrationError(
      `${written} cannot be the default of a ${type.key} column. Use a value, NOW on a date, UUIDV4 on a UUID, or literal('SQL').`,
    );
  }
  // In a JSON column, double quotes belong to the value.
  const text =
    familyOf(type) === 'json' && written.startsWith('"') ? written : withoutQuotes(written);
  return { kind: 'value', text: readValue(text, type) };
}

/** The keyword, where the type has it. To other types it is a value like any other. */
function scanKeyword(word: string, type: ColumnType): ColumnValue | undefined {
  const value = attempt(() => scanValue(new Scanner(`${word}]`), type, 'DEFAULT'));
  return value?.kind === 'value' ? undefined : value;
}

/** `authors`, `authors.id`, `authors(id)` or `{ model: authors, key: id }`. */
export function readReferences(written: string): { model: string; key?: string } {
  const parts: Record<string, string | undefined> = {};
  if (written.startsWith('{')) {
    for (const [key, value] of innerItems(written).map(splitPair)) {
      if (key !== 'model' && key !== 'key') {
        throw new MigrationError(
          `references takes model and key, not '${key}'.${didYouMean(key, ['model', 'key'])}`,
        );
      }
      parts[key] = value && withoutQuotes(value);
    }
  } else if (isQuoted(written)) parts.model = withoutQuotes(written);
  else
    [, parts.model, parts.key] = /^([^.(]+?)\s*(?:[.(]\s*([^.()]+?)\s*\)?)?$/.exec(written) ?? [];
  if (parts.model) return { model: parts.model.normalize(), key: parts.key?.normalize() };
  throw new MigrationError('references needs a table, as in references:authors or authors(id).');
}

function jsonOf(written: string): unknown {
  if (isQuoted(written)) return withoutQuotes(written);
  if (written.startsWith('[')) return innerItems(written).map(jsonOf);
  try {
    return JSON.parse(written);
  } catch {
    throw new MigrationError(
      `A validator takes true, a number, quoted text or a list of these, not ${written}.`,
    );
  }
}

/** `isEmail`, or `{ isEmail: true, len: [2, 10] }`. */
export function readValidators(written: string): Record<string, unknown> {
  const pairs = innerItems(written).map(splitPair);
  const entries = pairs.map(([name, value = 'true']) => [name, jsonOf(value)] as const);
  return Object.fromEntries(entries.filter(([, args]) => args !== false));
}
