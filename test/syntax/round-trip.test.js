const fc = require('fast-check');
const { parseColumn } = require('../../dist/syntax/parse');
const { printColumn } = require('../../dist/syntax/print');
const { tags, text, typeAndValues } = require('./hostile-columns');

const SETTINGS = { seed: 20240229, numRuns: 5000 };

test('parse inverts print, whatever the text', () => {
  fc.assert(
    fc.property(typeAndValues, tags, (typed, tags) => {
      const spec = { ...typed, ...tags };
      expect(parseColumn(printColumn(spec))).toEqual(spec);
    }),
    SETTINGS,
  );
});

test('any text is either refused with a caret or printed back with the same meaning', () => {
  const head = fc.constantFrom(
    '[ENUM(',
    '[TEXT][DEFAULT:',
    '[JSON][DEFAULT:',
    '[TEXT][GENERATED:',
    '[TEXT][REF_TABLE:',
  );
  fc.assert(
    fc.property(head, text, fc.constantFrom(']', ')]', '][PK]'), (...parts) => {
      let spec;
      try {
        spec = parseColumn(parts.join(''));
      } catch (error) {
        expect(error.detail).toMatch(/\n *\^+ /);
        return;
      }
      expect(parseColumn(printColumn(spec))).toStrictEqual(spec);
    }),
    SETTINGS,
  );
});

test.each([
  '[BIGINT(20).UNSIGNED][PK][AUTO]',
  '[DECIMAL(10,2)][NOT_NULL][DEFAULT:0.50][CHECK:price >= 0]',
  '[ENUM(draft, in review, "a,b")][DEFAULT:in review]',
  '[INTEGER][REF_TABLE:shop.authors][REF_KEY:id][DELETE:SET NULL]',
  "[ARRAY(TEXT)][DEFAULT_SQL:ARRAY['a]'::text]]",
  '[RANGE(INTEGER)][DEFAULT:1,10]',
  "[TEXT][GENERATED:'a' || 'b'][VALIDATE:len(2,10)]",
])('%s prints as it is written', (text) => {
  expect(printColumn(parseColumn(text))).toBe(text);
});
