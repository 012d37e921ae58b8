const { parseType } = require('../../dist/syntax/types');
const { readValue } = require('../../dist/syntax/values');

test.each([
  ['INTEGER', '+007', '7'],
  ['BIGINT', '9223372036854775807', '9223372036854775807'],
  ['DECIMAL(30,2)', '12345678901234567890.10', '12345678901234567890.10'],
  ['DECIMAL', '-1e-7', '-0.0000001'],
  ['DOUBLE', '.5', '0.5'],
  ['BOOLEAN', 'TRUE', 'true'],
  ['BOOLEAN', '0', 'false'],
  ['STRING(2)', '😀😀', '😀😀'],
  ['DATE', '2018 11 3 2 36 20 *', '2018-11-03T02:36:20'],
  ['DATE', '2018 1 3 * * * 5', '2018-01-03T00:00:00.005'],
  ['DATE', '2020-02-29', '2020-02-29T00:00:00'],
  ['DATE', '2020-01-02 03:04:05.123456 +00:00', '2020-01-02T03:04:05.123456+00:00'],
  ['DATE', '2020-01-02T03:04-0530', '2020-01-02T03:04:00-05:30'],
  ['DATE', '2020-01-02 03:04:05+01', '2020-01-02T03:04:05+01:00'],
  ['DATEONLY', '2018 11 3 2 36 20 *', '2018-11-03'],
  ['TIME', '9:30', '09:30:00'],
  ['ARRAY(BIGINT)', '[9007199254740993, null]', '[9007199254740993, null]'],
  ['ARRAY(TEXT)', '["a,]", "\\""]', '["a,]", "\\""]'],
  ['ARRAY(ARRAY(BOOLEAN))', '[[1], []]', '[[true],[]]'],
  ['ARRAY(DATE)', '["2020-01-02"]', '["2020-01-02T00:00:00"]'],
  ['RANGE', '1, 10', '[1,10)'],
  ['RANGE(DATEONLY)', '(,2020-01-02]', '(,2020-01-02]'],
  ['RAW(point)', ' (1,2)', ' (1,2)'],
])('%s reads %j', (type, text, expected) => {
  expect(readValue(text, parseType(type))).toBe(expected);
});

test.each([
  ['INTEGER', '', 'not a number'],
  ['INTEGER', '1.5', 'not a whole number'],
  ['INTEGER', '2147483648', 'out of range'],
  ['TINYINT.UNSIGNED', '-1', '0 to 255'],
  ['DECIMAL(4,2)', '100', '2 digits before'],
  ['DECIMAL(4,2)', '99.995', '2 digits before'],
  ['DOUBLE', '1e999', 'out of range'],
  ['BOOLEAN', 'yes', 'not a boolean'],
  ['STRING(2)', 'abc', 'too long'],
  ['DATE', '1900-02-29', 'calendar'],
  ['DATE', '2018 0 3', 'calendar'],
  ['DATE', '2018-01-01T25:00', 'time past'],
  ['TIME', '12:60', 'not a time'],
  ['UUID', '1234', 'not a UUID'],
  ['JSON', '{a:1}', 'not valid JSON'],
  ['HSTORE', '{"a":{}}', 'flat'],
  ['ARRAY(TEXT)', '{}', 'not a JSON array'],
  ['ARRAY(ENUM(a))', '["b"]', 'enum'],
  ['RANGE', '10,1', 'ends before'],
])('%s refuses %j', (type, text, cause) => {
  expect(() => readValue(text, parseType(type))).toThrow(cause);
});
