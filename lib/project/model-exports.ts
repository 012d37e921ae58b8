import type { Sequelize } from 'sequelize';
import { loadSequelize } from './sequelize';

type Holder = Record<string, unknown>;
type Factory = (sequelize: Sequelize, dataTypes: unknown) => unknown;

function isHolder(value: unknown): value is Holder {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

/** The `migrations` of a value, and of the classes and functions that it lists. */
function mapsOn(value: unknown): unknown[] {
  if (!isHolder(value)) return [];
  const listed = Object.values(value).filter(
    (member) => typeof member === 'function' && isHolder(member),
  );
  return [value, ...listed]
    .map((holder) => (holder as Holder).migrations)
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
    const main = isHolder(exports) ? (exports.default ?? exports) : exports;
    const maps = [...mapsOn(exports), ...mapsOn(main)];
    if (maps.length > 0 || !isFactory(main)) return maps;
    const defined = this.called.get(main) ?? (await this.call(main));
    this.called.set(main, defined);
    return defined;
  }

  private async call(factory: Factory): Promise<unknown[]> {
    const { Sequelize, DataTypes } = loadSequelize(this.root);
    // The empty driver cannot connect. MySQL's dialect is the one that warns of no type's options.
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
