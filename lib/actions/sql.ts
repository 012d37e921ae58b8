import { classifyAll, lexiconOf, refuseTransactionControl, splitStatements } from '../sql';
import { MigrationError, sameData } from '../support';
import type { Action, Sql, SqlText } from './action';
import { withoutWayBack } from './irreversible';
import { type ActionKind, type SqlDialect, unchanged } from './kind';
/** The SQL for a dialect. `mysql` and `mariadb` stand in for each other. */
export function sqlFor(text: SqlText, dialect: string, what = 'sql step'): string[] {
  const twin = { mysql: 'mariadb', mariadb: 'mysql' }[dialect] ?? dialect;
  const found = text[dialect] ?? text[twin] ?? text.default;
  if (found) return found;
  throw new MigrationError(
    `This ${what} is written for ${Object.keys(text).join(', ') || 'no dialect'} only. Add ${dialect}: '...', or ${dialect}: [] to do nothing there.`,
  );
}

export const sql: ActionKind<Sql> = {
  apply() {},
  invert: ({ up, down, irreversible }) =>
    withoutWayBack(irreversible, !down) ?? { kind: 'sql', up: down, down: up },
  footprint: ({ up, down }, { name, lexicon }) => ({
    statements: [up, down]
      .flatMap((text) => (text ? sqlFor(text, name) : []))
      .flatMap((script) => classifyAll(script, lexicon))
      .filter(({ verb }) => ['CREATE', 'ALTER', 'DROP', 'RENAME'].includes(verb))
      .map(({ names }) => names),
  }),
  withNames: unchanged,
  // A query may call a function that changes the schema, so only writes of rows are harmless.
  isOpaque: ({ up }) =>
    Object.entries(up ?? {}).some(([dialect, scripts]) =>
      scripts
        .flatMap((script) => classifyAll(script, lexiconOf(dialect)))
        .some(({ effect }) => effect !== 'writes'),
    ),
};

/** The statements of a `sql` action for a dialect, refusing those that would end the transaction. */
export function statementsOf({ name, lexicon }: SqlDialect, text: SqlText | null): string[] {
  const scripts = text ? sqlFor(text, name) : [];
  scripts.forEach((script) => refuseTransactionControl(script, lexicon));
  return scripts.flatMap((script) => splitStatements(script, lexicon));
}

/**
 * The recorded inverse of a `sql` action, with the `down` that its declaration has now. The action is
 * known by its `up`, so a correction never takes back anything other than what ran.
 */
export function withCorrectedDown(recorded: Action, declared: Action[]): Action {
  if (recorded.kind !== 'sql' || !recorded.up) return recorded;
  const matches = declared.filter(
    (action): action is Sql => action.kind === 'sql' && sameData(action.up, recorded.down),
  );
  const unchanged = matches.length === 0 || matches.some(({ down }) => sameData(down, recorded.up));
  return unchanged ? recorded : { ...recorded, up: matches[0].down };
}

/** The user's own statements that an action runs. */
export function statementsRunBy(dialect: SqlDialect, action: Action): string[] {
  return action.kind === 'sql' ? statementsOf(dialect, action.up) : [];
}
