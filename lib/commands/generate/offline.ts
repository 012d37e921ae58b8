import { Socket } from 'node:net';
import type { Options, Sequelize } from 'sequelize';
import { loadSequelize } from '../../project/sequelize';
import type { ProjectPaths } from '../../project/types';
import { compact, MigrationError } from '../../support';
import type { Attribute, Stated } from './model-column';

type Library = typeof import('sequelize');
type Method = (this: object, ...args: unknown[]) => unknown;

const ASSOCIATIONS = ['belongsTo', 'belongsToMany', 'hasMany', 'hasOne'];
const STALL_CHECK_MS = 3000;

function before(holder: object, name: string, listener: Method): void {
  const methods = holder as Record<string, Method>;
  const original = methods[name];
  methods[name] = function (...args): unknown {
    listener.apply(this, args);
    return original.apply(this, args);
  };
}

/** An association gives its foreign key default actions, which hides those that its author wrote. */
function noteStatedActions(holder: object, name: string): void {
  const methods = holder as Record<string, Method>;
  const original = methods[name];
  methods[name] = function (target, options): unknown {
    const { onUpdate, onDelete } = (options ?? {}) as Stated;
    const owner = (name === 'belongsTo' ? this : target) as {
      rawAttributes?: Record<string, Attribute>;
    };
    const earlier = Object.fromEntries(
      Object.entries(owner?.rawAttributes ?? {}).map(([key, each]) => [
        key,
        each.stated ?? { onUpdate: each.onUpdate, onDelete: each.onDelete },
      ]),
    );
    const association = original.call(this, target, options) as { foreignKey: string };
    const attribute = owner.rawAttributes?.[association.foreignKey];
    if (attribute)
      attribute.stated = { ...earlier[association.foreignKey], ...compact({ onUpdate, onDelete }) };
    return association;
  };
}

function succeed<T>(this: T): Promise<T> {
  return Promise.resolve(this);
}

/** `modelFrom` watches for its model through this setter on each attribute. */
function isDerivedAttribute(attribute: unknown): boolean {
  return Object.getOwnPropertyDescriptor(attribute ?? {}, 'Model')?.set !== undefined;
}

/** Disconnects Sequelize from drivers and databases for the rest of the process, and records the instances and models made. */
export class Offline {
  readonly instances: Sequelize[] = [];
  /** The models that were made with `modelFrom`. */
  readonly derived = new WeakSet<object>();
  /** The dialect of the first instance that named one. */
  chosenDialect?: string;
  private readonly stacks: string[] = [];
  private wantedDatabase = false;

  constructor({ root, models }: ProjectPaths) {
    Error.stackTraceLimit = 50;
    for (const library of new Set([root, models].map(loadSequelize))) this.disconnect(library);
  }

  private disconnect({ Sequelize, Model }: Library): void {
    Sequelize.beforeInit((_, options: Options) => {
      this.chosenDialect ??= options.dialect;
      // MySQL's dialect is the one that discards none of a type's options.
      options.dialect ??= 'mysql';
      Object.assign(options, { dialectModule: {}, dialectModulePath: undefined, native: false });
    });
    Sequelize.afterInit((sequelize) => {
      this.instances.push(sequelize);
      // A failure would set off the application's own handling, which often ends the process.
      sequelize.connectionManager.getConnection = (): Promise<never> => {
        this.wantedDatabase = true;
        return new Promise(() => {});
      };
    });
    Object.assign(Sequelize.prototype, { sync: succeed, authenticate: succeed, validate: succeed });
    Object.assign(Model, { sync: succeed });

    const { derived, stacks } = this;
    for (const name of ['init', ...ASSOCIATIONS])
      before(Model, name, () => stacks.push(new Error().stack ?? ''));
    for (const name of ['belongsTo', 'hasMany', 'hasOne']) noteStatedActions(Model, name);
    before(Model, 'init', function (attributes) {
      if (Object.values(attributes ?? {}).some(isDerivedAttribute)) derived.add(this);
    });
  }

  /** For code that uses a driver directly, such as to create the database. */
  closeNetwork(): void {
    const note = (): boolean => (this.wantedDatabase = true);
    Socket.prototype.connect = function (this: Socket): Socket {
      note();
      return this;
    };
  }

  /** Whether code in a file has defined a model or an association. */
  hasRun(path: string): boolean {
    return this.stacks.some((stack) => stack.includes(`${path}:`));
  }

  /** The result of `work`, unless it waits for an answer that cannot come. */
  async unlessStalled<T>(work: () => T | Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const stalled = new Promise<never>((_, reject) => {
      const detail =
        'It waits for the database, which generate never connects to. Move that query out of the code that defines models.';
      const look = (): void => {
        if (this.wantedDatabase) reject(new MigrationError(detail));
        // After the first check, the timer must not keep a stuck process alive.
        timer?.unref();
      };
      timer = setInterval(look, STALL_CHECK_MS);
    });
    try {
      return await Promise.race([work(), stalled]);
    } finally {
      clearInterval(timer);
    }
  }
}
