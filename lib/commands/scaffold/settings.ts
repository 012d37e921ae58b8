import { didYouMean, MigrationError } from '../../support';
import { TYPE_NAMES } from '../../syntax/type-rules';
import { splitPair } from './items';

const FLAGS = ['primaryKey', 'autoIncrement', 'unique', 'allowNull'] as const;
const VALUED = [
  'type',
  'values',
  'defaultValue',
  'references',
  'onUpdate',
  'onDelete',
  'comment',
  'validate',
  'field',
] as const;

export type SettingKey = (typeof FLAGS)[number] | (typeof VALUED)[number];

/** What a line says of its column, by Sequelize's names. Values are still as written. */
export type Settings = Partial<Record<SettingKey, string>>;

const KEYS = new Map<string, SettingKey>([
  ['t', 'type'],
  ['pk', 'primaryKey'],
  ['ai', 'autoIncrement'],
  ['un', 'unique'],
  ['an', 'allowNull'],
  ['dv', 'defaultValue'],
  ...[...FLAGS, ...VALUED].map((key): [string, SettingKey] => [key, key]),
  ['autoIncrementIdentity', 'autoIncrement'],
]);

const SHORTHANDS: Record<string, Settings> = {
  PKD: { type: 'INTEGER', primaryKey: 'true', autoIncrement: 'true' },
  S: { type: 'STRING' },
  I: { type: 'INTEGER' },
  D: { type: 'DOUBLE' },
  T: { type: 'DATE' },
  U: { unique: 'true' },
  A: { allowNull: 'true' },
};

/** One key or shorthand of a line. */
interface Part {
  word: string;
  settings: Settings;
  isShorthand?: true;
}

function keyOf(word: string): SettingKey | undefined {
  const plain = word.toLowerCase().replace(/[\s_-]/g, '');
  return [...KEYS].find(([name]) => name.toLowerCase() === plain)?.[1];
}

function unknownWord(word: string): MigrationError {
  const [, key, value] = /^(\w+)\s*[=\s]\s*(.+)$/.exec(word) ?? [];
  const words = word.length > 2 ? ['PKD', ...KEYS.keys()] : [];
  const cure =
    key && keyOf(key)
      ? ` Did you mean ${key}:${value}?`
      : didYouMean(word, words) ||
        ` The shorthands are ${Object.keys(SHORTHANDS).join(', ')}. Quote a value that holds a comma.`;
  return new MigrationError(`Unknown shorthand '${word}'.${cure}`);
}

function partsOf(item: string): Part[] {
  const [word, value] = splitPair(item);
  const key = keyOf(word);
  if (value !== undefined) {
    if (key) return [{ word: item, settings: { [key]: value } }];
    const cure = didYouMean(word, KEYS.keys()) || ` The keys are ${[...KEYS.keys()].join(', ')}.`;
    throw new MigrationError(`Unknown key '${word}'.${cure}`);
  }
  if (FLAGS.some((flag) => flag === key))
    return [{ word, settings: { [key as SettingKey]: 'true' } }];
  if (TYPE_NAMES.includes(word.toUpperCase().replace(/[(.].*/, '')))
    throw new MigrationError(`A type needs its key. Did you mean t:${word}?`);
  const letters = word.toUpperCase().replace(/\s/g, '');
  if (/^(PKD|[SIDTUA])+$/.test(letters)) {
    return [...letters.matchAll(/PKD|./g)].map(([letter]) => ({
      word: letter,
      settings: SHORTHANDS[letter],
      isShorthand: true,
    }));
  }
  throw key ? new MigrationError(`${word} needs a colon and a value.`) : unknownWord(word);
}

/** Reads the items after a column's name. Each fault goes to `fail`, and the rest are still read. */
export function readSettings(
  items: string[],
  fail: (detail: string) => void,
): { settings: Settings; hasShorthand: boolean } {
  let parts = items.flatMap((item) => {
    try {
      return partsOf(item);
    } catch (error) {
      fail((error as MigrationError).detail);
      return [];
    }
  });
  // A bare `ai` also spells the shorthands A and I, which is what it means where nothing else gives a type.
  if (!parts.some(({ settings }) => settings.type !== undefined))
    parts = parts.flatMap((part) => (/^ai$/i.test(part.word) ? partsOf('IA') : part));

  const settings: Settings = {};
  const setBy = new Map<string, Part>();
  for (const part of parts) {
    for (const [key, value] of Object.entries(part.settings)) {
      const earlier = setBy.get(key);
      const agrees = settings[key as SettingKey]?.toLowerCase() === value.toLowerCase();
      // Spelling out a part of a shorthand, as in `PKD, pk:true`, does no harm.
      if (earlier && !(agrees && earlier.isShorthand !== part.isShorthand)) {
        fail(`${earlier.word} and ${part.word} both set ${key}. Remove one.`);
        break;
      }
      setBy.set(key, part);
      settings[key as SettingKey] = value;
    }
  }
  return { settings, hasShorthand: parts.some(({ isShorthand }) => isShorthand) };
}
