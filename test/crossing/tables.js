// The table that every change is made to: `items`, with any of the traits that make a table unusual.
const { DIALECTS, MYSQL_FAMILY, SERVERS, isMysqlFamily, pick } = require('../support');

const STATES = ['new', 'sent', 'void'];
const quoted = (values) => values.map((value) => `'${value}'`).join(', ');

const enumType = (server, values) =>
  pick(server, {
    postgres: 'enum_items_state',
    mariadb: `ENUM(${quoted(values)})`,
    sqlite: `TEXT CHECK (state IN (${quoted(values)}))`,
  });

/** A column: its SQL, its declaration, and the SQL of its value in row `n`. */
const column = (sql, declared, value) => ({ sql, declared, value });

const TIMES = ['2020-12-31 23:59:59.999', '2021-06-01 12:00:00.000', '2021-06-02 00:30:00.000'];

function plainTable(server) {
  const zone = server === 'sqlite' ? ' +00:00' : '';
  return {
    server,
    columns: {
      id: column('INTEGER NOT NULL', '[INTEGER][PK]', (n) => n),
      kind: column('INTEGER NOT NULL', '[INTEGER][NOT_NULL]', (n) => n % 4),
      amount: column('INTEGER', '[INTEGER]', (n) => (n % 9 ? n : 'NULL')),
      price: column('DECIMAL(8,2)', '[DECIMAL(8,2)]', (n) => n + (n % 4) / 4),
      note: column('VARCHAR(20)', '[STRING(20)]', (n) => (n % 5 ? `'note ${n}'` : 'NULL')),
      state: column(enumType(server, STATES), `[ENUM(${STATES})]`, (n) => `'${STATES[n % 2]}'`),
      seen: column(
        pick(server, { postgres: 'TIMESTAMPTZ', mariadb: 'DATETIME(3)', sqlite: 'DATETIME' }),
        isMysqlFamily(server) ? '[DATE(3)]' : '[DATE]',
        (n) => `'${TIMES[n % 3]}${zone}'`,
      ),
    },
    key: 'PRIMARY KEY (id)',
    options: '',
    /** What a conversion reads besides its own column. */
    term: 'kind',
    /** Statements that run before the table is made, before its rows go in, and after that. */
    first:
      server === 'postgres' ? [`CREATE TYPE enum_items_state AS ENUM (${quoted(STATES)})`] : [],
    empty: [],
    filled: [],
    /** What only the administrator may run. */
    admin: [],
    /** `{ off, on }`: what hand-written SQL has to take off while it changes a column's type. */
    inTheWay: [],
  };
}

// What triggers and rules write goes to these two places, so that `dumps.js` can tell it apart.
const addHistory = (t) => t.first.push('CREATE TABLE history (item INTEGER, event VARCHAR(9))');
const addMarks = (t, name) => (t.columns[name] = column("VARCHAR(20) DEFAULT '#'"));

const postgresTrigger = (name, moment, body) => [
  `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN ${body}; END$$`,
  `CREATE TRIGGER ${name} ${moment} FOR EACH ROW EXECUTE FUNCTION ${name}()`,
];

function addInTheWay(t, off, on) {
  t.filled.push(on);
  t.inTheWay.push({ off, on });
}

