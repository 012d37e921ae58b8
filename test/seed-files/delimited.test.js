const fc = require('fast-check');
const { Splitter } = require('../../dist/rows/files/splitter');
const { batches, read, refusal } = require('./read');

const ROWS = [
  { id: '1', first_name: 'Ann' },
  { id: '2', first_name: 'Bob' },
];
const TEXT = { key: 'TEXT' };

test.each([
  ['clean', 'id,first_name\n1,Ann\n2,Bob\n'],
  ['no last line break', 'id,first_name\n1,Ann\n2,"Bob"'],
  ['CRLF', 'id,first_name\r\n1,Ann\r\n2,"Bob"\r\n'],
  ['lone CR', 'id,first_name\r1,Ann\r2,Bob\r'],
  ['Ctrl-Z at the end', 'id,first_name\r\n1,Ann\r\n2,Bob\r\n\x1a'],
  ['semicolons', 'id;first_name\n1;Ann\n2;Bob\n'],
  ['tabs', 'id\tfirst_name\n1\tAnn\n2\tBob\n'],
  ['pipes', 'id|first_name\n1|Ann\n2|Bob\n'],
  ['a sep= line', 'sep=:\r\nid:first_name\r\n1:Ann\r\n2:Bob\r\n'],
  ['a space after each comma', 'id, first_name\n1, Ann\n2, "Bob"\n'],
  ['loose headers', ' ID ,"First\nName"\n1,Ann\n2,Bob\n'],
  ['a title', '"Our" people, by name\nname\n\nid;first_name\n1;Ann\n2;Bob\n'],
  ['blank rows', '\n,\nid,first_name\n\n1,Ann\n,\n  \n"",""\n2,Bob\n,,,\n\n'],
  ['empty columns', ',id,first_name,,\n,1,Ann,,\n,2,Bob\n'],
  ['a delimiter after each row', 'id,first_name\n1,Ann,\n2,Bob,\n'],
])('%s', async (_, content) => {
  expect(await read(content)).toEqual(ROWS);
});

test('the delimiter option allows any character', async () => {
  expect(await read('id~first_name\n1~Ann\n2~Bob', { delimiter: '~' })).toEqual(ROWS);
  expect(await refusal(read('id\n1', { delimiter: 'tab' }))).toContain('one character');
});

test('a header alone gives no rows', async () => {
  expect(await batches('id,name\n')).toEqual([]);
});

test('an empty cell is NULL, unless it is quoted and in a text column', async () => {
  expect(await read('id,name,note,big,day,state,data\n1,,"","","","",""')).toEqual([
    { id: '1', name: null, note: '', big: null, day: null, state: null, data: null },
  ]);
});

test('text is kept as it is', async () => {
  const rows = await read('note\n01234\n a \nNULL\n5" nail\nx;y\n"a\r\n""b"", c"\n""\n" "');
  const notes = ['01234', ' a ', 'NULL', '5" nail', 'x;y', 'a\r\n"b", c', '', ' '];
  expect(rows.map(({ note }) => note)).toEqual(notes);
});

test('TSV may be quoted or not', async () => {
  expect(await read('name\tnote\n"Hi" she said\t"a\tb"', { name: 'rows.TSV' })).toEqual([
    { name: '"Hi" she said', note: 'a\tb' },
  ]);
});

test('a header that fits several columns must be exact', async () => {
  const columns = ['firstName', 'first_name'].map((name) => ({ name, type: TEXT }));
  expect(await read('FirstName\nAnn', { columns })).toEqual([{ firstName: 'Ann' }]);
  expect(await refusal(read('first name\nAnn', { columns }))).toContain('firstName or first_name');
});

test('a generated column cannot be set', async () => {
  const columns = [{ name: 'total', type: TEXT, generated: true }];
  expect(await refusal(read('total\n1', { columns }))).toContain('column is generated');
});

test.each([
  ['id,nmae\n1,a', /line 1: The table has no column nmae. Did you mean name\?/],
  ['id,name,Name\n1,a,b', /line 1, column name: .* twice, in cells 2 and 3/],
  ['1,Ann\n2,Bob', /line 1: "1,Ann" names no column/],
  ['1,yes\nid,active\n2,no', /line 1: This looks like a row, but the header is below/],
  ['id,name\n1,a\n\ufeffid,name', /line 3: The line repeats the header/],
  ['id,name,note\n1,a', /line 2, column note: The row has 2 cells, and the header has 3/],
  ['id,name\n1,Smith, Jo', /line 2: The row has 3 cells.*quotes around/],
  ['id,name,note\n1,a,b\n2,Smith, Jo,', /line 3: The row has 4 cells/],
  ['id,name,note\n1,Smith, Jo,\n2,a,b', /line 2: The row has 4 cells/],
  [',name\n0,a', /line 2: Cell 1 holds "0", but has no name/],
  ['id,name\n1,"a\n2,b\n', /line 2, column name: .* never closed/],
  ['id,name\n1,"a\n2,"b"\n', /line 2, column name: .* the next one, on line 3/],
  ['id,name\n1,"a"b', /line 2, column name: There is text after the quote/],
  [
    'Title\n\nnote,id\n"a\nb",1\n\n"c\r\nd\re",x',
    /rows.csv, line 9, column id: "x" is not a number/,
  ],
  [`name\n${'a'.repeat(41)}`, /line 2, column name: .* too long/],
  [' \n', /rows.csv is empty/],
  ['PK\x03\x04', /is a workbook or an archive/],
  [undefined, /rows.csv does not exist/],
])('refuses %j', async (content, message) => {
  expect(await refusal(read(content))).toMatch(message);
});

test('refuses other kinds of file by name', async () => {
  expect(await refusal(read('', { name: 'rows.xlsx' }))).toContain('Save the sheet as CSV');
  expect(await refusal(read('', { name: 'rows.yaml' }))).toContain('.csv, .tsv, .json');
});

test('refuses a row past the limit', async () => {
  const content = `id,note\n1,"${'a\n'.repeat(8_100_000)}`;
  expect(await refusal(read(content))).toMatch(/line 2: .* limit of 16,000,000 characters/);
});

test('batches are bounded by rows and by size, and know their lines', async () => {
  const many = await batches(`id,note\r\n${'1,"a\r\nb"\r\n'.repeat(10_000)}`);
  expect(many.map(({ rows }) => rows.length)).toEqual([4000, 4000, 2000]);
  expect(many[2].position(1999)).toBe('rows.csv, line 20000');
  const large = await batches(`note\n${`${'a'.repeat(1_000_000)}\n`.repeat(5)}`);
  expect(large.map(({ rows }) => rows.length)).toEqual([2, 2, 1]);
});

test('any cells come back, wherever the text is cut into pieces', () => {
  const cell = fc.option(fc.string({ unit: fc.constantFrom('a', ' ', ',', '"', '\n', '\r') }));
  const table = fc.array(fc.array(cell, { minLength: 1, maxLength: 4 }));
  const write = (text) =>
    text === null ? '' : /^[a ]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
  fc.assert(
    fc.property(table, fc.integer({ min: 1, max: 9 }), (rows, size) => {
      const text = rows.map((row) => `${row.map(write).join(',')}\r\n`).join('');
      const pieces = text.match(new RegExp(`(?:\r\n|[^]){1,${size}}`, 'g')) ?? [];
      const records = [...new Splitter({ path: 'rows.csv' }, ',', 1).split(pieces)];
      expect(records.map(({ cells }) => cells)).toEqual(rows);
    }),
  );
});
