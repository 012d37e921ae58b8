import type { Column } from '../../../schema/column';
import { diffTables } from '../../../schema/diff';
import { isForeignKey, isIndex, type Key } from '../../../schema/match';
import { keysOf } from '../../../schema/names';
import { findColumn, type Reference, sameTable, type Table } from '../../../schema/table';
import { allOf, dollarQuoted } from '../../../sql';
import { compact, sameData } from '../../../support';
import type { Catalog } from '../../catalog';
import type { Dialect } from '../../dialect';
import {
  keysToBuild,
  type OnlineChange,
  type OnlineSteps,
  onShadows,
  REJECTED_WRITE,
  type Shadow,
} from '../../online';
import { ddl, type Step } from '../../step';
import { withoutOwnCasts } from '../alter';
import {
  beside,
  createSequence,
  nameNotNull,
  nextValue,
  ownSequence,
  sequenceOf,
} from '../definitions';
import { enumValues } from '../enums';
import { earlierSpelling } from '../spelling';
import { columnType } from '../types';
import { checkWork, foreignKeyWork, indexWork, type KeyWork, leavesOf } from './keys';
import { onlineStep, politely } from './locks';
import { refuseUnsupported } from './refusals';
import { rejectionTest, shapeOf, syncTriggers } from './triggers';

/** The transactions that have a snapshot now, which may be from before the rows were filled. Autovacuum has no user. */
const SNAPSHOTS = `SELECT virtualxid || ' ' || pid FROM pg_locks JOIN pg_stat_activity USING (pid)
  WHERE virtualxid = virtualtransaction AND datname = current_database() AND backend_xmin IS NOT NULL AND usesysid IS NOT NULL AND pid <> pg_backend_pid()`;

/** The foreign keys of any table that point at a column which is replaced. */
async function incomingKeys(
  { before, shadows }: OnlineChange,
  catalog: Catalog,
): Promise<Reference[]> {
  const replaced = shadows.filter(({ column }) => findColumn(before, column.name));
  const references = replaced.length > 0 ? await catalog.references(before) : [];
  return references.filter(({ key }) =>
    replaced.some(({ column }) => key.targetColumns?.includes(column.name)),
  );
}

