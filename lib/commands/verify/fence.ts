import path from 'node:path';
import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Sequelize } from 'sequelize';
import { watchStatements } from '../../dialects/instances';
import { withoutComments } from '../../project/comments';
import { executedTokens, isWord, lexiconOf, splitStatements, type Token, unquote } from '../../sql';
import { MigrationError } from '../../support';
import type { Scratch } from './scratch';

// Users' code may import the application's own connection. While it is being verified, its calls may use
// only the scratch database's connections. Calls from elsewhere in the process are left alone.

interface Fence {
  scratch: Sequelize;
  breaches: string[];
}

type Method = (this: unknown, ...parameters: unknown[]) => unknown;

const fences = new AsyncLocalStorage<Fence>();
const WAY_OUT =
  /(?:require\s*\(|import\s*\(|from)\s*['"`](?:node:)?(sqlite3|better-sqlite3|sqlite|pg-native|child_process|worker_threads)['"`]/;

const BEFORE_NAMES = [
  'FROM',
  'JOIN',
  'INTO',
  'UPDATE',
  'TABLE',
  'EXISTS',
  'VIEW',
  'ON',
  'TRUNCATE',
  'TO',
  'TRIGGER',
  'FUNCTION',
  'PROCEDURE',
];

/** Whether a statement switches or alters a database, or names something in a forbidden one. */
function leavesDatabase(tokens: Token[], forbidden: string[]): boolean {
  const [verb, object] = tokens;
  const isForbidden = (token: Token): boolean =>
    forbidden.some((name) => name.toLowerCase() === unquote(token).toLowerCase());
  const qualifies = (token: Token, index: number): boolean =>
    tokens[index + 1]?.text === '.' &&
    isWord(tokens[index - 1], ...BEFORE_NAMES) &&
    isForbidden(token);
  // In MySQL, SCHEMA is another word for DATABASE.
  const isDatabase =
    isWord(object, 'DATABASE') || (isWord(object, 'SCHEMA') && tokens.some(isForbidden));
  return (
    isWord(verb, 'USE', 'ATTACH') ||
    (isWord(verb, 'DROP', 'ALTER') && isDatabase) ||
    tokens.some(qualifies)
  );
}

function breach(fence: Fence | undefined, what: string): MigrationError {
  const detail = `It ${what}, which could reach past the scratch database, so it cannot be verified. Use only the queryInterface that it is given.`;
  fence?.breaches.push(detail);
  return new MigrationError(detail);
}

function guard(
  owner: object,
  name: string,
  isForeign: (self: unknown, fence: Fence) => boolean,
  rejects: boolean,
): () => void {
  const methods = owner as Record<string, Method>;
  const [original, own] = [methods[name], Object.hasOwn(owner, name)];
  methods[name] = function guarded(...parameters) {
    const fence = fences.getStore();
    if (!fence || !isForeign(this, fence)) return original.apply(this, parameters);
    const error = breach(fence, 'uses a connection of its own');
    if (rejects) return Promise.reject(error);
    process.nextTick(() => (this as Socket).destroy(error));
    return this;
  };
  return () => void (own ? (methods[name] = original) : delete methods[name]);
}

/** Refuses a file that loads something which opens databases or runs programs out of sight. */
export function refuseWaysOut(file: string): void {
  const module = WAY_OUT.exec(withoutComments(readFileSync(file, 'utf8')))?.[1];
  if (!module) return;
  const { detail } = breach(undefined, `loads ${module}`);
  throw new MigrationError(
    `${detail}\nTo get past it, run \`lazy-migrate import\`, and verify --from the baseline that it writes: older files are then left out.`,
    { file: path.basename(file) },
  );
}

/** Runs `work`, which fails if it uses any connection but the scratch instance's, or names the real database. */
export async function fenced<T>(
  { sequelize: scratch, forbidden }: Scratch,
  work: () => Promise<T>,
): Promise<T> {
  const fence: Fence = { scratch, breaches: [] };
  const manager = scratch.connectionManager as unknown as Record<string, Method>;
  const dialect = scratch.getDialect();
  const lexicon = lexiconOf(dialect);
  // On PostgreSQL a qualifier is a schema, and no statement can reach another database.
  const databases = dialect === 'postgres' ? [] : forbidden;
  const watch = (sql: string): void => {
    for (const statement of splitStatements(sql, lexicon))
      if (leavesDatabase(executedTokens(statement, lexicon), databases))
        throw breach(fence, 'names another database');
  };
  const connect = manager._connect;
  manager._connect = (...parameters) => fences.exit(() => connect.apply(manager, parameters));
  const restore = [
    watchStatements(scratch, watch),
    guard(scratch.constructor.prototype as object, 'query', (self) => self !== scratch, true),
    guard(
      Object.getPrototypeOf(manager) as object,
      'getConnection',
      (self) => self !== manager,
      true,
    ),
    guard(Socket.prototype, 'connect', () => true, false),
  ];
  // A module that queries as it loads would otherwise end the process, with the scratch database left behind.
  const onRejection = (error: unknown): void => {
    if (!(error instanceof MigrationError && fence.breaches.includes(error.detail))) throw error;
  };
  process.on('unhandledRejection', onRejection);
  try {
    const result = await fences.run(fence, work);
    if (fence.breaches.length > 0) throw new MigrationError(fence.breaches[0]);
    return result;
  } finally {
    await new Promise(setImmediate);
    process.off('unhandledRejection', onRejection);
    restore.reverse().forEach((undo) => undo());
    manager._connect = connect;
  }
}
