const { encode } = require('iconv-lite');
const { read, refusal } = require('./read');

const NOTE = 'Zoë’s “café” – €5, Größe, coração, þýðing, 5 m³';
const file = (note) => `id,note\n1,"${note}"\n`;
/** Longer than one read. */
const FILLER = '1,a\n'.repeat(70_000);

test.each([
  ['utf8', false],
  ['utf8', true],
  ['utf16le', false],
  ['utf16le', true],
  ['utf16be', false],
  ['utf16be', true],
  ['utf32le', true],
  ['windows-1252', false],
])('detects %s, with a mark: %s', async (encoding, addBOM) => {
  expect(await read(encode(file(NOTE), encoding, { addBOM }))).toEqual([{ id: '1', note: NOTE }]);
});

test.each([
  ['windows-1251', 'Москва'],
  ['windows-1250', 'Wrocław'],
  ['shift_jis', '東京タワー'],
  ['gbk', '北京'],
  ['cp850', 'café'],
  ['macintosh', 'café'],
])('%s must be named', async (encoding, note) => {
  const bytes = encode(file(note), encoding);
  expect(await refusal(read(bytes))).toMatch(/line 2: .* is not UTF-8.* encoding: /);
  expect(await read(bytes, { encoding })).toEqual([{ id: '1', note }]);
});

test('latin1 includes what Windows-1252 adds', async () => {
  const [{ note }] = await read(encode(file(NOTE), 'windows-1252'), { encoding: 'latin1' });
  expect(note).toBe(NOTE);
});

test('a byte-order mark outranks the option', async () => {
  const [{ note }] = await read(`\ufeff${file(NOTE)}`, { encoding: 'windows-1250' });
  expect(note).toBe(NOTE);
});

test('the first accent may come late', async () => {
  const rows = await read(encode(`id,note\n${FILLER}2,café`, 'windows-1252'));
  expect(rows.at(-1).note).toBe('café');
});

test.each([0, 1, 2, 3, 4])('characters survive the end of a read, shifted by %i', async (shift) => {
  const note = 'a'.repeat(65_521 + shift) + '📚é\ufffd'.repeat(20_000);
  for (const encoding of ['utf8', 'utf16le'])
    expect(await read(encode(file(note), encoding))).toEqual([{ id: '1', note }]);
});

test.each([
  ['utf8', 'windows-1252'],
  ['windows-1252', 'utf8'],
])('refuses %s followed by %s', async (first, second) => {
  const bytes = Buffer.concat([encode(file('café') + FILLER, first), encode('2,café\n', second)]);
  expect(await refusal(read(bytes))).toMatch(/line 70003: .*UTF-8/);
});

test('refuses bytes that the named encoding lacks, an unknown name, and NUL', async () => {
  const bytes = encode(file('café'), 'windows-1252');
  expect(await refusal(read(bytes, { encoding: 'utf-8' }))).toMatch(/line 2: .* not utf-8/);
  expect(await refusal(read(bytes, { encoding: 'ansi' }))).toContain('not a known encoding');
  expect(await refusal(read(file('a\0')))).toMatch(/line 2: .* NUL/);
});