/** Gives a hidden column the name, the counter and the enum type of the one that it replaces. */
function takePlace(
  dialect: Dialect,
  { before }: OnlineChange,
  { column, holder }: Shadow,
  dropsType: boolean,
): string[] {
  const [table, name] = [dialect.table(before), dialect.quote(column.name)];
  const alter = `ALTER TABLE ${table}`;
  const old = findColumn(before, column.name);
  const sequence =
    old?.autoIncrement && column.autoIncrement ? sequenceOf(dialect, before, old) : undefined;
  const isSerial = sequence && !old?.native?.identity;
  const [type, temporary] = [column, holder].map(({ native }) => native?.enumType);
  const options = `SELECT format('INCREMENT %s MINVALUE %s START %s CACHE %s %s', seqincrement, seqmin, seqstart, seqcache, CASE WHEN seqcycle THEN 'CYCLE' END) || CASE WHEN seqmax NOT IN (32767, 2147483647, 9223372036854775807) THEN ' MAXVALUE ' || seqmax ELSE '' END FROM pg_sequence WHERE seqrelid = ${dialect.string(sequence ?? '')}::regclass`;
  const swap = [
    ...(old ? [`${alter} DROP COLUMN ${name}`] : []),
    `${alter} RENAME COLUMN ${holder.name} TO ${name}`,
    ...(column.notNull ? [`${alter} ALTER COLUMN ${name} SET NOT NULL`] : []),
  ];
  const identity = `DECLARE options text := (${options}); state record; BEGIN SELECT last_value, is_called INTO state FROM ${sequence}; ${swap.join('; ')};
    EXECUTE ${dialect.string(`${alter} ALTER COLUMN ${name} ADD GENERATED ${old?.native?.identity} AS IDENTITY (SEQUENCE NAME ${sequence} `)} || options || ')'; PERFORM setval(${dialect.string(sequence ?? '')}, state.last_value, state.is_called); END`;
  return [
    ...(isSerial
      ? []
      : ownSequence(dialect, before, {
          ...holder,
          native: { ownedSequence: column.native?.ownedSequence },
        })),
    ...(isSerial
      ? [
          `ALTER SEQUENCE ${sequence} AS ${columnType(dialect, holder)} OWNED BY ${table}.${holder.name}`,
        ]
      : []),
    ...(sequence && !isSerial ? [`DO ${dollarQuoted(identity)}`] : swap),
    ...(isSerial
      ? [`${alter} ALTER COLUMN ${name} SET DEFAULT ${nextValue(dialect, sequence)}`]
      : []),
    ...(dropsType && old?.native?.enumType
      ? [`DROP TYPE ${dialect.table(old.native.enumType)}`]
      : []),
    ...(type && temporary && !sameData(type, temporary)
      ? [`ALTER TYPE ${dialect.table(temporary)} RENAME TO ${dialect.quote(type.name)}`]
      : []),
    ...nameNotNull(dialect, before, column),
  ];
}

/** Whether the enum type that a replaced column leaves was its own, and is not needed any more. */
async function leavesType(
  { before, userTyped }: OnlineChange,
  { column, holder }: Shadow,
  catalog: Catalog,
): Promise<boolean> {
  const type = findColumn(before, column.name)?.native?.enumType;
  if (!type || sameData(type, holder.native?.enumType)) return false;
  const isOwn =
    sameData(type, column.native?.enumType) ||
    (type.name.startsWith('enum_') && !userTyped.includes(column.name));
  return isOwn && (await catalog.namedType(type))?.users.length === 1;
}

/** The edits that need no pass over the rows, as the ordinary ALTER makes them once the hidden columns have their names. */
async function remainder(
  dialect: Dialect,
  { before, after, shadows, userTyped }: OnlineChange,
  catalog: Catalog,
): Promise<string[]> {
  const columns = after.columns.map((column) => {
    const isShadowed = shadows.some((shadow) => shadow.column === column);
    return isShadowed
      ? compact({ ...column, default: undefined, comment: undefined })
      : (findColumn(before, column.name) ?? column);
  });
  const steps = await dialect.alterTable(
    { before: { ...after, columns }, after, userTyped, last: true },
    catalog,
  );
  return steps.flatMap(({ sql }) => sql);
}

async function keyWorkOf(
  dialect: Dialect,
  change: OnlineChange,
  built: Key[],
  catalog: Catalog,
): Promise<KeyWork[]> {
  const { before, after, shadows, rejects } = change;
  const prefix = rejects.name.replace('kept', 'key');
  const leaves = await leavesOf(before, catalog);
  const enums = before.columns.filter(
    (old) => enumValues(old) && shadows.some(({ column }) => column.name === old.name),
  );
  const taken = new Set<string>();
  const keys = built
    .filter((key) => !isForeignKey(key))
    .map((key, position): KeyWork => {
      const native =
        key.native &&
        enums.reduce(withoutOwnCasts, earlierSpelling(after.columns, key.name, key.native));
      const early = onShadows(native ? { ...key, native } : key, `${prefix}_${position}`, shadows);
      return isIndex(early) || early.type !== 'check'
        ? indexWork(dialect, before, leaves, key, early, taken)
        : checkWork(dialect, before, early.name, dialect.constraintSql(early), key.name);
    });
  // With a valid check that says so, NOT NULL is set without reading the rows.
  const required = after.columns.flatMap((column) => {
    const holder = shadows.find((shadow) => shadow.column === column)?.holder;
    const old = findColumn(before, column.name);
    const hasValue = dialect.hasValue(dialect.quote((holder ?? column).name), column);
    if (column.notNull && holder) return `(${hasValue} OR ${rejectionTest(dialect, change).call})`;
    return column.notNull && old && !old.notNull ? hasValue : [];
  });
  return [
    ...(required.length > 0
      ? [checkWork(dialect, before, `${prefix}_set`, `CHECK (${allOf(...required)})`)]
      : []),
    ...keys,
  ];
}

export async function alterOnline(
  dialect: Dialect,
  change: OnlineChange,
  catalog: Catalog,
): Promise<OnlineSteps> {
  const { before, after, shadows, objects, rejects, marker } = change;
  const alter = `ALTER TABLE ${dialect.table(before)}`;
  const built = keysToBuild(change);
  const incoming = await incomingKeys(change, catalog);
  await refuseUnsupported(change, built, incoming, catalog);
  const { columns, constraints, indexes } = diffTables(before, after);

  // New columns are added at once, and those that must be filled under a hidden name.
  const plain = columns.added.filter(
    (column) => !shadows.some((shadow) => shadow.column === column),
  );
  const holderOf = (column: Column): Column =>
    shadows.find((shadow) => shadow.column === column)?.holder ?? column;
  const early = [
    ...columns.added.map(holderOf),
    ...shadows.filter(({ column }) => !columns.added.includes(column)).map(({ holder }) => holder),
    ...(marker ? [marker] : []),
  ];
  const prepared = { ...before, columns: [...before.columns, ...early] };
  const sqlOf = async (from: Table, to: Table): Promise<string[]> =>
    (await dialect.alterTable({ before: from, after: to }, catalog)).flatMap(({ sql }) => sql);
  const triggers = syncTriggers(dialect, change);
  const works = await keyWorkOf(dialect, change, built, catalog);
  const rejection = shadows.some(({ column }) => column.notNull)
    ? [rejectionTest(dialect, change)]
    : [];
  // A column that comes back may draw on a sequence of its own, which its hidden column has meanwhile.
  const sequences = shadows
    .filter(({ column }) => columns.added.includes(column) && column.native?.ownedSequence)
    .flatMap(({ column, holder }) => [
      ...createSequence(dialect, before, column),
      ...ownSequence(dialect, before, { ...column, name: holder.name }),
    ]);
  const preparation = [
    ...(await sqlOf(before, prepared)),
    ...sequences,
    ...triggers.create,
    ...rejection.flatMap(({ create }) => create),
  ];
  const cleanup = [
    ...triggers.drop,
    ...works.flatMap((work) => work.cleanup),
    ...rejection.map(({ drop }) => drop),
    ...early.map(({ name }) => `${alter} DROP COLUMN ${dialect.quote(name)}`),
    ...preparation
      .flatMap((sql) => /^CREATE TYPE (.*?) AS ENUM /s.exec(sql)?.[1] ?? [])
      .map((type) => `DROP TYPE ${type}`),
  ];

  const foreign: KeyWork[] = [];
  const outside = incoming.filter(
    ({ from, key }) =>
      !(
        sameTable(from, before) &&
        (built.some(({ name }) => name === key.name) ||
          !after.constraints.some(({ name }) => name === key.name))
      ),
  );
  for (const key of built.filter(isForeignKey))
    foreign.push(await foreignKeyWork(dialect, before, key, catalog));
  for (const { from, key } of outside)
    foreign.push(await foreignKeyWork(dialect, (await catalog.table(from)) as Table, key, catalog));
  const dropped = [
    ...new Set([
      ...constraints.removed,
      ...indexes.removed,
      ...keysOf(before).filter((key) => built.includes(key)),
    ]),
  ].sort((a, b) => +isForeignKey(b) - +isForeignKey(a));
  const places: string[] = [];
  for (const shadow of shadows)
    places.push(...takePlace(dialect, change, shadow, await leavesType(change, shadow, catalog)));
  const again: Step[] = [];
  for (const [, object] of objects)
    again.push(...(await dialect.objects.create({ object, exact: true, last: false }, catalog)));
  const rejected = `DECLARE found text := (SELECT min(name) FROM ${dialect.table(rejects)}); BEGIN IF found IS NOT NULL THEN RAISE '% It is in the column %.', ${dialect.string(REJECTED_WRITE)}, found; END IF; END`;
  const shape = shapeOf(dialect, before);
  const isAsCompared = `SELECT 1 FROM ${dialect.table(rejects)} WHERE shape = (${shape})`;
  // As a lock that was not granted, this has the switch tried again, which goes back to the comparison.
  const changed = `BEGIN IF NOT EXISTS (${isAsCompared}) THEN RAISE lock_not_available; END IF; END`;
  const outwaited = `BEGIN IF EXISTS (SELECT 1 FROM pg_locks JOIN ${dialect.table(rejects)} ON shape = virtualxid || ' ' || pid) THEN RAISE lock_not_available USING MESSAGE = 'A transaction from before the rows were filled is still open, and would read the new column as empty.'; END IF; END`;
  const comparison =
    shadows.length > 0
      ? [
          onlineStep(
            before,
            politely(
              dialect,
              [before],
              [
                ...triggers.enable,
                `INSERT INTO ${dialect.table(rejects)} (shape) ${shape}`,
                `INSERT INTO ${dialect.table(rejects)} (shape) ${SNAPSHOTS}`,
              ],
            ),
            "The table's triggers, rules and partitions are noted, and each row is compared:",
          ),
          ...change.comparison,
        ]
      : [];
  const tables = [before, ...outside.map(({ from }) => from)];
  const swap = [
    ...(shadows.length > 0
      ? [
          `DO ${dollarQuoted(outwaited)}`,
          `LOCK TABLE ${tables.map((table) => dialect.table(table)).join(', ')} IN ACCESS EXCLUSIVE MODE`,
          `DO ${dollarQuoted(rejected)}`,
          `DO ${dollarQuoted(changed)}`,
        ]
      : []),
    ...objects
      .toReversed()
      .flatMap(([old]) => dialect.objects.drop(old))
      .flatMap(({ sql }) => sql),
    ...triggers.drop,
    ...(marker ? [`${alter} DROP COLUMN ${marker.name}`] : []),
    ...outside.map(
      ({ from, key }) =>
        `ALTER TABLE ${dialect.table(from)} DROP CONSTRAINT ${dialect.quote(key.name)}`,
    ),
    ...dropped.map((key) =>
      isIndex(key)
        ? `DROP INDEX ${beside(dialect, before, key.name)}`
        : `${alter} DROP CONSTRAINT ${dialect.quote(key.name)}`,
    ),
    ...rejection.map(({ settle }) => settle),
    ...places,
    ...(await remainder(
      dialect,
      { ...change, before: { ...before, columns: [...before.columns, ...plain] } },
      catalog,
    )),
    ...[...works, ...foreign].flatMap(({ attach }) => attach),
    ...rejection.map(({ drop }) => drop),
    ...again.flatMap(({ sql }) => sql),
    ...change.finishing,
  ];
  const analysis = `ANALYZE ${dialect.table(before)} (${shadows.map(({ holder }) => holder.name).join(', ')})`;
  const detaching = foreign.flatMap((work) => work.cleanup);
  return {
    expand: [
      onlineStep(
        before,
        preparation.length > 0 ? politely(dialect, [before], preparation) : [],
        'Columns are added, and a trigger keeps the hidden ones in step:',
        { reverse: politely(dialect, [before], cleanup) },
      ),
    ],
    fill: [
      ...change.fill,
      ...works.flatMap((work) => work.steps),
      ...(shadows.length > 0
        ? [onlineStep(before, [analysis], 'The planner learns the new columns:')]
        : []),
    ],
    prove: comparison,
    contract: [
      onlineStep(
        before,
        politely(dialect, tables, swap),
        'The switch, which takes a moment whatever the size of the table:',
        {
          asUser: true,
          ...(comparison.length > 0 && {
            restart: { unless: isAsCompared, back: comparison.length },
          }),
        },
      ),
    ],
    validation: foreign.flatMap((work) => work.steps),
    cleanup: detaching.length > 0 ? [ddl(before, politely(dialect, tables, detaching))] : [],
  };
}
