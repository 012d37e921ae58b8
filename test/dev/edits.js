// The edits that a developer makes to a history of `{ name: declarations }`. Each changes the history in
// place, and returns what it may change in the rows, or nothing where it finds no place to apply:
//   columns  the columns whose values may differ       renames  names that other values move to
//   seeds    seeded rows may come and go               tables   tables that may become other tables
const { toSource } = require('../support');

const ID = '[INTEGER][PK][AUTO]';

/** Calls `change` on each name and text of some declarations. */
function mapTexts(value, change) {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change));
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([key, item]) => [change(key), mapTexts(item, change)]);
  return Object.assign(Object.create(Object.getPrototypeOf(value)), Object.fromEntries(entries));
}

const declarationsWith = (history, key) =>
  Object.values(history)
    .flat()
    .filter((declaration) => declaration[key]);

/** Each declared column whose text matches, as `[columns, name]`. */
const columnsIn = (history, pattern = /./) =>
  ['createTable', 'addColumn'].flatMap((key) =>
    declarationsWith(history, key).flatMap(({ [key]: columns }) =>
      Object.keys(columns)
        .filter((name) => pattern.test(columns[name]) && !columns[name].includes('[PK]'))
        .map((name) => [columns, name]),
    ),
  );

/** A column under all the names that it ever has. */
function aliasesOf(history, names) {
  const all = new Set(names);
  for (const { renameColumn } of declarationsWith(history, 'renameColumn'))
    for (const [from, to] of Object.entries(renameColumn)) if (all.has(from)) all.add(to);
  return [...all];
}

/** The columns that are computed from others follow those. */
const derivedIn = (history) => columnsIn(history, /GENERATED/).map(([, name]) => name);

const affecting = (history, names, more) => ({
  columns: aliasesOf(history, [...names, ...derivedIn(history)]),
  ...more,
});

function rewrite(history, { pick }, replacements, changesValues) {
  const [pattern, text] = pick(replacements);
  const [columns, name] = pick(columnsIn(history, pattern)) ?? [];
  if (!columns) return undefined;
  columns[name] = columns[name].replace(pattern, text);
  return changesValues ? affecting(history, [name]) : {};
}

function renamed(history, from, to) {
  const pattern = new RegExp(`(?<![\\p{L}\\d_])${from}(?!\\d)`, 'gu');
  for (const name of Object.keys(history))
    history[name] = mapTexts(history[name], (text) => text.replace(pattern, to));
}

