// Schemas as years of hand-written SQL leave them: cycles of keys, renamed tables, odd names, and whatever each server offers.
const { isMysqlFamily, pick: pickFor } = require('../support');

const TABLES = [
  'users',
  'Order',
  'line items',
  'ünï',
  "o'k",
  'select',
  'index',
  'constructor',
  'a.b',
  'x-1',
];
const COLUMNS = [
  'name',
  'Full Name',
  'group',
  'größe',
  "it's",
  'a,b',
  'x]y',
  'table',
  '1st',
  'priority',
  'n$',
];
const STAMPS = ['deleted_at', 'deletedAt', 'created_at', 'createdAt', 'updated_at', 'updatedAt'];
const ACTIONS = [
  '',
  '',
  ' ON DELETE CASCADE',
  ' ON DELETE SET NULL ON UPDATE CASCADE',
  ' ON DELETE RESTRICT',
];

const q = (name) => `"${name}"`;

/** Column definitions by what can be done with them: `text` and `number` can be indexed and checked. */
const TYPES = {
  postgres: {
    text: [
      'text',
      'varchar(30)',
      "varchar DEFAULT 'it''s'",
      'char(3)',
      'text COLLATE "C"',
      'text COLLATE bytewise',
      'varchar(9) COLLATE lib."Odd.One"',
      'label',
    ],
    number: [
      'integer',
      'smallint DEFAULT -1',
      'bigint NOT NULL DEFAULT 0',
      'numeric(8,2) DEFAULT 1.50',
      'numeric',
      'real',
      'double precision DEFAULT 0.1',
      'serial',
      'bigint GENERATED ALWAYS AS IDENTITY',
    ],
    other: [
      'boolean DEFAULT false',
      "jsonb DEFAULT '{}'",
      'uuid DEFAULT gen_random_uuid()',
      'date DEFAULT CURRENT_DATE',
      'time(0)',
      "interval DEFAULT '1 day'",
      "text[] DEFAULT '{}'",
      'bytea',
      'inet',
      "mood DEFAULT 'up'",
      'mood[]',
      'tsvector',
      'int4range',
      'money',
      'bit(3)',
      'point',
      'xml',
      'timestamp(0) DEFAULT now()',
    ],
    time: ['timestamptz', 'timestamp', 'timestamp(3) with time zone'],
  },
  mariadb: {
    text: [
      'varchar(30)',
      "varchar(20) DEFAULT 'it''s 😀'",
      'char(3)',
      'varchar(9) CHARACTER SET latin1',
      'varchar(9) CHARACTER SET utf8mb3',
      'varchar(9) COLLATE utf8mb4_bin',
      'char(36) BINARY',
      "varchar(9) COMMENT 'why?'",
    ],
    number: [
      'int',
      'smallint DEFAULT -1',
      'bigint unsigned NOT NULL DEFAULT 0',
      'decimal(8,2) DEFAULT 1.50',
      'float',
      'double DEFAULT 0.1',
      'int(5) zerofill',
      'tinyint',
      'mediumint',
    ],
    other: [
      'boolean DEFAULT false',
      'json',
      'date',
      'time(3)',
      'year',
      'blob',
      'mediumtext',
      "enum('a', 'b c') DEFAULT 'a'",
      "set('x', 'y')",
      "bit(3) DEFAULT b'101'",
      'binary(16)',
      'varbinary(9)',
      'timestamp NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP',
      "datetime DEFAULT '2001-02-03 04:05:06'",
      'int INVISIBLE',
    ],
    time: ['datetime', 'datetime', 'timestamp'],
  },
  sqlite: {
    text: [
      'TEXT',
      'varchar(30)',
      "NVARCHAR(20) DEFAULT 'it''s'",
      'char(3)',
      'text COLLATE NOCASE',
      'CLOB',
      '',
    ],
    number: [
      'INTEGER',
      'int DEFAULT -1',
      'bigint NOT NULL DEFAULT 0',
      'NUMERIC(8, 2) DEFAULT 1.50',
      'REAL',
      'double precision DEFAULT (1 + 1)',
      'unsigned big int',
    ],
    other: [
      'boolean DEFAULT false',
      'TINYINT(1) DEFAULT 1',
      'JSON',
      'date DEFAULT CURRENT_DATE',
      'BLOB',
      "blob DEFAULT x'00'",
      'UUID',
      "text DEFAULT (datetime('now'))",
      'int NOT NULL ON CONFLICT REPLACE DEFAULT 0',
    ],
    time: ['datetime', 'DATETIME', 'timestamp'],
  },
};

