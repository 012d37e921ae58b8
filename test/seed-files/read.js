const fs = require('node:fs');
const path = require('node:path');
const { fileRows } = require('../../dist/rows/files/file-rows');
const { tempFolder } = require('../support');

const TYPES = {
  id: { key: 'INTEGER' },
  name: { key: 'STRING', args: [40] },
  first_name: { key: 'STRING' },
  note: { key: 'TEXT' },
  big: { key: 'BIGINT' },
  price: { key: 'DECIMAL', args: [30, 3] },
  cost: { key: 'DECIMAL', args: [6, 2] },
  ratio: { key: 'DOUBLE' },
  active: { key: 'BOOLEAN' },
  day: { key: 'DATEONLY' },
  at: { key: 'DATE' },
  opens: { key: 'TIME' },
  state: { key: 'ENUM', values: ['draft', 'in review'] },
  data: { key: 'JSON' },
  ids: { key: 'ARRAY', of: { key: 'BIGINT' } },
  span: { key: 'RANGE', of: { key: 'BIGINT' } },
};
const COLUMNS = Object.entries(TYPES).map(([name, type]) => ({ name, type }));

/** Saves `content` under `name`, and reads it. With no content there is no file. */
async function batches(content, { name = 'rows.csv', columns = COLUMNS, ...options } = {}) {
  const file = path.join(tempFolder(), name);
  if (content !== undefined) fs.writeFileSync(file, content);
  const target = { table: { name: 'things' }, columns, timezone: '+00:00' };
  const all = [];
  for await (const batch of fileRows(file, { path: name, ...options }, target)) all.push(batch);
  return all;
}

/** Each row as an object. */
async function read(content, options) {
  return (await batches(content, options)).flatMap(({ columns, rows }) =>
    rows.map((row) => Object.fromEntries(columns.map((column, index) => [column, row[index]]))),
  );
}

/** What one column's cells are read as. The first is on line 2. */
async function values(column, cells, { delimiter = ',', ...options } = {}) {
  const lines = cells.map((cell, index) => `${index}${delimiter}"${cell.replaceAll('"', '""')}"`);
  const rows = await read([`id${delimiter}${column}`, ...lines].join('\n'), options);
  return rows.map((row) => row[column]);
}

/** The cause and cure that a reading stops with. */
async function refusal(reading) {
  const error = await reading.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toMatchObject({ name: 'MigrationError' });
  return error.detail;
}

module.exports = { TYPES, batches, read, refusal, values };
