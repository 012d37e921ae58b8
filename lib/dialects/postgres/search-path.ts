import type { Sequelize } from 'sequelize';
import { identifier, quoteWith, tokenize } from '../../sql';
import { optionsOf, type Session, type SessionOptions } from '../session';

/** By an instance's options, which the stand-ins for an instance share. */
const widened = new WeakMap<object, string>();

/** The search path that Sequelize sets before each query, as SQL, where the config asks for that. */
function configuredSearchPath(sequelize: Sequelize): string | undefined {
  const { dialectOptions, query, searchPath } = optionsOf(sequelize) as {
    dialectOptions?: { prependSearchPath?: boolean };
    query?: { searchPath?: string };
    searchPath?: string;
  };
  if (sequelize.getDialect() !== 'postgres' || !dialectOptions?.prependSearchPath) return undefined;
  return String((query?.searchPath ?? searchPath) || 'DEFAULT');
}

export function schemasOnPath(path: string): string[] {
  return tokenize(path)
    .filter(({ kind }) => kind !== 'symbol')
    .map(identifier)
    .filter((name) => !/^(default$|\$user$|pg_)/.test(name));
}

export function searchedSchemas(sequelize: Sequelize): string[] {
  return schemasOnPath(configuredSearchPath(sequelize) ?? '');
}

/** The search path for a session's statements, as SQL. With none, the connection's own holds. */
export function searchPathOf({ sequelize, tenant }: SessionOptions): string | undefined {
  if (tenant !== undefined) return quoteWith('"', tenant);
  return widened.get(optionsOf(sequelize)) ?? configuredSearchPath(sequelize);
}

/** Where a plain name would lead without the configured search path, if that is somewhere else. */
export async function schemaOffThePath(session: Session): Promise<string | undefined> {
  const { sequelize, tenant } = session.options;
  if (tenant !== undefined || searchedSchemas(sequelize).length === 0) return undefined;
  const schema = await session.value<string | null>(
    'SET LOCAL search_path TO DEFAULT; SELECT current_schema()',
  );
  return schema && schema !== searchedSchemas(sequelize)[0] ? schema : undefined;
}

/**
 * Lets an instance's sessions find the tables of a schema that holds recorded migrations. It goes
 * last, unless the path has a namesake of one of its tables, which an undo must not take for it.
 */
export async function widenSearchPath(session: Session, schema: string): Promise<void> {
  const { dialect, options } = session;
  const hidden = await session.query(
    `SELECT 1 FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
     WHERE n.nspname = ${dialect.string(schema)} AND c.relkind IN ('r', 'p') AND c.relname !~* '^Sequelize(Meta|Data)$'
       AND EXISTS (SELECT 1 FROM pg_class o JOIN pg_namespace m ON m.oid = o.relnamespace WHERE o.relname = c.relname
         AND o.oid <> c.oid AND m.nspname IN (${searchedSchemas(options.sequelize).map((name) => dialect.string(name))}))`,
  );
  const parts = [configuredSearchPath(options.sequelize), dialect.quote(schema)];
  widened.set(
    optionsOf(options.sequelize),
    (hidden.length > 0 ? parts.reverse() : parts).join(', '),
  );
}
