import { readFile, rename, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { Sequelize } from 'sequelize';
import { dialectNameOf } from '../dialects';
import { optionsOf, type Session } from '../dialects/session';
import type { Table, TableName } from '../schema/table';
import { compact, compareText } from '../support/data';
import { MigrationError, messageOf } from '../support/errors';

export const SEEDER_SCOPE = 'seeders';

export type Track = 'migration' | 'seeder';

/** What sequelize-cli asks of a storage module. */
export interface Storage {
  executed(): Promise<string[]>;
  logMigration(file: string): Promise<unknown>;
  unlogMigration(file: string): Promise<unknown>;
}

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
}

export class LedgerTable {
  private stamps?: string[];

  constructor(readonly name: TableName) {}

  async exists(session: Session): Promise<boolean> {
    if (this.stamps) return true;
    const table = await session.catalog.table(this.name);
    this.stamps = table?.columns
      .map(({ name }) => name)
      .filter((name) => /^(created|updated)(At|_at)$/.test(name));
    return table !== undefined;
  }

  /** Creates the table as sequelize-cli would. The caller holds the lock. */
  async ensure(session: Session, timestamps: boolean): Promise<void> {
    if (await this.exists(session)) return;
    const { dialect, catalog } = session;
    const stamps = timestamps ? ['createdAt', 'updatedAt'] : [];
    const table: Table = {
      ...this.name,
      columns: [
        { name: 'name', type: { key: 'STRING' }, notNull: true },
        ...stamps.map((name) => ({ name, type: { key: 'DATE' }, notNull: true }) as const),
      ],
      constraints: [
        { type: 'primary key', name: `${this.name.name}_pkey`, columns: ['name'], unnamed: true },
      ],
      indexes: [],
      native: dialect.can.transactionalDdl
        ? undefined
        : { options: 'ENGINE=InnoDB DEFAULT CHARSET=utf8 COLLATE=utf8_unicode_ci' },
    };
    const { schema } = this.name;
    if (schema !== undefined && dialect.can.schemas && !(await catalog.hasSchema(schema)))
      await session.query(dialect.createSchema(schema));
    await session.execute((await dialect.createTable(table, catalog)).flatMap(({ sql }) => sql));
  }

  async list(session: Session): Promise<string[]> {
    if (!(await session.hasTable(this.name))) return [];
    const rows = await session.query<{ name: string }>(
      `SELECT name FROM ${session.dialect.table(this.name)}`,
    );
    return rows.map(({ name }) => name).sort(compareText);
  }

  hasSql({ dialect }: Session, file: string): string {
    return `SELECT 1 FROM ${dialect.table(this.name)} WHERE name = ${dialect.string(file)}`;
  }

  async has(session: Session, file: string): Promise<boolean> {
    return (
      (await this.exists(session)) && (await session.query(this.hasSql(session, file))).length > 0
    );
  }

  addSql({ dialect }: Session, file: string): string {
    const stamps = this.stamps ?? [];
    const now = dialect.literal(dialect.encode(new Date().toISOString(), { key: 'DATE' }));
    return `INSERT INTO ${dialect.table(this.name)} (${dialect.list(['name', ...stamps])}) VALUES (${[dialect.string(file), ...stamps.map(() => now)].join(', ')})`;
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

export function storageNameOf(sequelize: Sequelize, track: Track): string {
  return String(
    optionsOf(sequelize)[`${track}Storage`] || (track === 'migration' ? 'sequelize' : 'none'),
  );
}

/** Whether a storage name is this package's own module, which keeps the usual table. */
function isOwnStorage(name: string): boolean {
  return (
    /(^|[\\/])lazy-migrate[\\/](dist[\\/])?storage(\.js)?$/.test(name) ||
    name.replace(/\.js$/, '') === path.join(__dirname, '..', 'storage')
  );
}

export function tableLedger(sequelize: Sequelize, track: Track): Ledger & { table: LedgerTable } {
  const options = optionsOf(sequelize) as Record<string, string | undefined>;
  const name =
    options[`${track}StorageTableName`] ||
    (track === 'migration' ? 'SequelizeMeta' : 'SequelizeData');
  const schema = options[`${track}StorageTableSchema`] || undefined;
  const dialect = dialectNameOf(sequelize);
  // Where Sequelize knows no schemas, it makes one part of the table's name.
  const joined = schema !== undefined && (dialect === 'mysql' || dialect === 'sqlite');
  const table = new LedgerTable(joined ? { name: `${schema}.${name}` } : compact({ name, schema }));
  return {
    scope: track === 'seeder' ? SEEDER_SCOPE : name,
    // Seeders share the engine's tables, and so the lock, with the migrations.
    schema: (dialect === 'postgres' && options.migrationStorageTableSchema) || undefined,
    table,
  };
}

/** The tables that are sequelize-cli's, and so no part of the user's schema. */
export function ledgerTables(sequelize: Sequelize): TableName[] {
  const names = (['migration', 'seeder'] as const).map(
    (track) => tableLedger(sequelize, track).table.name,
  );
  return [...names, ...names.map(({ name }) => ({ name })), { name: 'SequelizeMetaBackup' }];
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
