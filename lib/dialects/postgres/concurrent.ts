import type { Row, Session } from '../session';
import type { Step } from '../step';
import { searchPathOf } from './search-path';

/** Runs outside a transaction, where nothing can be LOCAL, so what it sets it puts back. */
export async function runConcurrently(
  session: Session,
  { sql, concurrent }: Step,
  begin: string[],
): Promise<void> {
  const { settings } = session.options;
  const path = searchPathOf(session.options);
  const index = concurrent?.index ?? '';
  const dropInvalid = async (): Promise<void> => {
    const where = `indexrelid = to_regclass(${session.dialect.string(index)}) AND NOT indisvalid`;
    if (await session.value(`SELECT 1 FROM pg_index WHERE ${where}`))
      await session.query(`DROP INDEX CONCURRENTLY IF EXISTS ${index}`);
  };
  const set = (values: Row): Promise<void> =>
    session.execute(
      Object.entries(values).map(
        ([name, value]) =>
          `SELECT set_config('${name}', ${session.dialect.string(String(value))}, false)`,
      ),
    );
  const [before] = await session.query(
    "COMMIT; SELECT current_setting('statement_timeout') AS statement_timeout, current_setting('search_path') AS search_path",
  );
  try {
    // No lock timeout: this waits for older transactions, and blocks no reads or writes meanwhile.
    if (settings.statementTimeout > 0)
      await set({ statement_timeout: Math.ceil(settings.statementTimeout) });
    if (path !== undefined) await session.query(`SET search_path = ${path}`);
    await dropInvalid();
    for (const statement of sql) await session.query(statement);
  } catch (error) {
    await dropInvalid().catch(() => {});
    throw error;
  } finally {
    await set(before);
    await session.execute(begin);
  }
}
