const { parseColumn, MAX_DEPTH, MAX_LENGTH } = require('../../dist/syntax/parse');
const { parseType } = require('../../dist/syntax/types');
const { VALIDATORS } = require('../../dist/syntax/validators');

const value = (text) => ({ kind: 'value', text });

test.each([
  ['string(50).binary', { key: 'STRING', args: [50], binary: true }],
  ['INTEGER(10).UNSIGNED.ZEROFILL', { key: 'INTEGER', args: [10], unsigned: true, zerofill: true }],
  ['NUMERIC( 10 , 2 )', { key: 'DECIMAL', args: [10, 2] }],
  ['double precision', { key: 'DOUBLE' }],
  ['TEXT(LONG)', { key: 'TEXT', args: ['long'] }],
  ['GEOMETRY(point,4326)', { key: 'GEOMETRY', args: ['POINT', 4326] }],
  ['RANGE', { key: 'RANGE', of: { key: 'INTEGER' } }],
  ['ARRAY(S@ENUM(a,b))', { key: 'ARRAY', of: { key: 'ENUM', values: ['a', 'b'] } }],
  ["ENUM(in review, 'a,b', '')", { key: 'ENUM', values: ['in review', 'a,b', ''] }],
  ["ENUM(don't, won't, a (b, c))", { key: 'ENUM', values: ["don't", "won't", 'a (b, c)'] }],
  ['RAW(numeric(5,2)[])', { key: 'RAW', sql: 'numeric(5,2)[]' }],
])('the type %s', (text, type) => {
  expect(parseType(text)).toStrictEqual(type);
  expect(parseColumn(`[${text}]`)).toStrictEqual({ type });
});

test.each([
  ['[INTEGER] [pk]\n[Auto]', { primaryKey: true, autoIncrement: true, notNull: true }],
  ['[TEXT][NULLABLE][DEFAULT:NULL]', {}],
  ['[TEXT][UNIQUE:pair][INDEX]', { unique: 'pair', index: true }],
  ['[TEXT][DEFAULT:]', { default: value('') }],
  ['[TEXT][DEFAULT:NOW]', { default: value('NOW') }],
  ['[TEXT][DEFAULT:"NULL"]', { default: value('NULL') }],
  ['[TEXT][DEFAULT: a  [b] ]', { default: value('a  [b]') }],
  ["[TEXT][DEFAULT:' C:\\']", { default: value(' C:\\') }],
  ["[TEXT][DEFAULT:O'Brien][COMMENT:it's]", { default: value("O'Brien"), comment: "it's" }],
  ["[TEXT][COMMENT:'tis so][DEFAULT:'x']", { comment: "'tis so", default: value('x') }],
  ["[TEXT][COMMENT:'it's a ] here']", { comment: "it's a ] here" }],
  ['[TEXT][COMMENT:close with "]" please]', { comment: 'close with "]" please' }],
  ['[TEXT][COMMENT:esc"\'\\"]["]', { comment: '\'"][' }],
  ['[TIME][DEFAULT:now]', { default: { kind: 'now' } }],
  ['[UUID][BACKFILL:UUIDV4]', { backfill: { kind: 'uuid' } }],
  ['[JSON][DEFAULT:{"a":"]\\"","n":1.10}]', { default: value('{"a":"]\\"","n":1.10}') }],
  ['[JSON][DEFAULT:"text"]', { default: value('"text"') }],
  ['[JSON][DEFAULT:null]', { default: value('null') }],
  ["[JSON][DEFAULT:'[1]']", { default: value('[1]') }],
  ['[RANGE][DEFAULT:[1,10)][INDEX]', { default: value('[1,10)'), index: true }],
  ['[RANGE][DEFAULT:(1,10]][INDEX]', { default: value('(1,10]'), index: true }],
  ['[TEXT][VALIDATE:isEmail][VALIDATE:len(2,10)]', { validate: { isEmail: true, len: [2, 10] } }],
])('the tags of %s', (text, expected) => {
  expect(parseColumn(text)).toStrictEqual({ type: expect.anything(), ...expected });
});

test('references', () => {
  const warn = jest.fn();
  const text = '[INTEGER][REF_KEY:k][DELETE:set_null][UPDATE:CASCDE][REF_TABLE:a.b]';
  expect(parseColumn(text, warn).references).toStrictEqual({
    table: { schema: 'a', name: 'b' },
    key: 'k',
    onUpdate: 'CASCADE',
    onDelete: 'SET NULL',
  });
  expect(warn).toHaveBeenCalledTimes(1);
  expect(parseColumn('[INTEGER][REF_TABLE:"a.b"]').references.table).toStrictEqual({ name: 'a.b' });
});

test.each([
  "ARRAY['a]'::text]",
  '"quoted]name" > 0',
  '`a]` > 0',
  "'it\\'s'",
  "'it\\'s]'",
  "'a'",
  "'a' || 'b'",
  "a LIKE 'b' ESCAPE '\\'",
  "E'\\']'",
  "$x$it's]$x$",
  "'it''s]'",
])('the SQL %s is kept as written', (sql) => {
  const spec = parseColumn(`[TEXT][CHECK:${sql}][COMMENT:the author's]`);
  expect(spec).toMatchObject({ check: sql, comment: "the author's" });
});

