const fc = require('fast-check');
const { Splitter } = require('../../dist/rows/files/splitter');
const { parseColumn } = require('../../dist/syntax/parse');

const SEED = { seed: 1, numRuns: 2000 };
const soupOf = (...pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 24 }).map((parts) => parts.join(''));

/** The result of `work`, or the message of one of the engine's own errors. */
function outcome(work) {
  try {
    return work();
  } catch (error) {
    if (error.name !== 'MigrationError') throw error;
    return error.message;
  }
}

test('any bracket text gives a column or a clear error', () => {
  const text = soupOf(
    '[',
    ']',
    '(',
    ')',
    ':',
    ',',
    "'",
    '"',
    '\\',
    ' ',
    '.',
    '@',
    '1',
    '-',
    'INTEGER',
    'ENUM',
    'ARRAY',
    'RAW',
    'DEFAULT',
    'CHECK',
    '[JSON]',
    '[DATE]',
    '[DEFAULT:',
    '[VALIDATE:',
    '__proto__',
    '{',
    '😀',
  );
  fc.assert(
    fc.property(text, (written) => {
      const result = outcome(() => parseColumn(written));
      expect(typeof result === 'string' ? result : result.type.key).toMatch(/\w/);
    }),
    SEED,
  );
});

test('delimited text gives the same records, or the same error, however it is cut into pieces', () => {
  const split = (pieces) =>
    outcome(() =>
      [...new Splitter({ path: 'rows.csv' }, ',', 1).split(pieces)].map(({ cells }) => cells),
    );
  fc.assert(
    fc.property(soupOf('"', '""', ',', '\n', ' ', 'a', '😀'), fc.nat(24), (text, at) => {
      expect(split([text.slice(0, at), text.slice(at)])).toEqual(split([text]));
    }),
    SEED,
  );
});
