import type { Sequelize } from 'sequelize';
import { loadSequelize } from './sequelize';

type Holder = { migrations?: unknown; default?: unknown } | null | undefined;
type Factory = (sequelize: Sequelize, dataTypes: unknown) => unknown;

/** Finds, in a file's text, a model that follows its migrations. */
export const DERIVES_MODEL = /\b(modelFrom|defineModel|ModelOf)\b/;

/** The `migrations` of a value, and of the classes and functions among its properties. */
function mapsOn(value: unknown): unknown[] {
  const members = Object.values(value ?? {}).filter((member) => typeof member === 'function');
  return [value, ...members]
    .map((holder) => (holder as Holder)?.migrations)
    .filter((map) => map !== undefined);
}

function isFactory(value: unknown): value is Factory {
  // A model compiled to ES5 is a plain function, but it still inherits Model's statics.
  return (
    typeof value === 'function' &&
    !/^class\b/.test(Function.prototype.toString.call(value)) &&
    !('findAll' in value)
  );
}

/** Finds the `migrations` values in what model files export. */
export class MapFinder {
  private sequelize?: Sequelize;
  private readonly called = new Map<Factory, unknown[]>();

  constructor(private readonly root: string) {}

  async find(exports: unknown): Promise<unknown[]> {
    const main = (exports as Holder)?.default ?? exports;
    const maps = [...mapsOn(exports), ...mapsOn(main)];
    if (maps.length > 0 || !isFactory(main)) return maps;
    const defined = this.called.get(main) ?? (await this.call(main));
    this.called.set(main, defined);
    return defined;
  }

  private async call(factory: Factory): Promise<unknown[]> {
    const { Sequelize, DataTypes } = loadSequelize(this.root);
    // An empty driver can never connect. MySQL is chosen because it logs no warnings about type options.
    const sequelize = (this.sequelize ??= new Sequelize({
      dialect: 'mysql',
      dialectModule: {},
      logging: false,
    }));
    const before = new Set(Object.values(sequelize.models));
    const result = await factory(sequelize, DataTypes);
    const defined = Object.values(sequelize.models).filter((model) => !before.has(model));
    return [...mapsOn(result), ...mapsOn(defined)];
  }
}
