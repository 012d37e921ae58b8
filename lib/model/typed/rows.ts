import type { DialectName } from '../../dialects/dialect';
import type { Migrations } from '../declaration-types';
import type { Entry, Unreadable } from './declarations';
import type { TypeOf } from './read-column';
import type { Replayed } from './replay';
import type { CamelCase, Only } from './text';
import type { ValueOf } from './values';

/** A map of migrations whose type remembers the columns that it leaves. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- Only inference reads the parameter, so any map can be assigned to any other.
export interface DefinedMigrations<Columns> extends Migrations {}

export type StateOf<Map> = string extends keyof Map
  ? Map extends DefinedMigrations<infer State>
    ? unknown extends State
      ? Unreadable
      : State
    : Unreadable
  : Replayed<Map>;

type CreatedIn<State> = State extends `${infer Table}\0\0` ? Table : never;

/** As in `modelFrom`, a table may be named without its schema. */
type Chosen<Tables, Wanted extends string> = [Wanted] extends [never]
  ? Tables
  : Wanted extends Tables
    ? Wanted
    : Extract<Tables, `${string}.${Wanted}`>;

type Within<State, Table extends string> =
  State extends Entry<Table, '', ''>
    ? never
    : State extends `${Table}\0${infer Column}`
      ? Column
      : never;

/** The columns of the model's table, each as its name and summary, or `never` where they are not known. */
type ColumnsOf<State, Table extends string> = Unreadable extends State
  ? never
  : Within<State, Only<Chosen<CreatedIn<State>, Table>> & string>;

type Attribute<Column, Camel> = Column extends `${infer Name}\0${string}`
  ? Camel extends true
    ? CamelCase<Name>
    : Name
  : never;

type Typed<Type, Dialect extends DialectName, IsNew> = IsNew extends true
  ? Type extends 'BIGINT' | 'DECIMAL'
    ? number | string
    : ValueOf<Type, Dialect>
  : ValueOf<Type, Dialect>;

type Stored<
  Column,
  Dialect extends DialectName,
  IsNew,
> = Column extends `${string}\0${infer Required}${infer _Filled}${infer _Generated}${infer Type}`
  ? Typed<TypeOf<Type>, Dialect, IsNew> | (Required extends 'r' ? never : null)
  : never;

/** `Types` has the shapes that the user gave, by attribute. */
type Value<Column, Dialect extends DialectName, IsNew, Camel, Types> =
  Attribute<Column, Camel> extends keyof Types
    ? Types[Attribute<Column, Camel>] | (Column extends `${string}\0r${string}` ? never : null)
    : Stored<Column, Dialect, IsNew>;

type Generated = `${string}\0${'r' | '-'}${'f' | '-'}g${string}`;

type Stamp = `${'created' | 'updated'}${'At' | '_at'}`;

/** The columns that a new row must give. */
type Needed<Column> = Column extends `${infer Name}\0r--${infer Type}`
  ? Name extends Stamp
    ? TypeOf<Type> extends 'DATE'
      ? never
      : Column
    : Column
  : never;

/** One object type with no name, which editors and declaration files spell out. */
export type Flat<Row> = Row extends unknown ? { [Key in keyof Row]: Row[Key] } : never;

type Loose = Flat<Record<string, unknown>>;

type Row<All extends string, Dialect extends DialectName, Camel, Types> = [All] extends [never]
  ? Loose
  : Flat<
      {
        [C in Exclude<All, Generated> as Attribute<C, Camel>]: Value<
          C,
          Dialect,
          false,
          Camel,
          Types
        >;
      } & {
        readonly [C in Extract<All, Generated> as Attribute<C, Camel>]: Value<
          C,
          Dialect,
          false,
          Camel,
          Types
        >;
      }
    >;

type NewRow<All extends string, Dialect extends DialectName, Camel, Types> = [All] extends [never]
  ? Loose
  : Flat<
      { [C in Needed<All> as Attribute<C, Camel>]: Value<C, Dialect, true, Camel, Types> } & {
        [C in Exclude<All, Generated | Needed<All>> as Attribute<C, Camel>]?: Value<
          C,
          Dialect,
          true,
          Camel,
          Types
        >;
      }
    >;

export interface Naming {
  camelCase?: boolean;
  table?: string;
  types?: object;
}

type TableIn<Options> = Options extends { table: infer Table extends string } ? Table : never;
type CamelIn<Options> = Options extends { camelCase: true } ? true : false;
type TypesIn<Options> = Options extends { types: infer Types } ? Types : object;

/** A row as a model reads it, on one dialect or on any. `Options` are `camelCase`, `table` and `types`, as `ModelOf` takes them. */
export type RowOf<
  Map,
  Dialect extends DialectName = DialectName,
  Options extends Naming = Naming,
> = Row<ColumnsOf<StateOf<Map>, TableIn<Options>>, Dialect, CamelIn<Options>, TypesIn<Options>>;

/** What `create` takes. */
export type NewRowOf<
  Map,
  Dialect extends DialectName = DialectName,
  Options extends Naming = Naming,
> = NewRow<ColumnsOf<StateOf<Map>, TableIn<Options>>, Dialect, CamelIn<Options>, TypesIn<Options>>;

/** The names of the attributes, or any where the columns are not known. */
export type AttributesOf<Map, Camel, Table extends string> =
  ColumnsOf<StateOf<Map>, Table> extends infer All
    ? [All] extends [never]
      ? string
      : Attribute<All, Camel>
    : never;
