import type { TagName } from '../../syntax/tag-names';
import type { WordOf } from './brackets';
import type { FaultIn, Summary } from './read-column';
import type { Trim, TrimStart } from './text';

// What `alterColumn` and `renameEnumValue` make of a column's summary.

type Mark<
  Text,
  Sets extends string,
  Clears extends string,
  Letter,
  Current,
> = Text extends `${string}[${Clears}]${string}`
  ? '-'
  : Text extends `${string}[${Sets}${string}`
    ? Letter
    : Current;

type HasType<Text extends string> =
  TrimStart<Text> extends `[${infer Rest}`
    ? Trim<Uppercase<WordOf<Rest, ':'>>> extends TagName | `-${string}`
      ? false
      : true
    : true;

/** Only its first bracket, since a summary cannot read a removal. */
type TypeIn<Text extends string> = Text extends `${infer Head}][${string}` ? `${Head}]` : Text;

export type Altered<Current, Text> = Current extends `${infer R}${infer F}${infer G}${infer Type}`
  ? Text extends string
    ? `${Mark<Uppercase<Text>, 'NOT_NULL]' | 'PK]' | 'AUTO]', '-NOT_NULL' | 'NULLABLE', 'r', R>}${Mark<
        Uppercase<Text>,
        'DEFAULT:' | 'DEFAULT_SQL:' | 'AUTO]',
        '-DEFAULT' | '-DEFAULT_SQL' | '-AUTO' | 'DEFAULT:NULL',
        'f',
        F
      >}${Mark<Uppercase<Text>, 'GENERATED:', '-GENERATED', 'g', G>}${HasType<Text> extends true
        ? Summary<TypeIn<Text>> extends `${infer _R}${infer _F}${infer _G}${infer New}`
          ? New
          : Type
        : Type}`
    : never
  : never;

type WithoutRemovals<Text extends string> = Text extends `${infer Head}[-${string}]${infer Tail}`
  ? WithoutRemovals<`${Head}${Tail}`>
  : Text;

/** What is wrong with the text of an `alterColumn`, or `never`. */
export type FaultInAlteration<Text> = Text extends string
  ? FaultIn<HasType<Text> extends true ? WithoutRemovals<Text> : `[TEXT]${WithoutRemovals<Text>}`>
  : never;

type Unquoted<Value> = Value extends `"${infer Bare}"` | `'${infer Bare}'` ? Bare : Value;

type Relabelled<Value extends string, Names> =
  Unquoted<Trim<Value>> extends infer Old extends keyof Names ? `"${Names[Old] & string}"` : Value;

type Relisted<List extends string, Names> = List extends `${infer Value},${infer Rest}`
  ? `${Relabelled<Value, Names>},${Relisted<Rest, Names>}`
  : List extends `${infer Value})${infer Tail}`
    ? `${Relabelled<Value, Names>})${Tail}`
    : List;

export type WithValuesRenamed<Current, Names> =
  Current extends `${infer Head}${'ENUM' | 'enum'}(${infer List}`
    ? `${Head}ENUM(${Relisted<List, Names>}`
    : Current & string;
