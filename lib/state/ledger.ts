import { readFile, rename, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { Model, ModelStatic, Sequelize } from 'sequelize';
import { dialectFor, dialectNameOf, optionsOf, type Session } from '../dialects';
import { detachedModel, storedIdentifier, tableOfModel } from '../dialects/naming';
import { type Storage, storageNameOf, type Track } from '../project/sequelize-cli';
import { type Column, familyOf } from '../schema/column';
import { type Table, tableLabel, type TableName } from '../schema/table';
import { compact, compareText, messageOf, MigrationError, sameData } from '../support';
import path from 'node:path';

export const SEEDER_SCOPE = 'seeders';

/** Where sequelize-cli notes which files have been applied. */
export interface Ledger {
  /** Names this ledger in the engine's own records. */
  scope: string;
  /** The PostgreSQL schema for the engine's own tables. */
  schema?: string;
  /** A table in the database, which changes in the migration's own transaction. */
  table?: LedgerTable;
  /** Anything else. With neither, the engine's own record is all there is. */
  outside?: Storage;
  /** Where all this would be without the options that move it, if the config has any. */
  former?: LedgerPlace;
}

export interface LedgerPlace extends Pick<Ledger, 'scope' | 'schema'> {
  name: TableName;
}

/** The columns beside `name` that sequelize-cli's model has under some configs. */
interface LedgerColumns {
  stamps?: string[];
  version?: string;
  /** An undo by sequelize-cli then only marks the row. */
  deletedAt?: string;
}

export class LedgerTable {
  /** Known once the table has been seen. */
  private live?: LedgerColumns;
  private assumed: string[] = [];

  constructor(
    readonly name: TableName,
    private readonly columns: LedgerColumns = {},
  ) {}

  /** For a command that may not write: lists these files as if they had been added. */
  assumeListed(files: string[]): void {
    this.assumed = files;
  }

  /** The same table, named with the schema that the search path gives it now. */
  async qualified(session: Session): Promise<LedgerTable> {
    const schema =
      this.name.schema ??
      (await session.catalog.table(this.name))?.native?.schema ??
      session.dialect.searchedSchemas(session.options.sequelize)[0];
    return new LedgerTable({ ...this.name, schema }, this.columns);
  }

  async exists(session: Session): Promise<boolean> {
    if (this.live) return true;
    if (!(await session.hasTable(this.name))) return false;
    const columns = (await session.catalog.table(this.name))?.columns;
    const isStamp = ({ name, type, notNull }: Column): boolean =>
      /^(created|updated)_?at$/i.test(name) || (!!notNull && familyOf(type) === 'datetime');
    this.live = columns && {
      stamps: columns.filter(isStamp).map(({ name }) => name),
      deletedAt: columns.find(({ name }) => name === this.columns.deletedAt)?.name,
    };
    return columns !== undefined;
  }

  /** Creates the table as sequelize-cli would. The caller holds the lock. */
  async ensure(session: Session): Promise<void> {
    if (await this.exists(session)) return;
    const { dialect, catalog } = session;
    const { stamps = [], version, deletedAt } = this.columns;
    const columns: Column[] = [
      { name: 'name', type: { key: 'STRING' }, notNull: true },
      ...stamps.map((name) => ({ name, type: { key: 'DATE' }, notNull: true }) as const),
    ];
    if (deletedAt) columns.push({ name: deletedAt, type: { key: 'DATE' } });
    const zero = { kind: 'value', text: '0' } as const;
    if (version)
      columns.push({ name: version, type: { key: 'INTEGER' }, notNull: true, default: zero });
    const table: Table = {
      ...this.name,
      columns,
      constraints: [
        { type: 'primary key', name: `${this.name.name}_pkey`, columns: ['name'], unnamed: true },
      ],
      indexes: [],
      native: compact({ options: dialect.ledgerOptions }),
    };
    const { schema } = this.name;
    if (schema !== undefined && dialect.can.schemas && !(await catalog.hasSchema(schema)))
      await session.query(dialect.createSchema(schema));
    await session.execute((await dialect.createTable(table, catalog)).flatMap(({ sql }) => sql));
  }

  private standing({ dialect }: Session): string {
    return this.live?.deletedAt ? `${dialect.quote(this.live.deletedAt)} IS NULL` : '1 = 1';
  }

  async list(session: Session): Promise<string[]> {
    const isThere = this.live ? await session.hasTable(this.name) : await this.exists(session);
    const sql = `SELECT name FROM ${session.dialect.table(this.name)} WHERE ${this.standing(session)}`;
    const rows = isThere ? await session.query<{ name: string }>(sql) : [];
    return [...rows.map(({ name }) => name), ...this.assumed].sort(compareText);
  }

  hasSql(session: Session, file: string): string {
    const { dialect } = session;
    return `SELECT 1 FROM ${dialect.table(this.name)} WHERE name = ${dialect.string(file)} AND ${this.standing(session)}`;
  }

  async has(session: Session, file: string): Promise<boolean> {
    return (
      (await this.exists(session)) && (await session.query(this.hasSql(session, file))).length > 0
    );
  }

  addSql({ dialect }: Session, file: string): string {
    const stamps = this.live?.stamps ?? this.columns.stamps ?? [];
    const now = dialect.literal(dialect.encode(new Date().toISOString(), { key: 'DATE' }));
    return `INSERT INTO ${dialect.table(this.name)} (${dialect.list(['name', ...stamps])}) VALUES (${[dialect.string(file), ...stamps.map(() => now)].join(', ')})`;
  }

  /** The statement, if one is needed, that puts a file into the table or takes it out. */
  async listingSql(session: Session, file: string, listed: boolean): Promise<string[]> {
    if ((await this.has(session, file)) === listed) return [];
    return [listed ? this.addSql(session, file) : this.removeSql(session, file)];
  }

  removeSql({ dialect }: Session, file: string): string {
    return `DELETE FROM ${dialect.table(this.name)} WHERE name = ${dialect.string(file)}`;
  }
}

function jsonStorage(file: string): Storage {
  const executed = async (): Promise<string[]> => {
    try {
      return JSON.parse(await readFile(file, 'utf8')) as string[];
    } catch (error) {
      if ((error as { code?: string }).code === 'ENOENT') return [];
      throw new MigrationError(
        `The list of applied migrations in ${file} cannot be read: ${messageOf(error)}`,
      );
    }
  };
  // Through a rename, so that no reader sees half a file.
  const save = async (files: string[]): Promise<void> => {
    await writeFile(`${file}.${process.pid}`, JSON.stringify(files, null, '  '));
    await rename(`${file}.${process.pid}`, file);
  };
  return {
    executed,
    logMigration: async (name) => save([...(await executed()), name]),
    unlogMigration: async (name) => save((await executed()).filter((other) => other !== name)),
  };
}

function customStorage(sequelize: Sequelize, specifier: string, root: string): Storage {
  try {
    const loaded = createRequire(path.join(root, 'index.js'))(specifier) as { default?: unknown };
    const Custom = (typeof loaded === 'function' ? loaded : loaded.default) as new (
      options: object,
    ) => Storage;
    return new Custom({ sequelize });
  } catch (error) {
    throw new MigrationError(
      `The storage module ${specifier} cannot be loaded: ${messageOf(error).split('\n')[0]}`,
    );
  }
}

/** Whether a storage name is this package's own module, which keeps the usual table. */
function isOwnStorage(name: string): boolean {
  return (
    /(^|[\\/])lazy-migrate[\\/](dist[\\/])?storage(\.js)?$/.test(name) ||
    name.replace(/\.js$/, '') === path.join(__dirname, '..', 'storage')
  );
}

function tableOptionsOf(
  sequelize: Sequelize,
  track: Track,
): { tableName: string; schema?: string } {
  const options = optionsOf(sequelize) as Record<string, string | undefined>;
  const usual = track === 'migration' ? 'SequelizeMeta' : 'SequelizeData';
  return {
    tableName: options[`${track}StorageTableName`] || usual,
    schema: options[`${track}StorageTableSchema`] || undefined,
  };
}

/** The model that umzug defines for sequelize-cli. */
function ledgerModel(sequelize: Sequelize, track: Track): ModelStatic<Model> {
  return detachedModel(
    sequelize,
    'SequelizeMeta',
    { name: { type: 'VARCHAR(255)', allowNull: false, primaryKey: true } },
    {
      ...tableOptionsOf(sequelize, track),
      timestamps: !!optionsOf(sequelize)[`${track}Timestamps`],
    },
  );
}

function columnsOf(model: ModelStatic<Model>): LedgerColumns {
  const { _timestampAttributes: stamps, _versionAttribute: version } = model as unknown as {
    _timestampAttributes: Partial<Record<'createdAt' | 'updatedAt' | 'deletedAt', string>>;
    _versionAttribute?: string;
  };
  const column = (attribute?: string): string | undefined =>
    attribute &&
    storedIdentifier(
      model.sequelize as Sequelize,
      model.getAttributes()[attribute].field ?? attribute,
    );
  return {
    stamps: [stamps.createdAt, stamps.updatedAt].flatMap((name) => column(name) ?? []),
    deletedAt: column(stamps.deletedAt),
    version: column(version),
  };
}

/** Where the storage options alone put the migrations' ledger. */
function plainPlace(sequelize: Sequelize): LedgerPlace {
  const { tableName: name, schema } = tableOptionsOf(sequelize, 'migration');
  const dialect = dialectNameOf(sequelize);
  // Where Sequelize knows no schemas, it makes one part of the table's name.
  const joined = schema !== undefined && (dialect === 'mysql' || dialect === 'sqlite');
  return {
    name: joined ? { name: `${schema}.${name}` } : compact({ name, schema }),
    scope: name,
    schema: dialect === 'postgres' ? schema : undefined,
  };
}

/** With `inTenant`, the table is on the tenant's search path, whatever schema the config names. */
export function tableLedger(
  sequelize: Sequelize,
  track: Track,
  inTenant = false,
): Ledger & { table: LedgerTable } {
  const local = (name: TableName): TableName => (inTenant ? { name: name.name } : name);
  const migrations = ledgerModel(sequelize, 'migration');
  const model = track === 'migration' ? migrations : ledgerModel(sequelize, track);
  const plain = plainPlace(sequelize);
  const [name, plainName] = [tableOfModel(migrations), plain.name].map(local);
  const isPostgres = dialectNameOf(sequelize) === 'postgres';
  const isMoved = !sameData(name, plainName);
  // Ledgers that share the engine's tables are kept apart by their scopes.
  const scope = isMoved && !isPostgres ? tableLabel(name) : plain.scope;
  const former = { ...plain, name: plainName, schema: inTenant ? undefined : plain.schema };
  return {
    scope: track === 'seeder' ? SEEDER_SCOPE : scope,
    // Seeders share the engine's tables, and so the lock, with the migrations.
    schema: isPostgres ? name.schema : undefined,
    table: new LedgerTable(local(tableOfModel(model)), columnsOf(model)),
    former:
      isMoved || dialectFor(dialectNameOf(sequelize)).searchedSchemas(sequelize).length > 0
        ? former
        : undefined,
  };
}

/** The tables that are sequelize-cli's, and so no part of the user's schema. */
export function ledgerTables(sequelize: Sequelize): TableName[] {
  const names = (['migration', 'seeder'] as const).map((track) =>
    tableOfModel(ledgerModel(sequelize, track)),
  );
  names.push(plainPlace(sequelize).name);
  const backup = { name: storedIdentifier(sequelize, 'SequelizeMetaBackup') };
  return [...names, ...names.map(({ name }) => ({ name })), backup];
}

/** The ledger that the Sequelize config describes. */
export function ledgerOf(sequelize: Sequelize, track: Track, root: string): Ledger {
  const storage = storageNameOf(sequelize, track);
  const { table, ...home } = tableLedger(sequelize, track);
  if (storage === 'sequelize' || isOwnStorage(storage)) return { ...home, table };
  if (storage === 'none') return home;
  if (storage !== 'json') return { ...home, outside: customStorage(sequelize, storage, root) };
  const file =
    optionsOf(sequelize)[`${track}StoragePath`] ||
    `sequelize-${track === 'migration' ? 'meta' : 'data'}.json`;
  return { ...home, outside: jsonStorage(path.resolve(root, String(file))) };
}
