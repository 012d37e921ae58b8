const fc = require('fast-check');

const PIECES = [
  ...'\'"`[](),.:\\ \n\t\0$aE1😀\u00a0\ud800',
  '][',
  'NULL',
  'null',
  'NOW',
  'esc"',
  '$$',
  "\\'",
];

const hostile = (minLength) =>
  fc.string({ unit: fc.constantFrom(...PIECES), minLength, maxLength: 8 });
const text = fc.oneof({ weight: 5, arbitrary: hostile(0) }, fc.string({ unit: 'binary' }));
const name = hostile(1);
const record = (fields, requiredKeys = []) =>
  fc.record(fields, { requiredKeys, noNullPrototype: true });
const value = (texts) => texts.map((text) => ({ kind: 'value', text }));
const sql = name.map((sql) => ({ kind: 'sql', sql }));
const json = fc.oneof(
  text,
  fc.array(text),
  fc.dictionary(text, text),
  fc.constant(null),
  fc.integer(),
);
const stringified = (values) => value(values.map((data) => JSON.stringify(data)));
const action = fc.constantFrom('CASCADE', 'SET DEFAULT', 'RESTRICT', 'NO ACTION');

const typed = (type, values) =>
  record(
    { type: fc.constant(type), default: fc.oneof(values, sql), backfill: fc.oneof(values, sql) },
    ['type'],
  );

const typeAndValues = fc.oneof(
  typed({ key: 'TEXT' }, value(text)),
  typed({ key: 'STRING', args: [500], binary: true }, value(text)),
  typed({ key: 'JSONB' }, stringified(json)),
  typed({ key: 'ARRAY', of: { key: 'TEXT' } }, stringified(fc.array(text))),
  typed(
    { key: 'DATE', args: [6] },
    fc.constantFrom({ kind: 'now' }, { kind: 'value', text: '2020-01-02T03:04:05Z' }),
  ),
  typed({ key: 'UUID' }, fc.constant({ kind: 'uuid' })),
  typed(
    { key: 'RANGE', of: { key: 'INTEGER' } },
    value(fc.constantFrom('[1,2)', '(1,2]', '[,)', '[1,2]', 'empty')),
  ),
  name.chain((sql) => typed({ key: 'RAW', sql }, value(text))),
  fc
    .uniqueArray(text, { minLength: 1 })
    .chain((values) =>
      fc.oneof(
        typed({ key: 'ENUM', values }, value(fc.constantFrom(...values))),
        typed({ key: 'ARRAY', of: { key: 'ENUM', values } }, stringified(fc.subarray(values))),
      ),
    ),
);

const tags = record({
  notNull: fc.constant(true),
  unique: fc.oneof(fc.constant(true), name),
  index: fc.oneof(fc.constant(true), name),
  references: record(
    {
      table: record({ name, schema: name }, ['name']),
      key: name,
      onUpdate: action,
      onDelete: action,
    },
    ['table', 'onUpdate', 'onDelete'],
  ),
  check: name,
  using: name,
  comment: text,
  collate: name,
  validate: record({ contains: fc.tuple(text), isEmail: fc.constant(true) }, ['contains']),
});

module.exports = { tags, text, typeAndValues };
