const fc = require('fast-check');
const {
  MYSQL,
  POSTGRES,
  SQLITE,
  classify,
  scanSql,
  splitStatements,
  tokenize,
  unquote,
} = require('../../dist/sql');
const { dialectFor } = require('../../dist/dialects');

const SEED = { seed: 1, numRuns: 300 };
const LEXICONS = { postgres: POSTGRES, mysql: MYSQL, sqlite: SQLITE };
const PIECES = [
  "'",
  '"',
  '`',
  '\\',
  '--',
  '#',
  '/*',
  '*/',
  '/*!',
  '$$',
  '$a$',
  ';',
  '(',
  ')',
  '[',
  ']',
  '\n',
  ' ',
  'E',
  'BEGIN',
  'END',
  'CASE',
  'COMMIT',
  'CREATE TRIGGER',
  'DELIMITER',
  'SET',
  'autocommit',
  '=',
  '1.5',
  'é😀',
];
const soup = fc.array(fc.constantFrom(...PIECES), { maxLength: 30 }).map((parts) => parts.join(''));

describe.each(Object.entries(LEXICONS))('%s', (name, lexicon) => {
  const dialect = dialectFor(name);

  test('the tokens of any text are in order, and only white space lies between them', () => {
    fc.assert(
      fc.property(soup, (sql) => {
        let end = 0;
        for (const token of scanSql(sql, lexicon)) {
          expect(sql.slice(end, token.start).trim()).toBe('');
          expect(token.text).toBe(sql.slice(token.start, token.end));
          expect(token.end).toBeGreaterThan(token.start);
          end = token.end;
        }
        expect(sql.slice(end).trim()).toBe('');
      }),
      SEED,
    );
  });

  test('any text splits into parts of itself, each of which can be classified', () => {
    fc.assert(
      fc.property(soup, (sql) => {
        for (const statement of splitStatements(sql, lexicon)) {
          expect(sql).toContain(statement);
          expect(classify(statement, lexicon).effect).toMatch(
            /^(reads|writes|defines|session|transaction|unknown)$/,
          );
        }
      }),
      SEED,
    );
  });

  test('what stands in a string, a name or a comment changes nothing', () => {
    fc.assert(
      fc.property(soup, (text) => {
        const column = dialect.quote(`c${text}`);
        const update = `UPDATE t SET ${column} = ${dialect.string(text)}`;
        const script = `-- ${text.replaceAll('\n', '')}\n${update}; SELECT 1`;
        expect(splitStatements(script, lexicon)).toEqual([update, 'SELECT 1']);
        expect(classify(update, lexicon).effect).toBe('writes');
        expect(unquote(tokenize(column, lexicon)[0])).toBe(`c${text}`);
      }),
      SEED,
    );
  });
});

test.each([
  ['postgres', '-- note\nBEGIN', 'transaction'],
  ['postgres', '/* a /* nested */ COMMIT */ SELECT 1', 'reads'],
  ['postgres', 'WITH gone AS (DELETE FROM t RETURNING *) SELECT * FROM gone', 'writes'],
  ['postgres', 'SELECT * INTO copy FROM t', 'defines'],
  ['postgres', 'SELECT * FROM t FOR UPDATE', 'reads'],
  ['postgres', 'ROLLBACK TO SAVEPOINT a', 'session'],
  ['postgres', 'DO $$ BEGIN COMMIT; END $$', 'unknown'],
  ['mysql', '/*!50001 COMMIT */', 'transaction'],
  ['mysql', 'SET autocommit = 1', 'transaction'],
  ['mysql', 'SET @autocommit = 1', 'session'],
  ['sqlite', 'UPDATE prices SET exchange_rate = 1', 'writes'],
])('on %s, %j is %s', (name, sql, effect) => {
  expect(classify(sql, LEXICONS[name]).effect).toBe(effect);
});

test.each([
  ['postgres', 'CREATE FUNCTION f() RETURNS int AS $x$ SELECT 1; SELECT $$;$$ $x$ LANGUAGE sql'],
  [
    'postgres',
    'CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END',
  ],
  ['mysql', 'CREATE TRIGGER t BEFORE INSERT ON a FOR EACH ROW IF 1 THEN SET @a = 1; END IF'],
  ['sqlite', 'CREATE TRIGGER t AFTER INSERT ON a BEGIN UPDATE a SET begin = 1; SELECT 1; END'],
])('on %s, a body is part of its statement: %s', (name, sql) => {
  expect(splitStatements(`${sql}; SELECT 1;`, LEXICONS[name])).toEqual([sql, 'SELECT 1']);
});
