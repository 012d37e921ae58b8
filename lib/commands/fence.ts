import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Sequelize } from 'sequelize';
import { watchStatements } from '../dialects/instances';
import { withoutComments } from '../project/comments';
import { MigrationError } from '../support/errors';
import { isWord, tokenize, unquote } from '../support/sql-tokens';

// Users' code may import the application's own connection. While it is being verified, every way out
// of the scratch database that can be closed is closed, for its calls alone.

interface Fence {
  scratch: Sequelize;
  breaches: string[];
}

type Method = (this: unknown, ...parameters: unknown[]) => unknown;

const fences = new AsyncLocalStorage<Fence>();
const WAY_OUT =
  /(?:require\s*\(|import\s*\(|from)\s*['"`](?:node:)?(sqlite3|better-sqlite3|sqlite|pg-native|child_process|worker_threads)['"`]/;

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
  if (module) throw breach(undefined, `loads ${module}`);
}

/** Runs `work`, which fails if it uses any connection but the scratch instance's, or names the real database. */
export async function fenced<T>(
  scratch: Sequelize,
  real: string | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const fence: Fence = { scratch, breaches: [] };
  const manager = scratch.connectionManager as unknown as Record<string, Method>;
  const watch = (sql: string): void => {
    const tokens = tokenize(sql);
    const qualifies =
      scratch.getDialect() !== 'postgres' &&
      tokens.some(
        (token, index) =>
          token.kind !== 'string' &&
          unquote(token) === real &&
          tokens[index + 1]?.text === '.' &&
          isWord(
            tokens[index - 1],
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
          ),
      );
    const leaves =
      isWord(tokens[0], 'USE', 'ATTACH') ||
      (isWord(tokens[0], 'DROP', 'ALTER') && isWord(tokens[1], 'DATABASE'));
    if (qualifies || leaves) throw breach(fence, 'names another database');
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
