import { comparable, constantOf, plainDefault } from '../dialects/defaults';
import type { Dialect } from '../dialects/dialect';
import { withNamesQuoted } from '../dialects/mysql/double-quotes';
import { supports } from '../dialects/mysql/support-indexes';
import type { Session } from '../dialects/session';
import { countsItself, familyOf, type Column } from '../schema/column';
import {
  compareSchemas,
  type ColumnPart,
  type Difference,
  type Equivalence,
} from '../schema/compare';
import { isIndex, type Key } from '../schema/match';
import {
  foreignKeysOf,
  primaryKeyOf,
  tableKey,
  type Schema,
  type Table,
  type TableName,
} from '../schema/table';
import { sameData } from '../support/data';
import { tokenize, unbracketed, unquote } from '../support/sql-tokens';

/** The user's tables: not the engine's, nor those in `except`. */
export async function readSchema(
  session: Session,
  except: TableName[],
  wanted: (name: TableName) => boolean = () => true,
  whole = false,
): Promise<Schema> {
  const skipped = new Set(except.map(tableKey));
  const schema: Schema = new Map();
  for (const name of await session.catalog.tableNames()) {
    if (name.name.startsWith('_lazy_') || skipped.has(tableKey(name)) || !wanted(name)) continue;
    const table = await session.catalog.table(name, whole);
    if (table) schema.set(tableKey(table), table);
  }
  return schema;
}

type SameSql = (table: TableName, a: string, b: string) => boolean;

function sameDefault(
  dialect: Dialect,
  expected: Column,
  actual: Column,
  table: TableName,
  same: SameSql,
): boolean {
  const [a, b] = [
    expected,
    { ...actual, type: expected.type.key === 'RAW' ? actual.type : expected.type },
  ].map((column) => plainDefault(dialect, column));
  if (!a || !b) return a === b;
  if (
    a.kind === 'value' &&
    b.kind === 'value' &&
    comparable(dialect, a.text, expected) === comparable(dialect, b.text, expected)
  )
    return true;
  if (a.kind !== 'value' && a.kind !== 'sql') return a.kind === b.kind;
  const [x, y] = [expected, actual].map((column) => {
    const sql = dialect.valueSql(column.default ?? a, column);
    // The catalog adds a cast of its own to a constant.
    const constant = constantOf(dialect, sql);
    return dialect.assignable(
      typeof constant === 'string' ? dialect.string(constant) : sql,
      actual,
    );
  });
  return same(table, x, y);
}

/** Some types are another type with a collation, and a table's own collation is not printed on its columns. */
function sameCollation(expected: Column, actual: Column, inherited: string | undefined): boolean {
  const implied =
    ['UUID', 'CITEXT', 'RAW'].includes(expected.type.key) || 'binary' in expected.type;
  const [a, b] = [expected.collate, actual.collate].map((name) =>
    (name?.replace(/^"|"$/g, '').replace(/^utf8_/, 'utf8mb3_') ?? inherited)?.toLowerCase(),
  );
  return a === b || (implied && expected.collate === undefined);
}

function equivalenceOf(dialect: Dialect, live: Schema, same: SameSql): Equivalence {
  // MySQL's catalog has no room for characters beyond three bytes.
  const narrow = (text?: string): string | undefined =>
    text?.replace(/[\u{10000}-\u{10ffff}]/gu, '?') || undefined;
  const part = (name: ColumnPart, expected: Column, actual: Column, table: TableName): boolean => {
    // A RAW type can say in its own words what a tag would, and a default can draw on an owned sequence.
    const raw = expected.type.key === 'RAW' ? expected.type.sql : '';
    if (
      countsItself(expected) &&
      actual.autoIncrement &&
      ['autoIncrement', 'default', 'notNull'].includes(name)
    )
      return true;
    if (name === 'generated' && /\bAS\s*\(/i.test(raw)) return actual.generated !== undefined;
    // SQLite lets a key column go without NOT NULL, which no declaration can say.
    const inKey = primaryKeyOf(live.get(tableKey(table)) as Table)?.columns.includes(actual.name);
    if (name === 'notNull' && inKey) return true;
    switch (name) {
      case 'type':
        return (
          dialect.canonicalType({
            ...expected,
            autoIncrement: actual.autoIncrement && expected.autoIncrement,
          }) === dialect.canonicalType(actual) ||
          (expected.type.key === 'RAW' &&
            familyOf(actual.type) !== 'other' &&
            dialect.canonicalType(expected) ===
              dialect.canonicalType({
                name: '',
                type: { key: 'RAW', sql: actual.native?.type ?? '' },
              }))
        );
      case 'default':
        return sameDefault(dialect, expected, actual, table, same);
      case 'generated':
        return expected.generated === undefined || actual.generated === undefined
          ? expected.generated === actual.generated
          : same(table, expected.generated, actual.generated);
      case 'comment':
        return !dialect.can.comments || narrow(expected.comment) === narrow(actual.comment);
      case 'collate':
        return sameCollation(
          expected,
          actual,
          /COLLATE=(\w+)/.exec(live.get(tableKey(table))?.native?.options ?? '')?.[1],
        );
      default:
        return expected[name] === actual[name];
    }
  };
  // MySQL renames these with their table, and with the foreign key that they serve.
  const isNamedByMysql = (key: Key): boolean =>
    dialect.can.strictForeignKeys &&
    (isIndex(key)
      ? [...live.values()].some(
          (table) =>
            table.indexes.includes(key) &&
            foreignKeysOf(table).some((foreign) => supports(key, foreign)),
        )
      : /_ibfk_\d+$/.test(key.name));
  return {
    part,
    expression: (a, b, table) => same(table, dialect.expression(a), dialect.expression(b)),
    details: (expected, actual) =>
      !!(expected.autoNamed ?? actual.unnamed) ||
      expected.name === actual.name ||
      isNamedByMysql(actual),
    isImplied: (key, table) =>
      dialect.can.strictForeignKeys &&
      isIndex(key) &&
      (key.name.endsWith('_auto_increment') ||
        foreignKeysOf(table).some((foreign) => supports(key, foreign))),
  };
}

/** How a live schema differs from declarations. Where two expressions are spelled differently, the database is asked. */
export async function differencesFrom(
  session: Session,
  declared: Schema,
  live: Schema,
): Promise<Difference[]> {
  const { dialect } = session;
  const words = (sql: string): string[] =>
    tokenize(unbracketed(sql, dialect.lexicon), dialect.lexicon).map((token) =>
      token.kind === 'string' ? token.text : unquote(token).toLowerCase(),
    );
  const answers = new Map<string, boolean>();
  for (;;) {
    const questions = new Map<string, [TableName, string, string]>();
    const same: SameSql = (table, written, b) => {
      const columns = live.get(tableKey(table))?.columns.map(({ name }) => name) ?? [];
      const a = withNamesQuoted(dialect, written, columns, true);
      const id = JSON.stringify([table, a, b]);
      if (sameData(words(a), words(b))) return true;
      if (!answers.has(id)) questions.set(id, [table, a, b]);
      return answers.get(id) ?? true;
    };
    const differences = compareSchemas(declared, live, equivalenceOf(dialect, live, same));
    if (questions.size === 0) return differences;
    for (const [id, question] of questions)
      answers.set(id, await session.sameExpression(...question));
  }
}