const POSTGRES_OBJECTS = [
  'CREATE SCHEMA lib',
  "COMMENT ON SCHEMA lib IS 'shared'",
  'CREATE COLLATION bytewise FROM "C"',
  `CREATE COLLATION lib."Odd.One" (LOCALE = 'POSIX')`,
  "CREATE TYPE mood AS ENUM ('up', 'down')",
  'CREATE DOMAIN label AS varchar(20) COLLATE lib."Odd.One"',
  'CREATE TEXT SEARCH DICTIONARY lib.plain (TEMPLATE = simple, STOPWORDS = english)',
  'CREATE TEXT SEARCH CONFIGURATION words (COPY = english)',
  'ALTER TEXT SEARCH CONFIGURATION words ALTER MAPPING FOR asciiword WITH lib.plain, simple',
  "CREATE FUNCTION near(numeric, numeric) RETURNS boolean LANGUAGE sql IMMUTABLE AS 'SELECT abs($1 - $2) < 1'",
  'CREATE OPERATOR ~= (FUNCTION = near, LEFTARG = numeric, RIGHTARG = numeric, COMMUTATOR = ~=)',
];

/** Statements for a table `t` with a `text` and a `number` column. `n` is a name that nothing else has. */
function additionsFor(dialect, { t, text, number, n }) {
  const common = [
    [`CREATE INDEX ${n} ON ${t} (${text})`],
    [`CREATE UNIQUE INDEX ${n} ON ${t} (${number} DESC, ${text})`],
    [`CREATE VIEW ${n} AS SELECT ${text} AS value FROM ${t} WHERE ${text} IN ('a', 'b')`],
    [
      `CREATE VIEW ${n}z AS SELECT ${number} AS value FROM ${t}`,
      `CREATE VIEW ${n}a AS SELECT count(*) AS total FROM ${n}z`,
    ],
  ];
  const checks = [
    [`ALTER TABLE ${t} ADD CHECK (${number} <> 77)`],
    [`ALTER TABLE ${t} ADD CONSTRAINT ${n} CHECK (${text} NOT IN ('p', 'q'))`],
    [`ALTER TABLE ${t} ADD CONSTRAINT ${n} UNIQUE (${text}, ${number})`],
  ];
  const expressions = [
    [`CREATE INDEX ${n} ON ${t} (lower(${text}))`],
    [`CREATE UNIQUE INDEX ${n} ON ${t} (${number}) WHERE ${text} IN ('a', 'b')`],
  ];
  const family = [
    ...checks,
    [`CREATE INDEX ${n} ON ${t} (${number}) COMMENT 'for the list'`],
    [`CREATE UNIQUE INDEX ${n} ON ${t} (${text}(2)) COMMENT 'it''s short'`],
    [`CREATE INDEX ${n} USING HASH ON ${t} (${number})`],
    [`CREATE FULLTEXT INDEX ${n} ON ${t} (${text})`],
    [`ALTER TABLE ${t} ADD ${n} text, ADD KEY ${n} (${n}(20))`],
    [`ALTER TABLE ${t} ADD ${n} double AS (${number} * 2) VIRTUAL`],
    [`CREATE TABLE ${n} (b text, "2020" int CHECK ("2020" > 0), PRIMARY KEY (b(9)))`],
    [`ALTER TABLE ${t} COMMENT 'by hand'`],
    [`ALTER TABLE ${t} DEFAULT CHARSET latin1`],
  ];
  return [
    ...common,
    ...{
      sqlite: [
        [
          `CREATE TABLE ${n} (b int, "2020" int CHECK (b > 0), "1" int REFERENCES ${t} (id), CHECK (b < 9))`,
        ],
        [`CREATE INDEX ${n} ON ${t}(${text}) -- by hand; why?\n`],
        ...expressions,
        [`CREATE INDEX ${n} ON ${t} (${text} COLLATE NOCASE DESC)`],
        [`ALTER TABLE ${t} ADD ${n} REAL AS (${number} * 2)`],
        [`ALTER TABLE ${t} ADD ${n} int CHECK (${n} > 0)`],
        [`CREATE TRIGGER ${n} AFTER DELETE ON ${t} BEGIN SELECT 1; END`],
      ],
      mariadb: [
        [
          `CREATE SEQUENCE ${n}s`,
          `CREATE TABLE ${n} (id int DEFAULT nextval(${n}s)) WITH SYSTEM VERSIONING`,
        ],
        ...family,
        [`CREATE INDEX ${n} ON ${t} (${number}) IGNORED`],
        [`ALTER TABLE ${t} ADD ${n} text, ADD UNIQUE KEY ${n} (${n})`],
        [`ALTER TABLE ${t} ADD ${n} text, ADD KEY ${n} (${n})`],
      ],
      mysql: [
        ...family,
        [`CREATE INDEX ${n} ON ${t} (${number}) INVISIBLE`],
        [`CREATE INDEX ${n} ON ${t} ((concat(convert(${text} USING utf8mb4), '😀')), ${number})`],
        [`ALTER TABLE ${t} ADD CONSTRAINT ${n} CHECK (${number} > 1000) NOT ENFORCED`],
      ],
      postgres: [
        [
          `CREATE FUNCTION ${n}(${t}) RETURNS integer LANGUAGE sql IMMUTABLE AS 'SELECT $1.id'`,
          `CREATE INDEX ON ${t} (${n}(${t}))`,
          `CREATE TABLE ${n}_log (id integer PRIMARY KEY DEFAULT ${n}(NULL), was ${t})`,
          `CREATE TABLE ${n}_a (entry integer REFERENCES ${n}_log, entries ${n}_log[])`,
        ],
        ...checks,
        ...expressions,
        [
          `CREATE INDEX ${n} ON ${t} (${text} COLLATE lib."Odd.One")`,
          `COMMENT ON INDEX ${n} IS 'sorted'`,
        ],
        [`CREATE INDEX ${n} ON ${t} USING gin (to_tsvector('words', ${text}))`],
        [
          `CREATE INDEX ${n} ON ${t} (${number}) INCLUDE (${text}) WITH (fillfactor = 70)`,
          `ALTER TABLE ${t} CLUSTER ON ${n}`,
        ],
        [
          `ALTER TABLE ${t} ADD CONSTRAINT ${n} CHECK (NOT ${number}::numeric ~= 77) NOT VALID`,
          `COMMENT ON CONSTRAINT ${n} ON ${t} IS 'new rows'`,
        ],
        [`ALTER TABLE ${t} ADD ${n} text GENERATED ALWAYS AS (upper(${text})) STORED`],
        [
          `ALTER TABLE ${t} ADD ${n} integer, ADD UNIQUE (${n}) INCLUDE (${text})`,
          `CREATE TABLE ${n} (up integer REFERENCES ${t} (${n}))`,
        ],
        [
          `CREATE SEQUENCE ${n} START 5 OWNED BY ${t}.${number}`,
          `COMMENT ON SEQUENCE ${n} IS 'tickets'`,
        ],
        [
          `CREATE MATERIALIZED VIEW ${n} AS SELECT ${number} AS value FROM ${t}`,
          `CREATE INDEX ON ${n} (value)`,
          `COMMENT ON COLUMN ${n}.value IS 'copied'`,
        ],
        [
          `CREATE TABLE ${n} (extra integer PRIMARY KEY) INHERITS (${t})`,
          `ALTER TABLE ${n} ALTER ${text} SET DEFAULT 'z', ALTER ${number} SET NOT NULL`,
          `CREATE TABLE ${n}_notes (heir integer REFERENCES ${n})`,
        ],
        [
          `CREATE TABLE ${n} (id serial, day date NOT NULL, note text, PRIMARY KEY (id, day)) PARTITION BY RANGE (day)`,
          `CREATE TABLE ${n}_old (note text DEFAULT 'old', day date NOT NULL, id integer NOT NULL, CONSTRAINT ${n}_first PRIMARY KEY (id, day))`,
          `ALTER TABLE ${n} ATTACH PARTITION ${n}_old DEFAULT`,
          `CREATE TABLE lib.${n}_new PARTITION OF ${n} FOR VALUES FROM ('2030-01-01') TO (MAXVALUE)`,
          `CREATE INDEX ${n}_own ON ${n}_old (note)`,
          `CREATE INDEX ${n}_all ON ${n} (note)`,
          `CREATE TRIGGER ${n} BEFORE UPDATE ON ${n} FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()`,
          `INSERT INTO ${n} (day) VALUES ('2020-01-01'), ('2031-01-01')`,
          `CREATE TABLE ${n}_notes (id integer, day date, FOREIGN KEY (id, day) REFERENCES ${n})`,
        ],
      ],
    }[dialect],
  ];
}

