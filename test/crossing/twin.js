const { isMysqlFamily } = require('../support');
const { STATES, enumType } = require('./tables');

/** Changes `items` by hand, in each server's own way. */
class Twin {
  constructor({ db, admin }, table) {
    Object.assign(this, { db, admin, table, server: db.dialect });
  }

  run(...statements) {
    return this.db.run(...statements);
  }

  /** Writes with triggers and rules at work, but also to the rows that a policy hides from the owner. */
  onAllRows(sql) {
    return (this.server === 'postgres' ? this.admin : this.db).run(sql);
  }

  /** Writes with no triggers or rules, except on MySQL and MariaDB, which cannot hold them back. */
  async quietly(update) {
    const [off, on] = [
      'DROP CONSTRAINT not_four',
      'ADD CONSTRAINT not_four CHECK (id <> 4) NOT VALID',
    ].map((clause) => `ALTER TABLE items ${clause}`);
    const sql =
      this.server === 'postgres' && this.table.has('unvalidated')
        ? `${off}; ${update}; ${on}`
        : update;
    if (this.server === 'postgres')
      return this.admin.run(`SET LOCAL session_replication_role = replica; ${sql}`);
    if (this.server !== 'sqlite') return this.run(sql);
    const triggers = await this.db.query(
      "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'",
    );
    await this.run(
      ...triggers.map(({ name }) => `DROP TRIGGER ${name}`),
      sql,
      ...triggers.map((trigger) => trigger.sql),
    );
  }

  /** Passes over rows that break a check already, which on MariaDB takes a setting. */
  async tolerating(work) {
    if (this.server !== 'mariadb') return work();
    await this.run('SET check_constraint_checks = 0');
    await work().finally(() => this.run('SET check_constraint_checks = 1'));
  }

  /** Rebuilds the table from its edited text, as SQLite's manual describes. */
  async rebuild(from, to) {
    const [table, ...others] = await this.db.query(
      "SELECT sql FROM sqlite_master WHERE tbl_name = 'items' AND sql IS NOT NULL ORDER BY type <> 'table'",
    );
    const columns = await this.db.value(
      "SELECT group_concat(name) FROM pragma_table_info('items')",
    );
    const pragmas = (value) =>
      ['legacy_alter_table', 'ignore_check_constraints'].map((name) => `PRAGMA ${name} = ${value}`);
    await this.run('PRAGMA foreign_keys = OFF', ...pragmas('ON'));
    await this.run(
      table.sql.replace(from, to).replace('items', 'rebuilt'),
      ...(this.table.has('restarted')
        ? ["UPDATE sqlite_sequence SET name = 'rebuilt' WHERE name = 'items'"]
        : []),
      `INSERT INTO rebuilt (${columns}) SELECT ${columns} FROM items`,
      'DROP TABLE items',
      'ALTER TABLE rebuilt RENAME TO items',
      ...others.map(({ sql }) => sql),
    ).finally(() => this.run('PRAGMA foreign_keys = ON', ...pragmas('OFF')));
  }

  #redefine(name, from, to) {
    return this.server === 'sqlite'
      ? this.rebuild(`${name} ${from}`, `${name} ${to}`)
      : this.run(`ALTER TABLE items MODIFY ${name} ${to}`);
  }

  async retype(name, type, using) {
    const { columns, inTheWay } = this.table;
    if (this.server === 'postgres')
      return this.run(
        ...inTheWay.map(({ off }) => off),
        `ALTER TABLE items ALTER ${name} TYPE ${type} USING ${using ?? name}`,
        ...inTheWay.map(({ on }) => on),
      );
    if (using) await this.quietly(`UPDATE items SET ${name} = ${using}`);
    await this.#redefine(name, columns[name].sql, type);
  }

  require(name, type) {
    return this.server === 'postgres'
      ? this.run(`ALTER TABLE items ALTER ${name} SET NOT NULL`)
      : this.#redefine(name, type, `${type} NOT NULL`);
  }

  /** Gives `state` other values, where they are part of the column and not a type. */
  relist(values, from = STATES) {
    return this.#redefine('state', enumType(this.server, from), enumType(this.server, values));
  }

  /** MySQL and MariaDB leave it to their user to give a view a new name to read. */
  async follow(from, to) {
    if (!isMysqlFamily(this.server) || !this.table.has('view')) return;
    const { off, on } = this.table.inTheWay.find((each) => each.on.includes('VIEW'));
    await this.run(off, on.replace(from, to));
  }

  addConstraint(sql) {
    return this.server === 'sqlite'
      ? this.rebuild('CONSTRAINT sane_kind', `${sql}, CONSTRAINT sane_kind`)
      : this.run(`ALTER TABLE items ADD ${sql}`);
  }
}

module.exports = { Twin };