/** Each trait edits the plain table. Two that `use` the same thing cannot be paired. */
const TRAITS = {
  'append-only': {
    servers: ['postgres'],
    apply: (t) => t.filled.push('CREATE RULE append_only AS ON UPDATE TO items DO INSTEAD NOTHING'),
  },
  'soft-delete': {
    servers: ['postgres'],
    apply(t) {
      addMarks(t, 'gone');
      addInTheWay(
        t,
        'DROP RULE soft ON items',
        "CREATE RULE soft AS ON DELETE TO items DO INSTEAD UPDATE items SET gone = '##' WHERE id = OLD.id",
      );
    },
  },
  'insert-rule': {
    servers: ['postgres'],
    uses: ['history'],
    apply(t) {
      addHistory(t);
      t.filled.push(
        "CREATE RULE logged AS ON INSERT TO items DO ALSO INSERT INTO history VALUES (NEW.kind, 'INSERT')",
      );
    },
  },
  history: {
    uses: ['history'],
    apply(t) {
      addHistory(t);
      for (const event of ['INSERT', 'UPDATE', 'DELETE']) {
        const [name, moment] = [`log_${event.toLowerCase()}`, `AFTER ${event} ON items`];
        const log = `INSERT INTO history VALUES (${event === 'INSERT' ? 'NEW' : 'OLD'}.id, '${event}')`;
        t.filled.push(
          ...pick(t.server, {
            postgres: postgresTrigger(name, moment, `${log}; RETURN NULL`),
            other: [`CREATE TRIGGER ${name} ${moment} FOR EACH ROW BEGIN ${log}; END`],
          }),
        );
      }
    },
  },
  versioned: {
    apply(t) {
      addMarks(t, 'version');
      const moment = 'BEFORE UPDATE ON items';
      t.filled.push(
        ...pick(t.server, {
          postgres: postgresTrigger('bump', moment, "NEW.version = OLD.version || '#'; RETURN NEW"),
          mariadb: [
            `CREATE TRIGGER bump ${moment} FOR EACH ROW SET NEW.version = concat(OLD.version, '#')`,
          ],
          sqlite: [
            "CREATE TRIGGER bump AFTER UPDATE ON items BEGIN UPDATE items SET version = version || '#' WHERE id = NEW.id; END",
          ],
        }),
      );
    },
  },
  'row-copy': {
    servers: ['postgres'],
    // The copy is never made, since hand-written SQL would have to change the other table too.
    apply: (t) =>
      t.filled.push(
        ...postgresTrigger(
          'copy',
          'AFTER DELETE ON items',
          'IF OLD.kind < 0 THEN INSERT INTO copies SELECT OLD.*; END IF; RETURN NULL',
        ),
      ),
  },
  'json-log': {
    servers: ['postgres'],
    apply: (t) =>
      t.filled.push(
        ...postgresTrigger(
          'as_json',
          'AFTER INSERT ON items',
          'PERFORM to_jsonb(NEW); RETURN NULL',
        ),
      ),
  },
  exclusion: {
    servers: ['postgres'],
    uses: ['layout'],
    apply: (t) => t.filled.push('ALTER TABLE items ADD CONSTRAINT apart EXCLUDE (id WITH =)'),
  },
  partitioned: {
    servers: SERVERS,
    uses: ['layout', 'engine', 'foreign keys'],
    apply(t) {
      if (t.server !== 'postgres') {
        t.options = 'PARTITION BY HASH (id) PARTITIONS 2';
        return;
      }
      addMarks(t, 'touched');
      t.options = 'PARTITION BY RANGE (id)';
      t.empty.push(
        'CREATE TABLE low PARTITION OF items FOR VALUES FROM (MINVALUE) TO (7)',
        'CREATE TABLE high PARTITION OF items FOR VALUES FROM (7) TO (MAXVALUE)',
      );
      t.filled.push(
        ...postgresTrigger('touch', 'BEFORE UPDATE ON low', "NEW.touched = '##'; RETURN NEW"),
      );
    },
  },
  inherited: {
    servers: ['postgres'],
    uses: ['layout'],
    apply: (t) =>
      t.empty.push(
        'CREATE TABLE archive (reason TEXT) INHERITS (items)',
        "INSERT INTO archive (id, kind, amount, price, note, state, reason) VALUES (3001, 1, 3001, 1.25, 'old', 'sent', 'a'), (3002, 2, NULL, 2.5, NULL, 'new', 'b')",
      ),
  },
  'row-security': {
    servers: ['postgres'],
    apply: (t) =>
      t.filled.push(
        'ALTER TABLE items ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
        'CREATE POLICY visible ON items USING (kind <> 3)',
      ),
  },
  published: {
    servers: ['postgres'],
    uses: ['publication', 'key'],
    apply: (t) => t.filled.push('CREATE PUBLICATION feed FOR TABLE items'),
  },
  'all-published': {
    servers: ['postgres'],
    // PostgreSQL cannot update a published table that has no key.
    uses: ['publication', 'key', 'layout'],
    apply: (t) => t.admin.push('CREATE PUBLICATION feed FOR ALL TABLES'),
  },
  unvalidated: {
    // MySQL allows no check on an auto-increment column.
    uses: ['counter'],
    apply(t) {
      const check = 'CONSTRAINT not_four CHECK (id <> 4)';
      if (t.server === 'sqlite') {
        t.check = check;
        t.empty.push('PRAGMA ignore_check_constraints = ON');
        t.filled.push('PRAGMA ignore_check_constraints = OFF');
        return;
      }
      const add = `ALTER TABLE items ADD ${check}`;
      t.filled.push(
        pick(t.server, {
          postgres: `${add} NOT VALID`,
          mysql: `${add} NOT ENFORCED`,
          mariadb: `SET STATEMENT check_constraint_checks = 0 FOR ${add}`,
        }),
      );
    },
  },
  generated: {
    apply(t) {
      t.columns.tax = column('INTEGER GENERATED ALWAYS AS (kind * 2) STORED');
      t.term = 'tax';
    },
  },
  'generated-from-amount': {
    apply(t) {
      const sql = 'BIGINT GENERATED ALWAYS AS (amount * 2) STORED';
      t.columns.twice = column(sql);
      t.inTheWay.push({
        off: 'ALTER TABLE items DROP twice',
        on: `ALTER TABLE items ADD twice ${sql}`,
      });
    },
  },
  'owned-sequence': {
    servers: ['postgres'],
    uses: ['note'],
    apply(t) {
      t.first.push('CREATE SEQUENCE tickets START 50');
      t.columns.note.sql += " DEFAULT 'T' || nextval('tickets')";
      t.columns.note.declared += "[DEFAULT_SQL:'T' || nextval('tickets')]";
      t.filled.push('ALTER SEQUENCE tickets OWNED BY items.note', "SELECT nextval('tickets')");
    },
  },
  // Its next value is above every id that is given explicitly.
  restarted: {
    uses: ['counter', 'key'],
    apply(t) {
      const { id } = t.columns;
      id.declared += '[AUTO]';
      id.sql += pick(t.server, {
        postgres: ' GENERATED BY DEFAULT AS IDENTITY',
        mariadb: ' AUTO_INCREMENT',
        sqlite: ' PRIMARY KEY AUTOINCREMENT',
      });
      if (t.server === 'sqlite') t.key = undefined;
      t.filled.push(
        pick(t.server, {
          postgres: 'ALTER TABLE items ALTER id RESTART WITH 9000',
          mariadb: 'ALTER TABLE items AUTO_INCREMENT = 9000',
          sqlite: 'UPDATE sqlite_sequence SET seq = 8999',
        }),
      );
    },
  },
  domain: {
    servers: ['postgres'],
    uses: ['note'],
    apply(t) {
      t.first.push("CREATE DOMAIN label AS VARCHAR(20) CHECK (VALUE <> '')");
      Object.assign(t.columns.note, { sql: 'label', declared: '[RAW(label)]' });
    },
  },
  keyless: {
    uses: ['key', 'foreign keys'],
    apply(t) {
      t.key = undefined;
      t.columns.id.declared = '[INTEGER][NOT_NULL]';
    },
  },
  'composite-key': {
    uses: ['key', 'foreign keys'],
    apply: (t) => (t.key = 'PRIMARY KEY (kind, id)'),
  },
  timestamp: {
    servers: MYSQL_FAMILY,
    uses: ['seen'],
    apply: (t) =>
      Object.assign(t.columns.seen, { sql: 'TIMESTAMP(3) NULL', declared: '[RAW(timestamp(3))]' }),
  },
  'zero-dates': {
    servers: MYSQL_FAMILY,
    apply(t) {
      t.columns.due = column("DATETIME NOT NULL DEFAULT '0000-00-00 00:00:00'", '', (n) =>
        n % 4 === 1 ? "'0000-00-00 00:00:00'" : "'2020-01-01 00:00:00'",
      );
      t.lax = "SET @mode = @@sql_mode, sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES'";
      t.first.push(t.lax);
      t.last = 'SET sql_mode = @mode';
    },
  },
  'loose-values': {
    servers: ['sqlite'],
    uses: ['note'],
    apply(t) {
      const { value } = t.columns.note;
      t.columns.note.value = (n) => (n === 1 ? "x'00ff'" : value(n));
      t.columns.loose = column('INTEGER DEFAULT none', '', (n) => (n % 2 ? "'many'" : 1.5));
    },
  },
  view: {
    apply: (t) =>
      addInTheWay(
        t,
        'DROP VIEW report',
        'CREATE VIEW report AS SELECT id, amount, price, note, state FROM items',
      ),
  },
  cascades: {
    uses: ['foreign keys'],
    apply(t) {
      for (const [name, action] of Object.entries({ parts: 'CASCADE', tags: 'SET NULL' }))
        t.filled.push(
          `CREATE TABLE ${name} (id INTEGER NOT NULL, item INTEGER, PRIMARY KEY (id), CONSTRAINT ${name}_item FOREIGN KEY (item) REFERENCES items (id) ON DELETE ${action} ON UPDATE CASCADE)`,
          `INSERT INTO ${name} VALUES (1, 1), (2, 2), (3, 3), (4, 5), (5, 6), (6, NULL)`,
        );
    },
  },
  'partial-index': {
    servers: ['postgres', 'sqlite'],
    apply: (t) => t.filled.push("CREATE INDEX sent_items ON items (id) WHERE state = 'sent'"),
  },
  compressed: {
    servers: MYSQL_FAMILY,
    uses: ['engine'],
    apply: (t) => (t.options = 'ROW_FORMAT=COMPRESSED'),
  },
  myisam: {
    servers: MYSQL_FAMILY,
    uses: ['engine', 'foreign keys'],
    apply: (t) => (t.options = 'ENGINE=MyISAM'),
  },
  'without-rowid': {
    servers: ['sqlite'],
    uses: ['key'],
    apply: (t) => (t.options = 'WITHOUT ROWID'),
  },
};