/** The statements of one schema, with a row in each table. */
function oldSchema(dialect, random) {
  const below = (limit) => Math.floor(random() * limit);
  const chance = (share) => random() < share;
  const pick = (list) => list[below(list.length)];
  const take = (list) => list.splice(below(list.length), 1)[0];
  const types = pickFor(dialect, TYPES);
  const [tableNames, isMysql] = [[...TABLES], isMysqlFamily(dialect)];
  let count = 0;
  const fresh = () => `n${++count}`;

  const tables = Array.from({ length: 2 + below(3) }, () => {
    const names = [...COLUMNS];
    const [text, number, ...others] = Array.from({ length: 2 + below(4) }, () => q(take(names)));
    return {
      t: q(take(tableNames)),
      text,
      number,
      others,
      key: pick(['plain', 'named', 'named', 'counted', 'unique']),
    };
  });
  const later = [];
  const creations = tables.flatMap(({ t, text, number, others, key }) => {
    const stamps = [...STAMPS];
    const values = { id: 1 };
    const stamp = () => {
      const [name, type] = [q(take(stamps)), chance(0.85) ? pick(types.time) : 'integer'];
      const rule = pick([
        'NULL',
        'NOT NULL',
        'NOT NULL DEFAULT CURRENT_TIMESTAMP',
        'NULL DEFAULT CURRENT_TIMESTAMP',
      ]);
      if (type === 'integer') return `${name} integer DEFAULT 5`;
      if (rule === 'NOT NULL') values[name] = "'2020-05-05 10:00:00'";
      return `${name} ${type} ${rule}`;
    };
    const counted = pickFor(dialect, {
      postgres: pick(['serial', 'integer GENERATED BY DEFAULT AS IDENTITY']) + ' PRIMARY KEY',
      mariadb: 'integer AUTO_INCREMENT PRIMARY KEY',
      sqlite: 'integer PRIMARY KEY AUTOINCREMENT',
    });
    const id = { plain: 'integer PRIMARY KEY', counted }[key] ?? 'integer NOT NULL';
    const links = Array.from({ length: below(3) }, () => {
      const column = fresh();
      const name = chance(0.5) ? `CONSTRAINT ${fresh()} ` : '';
      return {
        column,
        key: `${name}FOREIGN KEY (${column}) REFERENCES ${pick(tables).t} (id)${pick(ACTIONS)}`,
      };
    });
    const keys = links.map((link) => link.key);
    const parts = [
      `id ${id}`,
      `${text} ${pick(types.text)}`,
      `${number} ${pick(types.number)}`,
      ...others.map((name) => `${name} ${pick(types.other)}`),
      ...Array.from({ length: below(3) }, stamp),
      ...links.map(({ column }) => `${column} integer`),
      ...({
        named: [`CONSTRAINT ${fresh()} PRIMARY KEY (id)`],
        unique: [`CONSTRAINT ${fresh()} UNIQUE (id)`],
      }[key] ?? []),
      ...(dialect === 'sqlite' ? keys : []),
    ];
    if (dialect !== 'sqlite') later.push(...keys.map((each) => `ALTER TABLE ${t} ADD ${each}`));
    later.push(`INSERT INTO ${t} (${Object.keys(values)}) VALUES (${Object.values(values)})`);
    const options = isMysql
      ? pick(['', '', 'CHARSET utf8mb3', 'CHARSET latin1', 'COLLATE utf8mb4_unicode_ci'])
      : dialect === 'sqlite' && key === 'named' && chance(0.3)
        ? 'WITHOUT ROWID'
        : '';
    // A default must fit its table's character set.
    const definition = /CHARSET/.test(options)
      ? parts.join(', ').replace(' 😀', '')
      : parts.join(', ');
    return `CREATE TABLE ${t} (${definition}) ${options}`;
  });
  const additions = tables.flatMap((table) =>
    Array.from({ length: below(4) }, () =>
      pick(additionsFor(dialect, { ...table, n: fresh() })),
    ).flat(),
  );
  // MySQL's views and checks do not follow a rename.
  const isNamedIn = (name) =>
    isMysql && additions.some((sql) => /VIEW|CHECK|AS \(|\(\(/.test(sql) && sql.includes(name));
  const renames = tables.flatMap(({ t }) =>
    chance(0.4) && !isNamedIn(t) ? `ALTER TABLE ${t} RENAME TO ${q(take(tableNames))}` : [],
  );
  return [
    ...(dialect === 'postgres' ? POSTGRES_OBJECTS : []),
    ...creations,
    ...later,
    ...additions,
    ...renames,
  ];
}

module.exports = { oldSchema };
