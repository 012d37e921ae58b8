// Turns a generated table into a partitioned one by hand, with its rows and keys.

/** Every unique key must hold the partition key, and MariaDB's partitions have no foreign keys. */
function canPartition(dialect, generator, table) {
  if (dialect === 'sqlite' || !table.id || table.columns.some(({ unique }) => unique)) return false;
  return (
    dialect === 'postgres' ||
    (generator.children(table).length === 0 && !table.columns.some(({ parent }) => parent))
  );
}

/** PostgreSQL cannot partition a table in place, so a new one takes over its name and its keys. */
const replacement = (t, key, columns, [first, rest, nested]) => `DO $do$
  DECLARE
    old regclass := $t$${t}$t$;
    counter text := pg_get_serial_sequence(old::text, (SELECT (parse_ident($t$${key}$t$))[1]));
    keys text[] := ARRAY(
      SELECT sql FROM (
        SELECT contype = 'f' AS late, format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS sql
          FROM pg_constraint WHERE old IN (conrelid, confrelid) AND contype IN ('p', 'u', 'f') AND conparentid = 0
        UNION ALL
        SELECT false, pg_get_indexdef(indexrelid) FROM pg_index
          WHERE indrelid = old AND indexrelid NOT IN (SELECT conindid FROM pg_constraint)
      ) AS each ORDER BY late, sql);
    statement text;
  BEGIN
    ALTER TABLE ${t} RENAME TO unpartitioned;
    CREATE TABLE ${t} (LIKE unpartitioned INCLUDING ALL EXCLUDING INDEXES) PARTITION BY HASH (${key});
    CREATE TABLE ${first} PARTITION OF ${t} FOR VALUES WITH (MODULUS 2, REMAINDER 0) WITH (fillfactor = 70);
    CREATE TABLE ${rest} PARTITION OF ${t} FOR VALUES WITH (MODULUS 2, REMAINDER 1) PARTITION BY LIST (${key});
    CREATE TABLE ${nested} PARTITION OF ${rest} DEFAULT;
    INSERT INTO ${t} (${columns}) SELECT ${columns} FROM unpartitioned;
    IF counter IS NOT NULL THEN EXECUTE 'ALTER SEQUENCE ' || counter || $t$ OWNED BY ${t}.${key}$t$; END IF;
    DROP TABLE unpartitioned CASCADE;
    FOREACH statement IN ARRAY keys LOOP EXECUTE statement; END LOOP;
  END $do$`;

async function partition(db, generator, table, reader) {
  const { quote } = generator;
  const [t, key] = [quote(table.name), quote(table.id.name)];
  table.partitions = [1, 2, 3].map(() => `part${++generator.counter}`);
  // So that no later change makes one of them unique.
  for (const column of table.columns) column.distinct = false;
  if (db.dialect !== 'postgres')
    return db.run(`ALTER TABLE ${t} PARTITION BY KEY (${key}) PARTITIONS 2`);
  const stored = table.columns.filter(({ generated }) => !generated).map(({ name }) => quote(name));
  return db.run(
    replacement(t, key, stored.join(', '), table.partitions),
    `GRANT SELECT ON ${table.partitions[0]} TO ${reader}`,
    `COMMENT ON TABLE ${table.partitions[2]} IS 'by hand'`,
  );
}

module.exports = { canPartition, partition };
