import type { PlainTypeKey } from '../../schema/column';
import type { TAG_EXAMPLES, TagName } from '../../syntax/tag-names';
import type { Content, Following, Unplain, WordOf } from './brackets';
import type { Before, Digit, IsLiteral, Only, Trim, TrimStart } from './text';

// The compiler's reading of a column string. test/model/row-types.test.js holds it to `parseColumn`.

type TypeName = PlainTypeKey | 'ENUM' | 'ARRAY' | 'RANGE' | 'RAW' | 'NUMERIC';

type Shared<Word extends string, Known, Start extends string> = Word extends `${Start}${string}`
  ? Extract<Known, `${Start}${string}`>
  : never;
type Similar<Word extends string, Known> = Word extends `${infer A}${infer B}${infer C}${string}`
  ? Only<Shared<Word, Known, `${A}${B}${C}`>>
  : never;
type Cure<Word extends string, Known, Otherwise extends string> = [Similar<Word, Known>] extends [
  never,
]
  ? Otherwise
  : `Did you mean [${Similar<Word, Known>}]?`;

type WithoutPrefix<S extends string> = TrimStart<S> extends `${'S' | 's'}@${infer Rest}` ? Rest : S;
type KeyOf<S extends string> = S extends TypeName | `${TypeName}(${string}`
  ? Before<S, '('>
  : SpelledKey<S>;
type SpelledKey<S extends string> =
  Uppercase<WordOf<WithoutPrefix<S>, '.'>> extends infer Word extends string
    ? Word extends TypeName
      ? Word
      : Trim<Word> extends `DOUBLE${string}PRECISION`
        ? 'DOUBLE'
        : Trim<Word>
    : never;

type PlainValue<S extends string> =
  Trim<S> extends `${string}${'(' | ')' | '"' | "'"}${string}` ? string : Trim<S>;

type EnumValues<S extends string, Values = never> =
  TrimStart<S> extends `${infer Quote extends "'" | '"'}${infer Quoted}`
    ? Quoted extends `${infer Value}${Quote}${infer Tail}`
      ? TrimStart<Tail> extends `,${infer Rest}`
        ? EnumValues<Rest, Values | Value>
        : TrimStart<Tail> extends `)${string}`
          ? Values | Value
          : string
      : string
    : S extends `${infer Value},${infer Rest}`
      ? EnumValues<Rest, Values | PlainValue<Value>>
      : Values | PlainValue<Before<S, ')'>>;

type Inside<S extends string> = S extends `${string}(${infer Rest}` ? Rest : 'INTEGER';
type Inner<S extends string> =
  Inside<S> extends `${infer Bare})${string}`
    ? Bare extends `${string}(${string}`
      ? Inside<S>
      : Bare
    : Inside<S>;

/** Of a type's text: a key, `'BINARY'`, `{ values }`, `{ key, of }`, or `'RAW'` where it is not known. */
export type TypeOf<S extends string, Key = KeyOf<S>> = Key extends 'ENUM'
  ? { values: EnumValues<Inside<S>> }
  : Key extends 'ARRAY' | 'RANGE'
    ? { key: Key; of: TypeOf<Inner<S>> }
    : Key extends 'STRING' | 'CHAR'
      ? Uppercase<S> extends `${string}BINARY${string}`
        ? 'BINARY'
        : 'STRING'
      : Key extends 'NUMERIC'
        ? 'DECIMAL'
        : Key extends TypeName
          ? Key
          : 'RAW';

interface ForeignNames {
  INT: 'INTEGER';
  VARCHAR: 'STRING';
  BOOL: 'BOOLEAN';
  DATETIME: 'DATE';
  TIMESTAMP: 'DATE';
  NUMBER: 'INTEGER';
}

type TypeFault<S extends string, Key extends string = KeyOf<S>> = Key extends 'ARRAY' | 'RANGE'
  ? TypeFault<Inner<S>>
  : Key extends TypeName
    ? never
    : Key extends TagName
      ? `The type comes first, as in [INTEGER][${Key}].`
      : Key extends keyof ForeignNames
        ? `Unknown type ${Key}. Did you mean [${ForeignNames[Key]}]?`
        : `Unknown type ${Key}. ${Cure<Key, TypeName, "For one of the database's own, write [RAW(name)].">}`;

type ValueOf<S extends string> = S extends `${string}:${infer Value}` ? Trim<Value> : '';

interface TraitsOfTags {
  PK: 'required';
  NOT_NULL: 'required';
  AUTO: 'required' | 'filled';
  DEFAULT: 'filled';
  DEFAULT_SQL: 'filled';
  GENERATED: 'generated';
}

