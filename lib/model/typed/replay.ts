import type { Applied, At, Doubt, Unreadable } from './declarations';
import type { Digit, IsSingle, Only } from './text';

// The keys of a type have no order, so the migrations are visited by their names' characters, one at a time.

type Alphabet =
  ' !"#$%&\'()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_`abcdefghijklmnopqrstuvwxyz{|}~';

type FirstOf<Text> = Text extends `${infer First}${infer _Tail}` ? First : never;

type TailOf<Text> = Text extends `${infer _First}${infer Tail}` ? Tail : never;

type TailsByFirst<Texts extends string> = { [Text in Texts as FirstOf<Text>]: TailOf<Text> };

/** Characters past ASCII come last. If there are two, their order is unknown, which `never` stands for. */
type InOrder<Characters extends string, Left, Done extends string> = [Characters] extends [never]
  ? Done
  : Left extends `${infer Next}${infer Rest}`
    ? Next extends Characters
      ? InOrder<Exclude<Characters, Next>, Rest, `${Done}${Next}`>
      : InOrder<Characters, Rest, Done>
    : `${Done}${Only<Characters>}`;

type Ordered<Characters extends string> = InOrder<
  Characters,
  [Characters] extends [Digit] ? '0123456789' : Alphabet,
  ''
>;

type Visit<Map, File, State> = File extends `${infer Name}.`
  ? Applied<State, At<Map, Name>>
  : State;

type ByFirst<
  Map,
  Groups,
  Start extends string,
  Firsts,
  State,
> = Firsts extends `${infer First}${infer Others}`
  ? ByFirst<
      Map,
      Groups,
      Start,
      Others,
      Walk<Map, Groups[First & keyof Groups] & string, `${Start}${First}`, State>
    >
  : State;

/** Applies the migrations whose names begin with `Start`, and go on with one of `Rests`. */
type Walk<
  Map,
  Rests extends string,
  Start extends string,
  State,
  Firsts extends string = FirstOf<Rests>,
> = '' extends Rests
  ? Rests | '' extends ''
    ? Visit<Map, Start, State>
    : Walk<Map, Exclude<Rests, ''>, Start, Visit<Map, Start, State>>
  : true extends IsSingle<Firsts>
    ? true extends IsSingle<Rests>
      ? Visit<Map, `${Start}${Rests}`, State>
      : Walk<Map, TailOf<Rests>, `${Start}${Firsts}`, State>
    : [Ordered<Firsts>] extends [never]
      ? Unreadable
      : ByFirst<Map, TailsByFirst<Rests>, Start, Ordered<Firsts>, State>;

/** The columns that a map of migrations leaves. As among files, the extension's dot takes part in the order. */
export type Replayed<Map> = [Doubt<keyof Map>] extends [never]
  ? Walk<Map, `${keyof Map & (string | number)}.`, '', never>
  : Unreadable;
