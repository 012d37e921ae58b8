import { AsyncLocalStorage } from 'node:async_hooks';
import type { QueryOptions, Sequelize, Transaction } from 'sequelize';
import type { RunContext } from '../declare/operation';
import type { Session } from '../dialects';
import { tenantInstance } from '../dialects/instances';
import { refuseTransactionControl } from '../sql';
import { MigrationError, settled } from '../support';

type Query = (sql: string | { query: string }, options?: QueryOptions) => Promise<unknown>;
type Begin = (options?: unknown, callback?: unknown) => Promise<unknown>;

const running = new AsyncLocalStorage<{
  session: Session;
  transaction: Transaction;
  instances: Sequelize[];
}>();
const redirected = new WeakSet<Sequelize>();

/**
 * A query that forgets the transaction would wait for the migration's own locks, or escape its
 * rollback. So while a `run` function is at work, and for its calls alone, the transaction is implied.
 */
function redirect(sequelize: Sequelize): void {
  if (redirected.has(sequelize)) return;
  redirected.add(sequelize);
  const own = sequelize as unknown as { query: Query; transaction: Begin };
  const inherited = <T>(name: 'query' | 'transaction'): (() => T) => {
    const patched = Object.hasOwn(sequelize, name) ? own[name] : undefined;
    return () => (patched ?? (Object.getPrototypeOf(sequelize) as typeof own)[name]) as T;
  };
  const [query, begin] = [inherited<Query>('query'), inherited<Begin>('transaction')];
  const current = (): ReturnType<typeof running.getStore> => {
    const store = running.getStore();
    return store?.instances.includes(sequelize) &&
      !(store.transaction as { finished?: string }).finished
      ? store
      : undefined;
  };
  own.query = async (sql, options) => {
    const store = current();
    if (!store) return query().call(sequelize, sql, options);
    const text = typeof sql === 'string' ? sql : sql.query;
    refuseTransactionControl(text, store.session.dialect.lexicon);
    return store.session.userStatement(text, () =>
      query().call(sequelize, sql, {
        ...options,
        transaction: options?.transaction ?? store.transaction,
      }),
    );
  };
  own.transaction = (options, callback) => {
    const store = current();
    if (!store) return begin().call(sequelize, options, callback);
    // Inside the migration's transaction, another becomes a savepoint.
    return begin().call(
      sequelize,
      { transaction: store.transaction },
      typeof options === 'function' ? options : callback,
    );
  };
}

/** Calls a `run` function in the session's transaction. Returns what it asked to have done after the commit. */
export async function runUserCode(
  session: Session,
  code: (context: RunContext) => unknown,
): Promise<(() => unknown)[]> {
  const { sequelize: shared, tenant } = session.options;
  // Several of queryInterface's methods assume `public` unless the instance names a schema.
  const sequelize = tenant === undefined ? shared : tenantInstance(shared, tenant);
  const library = sequelize.constructor as unknown as RunContext['Sequelize'];
  const refuse = (): never => {
    throw new MigrationError(
      "A run function cannot end the migration's transaction. Return to go on, or throw to roll back.",
    );
  };
  const hooks: (() => unknown)[] = [];
  const transaction: Transaction = Object.assign(new library.Transaction(sequelize, {}), {
    connection: session.connection,
    commit: refuse,
    rollback: refuse,
    afterCommit: (hook: (done: Transaction) => unknown) =>
      void hooks.push(() => settled('An afterCommit hook', () => hook(transaction))),
  });
  const instances = [shared, sequelize];
  instances.forEach(redirect);
  try {
    const context = {
      queryInterface: sequelize.getQueryInterface(),
      transaction,
      Sequelize: library,
    };
    await running.run({ session, transaction, instances }, () =>
      settled('The run function', () => code(context)),
    );
  } finally {
    Object.assign(transaction, { finished: 'commit' });
  }
  return hooks;
}
