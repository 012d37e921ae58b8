const fc = require('fast-check');
const { readValue } = require('../../dist/syntax/values');
const { TYPES, read, refusal, values } = require('./read');

test.each([
  ['big', ' +007 ', '7'],
  ['big', '9007199254740993', '9007199254740993'],
  ['big', '1,234', '1234'],
  ['big', '1.234.567', '1234567'],
  ['big', '12.0', '12'],
  ['big', '1.5E+3', '1500'],
  ['big', 'NULL', null],
  ['price', '1,234.50', '1234.50'],
  ['price', '1.234,50', '1234.50'],
  ['price', '1\u202f234,5', '1234.5'],
  ['price', "1'234.5", '1234.5'],
  ['price', '12,34,567.5', '1234567.5'],
  ['price', '\u22120,125', '-0.125'],
  ['price', '1.234', '1.234'],
  ['ratio', '1,23457E+17', '123457000000000000'],
  ['active', 'TRUE', 'true'],
  ['active', ' Yes', 'true'],
  ['active', '1', 'true'],
  ['active', 'f', 'false'],
  ['active', 'NO', 'false'],
  ['day', '31/12/2020', '2020-12-31'],
  ['day', '12/31/2020', '2020-12-31'],
  ['day', '31.12.2020', '2020-12-31'],
  ['day', '4/4/2020', '2020-04-04'],
  ['day', '2020/3/4', '2020-03-04'],
  ['day', '20200304', '2020-03-04'],
  ['day', '04-MAR-2020', '2020-03-04'],
  ['day', 'Friday, Sept. 4th, 2020', '2020-09-04'],
  ['day', '1st of August 2020', '2020-08-01'],
  ['day', '2020-02-29', '2020-02-29'],
  ['at', '12/31/2020 12:05 AM', '2020-12-31T00:05:00'],
  ['at', 'Dec 31, 2020 at 12:05:09\u202fp.m.', '2020-12-31T12:05:09'],
  ['at', '2020-12-31 9:05:00.123456 UTC', '2020-12-31T09:05:00.123456Z'],
  ['at', '2020-12-31 10:00:00+02', '2020-12-31T10:00:00+02:00'],
  ['at', 'Thu Dec 31 2020 10:00:00 GMT-0500 (Eastern Standard Time)', '2020-12-31T10:00:00-05:00'],
  ['at', '20201231T101500Z', '2020-12-31T10:15:00Z'],
  ['opens', '3 PM', '15:00:00'],
  ['opens', '9:30', '09:30:00'],
  ['state', 'In Review ', 'in review'],
  ['data', '{"n": 9007199254740993}', '{"n": 9007199254740993}'],
  ['data', 'null', 'null'],
  ['ids', '[1,2]', '[1,2]'],
])('%s: %j is %j', async (column, cell, value) => {
  expect(await values(column, [cell])).toEqual([value]);
});

test.each([
  ['price', '1,234', /"1,234" could be 1234 or 1.234.* decimal: '\.'.* decimal: ','/],
  ['big', '1,000', /could be 1000 or 1.000/],
  ['big', '1.000', /could be 1.000 or 1000/],
  ['big', '1,5', /not a whole number/],
  ['big', '1.23457E+17', /"1.23457E\+17" has lost its last digits/],
  ['price', '1,23457E+17', /has lost its last digits/],
  ['big', '9223372036854775808', /out of range/],
  ['cost', '9999.999', /out of range/],
  ['price', '1,23,4', /not a number/],
  ['price', '12 34', /not a number/],
  ['price', '5%', /not a number/],
  ['active', '2', /not a boolean/],
  ['day', '03/04/2020', /"03\/04\/2020" could have the day or the month first.* dateOrder: 'DMY'/],
  ['day', '31/12/20', /two-digit year.* dateOrder/],
  ['day', '4-Mar-20', /two-digit year/],
  ['day', '31/02/2020', /"31\/02\/2020" is not a day in the calendar/],
  ['day', '2021-02-29', /not a day in the calendar/],
  ['day', '44196', /count of days/],
  ['day', 'March 2020', /not a date/],
  ['at', '2020-12-31 13:00 PM', /not a date/],
  ['at', '2020-12-31 10:00 CST', /not a date/],
  ['state', 'drafy', /Did you mean draft/],
  ['data', '{a:1}', /not valid JSON/],
])('%s: %j is refused', async (column, cell, message) => {
  const detail = await refusal(values(column, [cell]));
  expect(detail).toContain(`In rows.csv, line 2, column ${column}: `);
  expect(detail).toMatch(message);
});

