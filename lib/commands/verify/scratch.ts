import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import type { QueryOptions, Sequelize } from 'sequelize';
import { optionsOf } from '../../dialects';
import { checkConnections, fileIdentity, type Identity, identityOf } from '../../dialects/pinning';
import { lockStopsWriters } from '../../dialects/side-lock';
import type { Migrator } from '../../execute/migrator';
import type { Project } from '../../execute/project';
import {
  createConfiguredSchemas,
  pinnedInstance,
  withoutOtherDatabases,
} from '../../execute/scratch';
import type { Config } from '../../project/config';
import { describeConnection, dialectOfConfig, explainConnection } from '../../project/connection';
import { LedgerTable } from '../../state/ledger';
import { compact, messageOf, MigrationError, sameData } from '../../support';
import path from 'node:path';
import { LEDGER } from './snapshot';

export interface Scratch {
  sequelize: Sequelize;
  /** The names of the application's own databases, which no statement may mention. */
  forbidden: string[];
}

function wrongDatabase({ database }: Identity, wanted: string): MigrationError {
  return new MigrationError(
    `A connection to the scratch database ${wanted} ended up in ${database || 'no database'}, so verify stopped without using it. Something in the config, such as an afterConnect hook, switches databases. Pass --scratch-url with an empty database, which is used without hooks.`,
  );
}

export const SILENT = { info: (): void => {}, warn: (): void => {} };

/** Readies an empty database for migrations. Its ledger is a table there, wherever the config keeps the real one. */
export async function migratorOnScratch(
  project: Project,
  { sequelize }: Scratch,
): Promise<Migrator> {
  const ledger = { scope: LEDGER.name, table: new LedgerTable(LEDGER) };
  const migrator = project.migratorOn(sequelize, { ledger, reporter: SILENT, force: false });
  await migrator.withSession(async (session) => {
    await createConfiguredSchemas(session);
    await migrator.prepare(session);
  });
  return migrator;
}

/** On MySQL a new table takes its database's collation, and a key to an imported table needs the same at both ends. */
async function collationOf(configured: Sequelize): Promise<string> {
  if (configured.getDialect() === 'postgres') return '';
  const row = await configured.query('SELECT @@collation_database AS name', {
    plain: true,
    raw: true,
    transaction: null,
  });
  return ` COLLATE ${String(row?.name)}`;
}

/** Runs `work` on a new, empty database beside the configured one, and removes it again. */
export async function withScratch<T>(
  configured: Sequelize,
  work: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const real = await identityOf(configured);
  const run = async (database: string): Promise<T> => {
    const sequelize = pinnedInstance(configured, database, (reached) =>
      wrongDatabase(reached, database),
    );
    const forbidden = [real.database, ...withoutOtherDatabases(sequelize)];
    try {
      return await work({ sequelize, forbidden });
    } finally {
      await sequelize.close();
    }
  };
  if (lockStopsWriters(configured)) {
    const folder = mkdtempSync(path.join(tmpdir(), 'lazy-migrate-verify-'));
    const storage = fileIdentity(path.join(folder, 'scratch.sqlite')).database;
    return run(storage).finally(() => rmSync(folder, { recursive: true, force: true }));
  }
  const database = `lazy_verify_${randomBytes(6).toString('hex')}`;
  // Behind a prepended SET, PostgreSQL would take the statement for part of a transaction.
  const administer = (sql: string): Promise<unknown> =>
    configured.query(sql, { supportsSearchPath: false, transaction: null } as QueryOptions);
  try {
    await administer(`CREATE DATABASE ${database}${await collationOf(configured)}`);
  } catch (error) {
    const unreachable = explainConnection(configured, error);
    if (unreachable !== error) throw unreachable;
    throw new MigrationError(
      `A scratch database cannot be created: ${messageOf(error)}\nPass --scratch-url with an empty database of your own.`,
    );
  }
  return run(database).finally(() => administer(`DROP DATABASE ${database}`));
}

/** The config's options that affect tables and values, without those that say where to connect. */
function shapingOptions(config: Config, url: string): Config {
  const { lazyMigrate, define, schema, searchPath, query, quoteIdentifiers, timezone } = config;
  const { prependSearchPath } = (config.dialectOptions ?? {}) as Record<string, unknown>;
  const dialect = dialectOfConfig({ url });
  return compact({
    ...{ url, lazyMigrate, define, schema, searchPath, query, quoteIdentifiers },
    timezone: dialect === 'sqlite' ? undefined : timezone,
    dialectOptions: dialect === 'postgres' ? { prependSearchPath } : undefined,
  });
}

/** A copy has the real database's ledger, under the same name. */
function ledgerOptions({
  migrationStorage,
  migrationStorageTableName,
  migrationStorageTableSchema,
}: Config): Config {
  if (migrationStorage === 'json' || migrationStorage === 'none')
    throw new MigrationError(
      `With migrationStorage '${migrationStorage}', a copy cannot say what is pending. Keep the ledger in the database to rehearse.`,
    );
  return compact({ migrationStorageTableName, migrationStorageTableSchema });
}

/** Runs `work` on the database at a URL, which must not be the configured one under any name. */
export async function withScratchAt<T>(
  project: Project,
  url: string,
  work: (scratch: Scratch) => Promise<T>,
  kind: 'scratch' | 'copy' = 'scratch',
): Promise<T> {
  const { sequelize: given } = project.options;
  const config = given ? optionsOf(given) : await project.config().catch(() => undefined);
  const addressOf = (sequelize: Sequelize): string =>
    describeConnection(sequelize).replace(/^.*@/, '');
  // Where the real database is out of reach, as in CI, its address is all there is to go by.
  const describe = async (
    sequelize: Sequelize,
  ): Promise<{ address: string; name?: string; identity?: Identity }> => {
    const identity = await identityOf(sequelize).catch(() => undefined);
    const name = identity?.database ?? sequelize.config.database;
    return { address: addressOf(sequelize), name, identity };
  };
  const real = config && (await project.withInstance(describe).catch(() => undefined));
  const isReal = new MigrationError(
    `The ${kind} URL names the configured database. Give one that ${kind === 'copy' ? 'is a copy of it' : 'holds nothing'}.`,
  );
  return project.withInstance(
    async (sequelize) => {
      const isInMemory = real?.address === ':memory:';
      if (addressOf(sequelize) === real?.address && !isInMemory) throw isReal;
      let first: string | undefined;
      checkConnections(sequelize, (reached) => {
        if (sameData(reached, real?.identity) && !isInMemory) throw isReal;
        // Only the database of the first connection is checked for being empty.
        if (reached.database !== (first ??= reached.database)) throw wrongDatabase(reached, first);
      });
      const forbidden = [real?.name ?? [], withoutOtherDatabases(sequelize)].flat();
      return work({ sequelize, forbidden });
    },
    {
      config: {
        ...shapingOptions(config ?? {}, url),
        ...(kind === 'copy' && ledgerOptions(config ?? {})),
      },
    },
  );
}
