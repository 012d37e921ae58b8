// `pins.json` has the cells that are refused, under their refusal's code.
const fs = require('node:fs');
const { matcher, patternsFor } = require('./patterns');

const PINS = require.resolve('./pins.json');

const readPins = () =>
  Object.entries(JSON.parse(fs.readFileSync(PINS, 'utf8'))).flatMap(([end, patterns]) =>
    patterns.map((pattern) => ({ end, matches: matcher(pattern) })),
  );

let pins = readPins();

const pinOf = (cell) => pins.find(({ matches }) => matches(cell))?.end;

/** What is wrong with a cell's result, if anything. */
function complaintAbout(cell, result) {
  const { outcome, detail } = result;
  if (outcome === 'lost') return `A value was lost or changed. ${detail}`;
  if (outcome === 'failed') return detail;
  const [pinned, end] = [pinOf(cell), result.code];
  if (pinned === end) return undefined;
  return `It is pinned as "${pinned ?? 'passed'}", but ended as "${end ?? outcome}". ${detail}`;
}

/** Writes `pins.json` from these results. The other cells of the crossing keep their pins. */
function pin(found, cells) {
  const codes = new Map(found.map(({ name, code }) => [name, code]));
  const ends = new Map(
    cells.map((cell) => [cell, codes.has(cell.name) ? codes.get(cell.name) : pinOf(cell)]),
  );
  const table = [...new Set(ends.values())]
    .filter(Boolean)
    .sort()
    .map((end) => [
      end,
      patternsFor(
        cells.filter((cell) => ends.get(cell) === end),
        cells.filter((cell) => ends.get(cell) !== end),
      ),
    ]);
  fs.writeFileSync(PINS, `${JSON.stringify(Object.fromEntries(table), null, 2)}\n`);
  pins = readPins();
}

module.exports = { complaintAbout, pin };
