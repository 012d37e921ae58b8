import { type Dialect, readTables, type Session, withNamesQuoted } from '../dialects';
import { comparable, constantOf, plainDefault } from '../dialects/defaults';
import { type Column, countsItself, familyOf, rawTypeHas } from '../schema/column';
import {
  type ColumnPart,
  compareSchemas,
  type Difference,
  type Equivalence,
} from '../schema/compare';
import type { Key } from '../schema/match';
import { keysOf } from '../schema/names';
import { Spelling } from '../schema/spelling';
import {
  nameOf,
  primaryKeyOf,
  type Schema,
  schemaOf,
  type Table,
  tableKey,
  type TableName,
} from '../schema/table';
import { isWord, tokenize, unbracketed, unquote } from '../sql';
import { sameData } from '../support';

function spelledLike(dialect: Dialect, schema: Schema, model: Schema): Schema {
  if (!dialect.ignoresCase) return schema;
  const spelling = new Spelling(dialect, [...model.values()]);
  return schemaOf([...schema.values()].map((table) => spelling.table(table)));
}

/** The user's tables: not the engine's, nor those in `except`. */
export async function readSchema(
  session: Session,
  except: TableName[],
  wanted: (name: TableName) => boolean = () => true,
  whole = false,
): Promise<Schema> {
  const { dialect, catalog } = session;
  const names = (await catalog.tableNames()).filter(
    (name) =>
      !name.name.startsWith('_lazy_') &&
      !except.some((other) => dialect.sameTable(other, name)) &&
      wanted(name),
  );
  const tables = await readTables(catalog, names, whole);
  const schema = schemaOf(tables.map((table) => dialect.withoutGeneratedKey(table)));
  // A foreign key may spell its target in another case.
  return spelledLike(dialect, schema, schema);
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
  const canonical = (text: string): unknown => comparable(dialect, text, expected);
  if (a.kind === 'value' && b.kind === 'value' && canonical(a.text) === canonical(b.text))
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

function sameType(dialect: Dialect, expected: Column, actual: Column): boolean {
  const autoIncrement = actual.autoIncrement && expected.autoIncrement;
  if (dialect.canonicalType({ ...expected, autoIncrement }) === dialect.canonicalType(actual))
    return true;
  if (expected.type.key !== 'RAW' || familyOf(actual.type) === 'other') return false;
  const asRaw: Column = { name: '', type: { key: 'RAW', sql: actual.native?.type ?? '' } };
  return dialect.canonicalType(expected) === dialect.canonicalType(asRaw);
}

function sameCollation(dialect: Dialect, expected: Column, actual: Column, table: Table): boolean {
  // MySQL prints the table's collation in its options, and leaves it off the columns that use it.
  const inherited = tokenize(table.native?.options ?? '', dialect.lexicon).find(
    (_, index, tokens) => isWord(tokens[index - 2], 'COLLATE') && tokens[index - 1].text === '=',
  )?.text;
  // Of a column that has kept its table's earlier character set, MySQL prints only that.
  const charset = actual.collate === undefined && actual.native?.charset;
  if (charset && expected.collate?.startsWith(`${charset}_`)) return true;
  // These types may bring a collation of their own, as UUID does where it is CHAR(36) BINARY.
  const implied =
    ['UUID', 'CITEXT', 'RAW'].includes(expected.type.key) || 'binary' in expected.type;
  const [a, b] = [expected.collate, actual.collate].map((name) =>
    (name?.replace(/^"|"$/g, '').replace(/^utf8_/, 'utf8mb3_') ?? inherited)?.toLowerCase(),
  );
  return a === b || (implied && expected.collate === undefined);
}

function equivalenceOf(dialect: Dialect, live: Schema, same: SameSql): Equivalence {
  // MySQL's catalog stores a four-byte character as a question mark.
  const narrow = (text?: string): string | undefined =>
    text?.replace(/[\u{10000}-\u{10ffff}]/gu, '?') || undefined;
  const part = (name: ColumnPart, expected: Column, actual: Column, table: TableName): boolean => {
    const owner = live.get(tableKey(table)) as Table;
    // A column such as RAW(serial) auto-increments without [AUTO], and the catalog reports it with.
    const isSerial = countsItself(expected) && actual.autoIncrement;
    if (isSerial && ['autoIncrement', 'default', 'notNull'].includes(name)) return true;
    // SQLite allows a primary key column without NOT NULL, which no declaration can express.
    if (name === 'notNull' && primaryKeyOf(owner)?.columns.includes(actual.name)) return true;
    switch (name) {
      case 'type':
        return sameType(dialect, expected, actual);
      case 'default':
        return sameDefault(dialect, expected, actual, table, same);
      case 'generated':
        if (rawTypeHas(expected.type, 'AS (')) return actual.generated !== undefined;
        return expected.generated === undefined || actual.generated === undefined
          ? expected.generated === actual.generated
          : same(table, expected.generated, actual.generated);
      case 'comment':
        return (
          narrow(dialect.storable(expected).comment) === narrow(dialect.storable(actual).comment)
        );
      case 'collate':
        return sameCollation(dialect, expected, actual, owner);
      default:
        return expected[name] === actual[name];
    }
  };
  const isNamedByServer = (key: Key): boolean =>
    dialect.keys.hasServerName(key) ||
    [...live.values()].some(
      (table) => keysOf(table).includes(key) && dialect.keys.isSupport(key, table),
    );
  return {
    part,
    expression: (a, b, table) => same(table, dialect.expression(a), dialect.expression(b)),
    details: (expected, actual) =>
      !!(expected.autoNamed ?? actual.unnamed) ||
      expected.name === actual.name ||
      isNamedByServer(actual),
    stored: (key, table) => dialect.keys.asStored(key, table),
    isImplied: (key, table) => dialect.keys.isImplied(key, table),
  };
}

/** How a table differs from what was planned for it. It asks the database nothing, so the text of expressions is left out. */
export function differencesFromPlan(dialect: Dialect, planned: Table, found: Table): Difference[] {
  const expected = schemaOf([planned]);
  const live = spelledLike(
    dialect,
    schemaOf([{ ...dialect.withoutGeneratedKey(found), ...nameOf(planned) }]),
    expected,
  );
  const equivalence = equivalenceOf(dialect, live, () => true);
  return compareSchemas(schemaOf([dialect.withoutGeneratedKey(planned)]), live, {
    ...equivalence,
    // A RAW type may be any of the server's names for it.
    part: (part, column, ...rest) =>
      (part === 'type' && column.type.key === 'RAW' && !column.native?.type) ||
      equivalence.part(part, column, ...rest),
  });
}

/** MySQL marks each text in a check with a character set, and may pick another in any ALTER TABLE. */
const ASCII_INTRODUCER = /\b_(latin1|ascii|utf8mb[34])(?='[ -&(-~]*')/g;

/** How a live schema differs from declarations. Where two expressions are spelled differently, the database is asked. */
export async function differencesFrom(
  session: Session,
  declared: Schema,
  found: Schema,
): Promise<Difference[]> {
  const { dialect } = session;
  const live = spelledLike(dialect, found, declared);
  const words = (sql: string): string[] =>
    tokenize(unbracketed(sql.replace(ASCII_INTRODUCER, ''), dialect.lexicon), dialect.lexicon).map(
      (token) => (token.kind === 'string' ? token.text : unquote(token).toLowerCase()),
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
