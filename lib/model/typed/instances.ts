import type {
  BuildOptions,
  DataType,
  Model,
  ModelAttributeColumnOptions,
  ModelOptions,
  ModelStatic,
  Sequelize,
} from 'sequelize';
import type { DialectName } from '../../dialects/dialect';
import type { Migrations } from '../declaration-types';
import type { AttributesOf, Flat, Naming, NewRowOf, RowOf } from './rows';

/** The attributes that are no columns. Each is what its getter returns, or else what `types` says. */
type Virtuals<Row, Types, Values> = {
  [Name in Exclude<keyof Values, keyof Row>]: Name extends keyof Types ? Types[Name] : Values[Name];
};

/** The columns whose getters return another type than is stored. */
type Converted<Row, Values> = {
  [Name in keyof Values & keyof Row]: unknown extends Values[Name] ? never : Name;
}[keyof Values & keyof Row];

type WithAttributes<Row, NewRow, Added, Values> = Model<
  Flat<Row & Added>,
  Flat<NewRow & Partial<Added>>
> &
  Flat<Omit<Row, Converted<Row, Values>> & Pick<Values, Converted<Row, Values>> & Added>;

/** An instance, whose attributes are its properties too. `Values` has what each getter of `attributes` returns. */
export type InstanceOf<Map, Dialect extends DialectName, Options extends Naming, Values> =
  RowOf<Map, Dialect, Options> extends infer Row extends object
    ? NewRowOf<Map, Dialect, Options> extends infer NewRow extends object
      ? [keyof Values] extends [never]
        ? Model<Row, NewRow> & Row
        : WithAttributes<Row, NewRow, Virtuals<Row, Options['types'], Values>, Values>
      : never
    : never;

type AttributeOptions<Instance, Value> = Partial<
  Omit<ModelAttributeColumnOptions, 'get' | 'set' | 'type'>
> & {
  type?: DataType;
  get?(this: Instance): Value;
  set?(this: Instance, value: unknown): void;
};

/** What `defineModel` and `ModelOf` take. `Names` are the keys of `attributes`, which are known before the getters are checked. */
export interface Shaping<
  Map,
  Camel extends boolean,
  Table extends string,
  Dialect extends DialectName,
  Types extends object,
  Values,
  Names extends string,
> {
  /** Names the attribute of `first_name` `firstName`. */
  camelCase?: Camel;
  /** The model's table, by its latest name, where the migrations create several. */
  table?: Table;
  /** Narrows the types to what this database returns. */
  dialect?: Dialect;
  /** The shapes of JSON and `RAW` columns, as in `{} as { prefs: Prefs }`. */
  types?: Types &
    Partial<Record<Exclude<keyof Types, AttributesOf<Map, Camel, Table> | Names>, never>>;
  /** Getters, setters and validators for columns, and virtual attributes. */
  attributes?: Record<Names, unknown> & {
    [Name in keyof Values]: AttributeOptions<
      InstanceOf<
        Map,
        Dialect,
        { camelCase: Camel; table: Table; types: Types },
        Record<Names, unknown>
      >,
      Values[Name]
    >;
  };
}

type Statics = Omit<typeof Model, 'prototype'>;

/** What `ModelOf` returns: a class to extend. */
export type ModelClass<Instance extends Model> = Statics & {
  new (values?: Instance['_creationAttributes'], options?: BuildOptions): Instance;
  readonly migrations: Migrations;
  /** Defines the model on a Sequelize instance. The options are Sequelize's. */
  attach<Class extends ModelStatic<Model>>(
    this: Class,
    sequelize: Sequelize,
    options?: ModelOptions<InstanceType<Class>>,
  ): Class;
};