test.each([
  ['price', '1,234', { decimal: '.' }, '1234'],
  ['price', '1,234', { decimal: ',' }, '1.234'],
  ['price', '1.234', { decimal: ',' }, '1234'],
  ['day', '03/04/2020', { dateOrder: 'DMY' }, '2020-04-03'],
  ['day', '03/04/2020', { dateOrder: 'MDY' }, '2020-03-04'],
  ['day', '2020-03-04', { dateOrder: 'DMY' }, '2020-03-04'],
  ['day', '03/04/99', { dateOrder: 'DMY' }, '1999-04-03'],
  ['day', '03/04/05', { dateOrder: 'YMD' }, '2003-04-05'],
  ['day', '4-Mar-20', { dateOrder: 'MDY' }, '2020-03-04'],
])('%s: %j with %j is %j', async (column, cell, options, value) => {
  expect(await values(column, [cell], options)).toEqual([value]);
});

test.each([
  ['day', ['03/04/2020', '31/12/2020'], '2020-04-03'],
  ['day', ['03/04/2020', '2020-01-01', '12/31/2020'], '2020-03-04'],
  ['price', ['1,234', '2.5'], '1234'],
  ['price', ['1,234', '2,5'], '1.234'],
  ['price', ['1.234', '2,5'], '1234'],
  ['big', ['1,000', '2,500'], '1000'],
])('%s: a later value settles %j', async (column, cells, first) => {
  expect((await values(column, cells))[0]).toBe(first);
});

test('the value that settles may be several batches away', async () => {
  const rows = await read(`day;price\n${'03/04/2020;1.234\n'.repeat(30_000)}13/04/2020;0,5`);
  expect(rows).toHaveLength(30_001);
  expect(rows[0]).toEqual({ day: '2020-04-03', price: '1234' });
});

test.each([
  ['day', ['31/12/2020', '12/31/2020'], {}, /line 3.* month first, but "31\/12\/2020" on line 2/],
  ['day', ['1/2/2020', '31/12/2020', '12/31/2020'], {}, /line 4.* on line 3 has the day first/],
  ['day', ['12/31/2020'], { dateOrder: 'DMY' }, /month first, but dateOrder is 'DMY'/],
  ['day', ['1/2/50'], { dateOrder: 'DMY' }, /either century/],
  ['price', ['1.5', '2,5'], {}, /line 3.* decimal comma, but "1.5" on line 2/],
  ['price', ['2,5', '1.5'], {}, /line 3.* decimal point, but "2,5" on line 2/],
  ['price', ['1.5'], { decimal: ',' }, /decimal point, but decimal is ','/],
  ['price', ['1.234'], { delimiter: ';' }, /could be 1.234 or 1234/],
])('%s: %j with %j is refused', async (column, cells, options, message) => {
  expect(await refusal(values(column, cells, options))).toMatch(message);
});

test('decimal commas in another column put 1.234 in doubt', async () => {
  expect(await refusal(read('price\tcost\n1.234\t2,5'))).toContain('could be 1.234 or 1234');
});

test('a broken row found while looking ahead keeps its own line', async () => {
  const detail = await refusal(read('id,day\n1,03/04/2020\n2\n'));
  expect(detail).toMatch(/^In rows.csv, line 3, column day: The row has 1 cell/);
});

test('a TINYINT(1) may hold small numbers', async () => {
  const columns = [{ name: 'level', type: { key: 'BOOLEAN' }, takesNumbers: true }];
  expect(await read('level\n5\nyes', { columns })).toEqual([{ level: 5 }, { level: 'true' }]);
});

test.each([
  ['id', /^-?\d{1,11}$/],
  ['cost', /^-?\d{1,5}\.\d{1,4}$/],
  ['day', /^[0-2]\d{3}-[01]\d-[0-3]\d$/],
  ['at', /^20\d\d-[01]\d-[0-3]\d[T ][0-2]\d:[0-6]\d:[0-6]\d(\.\d{1,6})?(Z|[+-][01]\d:30)?$/],
])('the short cuts for %s agree with inline values', async (column, pattern) => {
  const columns = [{ name: column, type: TYPES[column] }];
  const agrees = async (text) => {
    const inline = async () => [{ [column]: readValue(text, TYPES[column]) }];
    const fromFile = read(`${column}\n${text}`, { columns, decimal: '.' });
    expect(await fromFile.catch(() => 'refused')).toEqual(await inline().catch(() => 'refused'));
  };
  await fc.assert(fc.asyncProperty(fc.stringMatching(pattern), agrees));
});
