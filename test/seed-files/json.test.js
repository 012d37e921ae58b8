const fs = require('node:fs');
const path = require('node:path');
const { fileRows } = require('../../dist/rows/files/file-rows');
const { tempFolder } = require('../support');
const { batches, read, refusal } = require('./read');

const JSON_FILE = { name: 'rows.json' };
const LINES = { name: 'rows.jsonl' };

describe.each([
  ['rows.json', (rows) => `[\r\n${rows.join(',\r\n')}\r\n]`],
  ['rows.jsonl', (rows) => `\n${rows.join('\r\n')}\n\n`],
  ['rows.ndjson', (rows) => `\ufeff\r${rows.join('\r')}`],
])('%s', (name, write) => {
  const rowsOf = (...rows) => read(write(rows), { name });

  test('a missing key is undefined, and null is null', async () => {
    const [batch] = await batches(write(['{"id":1}', '{"First Name":"","id":null}']), { name });
    expect(batch.columns).toEqual(['id', 'first_name']);
    expect(batch.rows).toStrictEqual([
      ['1', undefined],
      [null, ''],
    ]);
    expect(batch.position(1)).toBe(`${name}, line 3`);
  });

  test('numbers keep every digit', async () => {
    const n = '9007199254740993';
    const row = `{"big":${n},"price":${n}.001,"note":1.10,"data":{"n": ${n}},"ids":[${n}],"span":[1,${n}]}`;
    expect(await rowsOf(row)).toEqual([
      {
        big: n,
        price: `${n}.001`,
        note: '1.10',
        data: `{"n":${n}}`,
        ids: `[${n}]`,
        span: `[1,${n})`,
      },
    ]);
  });

  test('strings are read by the type of their column', async () => {
    const row = { name: ' "é\\\n', data: 'a', active: 'yes', day: '03/04/2020', price: '1,5' };
    expect(await rowsOf(JSON.stringify(row), '{"day":"13/04/2020","price":1.234}')).toEqual([
      { name: row.name, data: '"a"', active: 'true', day: '2020-04-03', price: '1.5' },
      { day: '2020-04-13', price: '1.234' },
    ]);
  });

  test('$ref is a reference, unless it is a JSON pointer', async () => {
    const row = '{"id":{"$ref":"authors","where":{"code":9007199254740993}},"data":{"$ref":"#/a"}}';
    expect(await rowsOf(row)).toEqual([
      {
        id: { ref: { name: 'authors' }, where: { code: '9007199254740993' } },
        data: '{"$ref":"#/a"}',
      },
    ]);
  });

  test.each([
    ['{"id":"x"}', /line 3, column id: "x" is not a number/],
    ['{"id":1.5}', /line 3, column id: .* not a whole number/],
    ['{"id":[1]}', /line 3, column id: .* not a single value/],
    ['{"id":{"$ref":"authors"}}', /line 3, column id: The where of id/],
    ['{"id":1,"ID":2}', /line 3, column id: .* twice/],
    ['{"nmae":1}', /line 3: .* Did you mean name/],
    ['{"id":1,}', /line 3.* no comma before }/],
    ["{'id':1}", /line 3: Expected a key in double quotes/],
    ['{"id":NaN}', /line 3, column id: Expected a JSON value/],
    ['{"id":01}', /line 3, column id: Expected a comma or }/],
    ['{"note":"a}', /line 3, column note: .* never closed/],
    ['{"note":"C:\\dir"}', /line 3, column note: .* not valid JSON text/],
    ['{"note":"\\ud83d"}', /half of a character/],
    ['[1]', /line 3: Expected a row/],
  ])('refuses %s', async (row, message) => {
    expect(await refusal(rowsOf('{"id":1}', row))).toMatch(message);
  });

  test('refuses endless nesting, and an empty file', async () => {
    expect(await refusal(rowsOf(`{"data":${'['.repeat(99_999)}`))).toContain('nested more than');
    expect(await refusal(read('\n', { name }))).toContain('is empty');
  });
});

test('a fault in a row of several lines is on the line of its key', async () => {
  const content = JSON.stringify([{ data: [1, 2], id: 'x' }], null, 2);
  expect(await refusal(read(content, JSON_FILE))).toContain('line 7, column id');
});

test('says which extension fits the content', async () => {
  expect(await refusal(read('{"id":1}\n{"id":2}', JSON_FILE))).toContain('.jsonl');
  expect(await refusal(read('[{"id":1}]', LINES))).toContain('one array .json');
  expect(await refusal(read('[][]', JSON_FILE))).toContain('nothing after the array');
  expect(await refusal(read('{"id":1}{"id":2}', LINES))).toContain('the end of the line');
});

test('refuses a line or a .json file past its limit', async () => {
  expect(await refusal(read('a'.repeat(16_100_000), LINES))).toContain('16,000,000 characters');
  const file = path.join(tempFolder(), 'rows.json');
  fs.writeFileSync(file, '');
  fs.truncateSync(file, 64_000_001);
  const reading = fileRows(file, { path: 'rows.json' }, { columns: [] }).next();
  expect(await refusal(reading)).toMatch(/limit of 64 MB.* JSON Lines/);
});
