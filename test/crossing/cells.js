// A cell is one server, table, change and mode, and is named so: `postgres/view+cascades/convert/online`.
const { DIALECTS } = require('../support');
const { CHANGES } = require('./changes');
const { MODES, seeded } = require('./modes');
const { tablesOf, traitsOf } = require('./tables');

const DIMENSIONS = ['server', 'table', 'change', 'mode'];

function cellNamed(name) {
  const [server, table, change, mode] = name.split('/');
  return { name, server, table, change, mode };
}

const modesOf = (server, change) =>
  Object.keys(MODES).filter((mode) => MODES[mode].suits?.(server, CHANGES[change]) ?? true);

/** The choice depends only on the names, so a new table or change leaves the other cells as they are. */
const choose = (names, seed, count = 1) =>
  names.toSorted((a, b) => seeded(`${seed}/${a}`) - seeded(`${seed}/${b}`)).slice(0, count);

const touchesRows = (change) => CHANGES[change].batches || CHANGES[change].removes;

/** The changes that have most to do while they are open. */
const LEFT_OPEN = [
  'rename-column',
  'rename-table',
  'remove-column',
  'add-backfilled',
  'drop-table',
];

/** The `change/mode` combinations that a table is crossed with. */
function selectionFor(server, table) {
  const seed = `${server}/${table}`;
  const changes = Object.keys(CHANGES);
  const cross = (change, modes) => modes.map((mode) => `${change}/${mode}`);
  const all = (change) =>
    cross(
      change,
      modesOf(server, change).filter((mode) => !MODES[mode].isRolling),
    );
  if (table === 'plain') return everyCombination(server);
  if (traitsOf(table).length > 1) return choose(changes.filter(touchesRows).flatMap(all), seed);
  if (server === 'sqlite') return changes.flatMap((change) => choose(all(change), seed, 2));
  const ordinary = changes.flatMap((change) => {
    if (!touchesRows(change)) return choose(all(change), seed);
    const fixed = cross(change, [CHANGES[change].removes ? 'large' : 'small', 'online']);
    const others = all(change).filter((name) => !fixed.includes(name));
    return [...fixed, ...choose(others, seed)];
  });
  return [...ordinary, ...LEFT_OPEN.map((change) => `${change}/rolling`)];
}

const everyCombination = (server) =>
  Object.keys(CHANGES).flatMap((change) =>
    modesOf(server, change).map((mode) => `${change}/${mode}`),
  );

const cellsBy = (combinations) =>
  DIALECTS.flatMap((server) =>
    tablesOf(server).flatMap((table) =>
      combinations(server, table).map((rest) => cellNamed(`${server}/${table}/${rest}`)),
    ),
  );

/** The cells of the crossing, table by table. */
const crossing = () => cellsBy(selectionFor);

/** Also those that the crossing leaves out. */
const allCells = () => cellsBy(everyCombination);

module.exports = { DIMENSIONS, allCells, cellNamed, crossing };