const EDITS = {
  addColumn(history, { pick }) {
    const [columns] = pick(columnsIn(history)) ?? [];
    if (!columns) return undefined;
    columns.extra = pick([
      '[TEXT]',
      '[INTEGER][NOT_NULL][DEFAULT:4]',
      '[INTEGER][NOT_NULL]',
      '[INTEGER][UNIQUE][DEFAULT:4]',
      '[STRING][INDEX]',
    ]);
    return {};
  },

  removeColumn(history, { pick }) {
    const [columns, name] = pick(columnsIn(history)) ?? [];
    if (!columns || Object.keys(columns).length < 2) return undefined;
    delete columns[name];
    for (const { insertData } of declarationsWith(history, 'insertData'))
      for (const row of insertData.seeds) delete row[name];
    return affecting(history, [name]);
  },

  /** Gives a declared rename another new name. */
  rename(history, { pick }) {
    const targets = [
      ...declarationsWith(history, 'renameColumn').flatMap((d) => Object.values(d.renameColumn)),
      ...declarationsWith(history, 'renameTable').map(({ table }) => table),
    ];
    // A name that is also declared elsewhere would make this a removal and an addition.
    const declared = [
      ...columnsIn(history).map(([, name]) => name),
      ...declarationsWith(history, 'createTable').flatMap((d) => [
        d.table,
        ...Object.keys(d.createTable),
      ]),
    ];
    const from = pick(targets.filter((name) => !declared.includes(name)));
    if (!from) return undefined;
    renamed(history, from, 'renamed');
    return { renames: { [from]: 'renamed' } };
  },

  retype: (history, dice) =>
    rewrite(
      history,
      dice,
      [
        [/^\[INTEGER\](?!.*REF_TABLE)/, '[BIGINT]'],
        [/^\[STRING\(60\)\](?!.*REF_TABLE)/, '[STRING(200)]'],
        [/^\[STRING\(60\)\](?!.*REF_TABLE)/, '[STRING(5)]'],
        [/^\[DECIMAL\(12,4\)\]/, '[DECIMAL(12,1)]'],
        [/^\[JSON\]$/, '[TEXT]'],
        [/^\[ENUM\(new/, '[ENUM(first, new'],
      ],
      true,
    ),

  key: (history, dice) =>
    rewrite(history, dice, [
      [/\[(INDEX|UNIQUE|NOT_NULL)\]/, ''],
      [/^\[(?!JSON)(?!.*\[INDEX\]).*/, '$&[INDEX]'],
      [/^\[(?!JSON)(?!.*\[UNIQUE\]).*/, '$&[UNIQUE]'],
      [/^\[INTEGER\](?!.*(NOT_NULL|REF_TABLE)).*/, '$&[NOT_NULL]'],
      [/\[DELETE:(RESTRICT|SET NULL)\]/, '[DELETE:CASCADE]'],
    ]),

  index(history, { pick }) {
    const declaration = pick(declarationsWith(history, 'addIndex'));
    if (declaration) declaration.addIndex[0].options.name += ' again';
    return declaration && {};
  },

  backfill: (history, dice) =>
    rewrite(
      history,
      dice,
      [
        [/\* 2\]/, '* 3]'],
        [/BACKFILL:(7|1\.5)\]/, 'BACKFILL:8]'],
        [/BACKFILL:true/, 'BACKFILL:false'],
        [/\[BACKFILL:[^[]*\]$/, ''],
      ],
      true,
    ),

  seed(history, { pick, chance }) {
    const { seeds } = pick(declarationsWith(history, 'insertData')).insertData;
    const row = pick(seeds);
    const name = pick(Object.keys(row).filter((key) => /\d$/.test(key) && / \d+$/.test(row[key])));
    if (seeds.length > 1 && chance(0.5)) seeds.splice(seeds.indexOf(row), 1);
    else if (name) row[name] = `edited ${row[name]}`;
    else return undefined;
    return { seeds: true };
  },

  deleteMigration(history, { pick }) {
    const name = pick(Object.keys(history).slice(1));
    const [declarations, text] = [history[name], toSource(history[name])];
    const named = ['addColumn', 'changeColumn', 'removeColumn', 'renameColumn'].flatMap((key) =>
      declarations.flatMap(({ [key]: columns = [] }) =>
        Array.isArray(columns) ? columns : Object.entries(columns).flat(),
      ),
    );
    const shifted = columnsIn(history)
      .map(([, column]) => column)
      .filter(
        (column) =>
          /100000/.test(text) && aliasesOf(history, [column]).some((each) => text.includes(each)),
      );
    const effect = affecting(history, [...named, ...shifted], {
      seeds: true,
      tables: declarations
        .filter((each) => each.createTable ?? each.dropTable ?? each.renameTable)
        .flatMap(({ table, renameTable }) => [table, renameTable?.from]),
    });
    delete history[name];
    return effect;
  },

  insertMigration(history, { pick }) {
    const name = pick(Object.keys(history).slice(0, -1));
    const { table } = pick(history[name].filter((each) => each.table)) ?? {};
    history[`${name}b`] = [
      pick([
        { table: 'spare', createTable: { id: ID } },
        { table, addColumn: { extra: '[INTEGER][INDEX]' } },
        { table, addColumn: { extra: '[INTEGER][NOT_NULL][BACKFILL:3]' } },
      ]),
    ];
    return {};
  },

  /** `check` cannot see this one, so it fails half way through the work. */
  mistake(history, { pick }) {
    pick(Object.values(history)).push({ sql: { up: 'DELETE FROM nowhere', down: null } });
    return {};
  },
};

/** A copy of a history with one edit. `dice` has the generator's `pick` and `chance`. */
function edited(history, dice) {
  for (;;) {
    const copy = mapTexts(history, (text) => text);
    const kind = dice.pick(Object.keys(EDITS));
    const effect = EDITS[kind](copy, dice);
    if (effect) return { history: copy, kind, effect };
  }
}

module.exports = { edited };
