// The changes. Each has its declaration, and as `twin` the SQL that a person would write for it.
//
//   needs     statements that make what it works on, beside the table
//   online    `online: true` means something for it
//   batches   online, it goes through the rows in batches
//   restores  the engine writes rows itself, in the up or in the undo
//   fires     it writes rows as the application would, so triggers and rules apply
//   deletes   the rows that it has reached are gone
//   isCustom  it is the user's own SQL or code, which has no halves
//   removes   it takes another way on a table of more than 1,000 rows
const { code, pick } = require('../support');
const { STATES, quoted } = require('./tables');

const CONVERTS = { online: true, batches: true, restores: true };
const ODD_KINDS = 'kind IN (1, 3)';

const changeColumn = (t, name, after) => ({
  changeColumn: { [name]: { before: t.columns[name].declared, after } },
});

const seeds = (count) =>
  Array.from({ length: count }, (_, index) => ({
    id: 5001 + index,
    kind: index % 3,
    amount: 5001 + index,
    note: `seed ${index}`,
  }));

const insert = (count) => ({
  fires: true,
  declare: () => ({ insertData: { seeds: seeds(count) } }),
  twin: (twin) =>
    twin.onAllRows(
      `INSERT INTO items (id, kind, amount, note) VALUES ${seeds(count).map(
        ({ id, kind, amount, note }) => `(${id}, ${kind}, ${amount}, '${note}')`,
      )}`,
    ),
});

const constraint = (fields, options, sql) => ({
  online: true,
  declare: () => ({ addConstraint: [{ fields, options: { name: 'added', ...options } }] }),
  twin: (twin) => twin.addConstraint(`CONSTRAINT added ${sql}`),
});

const shift = (sign) => `UPDATE items SET price = price ${sign} 1 WHERE kind = 2`;
const calling = (sql) => code(`({ queryInterface }) => queryInterface.sequelize.query('${sql}')`);

const VIEW = 'CREATE VIEW dear AS SELECT id, price FROM items WHERE price > 5';
const RENAMED = STATES.map((state) => (state === 'sent' ? 'shipped' : state));
const RENAMING = "CASE state WHEN 'sent' THEN 'shipped' ELSE CAST(state AS CHAR(20)) END";

async function renameSent(twin, t) {
  if (t.server === 'postgres')
    return twin.run("ALTER TYPE enum_items_state RENAME VALUE 'sent' TO 'shipped'");
  await twin.relist([...STATES, 'shipped']);
  await twin.quietly("UPDATE items SET state = 'shipped' WHERE state = 'sent'");
  await twin.relist(RENAMED, [...STATES, 'shipped']);
}

// `dev` empties a table with no key while it applies a migration again, so there the query reads no table. docs/dev.md has the limit.
const copies = (t) =>
  t.has('keyless')
    ? "SELECT 6001 AS id, 1 AS kind, 6001 AS amount, 'copy' AS note"
    : 'SELECT id + 6000 AS id, kind, id + 6000 AS amount, note FROM items WHERE id IN (1, 2, 3)';