type TraitsOf<Tag, Inside extends string> = Tag extends 'DEFAULT'
  ? ValueOf<Inside> extends 'null'
    ? 'filled if JSON'
    : Uppercase<ValueOf<Inside>> extends 'NULL'
      ? never
      : 'filled'
  : Tag extends keyof TraitsOfTags
    ? TraitsOfTags[Tag]
    : never;

type TagOf<S extends string> = Trim<Uppercase<WordOf<S, ':'>>>;

type TagFault<Tag extends string, Inside extends string> = Tag extends TagName
  ? Inside extends `${string}:${string}`
    ? never
    : (typeof TAG_EXAMPLES)[Tag] extends ''
      ? never
      : `[${Tag}] needs a value, as in [${Tag}:${(typeof TAG_EXAMPLES)[Tag]}].`
  : `Unknown tag ${Tag}. ${Cure<Tag, TagName, 'The tags include PK, AUTO, NOT_NULL, UNIQUE, INDEX, DEFAULT and REF_TABLE.'>}`;

type Tag<Inside extends string> = [TagFault<TagOf<Inside>, Inside>] extends [never]
  ? TraitsOf<TagOf<Inside>, Inside>
  : TagFault<TagOf<Inside>, Inside>;

/** The usual spellings are told by one pattern each, which is most of what keeps the compiler quick. */
type QuickTag<Inside extends string> =
  Inside extends `${'COMMENT' | 'CHECK' | 'REF_TABLE' | 'UNIQUE' | 'INDEX' | 'BACKFILL'}:${string}`
    ? never
    : Inside extends `DEFAULT:${'-' | `${Digit}` | "'" | '"'}${string}`
      ? 'filled'
      : Tag<Inside>;

/** The traits that tags give, and their faults. Past a bracket whose end is unsure, a default may follow. */
type Tags<S extends string> = S extends ''
  ? never
  : S extends `${infer Inside}][${infer Rest}`
    ? Inside extends Unplain
      ? ScannedTags<S>
      : QuickTag<Inside> | Tags<Rest>
    : S extends `${string}]${string}]${string}`
      ? ScannedTags<S>
      : QuickTag<Before<S, ']'>>;

type ScannedTags<S extends string, Inside = Content<S>> = Inside extends string
  ? QuickTag<Inside> | Tags<Following<S, Inside>>
  : 'filled';

/** Whether a column may be left out of a new row for the sake of its type. */
type Implied<Type extends string, Traits> =
  Lowercase<Type> extends `${string}raw${string}${'serial' | 'identity' | 'increment'}${string}`
    ? 'f'
    : 'filled if JSON' extends Traits
      ? KeyOf<Type> extends 'JSON' | 'JSONB'
        ? 'f'
        : '-'
      : '-';

type Marked<
  Type extends string,
  Traits,
> = `${'required' extends Traits ? 'r' : '-'}${'filled' extends Traits ? 'f' : Implied<Type, Traits>}${'generated' extends Traits ? 'g' : '-'}${Type}`;

type TypeFaults<Type extends string> = Type extends TypeName | `${PlainTypeKey | 'ENUM'}(${string}`
  ? never
  : TypeFault<Type>;

type Parts<Type extends string, Traits> =
  `=${Marked<Type, Traits>}` | TypeFaults<Type> | Extract<Traits, Sentence>;

type Scanned<S extends string, Type = Content<S>> = Type extends string
  ? Parts<Type, Tags<Following<S, Type>>>
  : Unknown;

type Sentence = `${'Unknown' | 'The' | 'A' | '['}${string}`;
type Unknown = '=-f-RAW';

/** The column's summary after a `=`, and a sentence for each fault. */
type Read<Definition> = Definition extends string
  ? IsLiteral<Definition> extends true
    ? TrimStart<Definition> extends `[${infer Rest}`
      ? Scanned<Rest>
      : Unknown | 'A column starts with its type in brackets, as in [STRING].'
    : Unknown
  : Unknown;

type Summaries<Found> = Found extends `=${infer Text}` ? Text : never;

/**
 * A column as three marks and its type's text, as in `rf-INTEGER`: required, filled where a new row
 * leaves it out, and generated. Of a builder or an attribute object, nothing is known.
 */
export type Summary<Definition> = Summaries<Read<Definition>>;

/** What is wrong with a column, or `never`. */
export type FaultIn<Definition> = Extract<Read<Definition>, Sentence>;