/** The names of a server's tables: the plain one, one for each trait, and one for each pair, as `a+b`. */
function tablesOf(server) {
  const traits = Object.keys(TRAITS).filter((name) =>
    (TRAITS[name].servers ?? DIALECTS).includes(server),
  );
  const clash = (a, b) => TRAITS[a].uses?.some((thing) => TRAITS[b].uses?.includes(thing));
  const pairs = traits.flatMap((a, index) =>
    traits.slice(index + 1).flatMap((b) => (clash(a, b) ? [] : `${a}+${b}`)),
  );
  return ['plain', ...traits, ...pairs];
}

const traitsOf = (name) => name.split('+');

function describeTable(server, name) {
  const table = { ...plainTable(server), has: (trait) => traitsOf(name).includes(trait) };
  if (name !== 'plain') for (const trait of traitsOf(name)) TRAITS[trait].apply(table);
  return table;
}

/** The statements that make the table with so many rows, and what the changes need beside it. */
function setupOf(table, count) {
  const columns = Object.entries(table.columns);
  const given = columns.filter(([, { value }]) => value);
  const rows = Array.from(
    { length: count },
    (_, index) => `(${given.map(([, { value }]) => value(index + 1))})`,
  );
  const parts = [
    ...columns.map(([name, { sql }]) => `${name} ${sql}`),
    table.key,
    'CONSTRAINT sane_kind CHECK (kind >= 0)',
    table.check,
  ];
  return [
    ...table.first,
    `CREATE TABLE items (${parts.filter(Boolean).join(', ')}) ${table.options}`,
    'CREATE INDEX by_kind ON items (kind)',
    ...table.empty,
    `INSERT INTO items (${given.map(([name]) => name)}) VALUES ${rows}`,
    ...table.filled,
    table.last,
    // There the engine goes by the planner's count of rows.
    table.server === 'postgres' && count > 1000 && 'ANALYZE items',
  ].filter(Boolean);
}

module.exports = { STATES, describeTable, enumType, quoted, setupOf, tablesOf, traitsOf };
