/** What JavaScript's `trim` removes. */
// prettier-ignore
type Space =
  | ' ' | '\n' | '\t' | '\r' | '\v' | '\f' | '\u00a0' | '\u1680' | '\u2000' | '\u2001' | '\u2002' | '\u2003' | '\u2004'
  | '\u2005' | '\u2006' | '\u2007' | '\u2008' | '\u2009' | '\u200a' | '\u2028' | '\u2029' | '\u202f' | '\u205f' | '\u3000' | '\ufeff';

export type TrimStart<S extends string> = S extends `${infer First}${infer Rest}`
  ? First extends Space
    ? TrimStart<Rest>
    : S
  : S;

type TrimEnd<S extends string> = S extends `${infer Rest}${Space}` ? TrimEnd<Rest> : S;

export type Trim<S extends string> = TrimEnd<TrimStart<S>>;

export type Has<S extends string, Part extends string> = S extends `${string}${Part}${string}`
  ? true
  : false;

export type Before<
  S extends string,
  Stop extends string,
> = S extends `${infer Head}${Stop}${string}` ? Head : S;

/** False for `string`, and for a template with a hole in it. */
export type IsLiteral<S extends string> = Record<never, never> extends Record<S, 1> ? false : true;

type Joined<S extends string, Done extends string> = S extends `${infer Word}_${infer Rest}`
  ? `${Done}${Word}` extends '' | `${string}_`
    ? Joined<Rest, `${Done}${Word}_`>
    : WithoutUnderscores<Rest> extends ''
      ? `${Done}${S}`
      : Joined<Capitalize<WithoutUnderscores<Rest>>, `${Done}${Word}`>
  : `${Done}${S}`;

type WithoutUnderscores<S extends string> = S extends `_${infer Rest}`
  ? WithoutUnderscores<Rest>
  : S;

/** The same as `toCamelCase`. */
export type CamelCase<S extends string> = Joined<S extends Uppercase<S> ? Lowercase<S> : S, ''>;

/** A union's one member, or `never` if it has several. */
export type Only<Union, All = Union> = Union extends unknown
  ? [All] extends [Union]
    ? Union
    : never
  : never;

/** `true` for a type that is no union, and otherwise `never`. It costs less than wrapping both sides in tuples. */
export type IsSingle<Union, All = Union> = Union extends unknown
  ? All | Union extends Union
    ? true
    : never
  : never;

export type Digit = '0' | '1' | '2' | '3' | '4' | '5' | '6' | '7' | '8' | '9';