const CHANGES = {
  'create-table': {
    declare: () => ({
      table: 'labels',
      createTable: { item: '[INTEGER][REF_TABLE:items][REF_KEY:id]' },
    }),
    twin: (twin) =>
      twin.run(
        'CREATE TABLE labels (item INTEGER, CONSTRAINT labels_item_fkey FOREIGN KEY (item) REFERENCES items (id) ON DELETE CASCADE ON UPDATE CASCADE)',
      ),
  },
  'add-column': {
    online: true,
    declare: () => ({ addColumn: { extra: '[INTEGER][NOT_NULL][DEFAULT:7]' } }),
    twin: (twin) => twin.run('ALTER TABLE items ADD extra INTEGER NOT NULL DEFAULT 7'),
  },
  'add-backfilled': {
    ...CONVERTS,
    declare: (t) => ({ addColumn: { extra: `[INTEGER][NOT_NULL][BACKFILL_SQL:${t.term} + 1]` } }),
    async twin(twin, t) {
      await twin.run('ALTER TABLE items ADD extra INTEGER');
      await twin.tolerating(async () => {
        await twin.quietly(`UPDATE items SET extra = ${t.term} + 1`);
        await twin.require('extra', 'INTEGER');
      });
    },
  },
  backfill: {
    ...CONVERTS,
    declare: (t) => changeColumn(t, 'note', `${t.columns.note.declared}[NOT_NULL][BACKFILL:none]`),
    async twin(twin, t) {
      await twin.quietly("UPDATE items SET note = 'none' WHERE note IS NULL");
      await twin.require('note', t.columns.note.sql);
    },
  },
  widen: {
    ...CONVERTS,
    declare: (t) => changeColumn(t, 'amount', '[BIGINT]'),
    twin: (twin) => twin.retype('amount', 'BIGINT'),
  },
  'alter-column': {
    restores: true,
    // The first action changes nothing, and tells history of the column.
    declare: (t) => ({
      ...changeColumn(t, 'amount', t.columns.amount.declared),
      alterColumn: { amount: '[BIGINT]' },
    }),
    twin: (twin) => twin.retype('amount', 'BIGINT'),
  },
  'widen-key': {
    ...CONVERTS,
    declare: (t) => changeColumn(t, 'id', t.columns.id.declared.replace('INTEGER', 'BIGINT')),
    twin: (twin, t) =>
      twin.retype(
        'id',
        pick(t.server, {
          postgres: 'BIGINT',
          mariadb: t.columns.id.sql.replace('INTEGER', 'BIGINT'),
          // Only an INTEGER can count there, and it has 64 bits.
          sqlite: t.has('restarted') ? t.columns.id.sql : 'BIGINT NOT NULL',
        }),
      ),
  },
  convert: {
    ...CONVERTS,
    declare: (t) => changeColumn(t, 'amount', `[BIGINT][USING:amount * 100 + ${t.term}]`),
    twin: (twin, t) =>
      twin.tolerating(() => twin.retype('amount', 'BIGINT', `amount * 100 + ${t.term}`)),
  },
  round: {
    ...CONVERTS,
    declare: (t) => changeColumn(t, 'price', '[INTEGER]'),
    twin: (twin) => twin.retype('price', 'INTEGER', 'round(price)'),
  },
  'to-date': {
    ...CONVERTS,
    declare: (t) => changeColumn(t, 'seen', '[DATEONLY]'),
    twin: (twin) => twin.retype('seen', 'DATE', 'date(seen)'),
  },
  'add-enum-value': {
    online: true,
    restores: true,
    declare: (t) => changeColumn(t, 'state', `[ENUM(${STATES}, lost)]`),
    twin: (twin, t) =>
      t.server === 'postgres'
        ? twin.run("ALTER TYPE enum_items_state ADD VALUE 'lost'")
        : twin.relist([...STATES, 'lost']),
  },
  'remove-enum-value': {
    ...CONVERTS,
    declare: (t) => changeColumn(t, 'state', '[ENUM(new, sent)]'),
    async twin(twin, t) {
      if (t.server !== 'postgres') return twin.relist(['new', 'sent']);
      const index = t.has('partial-index');
      await twin.run(
        ...(index ? ['DROP INDEX sent_items'] : []),
        'ALTER TYPE enum_items_state RENAME TO old_state',
        `CREATE TYPE enum_items_state AS ENUM (${quoted(['new', 'sent'])})`,
      );
      await twin.retype('state', 'enum_items_state', 'state::text::enum_items_state');
      await twin.run(
        'DROP TYPE old_state',
        ...(index ? ["CREATE INDEX sent_items ON items (id) WHERE state = 'sent'"] : []),
      );
    },
  },
  'rename-enum-value': {
    ...CONVERTS,
    declare: (t) => changeColumn(t, 'state', `[ENUM(${RENAMED})][USING:${RENAMING}]`),
    twin: renameSent,
  },
  'relabel-enum': {
    restores: true,
    declare: () => ({ renameEnumValue: { state: { sent: 'shipped' } } }),
    async twin(twin, t) {
      await renameSent(twin, t);
      if (t.server === 'sqlite' && t.has('partial-index'))
        await twin.run(
          'DROP INDEX sent_items',
          "CREATE INDEX sent_items ON items (id) WHERE state = 'shipped'",
        );
    },
  },
  'remove-column': {
    ...CONVERTS,
    removes: true,
    declare: (t) => ({ removeColumn: { note: t.columns.note.declared } }),
    twin: (twin) => twin.run('ALTER TABLE items DROP COLUMN note'),
  },
  'add-unique': constraint(['id', 'amount'], { type: 'unique' }, 'UNIQUE (id, amount)'),
  'add-check': constraint(['price'], { type: 'check', where: 'price > 0' }, 'CHECK (price > 0)'),
  'add-foreign-key': {
    ...constraint(
      ['kind'],
      { type: 'foreign key', references: { table: 'kinds', field: 'id' } },
      'FOREIGN KEY (kind) REFERENCES kinds (id) ON DELETE NO ACTION ON UPDATE NO ACTION',
    ),
    needs: [
      'CREATE TABLE kinds (id INTEGER NOT NULL, PRIMARY KEY (id))',
      'INSERT INTO kinds VALUES (0), (1), (2), (3)',
    ],
  },
  'remove-constraint': {
    online: true,
    declare: () => ({
      removeConstraint: [
        { fields: ['kind'], options: { type: 'check', name: 'sane_kind', where: 'kind >= 0' } },
      ],
    }),
    twin: (twin, t) =>
      t.server === 'sqlite'
        ? twin.rebuild(', CONSTRAINT sane_kind CHECK (kind >= 0)', '')
        : twin.run('ALTER TABLE items DROP CONSTRAINT sane_kind'),
  },
  'add-index': {
    online: true,
    declare: () => ({ addIndex: [{ fields: ['amount'], options: { name: 'by_amount' } }] }),
    twin: (twin) => twin.run('CREATE INDEX by_amount ON items (amount)'),
  },
  'remove-index': {
    online: true,
    declare: () => ({ removeIndex: [{ fields: ['kind'], options: { name: 'by_kind' } }] }),
    twin: (twin, t) =>
      twin.run(`DROP INDEX by_kind${pick(t.server, { mariadb: ' ON items', other: '' })}`),
  },
  insert: insert(3),
  'insert-many': insert(120),
  'insert-selected': {
    fires: true,
    declare: (t) => ({ insertData: { select: copies(t) } }),
    twin: (twin, t) => twin.onAllRows(`INSERT INTO items (id, kind, amount, note) ${copies(t)}`),
  },
  'insert-by': {
    fires: true,
    declare: (t) => ({
      insertData: {
        seeds: [{ id: 1, kind: 1, note: 'kept' }, ...seeds(1)],
        by: t.has('composite-key') ? ['kind', 'id'] : ['id'],
      },
    }),
    async twin(twin) {
      await twin.onAllRows("UPDATE items SET kind = 1, note = 'kept' WHERE id = 1");
      await insert(1).twin(twin);
    },
  },
  update: {
    online: true,
    batches: true,
    fires: true,
    declare: () => ({
      updateData: {
        set: { note: 'changed' },
        setSql: { amount: 'amount * 2', price: 'amount' },
        where: ODD_KINDS,
      },
    }),
    twin: (twin) =>
      twin.onAllRows(
        `UPDATE items SET note = 'changed', price = amount, amount = amount * 2 WHERE ${ODD_KINDS}`,
      ),
  },
  delete: {
    online: true,
    batches: true,
    fires: true,
    deletes: true,
    declare: () => ({ deleteData: { where: ODD_KINDS } }),
    twin: (twin) => twin.onAllRows(`DELETE FROM items WHERE ${ODD_KINDS}`),
  },
  'rename-column': {
    declare: () => ({ renameColumn: { note: 'remark' } }),
    async twin(twin) {
      await twin.run('ALTER TABLE items RENAME COLUMN note TO remark');
      await twin.follow('note', 'remark AS note');
    },
  },
  'rename-table': {
    declare: () => ({ table: 'goods', renameTable: { from: 'items' } }),
    async twin(twin, t) {
      await twin.run('ALTER TABLE items RENAME TO goods');
      await twin.follow('items', 'goods');
      if (t.server !== 'postgres') return;
      // Generated names follow the table.
      await twin.run(
        'ALTER TYPE enum_items_state RENAME TO enum_goods_state',
        'ALTER INDEX IF EXISTS items_pkey RENAME TO goods_pkey',
        'ALTER SEQUENCE IF EXISTS items_id_seq RENAME TO goods_id_seq',
      );
    },
  },
  'drop-table': {
    online: true,
    restores: true,
    removes: true,
    declare: (t) => ({ dropTable: { id: t.columns.id.declared } }),
    twin: (twin, t) =>
      twin.run(
        'DROP TABLE items',
        ...(t.server === 'postgres' ? ['DROP TYPE enum_items_state'] : []),
      ),
  },
  sql: {
    isCustom: true,
    fires: true,
    declare: () => ({ sql: { up: shift('+'), down: shift('-') } }),
    twin: (twin) => twin.run(shift('+')),
  },
  run: {
    isCustom: true,
    fires: true,
    declare: () => ({ run: { up: calling(shift('+')), down: calling(shift('-')) } }),
    twin: (twin) => twin.run(shift('+')),
  },
  define: { declare: () => ({ define: VIEW }), twin: (twin) => twin.run(VIEW) },
  'drop-object': {
    needs: [VIEW],
    declare: () => ({ dropObject: [{ view: 'dear' }] }),
    twin: (twin) => twin.run('DROP VIEW dear'),
  },
};

module.exports = { CHANGES };
