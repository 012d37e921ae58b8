import type { Altered, WithValuesRenamed } from './alterations';
import type { Summary } from './read-column';
import type { IsLiteral, IsSingle } from './text';

// The compiler's replay of a declaration. Its state is a union of strings, which cost it far less than
// tuples: an `Entry` for each column, and one with no name for each table that the history has created.

export type Entry<
  Table extends string,
  Name extends string = string,
  Rest extends string = string,
> = `${Table}\0${Name}\0${Rest}`;

/** Joins the state wherever a name is not a literal, and makes every row loose. */
export type Unreadable = '?';

export type Doubt<Name> = Name extends string
  ? IsLiteral<Name> extends true
    ? never
    : Unreadable
  : never;

export type At<Map, Name> = Name extends keyof Map
  ? Map[Name]
  : Name extends `${infer Index extends number}`
    ? Map[Index & keyof Map]
    : never;

type Get<Declaration, Key extends string> = Key extends keyof Declaration
  ? Exclude<Declaration[Key], undefined>
  : never;

/** A numeric `priority` is the action's own. */
type NamesOf<Map> = Map extends string
  ? Map
  : Map extends readonly (infer Name extends string)[]
    ? Name
    : `${Exclude<keyof Map, symbol | (Map extends { priority: number } ? 'priority' : never)>}`;

type Columns<Table extends string, Map, Name = NamesOf<Map>> = Name extends string
  ? IsLiteral<Name> extends true
    ? Entry<Table, Name, Summary<At<Map, Name>>>
    : Unreadable
  : never;

type Without<State, Table extends string, Name extends string> = [Name] extends [never]
  ? State
  : Exclude<State, Entry<Table, Name>>;

type After<Found, Start extends string> = Found extends `${Start}${infer Rest}` ? Rest : never;

/** What the state says of one column. */
type Of<State, Table extends string, Name extends string> = After<
  State & Entry<Table, Name>,
  Entry<Table, Name, ''>
>;

type Existing<State, Table extends string, Name> = Name extends string
  ? [Of<State, Table, Name>] extends [never]
    ? never
    : Name
  : never;

type UnderNewNames<State, Table extends string, Map, Old> = Old extends string
  ? Entry<Table, At<Map, Old> & string, Of<State, Table, Old>>
  : never;

type Renamed<State, Table extends string, Map, Old extends string> =
  Without<State, Table, Old> | UnderNewNames<State, Table, Map, Old>;

type Moved<State, From extends string, Table extends string> = [From] extends [never]
  ? State
  : State extends `${From}\0${infer Rest}`
    ? `${Table}\0${Rest}`
    : State;

/** The long form changes only the marks that differ between its two sides. */
type Merged<Current, Old, New, Marks = '...'> = Marks extends `.${infer Left}`
  ? New extends `${infer Mark}${infer NewRest}`
    ? Current extends `${infer Own}${infer Rest}`
      ? Old extends `${infer OldMark}${infer OldRest}`
        ? `${OldMark extends Mark ? Own : Mark}${Merged<Rest, OldRest, NewRest, Left>}`
        : never
      : never
    : never
  : New & string;

type Change<State, Table extends string, Name extends string, Given> = Given extends {
  after: infer New;
}
  ? Given extends { before: infer Old }
    ? Merged<Of<State, Table, Name>, Summary<Old>, Summary<New>>
    : Summary<New>
  : Summary<Given>;

type Changes<State, Table extends string, Map, Name> = Name extends string
  ? IsLiteral<Name> extends true
    ? Entry<Table, Name, Change<State, Table, Name, At<Map, Name>>>
    : Unreadable
  : never;

type Changed<State, Table extends string, Map> =
  Without<State, Table, NamesOf<Map>> | Changes<State, Table, Map, NamesOf<Map>>;

type Alterations<State, Table extends string, Map, Name> = Name extends string
  ? IsLiteral<Name> | IsLiteral<At<Map, Name> & string> extends true
    ? Entry<Table, Name, Altered<Of<State, Table, Name>, At<Map, Name>>>
    : Unreadable
  : never;

type WithAlterations<State, Table extends string, Map> = [Map] extends [never]
  ? State
  : Without<State, Table, NamesOf<Map>> | Alterations<State, Table, Map, NamesOf<Map>>;

type NewValues<State, Table extends string, Map, Name> = Name extends string
  ? | Entry<Table, Name, WithValuesRenamed<Of<State, Table, Name>, At<Map, Name>>>
    | Doubt<Name | At<Map, Name>[keyof At<Map, Name>]>
  : never;

type WithNewValues<State, Table extends string, Map> = [Map] extends [never]
  ? State
  : Without<State, Table, NamesOf<Map>> | NewValues<State, Table, Map, NamesOf<Map>>;

type KeyColumns<Constraint> = Constraint extends readonly (infer Each)[]
  ? KeyColumns<Each>
  : Constraint extends { options: infer Options extends { type: 'primary key' | 'PRIMARY KEY' } }
    ? NamesOf<Get<Constraint, 'fields'> | Get<Options, 'fields'>>
    : never;

