// What every throwaway database beside the configured one needs, for `verify`, `squash` and tests alike.
import type { Options, Sequelize } from 'sequelize';
import { optionsOf, type Session } from '../dialects';
import { instanceLike } from '../dialects/instances';
import { namingOf } from '../dialects/naming';
import { checkConnections, type Identity, insistOnDatabase } from '../dialects/pinning';
import { tableLedger } from '../state/ledger';

/** An instance like the configured one that reaches no database but this, which for SQLite is a file. */
export function pinnedInstance(
  configured: Sequelize,
  database: string,
  refusal: (reached: Identity) => Error,
  changes: Options = {},
): Sequelize {
  const place = configured.getDialect() === 'sqlite' ? { storage: database } : { database };
  const sequelize = instanceLike(configured, { ...changes, ...place });
  insistOnDatabase(sequelize, database);
  checkConnections(sequelize, (reached) => {
    if (reached.database !== database) throw refusal(reached);
  });
  return sequelize;
}

/** On MariaDB a schema is a database, so one that the config names would lead out of the scratch database. */
export function withoutOtherDatabases(sequelize: Sequelize): string[] {
  if (sequelize.getDialect() !== 'mariadb') return [];
  const options = optionsOf(sequelize);
  const { schema } = namingOf(sequelize).table({ name: '' });
  Object.assign(options, {
    schema: undefined,
    define: { ...(options.define as object), schema: undefined },
  });
  return schema === undefined ? [] : [schema];
}

/** Creates the PostgreSQL schemas that the config takes for granted, and that a new database lacks. */
export async function createConfiguredSchemas(session: Session): Promise<void> {
  const { dialect, catalog, options } = session;
  const onPath = await session.schemasOnPath();
  if (!onPath) return;
  const schemas = [
    ...onPath,
    namingOf(options.sequelize).table({ name: '' }).schema,
    tableLedger(options.sequelize, 'migration').schema,
  ];
  for (const schema of schemas)
    if (schema && !(await catalog.hasSchema(schema)))
      await session.query(dialect.createSchema(schema));
}
