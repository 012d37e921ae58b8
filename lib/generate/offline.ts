import { Socket } from 'node:net';
import type { Options, Sequelize } from 'sequelize';
import { loadSequelize } from '../project/sequelize';
import type { ProjectPaths } from '../project/types';
import { MigrationError } from '../support/errors';

type Library = typeof import('sequelize');
type Method = (this: object, ...args: unknown[]) => unknown;

const ASSOCIATIONS = ['belongsTo', 'belongsToMany', 'hasMany', 'hasOne'];
const PATIENCE_MS = 3000;

function before(holder: object, name: string, listener: Method): void {
  const methods = holder as Record<string, Method>;
  const original = methods[name];
  methods[name] = function (...args): unknown {
    listener.apply(this, args);
    return original.apply(this, args);
  };
}

function succeed<T>(this: T): Promise<T> {
  return Promise.resolve(this);
}

/** `modelFrom` watches for its model through this setter on each attribute. */
function isDerivedAttribute(attribute: unknown): boolean {
  return Object.getOwnPropertyDescriptor(attribute ?? {}, 'Model')?.set !== undefined;
}

/** Makes Sequelize, for the rest of the process, need no driver and reach no database. It notes what is done with it. */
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
        // From now on, a wait that nothing can end lets the process finish.
        timer?.unref();
      };
      timer = setInterval(look, PATIENCE_MS);
    });
    try {
      return await Promise.race([work(), stalled]);
    } finally {
      clearInterval(timer);
    }
  }
}
