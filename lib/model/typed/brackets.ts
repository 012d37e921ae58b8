import type { Before, Has, TrimStart } from './text';

// Finds where a bracket ends. This is simpler than the engine's scanner, so it answers only where the
// two are sure to agree.

type FirstQuote<S extends string> = S extends `${infer Head}'${string}`
  ? Has<Head, '"'> extends true
    ? '"'
    : "'"
  : '"';

/** Without its quoted parts. A quote that is never closed stays. */
type Unquoted<
  S extends string,
  Quote extends string = FirstQuote<S>,
> = S extends `${infer Head}${Quote}${string}${Quote}${infer Rest}`
  ? Unquoted<`${Head}${Rest}`>
  : S;

type Closes<
  S extends string,
  Open extends string,
  Close extends string,
> = S extends `${infer Head}${Open}${infer Middle}${Close}${infer Rest}`
  ? Closes<`${Head}${Middle}${Rest}`, Open, Close>
  : S extends `${string}${Open | Close}${string}`
    ? false
    : true;

type Pairs<S extends string> = Closes<S, '[', ']'> | Closes<S, '(', ')'>;

/** The quotes of text such as `it's`, which open nothing. */
type HasOnlyApostrophes<S extends string> = S extends `${infer Tag}:${infer Value}`
  ? Uppercase<Tag> extends 'COMMENT' | 'DEFAULT' | 'BACKFILL'
    ? TrimStart<Value> extends `'${string}` | `${string}${'"' | '['}${string}`
      ? false
      : true
    : false
  : false;

/** Whether nothing in the text is left open, so that a `]` after it ends the bracket. */
type IsWhole<S extends string> = S extends `${string}${'[' | '(' | "'" | '"' | '`' | '$'}${string}`
  ? HasOnlyApostrophes<S> extends true
    ? true
    : S extends `${string}\\${"'" | '"'}${string}`
      ? false
      : Unquoted<S> extends `${string}${"'" | '"' | '`' | `$${string}$`}${string}`
        ? false
        : Pairs<S> | Pairs<Unquoted<S>> extends true
          ? true
          : false
  : true;

type ScannedContent<
  S extends string,
  Done extends string = '',
> = S extends `${infer Head}]${infer Tail}`
  ? TrimStart<Tail> extends ''
    ? `${Done}${Head}`
    : TrimStart<Tail> extends `[${string}`
      ? IsWhole<`${Done}${Head}`> extends true
        ? `${Done}${Head}`
        : undefined
      : ScannedContent<Tail, `${Done}${Head}]`>
  : undefined;

/** Text that may leave something open, or that has ended its bracket already. */
export type Unplain = `${string}${'[' | ']' | '(' | "'" | '"' | '`' | '$'}${string}`;

/** Takes the text after a `[`, and gives the bracket's content, or `undefined` if unsure. */
export type Content<S extends string> = S extends `${infer Name}(${infer Arguments})]${infer Tail}`
  ? `${Name}${Arguments}` extends Unplain
    ? ScannedContent<S>
    : Tail extends '' | `[${string}`
      ? `${Name}(${Arguments})`
      : ScannedContent<S>
  : ScannedContent<S>;

/** The text after the `[` that follows a bracket with this content. */
export type Following<S, Inside extends string> = S extends `${Inside}]${infer Tail}`
  ? Tail extends `${string}[${infer Rest}`
    ? Rest
    : ''
  : '';

/** The word that a bracket begins with, as written. */
export type WordOf<S extends string, Stop extends string> = Before<
  Before<Before<S, ']'>, '('>,
  Stop
>;
