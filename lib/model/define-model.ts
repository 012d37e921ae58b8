import type { InitOptions, Model, ModelOptions, ModelStatic, Sequelize } from 'sequelize';
import { readChoice, readObject } from '../declare/shapes';
import type { DialectName } from '../dialects/dialect';
import { didYouMean, isPlainObject, MigrationError } from '../support';
import type { Attribute } from './attribute';
import { appLibrary, type Library, libraryOf } from './library';
import { type DerivedModel, modelFrom, type ModelFromOptions } from './model-from';

/** The options that are not Sequelize's. Only the compiler reads `dialect` and `types`. */
interface OwnOptions extends ModelFromOptions {
  dialect?: unknown;
  types?: unknown;
  attributes?: unknown;
}

const OWN_OPTIONS = ['camelCase', 'table', 'dialect', 'types', 'attributes'];
const DIALECTS: DialectName[] = ['postgres', 'mysql', 'mariadb', 'sqlite'];

/** Adds to the attributes of columns, and adds the attributes that are no columns of the history. */
function addAttributes(attributes: Record<string, Attribute>, given: unknown): void {
  const entries = readObject(given, 'attributes', '{ label: { type: DataTypes.VIRTUAL, get } }');
  for (const [name, value] of Object.entries(entries)) {
    const added = (isPlainObject(value) ? value : { type: value }) as Partial<Attribute>;
    if (Object.hasOwn(attributes, name)) {
      const validate = added.validate && { ...attributes[name].validate, ...added.validate };
      Object.assign(attributes[name], added, validate && { validate });
    } else if (added.type) attributes[name] = { ...added, type: added.type };
    else
      throw new MigrationError(
        `attributes names ${name}, which the migrations leave no column for.${didYouMean(name, Object.keys(attributes))} To add an attribute, give it a type, such as DataTypes.VIRTUAL.`,
      );
  }
}

function definitionOf(
  migrations: unknown,
  { camelCase, table, dialect, types: _, attributes: added, ...own }: OwnOptions & ModelOptions,
  library: Library,
): DerivedModel {
  if (dialect !== undefined) readChoice(dialect, 'dialect', DIALECTS);
  const { attributes, options } = modelFrom(migrations, { camelCase, table }, library);
  if (added !== undefined) addAttributes(attributes, added);
  const indexes = [...(options.indexes ?? []), ...(own.indexes ?? [])];
  return { attributes, options: { ...options, ...own, indexes } };
}

export function defineModel(
  sequelize: Sequelize,
  name: string,
  migrations: unknown,
  given: OwnOptions & ModelOptions = {},
): ModelStatic<Model> {
  if (
    typeof sequelize?.define !== 'function' ||
    typeof name !== 'string' ||
    !isPlainObject(given as unknown)
  )
    throw new MigrationError(
      "defineModel takes a Sequelize instance, a name, the migrations and any options, as in defineModel(sequelize, 'Book', migrations).",
    );
  const { attributes, options } = definitionOf(migrations, given, libraryOf(sequelize));
  // This is where the engine looks, in a file that exports only a factory.
  return Object.assign(sequelize.define(name, attributes, options), { migrations });
}

/** A bundler may put `_` before a class's name, and a minifier leaves a letter or two. Then the table names the model. */
function modelNameOf(className: string, tableName: string, { Utils }: Library): string {
  if (className.length > 2) return className.replace(/^_/, '');
  const name = Utils.singularize(tableName).replace(/(?:^|_+)(.)/g, (_, first: string) =>
    first.toUpperCase(),
  );
  if (className !== '')
    process.emitWarning(
      `The class of the table ${tableName} is called ${className}, as after minifying, so its model is named ${name}. An association with no \`as\` takes its keys from that name. Bundle with --keep-names, or give attach a modelName.`,
    );
  return name;
}

export function ModelOf(migrations: unknown, given: unknown = {}): ModelStatic<Model> {
  if (!isPlainObject(migrations))
    throw new MigrationError(
      "ModelOf takes a model's migrations, as in class Book extends ModelOf(migrations) {}.",
    );
  const own = readObject(given, 'the options of ModelOf', `{ ${OWN_OPTIONS.join(', ')} }`);
  const misplaced = Object.keys(own).find((key) => !OWN_OPTIONS.includes(key));
  if (misplaced !== undefined)
    throw new MigrationError(
      `ModelOf has no option '${misplaced}'.${didYouMean(misplaced, OWN_OPTIONS)} Sequelize's own options go to attach.`,
    );

  return class Base extends appLibrary().Model {
    /** This is where the engine looks, in a file that exports only the class. */
    static migrations = migrations;

    static attach(sequelize: Sequelize, options: ModelOptions = {}): ModelStatic<Model> {
      if (typeof sequelize?.define !== 'function' || !isPlainObject(options as unknown))
        throw new MigrationError(
          'attach takes a Sequelize instance and any options, as in Book.attach(sequelize).',
        );
      const library = libraryOf(sequelize);
      // An instance associates only the models that descend from its own copy of Sequelize.
      if (!(Base.prototype instanceof library.Model)) {
        Object.setPrototypeOf(Base, library.Model);
        Object.setPrototypeOf(Base.prototype, library.Model.prototype);
      }
      const derived = definitionOf(migrations, { ...own, ...options }, library);
      const className = this === Base ? '' : this.name;
      const modelName =
        options.modelName ?? modelNameOf(className, derived.options.tableName, library);
      return super.init(derived.attributes, {
        modelName,
        ...derived.options,
        sequelize,
      } as InitOptions);
    }
  };
}