test('an error has a caret under the fault and the nearest word', () => {
  expect(() => parseColumn('[DECIMAL(10,2)][NOTNULL]')).toThrow(
    '[DECIMAL(10,2)][NOTNULL]\n                ^^^^^^^ unknown tag. Did you mean [NOT_NULL]?',
  );
  expect(() => parseColumn('[TEXT]\n [UNIQE]\n[PK]')).toThrow(/^ \[UNIQE\]\n {2}\^{5} unknown/);
});

test.each([
  ['', 'starts with its type'],
  ['[STRNG]', 'Did you mean [STRING]?'],
  ['[VARCHAR(5)]', 'Did you mean [STRING]?'],
  ['[constructor]', 'unknown type'],
  ['[VIRTUAL]', 'not stored'],
  ['[PK][INTEGER]', 'type comes first'],
  ['[TEXT][STRING]', 'one type'],
  ['[TEXT', 'expected ]'],
  ['[TEXT] x', 'outside brackets'],
  ['[TEXT][COMMENT:a [b]', 'never closed'],
  ["[TEXT][CHECK:a = 'b]", 'quote is never closed'],
  ['[TEXT][CHECK:]', 'empty'],
  ['[TEXT][DEFAULT]', 'needs a colon'],
  ['[TEXT][PK:yes]', 'takes no value'],
  ['[TEXT][PK][pk]', 'repeated tag'],
  ['[UUID(4)]', 'no arguments'],
  ['[STRING(0)]', 'whole number'],
  ['[STRING.UNSIGNED]', 'no such modifier'],
  ['[DECIMAL(2,5)]', 'scale is greater'],
  ['[ENUM]', 'needs arguments'],
  ['[ENUM(a,,b)]', 'expected an enum value'],
  ["[ENUM(a,'a')]", 'repeated enum value'],
  ['[RANGE(TEXT)]', 'cannot hold TEXT'],
  ['[TEXT][PK][NULLABLE]', '[NULLABLE] contradicts [PK]'],
  ['[TEXT][NOT_NULL][DEFAULT:NULL]', 'forbids NULL'],
  ['[TEXT][AUTO]', 'integer type'],
  ['[INTEGER][AUTO][DEFAULT:1]', 'contradicts'],
  ['[INTEGER][DEFAULT:1][DEFAULT_SQL:2]', 'one default'],
  ['[INTEGER][BACKFILL:1][GENERATED:2]', 'contradicts'],
  ['[INTEGER][DELETE:CASCADE]', 'Add [REF_TABLE'],
  ['[INTEGER][REF_TABLE:t][DELETE:RESTRCT]', 'Did you mean RESTRICT?'],
  ['[INTEGER][NOT_NULL][REF_TABLE:t][DELETE:SET NULL]', 'forbids NULL'],
  ['[ENUM(draft)][DEFAULT:drat]', 'Did you mean draft?'],
  ['[DATE][DEFAULT:CURRENT_TIMESTAMP]', 'DEFAULT_SQL'],
  ['[TEXT][VALIDATE:isEmal]', 'Did you mean isEmail?'],
  ['[TEXT][VALIDATE:len]', 'needs arguments'],
  ['[TEXT][VALIDATE:isInt][VALIDATE:isInt]', 'repeated validator'],
])('%j is refused', (text, cause) => {
  expect(() => parseColumn(text)).toThrow(cause);
});

test('the limits are refused in a short message', () => {
  const nested = (depth) => `[${'ARRAY('.repeat(depth)}TEXT${')'.repeat(depth)}]`;
  expect(() => parseColumn(nested(MAX_DEPTH))).not.toThrow();
  expect(() => parseColumn(nested(10_000))).toThrow(/^[^]{0,300}nested more than 64/);
  expect(() => parseColumn(`[JSON][DEFAULT:${'['.repeat(1000)}`)).toThrow('nested more than 64');
  expect(() => parseColumn(`[TEXT]${' '.repeat(MAX_LENGTH)}`)).toThrow(/^[^]{0,300}too long/);
});

test('long odd input takes no more than a moment', () => {
  const heads = [
    '[',
    '[TEXT][',
    '[ENUM(',
    '[RAW(',
    '[TEXT][CHECK:',
    '[TEXT][COMMENT:',
    "[TEXT][COMMENT:'",
  ];
  for (const type of ['JSON', 'DATE', 'RANGE', 'DECIMAL', 'INTEGER'])
    heads.push(`[${type}][DEFAULT:`);
  for (const head of heads) {
    for (const unit of [' ', "'", "' ", '" ]', '\\', '0', '9', 'a', '$a', '[]', 'esc"', '1 ']) {
      const started = process.cpuUsage();
      try {
        parseColumn(`${head}${unit.repeat(99_000 / unit.length)}x]`);
      } catch (error) {
        expect(error.name).toBe('MigrationError');
      }
      expect([head, unit, process.cpuUsage(started).user < 1e6]).toEqual([head, unit, true]);
    }
  }
});

test("every validator is one of Sequelize's", () => {
  const { Validator } = require('sequelize');
  expect(VALIDATORS.filter((name) => typeof Validator[name] !== 'function')).toEqual([]);
});
