import { invert } from '../actions';
import type { Action, RenameEnumValues } from '../actions/action';
import { requireColumn } from '../actions/edit-table';
import { keyWithValuesRenamed, withValuesRenamed } from '../actions/rename-enum-values';
import { ddl, type Dialect } from '../dialects';
import { plainDefault } from '../dialects/defaults';
import { type Column, elementOf } from '../schema/column';
import { type Key, mapKey, withKeys } from '../schema/match';
import { keysOf } from '../schema/names';
import { objectLabel } from '../schema/objects';
import { nameOf, type Table } from '../schema/table';
import { withoutCasts } from '../schema/uses';
import { compact, sameData } from '../support';
import { type Context, inverse, type PlannedBatch, tableWithTriggers } from './context';

async function warnOfNamers(
  { catalog, dialect, warn }: Context,
  table: Table,
  { column, names }: RenameEnumValues,
): Promise<void> {
  const texts: (readonly [label: string, sql: string])[] = [
    ...(await catalog.views(table)).map(({ name, sql }) => [`view ${name}`, sql] as const),
    ...(await catalog.dependents({ table, columns: [column] })).map(
      (object) => [objectLabel(object), object.sql] as const,
    ),
    ...((await catalog.routinesUsing?.(table)) ?? []).map(
      ({ name, sql }) => [`routine ${name}`, sql] as const,
    ),
    ...(table.native?.triggers ?? []).map(
      ({ name, sql, body = '' }) => [`trigger ${name}`, sql + body] as const,
    ),
  ];
  for (const [label, sql] of new Map(texts))
    for (const [from] of names.filter(([value]) => sql.includes(dialect.string(value))))
      warn(
        `The ${label} names '${from}', which is renamed. See whether it has to be replaced with define.`,
      );
}

function conversionSql(
  dialect: Dialect,
  { name }: Column,
  names: RenameEnumValues['names'],
): string {
  const text = dialect.asText(dialect.quote(name));
  const cases = names.map(
    ([from, to]) => `WHEN ${dialect.string(from)} THEN ${dialect.string(to)}`,
  );
  return `CASE ${text} ${cases.join(' ')} ELSE ${text} END`;
}

/** Renames the values in their type where the database can. Otherwise it is a conversion, which the opposite one undoes. */
export async function planRenameEnumValues(
  action: RenameEnumValues,
  context: Context,
): Promise<PlannedBatch> {
  const { dialect, catalog } = context;
  const { names, file, online, declared } = action;
  const table = await tableWithTriggers(context, action.table);
  const live = requireColumn(table, action.column);
  const type = elementOf(live.type).key === 'ENUM' ? live.type : (declared?.type ?? live.type);
  const before = compact({
    name: live.name,
    type,
    default: plainDefault(dialect, { ...live, type }),
  });
  const after = withValuesRenamed(before, names);
  if (!action.exact) await warnOfNamers(context, table, action);
  const renamed = (key: Key): Key => keyWithValuesRenamed(key, table, action, dialect.lexicon);
  const naming = keysOf(table).filter((key) => !sameData(key, renamed(key)));
  const own = { table: nameOf(table), file, online, keepData: false };
  const replacing = (keys: Key[], change: (key: Key) => Key): [Action[], Action[]] => [
    keys.map((key) => compact({ kind: 'removeKey', ...own, key })),
    keys.map((key) => compact({ kind: 'addKey', ...own, key: change(renamed(key)) })),
  ];

  const sql = await dialect.renameEnumValues(live, names, catalog);
  if (sql) {
    // A key that holds a value of the type follows by itself. One that compares text does not.
    const isStale = ({ native = '' }: Key): boolean =>
      names.some(([from]) =>
        native
          .split(dialect.string(from))
          .slice(1)
          .some((rest) => /^::(text|character)/.test(rest)),
      );
    const stale = naming.filter(isStale);
    const follower = (key: Key): Key => (stale.includes(key) ? key : renamed(key));
    const columns = table.columns.map((column) =>
      column === live ? { ...live, ...after } : column,
    );
    context.changed(table, withKeys({ ...table, columns }, keysOf(table).map(follower)));
    return {
      steps: [ddl(table, sql)],
      undo: invert(action).map((opposite) => inverse(action, opposite)),
      // The undo has batches of its own that replace those keys.
      next: action.exact ? [] : replacing(stale, (key) => key).filter((batch) => batch.length > 0),
    };
  }
  if (type.key !== 'ENUM')
    dialect.refuse(
      'way to rename the values of an array whose enum type other columns share',
      'Use a sql step.',
    );
  // The casts in a stored expression name the old type.
  const [removals, additions] = replacing(naming, (key) =>
    live.native?.enumType
      ? (compact({
          ...mapKey(key, String, (each) => ({ ...each, sql: withoutCasts(each.sql) })),
          native: undefined,
        }) as Key)
      : key,
  );
  const change: Action = compact({
    kind: 'changeColumn',
    ...own,
    before,
    after,
    using: conversionSql(dialect, live, names),
    back: {
      using: conversionSql(
        dialect,
        live,
        names.map(([from, to]) => [to, from]),
      ),
    },
  });
  return {
    steps: [],
    undo: [],
    next: [removals, [change], additions].filter((batch) => batch.length > 0),
  };
}
