import type { Action } from '../actions/action';
import type { SqlDialect } from '../actions/kind';
import { objectsAfter, withDefinesSplit } from '../actions/objects';
import { resource } from '../actions/resources';
import type { Source } from '../declare/operation';
import type { ObjectDefinition } from '../schema/objects';
import { findColumn, type Schema, tableKey } from '../schema/table';
import { attempt, compareText, describePlace, MigrationError } from '../support';
import { compile, type Migration, readMigration } from './compile';

interface Reading {
  migration: Migration;
  errors: MigrationError[];
  warnings: string[];
}

/** As sequelize-cli sorts the files: the dot of the extension takes part. */
export function compareNames(a: string, b: string): number {
  return compareText(`${a}.`, `${b}.`);
}

/** The declared migrations in order. Each is read once, and replayed once when they are asked for in order. */
export class History {
  private readonly readings = new Map<string, Reading>();
  private readonly positions: Map<string, number>;
  private readonly compiled = new Map<string, Action[]>();
  private schema: Schema = new Map();
  private replayed = 0;
  private firstFault?: MigrationError;

  constructor(
    readonly names: string[],
    private readonly sources: Map<string, Source[]>,
  ) {
    this.positions = new Map(names.map((name, position) => [name, position]));
  }

  /** A migration with what is wrong in it. */
  inspect(name: string): Reading {
    let reading = this.readings.get(name);
    if (!reading) {
      const errors: MigrationError[] = [];
      const warnings: string[] = [];
      const migration = readMigration(name, this.sources.get(name) ?? [], {
        error: (error) => errors.push(error),
        warning: (message) => warnings.push(message),
      });
      this.readings.set(name, (reading = { migration, errors, warnings }));
    }
    return reading;
  }

  /** `timestamps` may be repeated on every declaration of a table, but only `createTable` acts on it. */
  warningsOf(name: string): string[] {
    const { migration, warnings } = this.inspect(name);
    const { operations } = migration;
    const idle = operations.flatMap(({ kind, table, stamps, file }) => {
      const known =
        table && stamps.length > 0 && kind !== 'dropTable'
          ? this.schemaBefore(name).get(tableKey(table))
          : undefined;
      const isThere = (column: string): boolean =>
        !known ||
        !!known.partial ||
        !!findColumn(known, column) ||
        operations.some(({ provides }) => provides?.includes(resource.column(known, column)));
      const missing = stamps.filter((column) => !isThere(column));
      if (missing.length === 0) return [];
      const place = describePlace({ file, migration: name, table: table?.name });
      return `${place}: timestamps and paranoid add columns only beside createTable. Add ${missing.join(' and ')} with addColumn.`;
    });
    return [...warnings, ...new Set(idle)];
  }

  read(name: string): Migration {
    const { migration, errors } = this.inspect(name);
    if (errors.length > 0) throw errors[0];
    return migration;
  }

  /** The schema before a migration; with no name, or one outside history such as a seeder's, after all. */
  schemaBefore(name?: string): Schema {
    const end = this.positions.get(name ?? '') ?? this.names.length;
    if (end < this.replayed)
      [this.schema, this.replayed, this.firstFault] = [new Map(), 0, undefined];
    for (; this.replayed < end; this.replayed++) {
      const { migration, errors } = this.inspect(this.names[this.replayed]);
      this.firstFault ??= errors[0];
      compile(migration, this.schema, { error: (error) => (this.firstFault ??= error) });
    }
    return new Map(this.schema);
  }

  /** The schema after every migration. A fault in any of them is thrown. */
  finalSchema(): Schema {
    const schema = this.schemaBefore();
    if (this.firstFault) throw this.firstFault;
    return schema;
  }

  actionsOf(name: string, live?: Schema): Action[] {
    const known = live?.size ? undefined : this.compiled.get(name);
    if (known) return known;
    const migration = this.read(name);
    const schema = this.schemaBefore(name);
    const isNext = !live?.size && this.names[this.replayed] === name;
    const fail = (error: MigrationError): never => {
      throw error;
    };
    if (this.firstFault) this.refuseShortForms(migration, this.firstFault);
    const actions = compile(migration, schema, { live, error: fail });
    if (!live?.size) this.compiled.set(name, actions);
    if (isNext) [this.schema, this.replayed] = [schema, this.replayed + 1];
    return actions;
  }

  /** The objects that `define` has made and `dropObject` has not dropped, before a migration or after all. */
  objectsBefore(dialect: SqlDialect, name?: string): ObjectDefinition[] {
    let objects: ObjectDefinition[] = [];
    for (const earlier of this.names.slice(0, this.positions.get(name ?? ''))) {
      const { operations } = this.inspect(earlier).migration;
      if (objects.length === 0 && !operations.some(({ kind }) => kind === 'define')) continue;
      const actions = attempt(() => withDefinesSplit(this.actionsOf(earlier), dialect)) ?? [];
      objects = actions.reduce(objectsAfter, objects);
    }
    return objects;
  }

  /** With a gap in history, a short form could take an outdated definition for the current one. */
  private refuseShortForms({ operations }: Migration, fault: MigrationError): void {
    for (const operation of operations) {
      try {
        operation.lower({ schema: new Map(), earlier: [] });
      } catch {
        throw new MigrationError(
          `${fault.detail}\nA later short form depends on this declaration.`,
          fault.place,
        );
      }
    }
  }
}