type Keyed<State, Table extends string, Names> = [Names] extends [never]
  ? State
  : State extends Entry<Table, infer Name, `-${infer Rest}`>
    ? Name extends Names
      ? Entry<Table, Name, `r${Rest}`>
      : State
    : State;

type Stamps<D> = D extends { timestamps: true }
  ? D extends { underscored: true }
    ? 'created_at' | 'updated_at' | (D extends { paranoid: true } ? 'deleted_at' : never)
    : 'createdAt' | 'updatedAt' | (D extends { paranoid: true } ? 'deletedAt' : never)
  : never;

type Created<Table extends string, D> = D extends { createTable: infer Map }
  ? | Entry<Table, '', ''>
    | Columns<Table, Map>
    | Entry<Table, Exclude<Stamps<D>, keyof Map>, '---DATE'>
  : never;

type Label<D, Name> = Name extends string
  ? D extends { schema: infer Schema extends string }
    ? `${Schema}.${Name}`
    : Name
  : never;

/**
 * The actions go in the order of their kinds, except that a name is freed before it is used again
 * (`Freed`), and a table is made before its columns are renamed (`Old` holds those that exist already).
 */
type Edited<
  State,
  Table extends string,
  D,
  Freed extends string,
  Old extends string,
  Renames = Get<D, 'renameColumn'>,
> = Without<
  Keyed<
    WithAlterations<
      Changed<
        WithNewValues<
          Renamed<
            | Renamed<Without<State, Table, Freed>, Table, Renames, Old>
            | Created<Table, D>
            | Columns<Table, Get<D, 'addColumn'>>,
            Table,
            Renames,
            Exclude<NamesOf<Renames>, Old>
          >,
          Table,
          Get<D, 'renameEnumValue'>
        >,
        Table,
        Get<D, 'changeColumn'>
      >,
      Table,
      Get<D, 'alterColumn'>
    >,
    Table,
    KeyColumns<Get<D, 'addConstraint'>>
  >,
  Table,
  Exclude<NamesOf<Get<D, 'removeColumn'>>, Freed>
>;

type NewNames<D> =
  NamesOf<Get<D, 'addColumn'>> | At<Get<D, 'renameColumn'>, NamesOf<Get<D, 'renameColumn'>>>;

type OnTable<State, Table extends string, D> = Edited<
  State,
  Table,
  D,
  Existing<State, Table, Extract<NamesOf<Get<D, 'removeColumn'>>, NewNames<D>>>,
  Existing<State, Table, NamesOf<Get<D, 'renameColumn'>>>
>;

/** A drop comes last, unless it makes room for a new table of the same name. */
type WithDrop<State, Table extends string, D> = 'dropTable' extends keyof D
  ? 'createTable' | Entry<Table, '', ''> extends keyof D | State
    ? OnTable<Without<State, Table, string>, Table, D>
    : Without<State, Table, string>
  : OnTable<State, Table, D>;

type ActionKey =
  | `${'add' | 'alter' | 'change' | 'remove' | 'rename'}Column`
  | 'renameEnumValue'
  | `${'create' | 'drop' | 'rename'}Table`
  | 'addConstraint';

/** Most declarations have one action, and asking about the others would double the compiler's time. */
type ByAction<State, Table extends string, D, Key = keyof D & ActionKey, Given = At<D, Key>> = [
  Key,
] extends [never]
  ? State
  : [Key] extends ['createTable']
    ? State | Created<Table, D>
    : [Key] extends ['addColumn']
      ? State | Columns<Table, Given>
      : [Key] extends ['changeColumn']
        ? Changed<State, Table, Given>
        : [Key] extends ['removeColumn']
          ? Without<State, Table, NamesOf<Given>> | Doubt<NamesOf<Given>>
          : [Key] extends ['renameColumn']
            ? | Renamed<State, Table, Given, NamesOf<Given>>
              | Doubt<NamesOf<Given> | At<Given, NamesOf<Given>>>
            : | Doubt<
                  | NewNames<D>
                  | NamesOf<Get<D, 'removeColumn' | 'renameColumn'>>
                  | Get<Get<D, 'renameTable'>, 'from'>
                >
              | WithDrop<
                  Moved<State, Label<D, Get<Get<D, 'renameTable'>, 'from'>>, Table>,
                  Table,
                  D
                >;

type Declared<State, D> = D extends { table: infer Name }
  ? IsLiteral<Label<D, Name>> extends true
    ? ByAction<State, Label<D, Name>, D>
    : Unreadable
  : State;

/** The state after a declaration, or a list of them. */
export type Applied<State, Value> =
  true extends IsSingle<Value>
    ? 'length' extends keyof Value
      ? Value extends readonly [infer First, ...infer Rest]
        ? Applied<Applied<State, First>, Rest>
        : Value extends readonly []
          ? State
          : Unreadable
      : Declared<State, Value>
    : Unreadable;
