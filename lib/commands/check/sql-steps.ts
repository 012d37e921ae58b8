import { isOpaque } from '../../actions';
import type { Sql } from '../../actions/action';
import { statementsOf } from '../../actions/sql';
import type { Dialect } from '../../dialects';
import { classify, executedTokens, lexiconOf, splitStatements } from '../../sql';
import type { ActionContext } from './context';

export function checkSqlSupport({ up, down }: Sql, dialect: Dialect): void {
  for (const text of [up, down]) statementsOf(dialect, text);
}

/** Stops trusting history on the tables that a `sql` step may have changed. Writing rows changes none. */
export function replaySql({ uncertainty, dialect, action }: ActionContext<Sql>): void {
  if (!isOpaque(action)) return;
  const statements = Object.entries(action.up ?? {}).flatMap(([name, scripts]) => {
    const lexicon = lexiconOf(name === 'default' ? (dialect?.name ?? name) : name);
    return scripts
      .flatMap((script) => splitStatements(script, lexicon))
      .filter((statement) => classify(statement, lexicon).effect !== 'writes')
      .map((statement) => executedTokens(statement, lexicon));
  });
  for (const tokens of statements) {
    // Strings count, since a DO block or a function's argument names its tables in one.
    const mentions = (word: string): boolean =>
      tokens.some(({ text }) => text.toLowerCase().includes(word.toLowerCase()));
    const cascades = mentions('DROP') && mentions('CASCADE');
    uncertainty.markOpaque(({ name }) => cascades || mentions(name));
  }
}
