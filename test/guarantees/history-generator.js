const { KINDS } = require('../../dist/declare/operation');
const { code } = require('../support');

const TEXTS = ["it's", 'a\\b', '$1 ?', ':name;', 'two\nlines', '😀', '"q"', 'plain'];
const NAMES = ['alpha', 'Beta', 'two words', 'order', 'ünï', "o'k", 'x_y', 'select'];

/** What each kind of column holds, given a number that no other value of the history has. */
const VALUES = {
  int: (n) => n,
  text: (n) => `${TEXTS[n % TEXTS.length]} ${n}`,
  decimal: (n) => `${n}.${1001 + (n % 8999)}`,
  flag: (n) => n % 2 === 0,
  time: (n) => new Date(Date.UTC(2020, 0, n, n % 24, n % 60)).toISOString(),
  state: (n) => ['new', "in 'use'", 'old'][n % 3],
  json: (n) => ({ n, list: [TEXTS[n % TEXTS.length]] }),
  uuid: (n) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`,
};
const TYPES = {
  int: 'INTEGER',
  text: 'STRING(60)',
  decimal: 'DECIMAL(12,4)',
  flag: 'BOOLEAN',
  time: 'DATE',
  state: `ENUM(new, "in 'use'", old)`,
  json: 'JSON',
  uuid: 'UUID',
};
const DEFAULTS = {
  int: '7',
  text: `"it's; \\ 😀"`,
  decimal: '1.5',
  flag: 'true',
  time: '2020-01-02T03:04:05Z',
  state: 'old',
  json: '{"a":[1]}',
  uuid: '00000000-0000-4000-8000-000000000000',
};
const DISTINCT = ['int', 'text', 'decimal', 'time', 'uuid'];

function print(column) {
  const { type, key, auto, required, fallback, unique, index, check, comment, parent } = column;
  return [
    `[${type}]`,
    key && '[PK]',
    auto && '[AUTO]',
    required && !key && '[NOT_NULL]',
    fallback && `[DEFAULT:${fallback}]`,
    unique && '[UNIQUE]',
    index && '[INDEX]',
    check && `[CHECK:${column.name} > 0]`,
    comment && `[COMMENT:${comment}]`,
    column.generated && `[GENERATED:${column.generated}]`,
    parent && `[REF_TABLE:${parent.name}][DELETE:${column.onDelete}]`,
  ]
    .filter(Boolean)
    .join('');
}

/** Writes valid histories of every action, keeping its own model of the tables and their row counts. */
class HistoryGenerator {
  tables = [];
  counter = 0;

  /** `random` gives numbers from 0 up to 1. `quote` quotes a name for the database. */
  constructor(random, quote) {
    this.random = random;
    this.quote = quote;
  }

  chance = (odds) => this.random() < odds;
  pick = (list) => list[Math.floor(this.random() * list.length)];
  times = (most, make) => Array.from({ length: 1 + Math.floor(this.random() * most) }, make);

  /** Now and then a name that was given up earlier, which must be free again. */
  name(retired, plain = false) {
    if (retired.length > 0 && !plain && this.chance(0.6)) return retired.pop();
    return `${plain || this.chance(0.5) ? 'c' : this.pick(NAMES)}${++this.counter}`;
  }

  column(table) {
    const kind = this.pick(Object.keys(TYPES));
    const check = kind === 'int' && this.chance(0.3);
    return {
      kind,
      check,
      name: this.name(table.retired, check),
      type: TYPES[kind],
      required: this.chance(0.3),
      fallback: this.chance(0.3) && DEFAULTS[kind],
      index: kind !== 'json' && this.chance(0.2),
      comment: this.chance(0.15) && "it's a note",
    };
  }

  reference(table) {
    const parent = this.pick(this.tables.filter(({ id }) => id));
    if (!parent) return undefined;
    const { kind, type } = parent.id;
    const onDelete = this.pick(['CASCADE', 'SET NULL', 'RESTRICT']);
    return { kind, type, parent, onDelete, name: this.name(table.retired), gaps: true };
  }

  /** Columns that no named key, expression or other table depends on. */
  free = (table) => table.columns.filter((c) => !c.key && !c.pinned && !c.generated);
  loose = (table) => this.free(table).filter((c) => !table.keys.some((k) => k.on.includes(c)));
  children = (table) =>
    this.tables.flatMap((other) =>
      other.columns.filter(({ parent }) => parent === table).map((column) => [other, column]),
    );

  createTable() {
    const table = { name: this.name((this.retired ??= [])), retired: [], keys: [], rows: 0 };
    const key = (kind, rest) => ({ kind, type: TYPES[kind], key: true, distinct: true, ...rest });
    table.columns = this.pick([
      [key('int', { name: 'id', auto: true })],
      [key('int', { name: 'id', auto: true })],
      [key('uuid', { name: 'id', fallback: 'UUIDV4' })],
      [key('text', { name: 'id' })],
      [key('int', { name: 'a' }), key('text', { name: 'b' })],
      [],
    ]);
    Object.assign(table, { keyless: table.columns.length === 0, ids: [] });
    if (table.columns.length === 1) [table.id] = table.columns;
    this.tables.push(table);
    for (const column of this.times(4, () => this.column(table))) {
      const distinct = DISTINCT.includes(column.kind);
      table.columns.push({ ...column, distinct, unique: distinct && this.chance(0.25) });
    }
    if (this.chance(0.6)) table.columns.push(...[this.reference(table)].filter(Boolean));
    const createTable = Object.fromEntries(table.columns.map((c) => [c.name, print(c)]));
    return [{ table: table.name, createTable }, ...this.insertData(table)];
  }

  cell(table, column, n) {
    const { parent, required, key, unique, fallback } = column;
    if (parent) {
      const id = this.pick(parent.ids);
      if (id === undefined || this.chance(0.2)) return null;
      return this.chance(0.5) ? id : { $ref: parent.name, where: { [parent.id.name]: id } };
    }
    if (key)
      return (column.auto || fallback) && this.chance(0.4) ? undefined : VALUES[column.kind](n);
    if (!required && this.chance(0.25)) return Object.assign(column, { gaps: true }) && null;
    if (fallback && !unique && this.chance(0.3)) return void (column.distinct = false);
    return VALUES[column.kind](n);
  }

  insertData(table) {
    const seeds = this.times(3, () => {
      // Spaced out, so that the ids generated in between collide with none.
      const n = (this.counter += 20);
      const stored = table.columns.filter(({ generated }) => !generated);
      const row = Object.fromEntries(stored.map((c) => [c.name, this.cell(table, c, n)]));
      if (table.id && row[table.id.name] !== undefined) table.ids.push(row[table.id.name]);
      return row;
    });
    table.rows += seeds.length;
    return [{ table: table.name, insertData: { seeds } }];
  }

  addColumn(table) {
    const source = this.free(table).find(({ kind, parent }) => kind === 'int' && !parent);
    let column = (this.chance(0.2) && this.reference(table)) || this.column(table);
    let fill = '';
    if (source && this.chance(0.15)) {
      source.pinned = true;
      column = { name: column.name, type: 'BIGINT', generated: `${this.quote(source.name)} + 1` };
    } else if (column.kind === 'uuid' && !column.parent && this.chance(0.5)) {
      Object.assign(column, { fallback: 'UUIDV4', unique: true, required: true, distinct: true });
    } else if (!column.parent && ((column.required && !column.fallback) || this.chance(0.2))) {
      const computed = column.kind === 'int' && table.id?.kind === 'int';
      fill = computed
        ? `[BACKFILL_SQL:${this.quote(table.id.name)} * 2]`
        : `[BACKFILL:${DEFAULTS[column.kind]}]`;
    } else column.gaps = !column.fallback;
    table.columns.push(column);
    return [{ table: table.name, addColumn: { [column.name]: print(column) + fill } }];
  }

  /** Each returns extra tags for the new definition, or nothing where it does not apply. */
  edits(table, c) {
    const retype = (when, changes) => when && Object.assign(c, changes) && '';
    const plain = !c.parent && !c.check && !table.keys.some(({ on }) => on.includes(c));
    const lossy = plain && !table.keyless && !c.unique;
    const text = { kind: 'text', type: 'STRING(60)', fallback: false };
    return [
      () => retype(c.type === 'INTEGER' && !c.parent, { type: 'BIGINT' }),
      () => retype(c.type === 'STRING(60)' && !c.parent, { type: 'STRING(120)' }),
      () => retype(c.type === 'STRING(120)', { type: 'STRING(60)' }),
      () => retype(lossy && c.kind === 'decimal', { type: 'DECIMAL(12,1)', distinct: false }),
      () => retype(lossy && c.kind === 'time', { type: 'DATEONLY', fallback: false, dated: true }),
      () => retype(plain && ['int', 'state'].includes(c.kind), text),
      () =>
        retype(c.kind === 'state', { type: `ENUM(old, extra${++this.counter}, new, "in 'use'")` }),
      () => retype(c.kind === 'state', { type: c.type.replace(/\)$/, `, more${++this.counter})`) }),
      () => lossy && c.kind === 'text' && `[USING:upper(${this.quote(c.name)})]`,
      () =>
        lossy &&
        c.kind === 'flag' &&
        Object.assign(c, text) &&
        `[USING:CASE WHEN ${this.quote(c.name)} THEN 'y' ELSE 'n' END]`,
      () => retype(c.required, { required: false }),
      () => retype(!c.required && !c.gaps && !c.parent, { required: true }),
      () =>
        lossy &&
        !c.required &&
        !c.dated &&
        Object.assign(c, { required: true, gaps: false, distinct: false }) &&
        `[BACKFILL:${DEFAULTS[c.kind]}]`,
      () => retype(!c.parent && !c.dated, { fallback: !c.fallback && DEFAULTS[c.kind] }),
      () => retype(c.unique || (c.distinct && !c.dated), { unique: !c.unique }),
      () => retype(c.kind !== 'json', { index: !c.index }),
      () => retype(true, { comment: !c.comment && 'a "note"' }),
      () => retype(c.check, { check: false }),
      () => retype(c.parent, { onDelete: c.onDelete === 'CASCADE' ? 'NO ACTION' : 'CASCADE' }),
    ];
  }

  change(column, edit) {
    const before = print(column);
    const extra = edit();
    if (typeof extra !== 'string') return undefined;
    const after = print(column) + extra;
    return [column.name, this.chance(0.5) ? after : { before, after }];
  }

  changeColumn(table) {
    const changes = this.free(table)
      .filter(() => this.chance(0.6))
      .map((c) => {
        const edits = this.edits(table, c);
        return this.change(c, () => {
          for (let tries = 0, extra; tries < 8; tries++) {
            if (typeof (extra = this.pick(edits)()) === 'string') return extra;
          }
        });
      })
      .filter(Boolean);
    return changes.length ? [{ table: table.name, changeColumn: Object.fromEntries(changes) }] : [];
  }

  widenKey(table) {
    if (table.id?.type !== 'INTEGER') return [];
    const ends = [[table, table.id], ...this.children(table)];
    return (this.chance(0.5) ? ends.reverse() : ends).map(([owner, column]) => ({
      table: owner.name,
      changeColumn: Object.fromEntries([
        this.change(column, () => Object.assign(column, { type: 'BIGINT' }) && ''),
      ]),
    }));
  }

  removeColumn(table) {
    const column = this.pick(this.loose(table));
    if (!column || table.keyless) return [];
    table.columns = table.columns.filter((other) => other !== column);
    table.retired.push(column.name);
    const removeColumn = this.chance(0.5) ? [column.name] : { [column.name]: print(column) };
    return [{ table: table.name, removeColumn }];
  }

  addKey(table) {
    const column = this.pick(this.loose(table).filter((c) => c.kind !== 'json' && !c.parent));
    if (!column) return [];
    const name = `key ${++this.counter}`;
    const keys = table.columns.filter(({ key }) => key);
    const all = [column, ...keys].map((other) => other.name);
    const where = `${this.quote(column.name)} IS NOT NULL`;
    const [what, fields, options] = this.pick(
      [
        keys.length > 0 && ['Constraint', all, { type: 'unique' }],
        column.kind === 'int' && [
          'Constraint',
          [column.name],
          { type: 'check', where: `${this.quote(column.name)} <> -1` },
        ],
        ['Index', all, { concurrently: this.chance(0.3) }],
        ['Index', [{ name: column.name, order: 'DESC' }], {}],
        keys.length > 0 && !table.id?.auto && ['Index', all, { unique: true, where }],
        column.kind === 'text' && [
          'Index',
          [{ expression: `lower(${this.quote(column.name)})` }],
          {},
        ],
      ].filter(Boolean),
    );
    table.keys.push({ name, what, on: [column] });
    return [{ table: table.name, [`add${what}`]: [{ fields, options: { ...options, name } }] }];
  }

  removeKey(table) {
    const key = table.keys.shift();
    return key ? [{ table: table.name, [`remove${key.what}`]: [key.name] }] : [];
  }

  renameColumn(table) {
    const column = this.pick(table.columns);
    const [from, to] = [column.name, this.name(table.retired, column.check)];
    table.retired.push(from);
    column.name = to;
    return [{ table: table.name, renameColumn: { [from]: to } }];
  }

  renameTable(table) {
    const from = table.name;
    table.name = this.name(this.retired);
    this.retired.push(from);
    return [{ table: table.name, renameTable: { from } }];
  }

  dropTable(table) {
    if (this.children(table).some(([other]) => other !== table)) return [];
    this.tables = this.tables.filter((other) => other !== table);
    this.retired.push(table.name);
    return [{ table: table.name, dropTable: true }];
  }

  custom(table) {
    const column = this.free(table).find((c) => c.kind === 'int' && !c.parent && !c.unique);
    if (!column) return [];
    const [name, target] = [this.quote(column.name), this.quote(table.name)];
    const [up, down] = ['+', '-'].map(
      (sign) => `UPDATE ${target} SET ${name} = ${name} ${sign} 100000`,
    );
    if (this.chance(0.5)) return [{ sql: { up: `-- shift\n${up}; SELECT 1;`, down } }];
    const call = (sql) =>
      code(`({ queryInterface }) => queryInterface.sequelize.query(${JSON.stringify(sql)})`);
    return [{ run: { up: call(up), down: call(down) } }];
  }

  step() {
    if (this.tables.length === 0 || (this.tables.length < 3 && this.chance(0.2)))
      return this.createTable();
    const action = this.pick(
      `addColumn addColumn changeColumn changeColumn changeColumn removeColumn removeColumn addKey addKey
       removeKey renameColumn renameTable dropTable insertData widenKey custom`.split(/\s+/),
    );
    // Mostly the table of the step before, so that its edits are merged.
    if (!this.tables.includes(this.last) || this.chance(0.4)) this.last = this.pick(this.tables);
    return this[action](this.last);
  }

  /** A list of declarations, with neighbours joined where one declaration would run them in that order. */
  migration() {
    const rank = (declaration) =>
      KINDS.flatMap((kind, index) => (kind in declaration ? index : []));
    const list = [];
    while (list.length === 0) {
      for (const next of this.times(4, () => this.step()).flat()) {
        const last = list.at(-1);
        const joins = last?.table && last.table === next.table && rank(last).at(-1) < rank(next)[0];
        if (joins && this.chance(0.5)) Object.assign(last, next);
        else list.push(next);
      }
    }
    return {
      declarations: list,
      rowCounts: Object.fromEntries(this.tables.map((t) => [t.name, t.rows])),
    };
  }
}

module.exports = { HistoryGenerator };
