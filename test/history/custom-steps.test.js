const { ID, projectWith } = require('../engine/fixtures');
const { code, eachDialect } = require('../support');

const TRIGGER = {
  up: {
    postgres: `
      CREATE FUNCTION log_note() RETURNS trigger AS $body$
      BEGIN
        INSERT INTO logs (line) VALUES ('one;');
        INSERT INTO logs (line) VALUES (NEW.body);
        RETURN NEW;
      END; $body$ LANGUAGE plpgsql;
      CREATE TRIGGER logged AFTER INSERT ON notes FOR EACH ROW EXECUTE FUNCTION log_note();`,
    default: `
      CREATE TRIGGER logged AFTER INSERT ON notes FOR EACH ROW BEGIN
        INSERT INTO logs (line) VALUES (CASE WHEN 1 = 1 THEN 'one;' END);
        INSERT INTO logs (line) VALUES (NEW.body);
      END;
      SELECT 1;`,
  },
  down: {
    postgres: ['DROP TRIGGER logged ON notes', 'DROP FUNCTION log_note()'],
    mysql: 'DROP TRIGGER logged',
    sqlite: 'DROP TRIGGER logged',
  },
};

const SCRIPT = {
  up: `
    -- It's a comment; not a statement.
    INSERT INTO notes (body) VALUES ('a; -- b'); /* nor; this */
    INSERT INTO notes (body) VALUES ('it''s $1 :name ?');;
    -- The end.`,
  down: "DELETE FROM notes WHERE body <> 'first'; DELETE FROM logs",
};

const RUN = {
  up: code(`async ({ queryInterface, transaction, Sequelize }) => {
    const size = Sequelize.fn('length', Sequelize.col('body'));
    await queryInterface.bulkUpdate('notes', { size }, {}, { transaction });
    await queryInterface.bulkInsert('logs', [{ line: 'no transaction given' }]);
  }`),
  down: code("({ queryInterface }) => queryInterface.bulkDelete('logs', {})"),
};

eachDialect((dialect) => {
  let project;
  let db;

  beforeAll(async () => {
    const tables = { notes: { id: ID, body: '[STRING]' }, logs: { id: ID, line: '[STRING]' } };
    project = await projectWith(dialect, tables, { notes: [{ body: 'first' }] });
    db = project.db;
  });

  test('sql takes comments, several statements, trigger bodies and text for each dialect', async () => {
    const steps = [{ sql: TRIGGER }, { sql: SCRIPT }, { sql: { up: 'SELECT 1', down: null } }];
    await project.roundTrip(steps, async ({ tables }) => {
      const bodies = ['a; -- b', "it's $1 :name ?"];
      expect(tables.notes.triggers).toMatchObject([{ name: 'logged' }]);
      expect(await db.column('notes', 'body')).toEqual(['first', ...bodies]);
      expect(await db.column('logs', 'line')).toEqual(bodies.flatMap((body) => ['one;', body]));
    });
  });

  test('run comes between adding a column and changing it', async () => {
    const declaration = {
      table: 'notes',
      changeColumn: { size: '[INTEGER][NOT_NULL]' },
      run: RUN,
      addColumn: { size: '[INTEGER]' },
    };
    await project.roundTrip(declaration, ({ tables, rows }) => {
      expect(tables.notes.columns.size.nullable).toBe(false);
      expect(rows).toMatchObject({
        notes: [{ size: 5 }],
        logs: [{ line: 'no transaction given' }],
      });
    });
  });

  test('a step that fails takes the earlier ones back', async () => {
    const up = code(`async ({ queryInterface }) => {
      await queryInterface.bulkInsert('logs', [{ line: 'lost' }]);
      throw new Error('No luck.');
    }`);
    const earlier = { table: 'notes', addColumn: { size: '[INTEGER]' }, sql: SCRIPT };
    expect(await project.expectRefusal({ ...earlier, run: { up, down: null } })).toContain(
      'No luck.',
    );
    const sql = { up: "UPDATE notes SET body = 'lost'; SELECT * FROM nowhere", down: null };
    expect(await project.expectRefusal({ sql })).toContain('SELECT * FROM nowhere');
  });

  if (dialect === 'sqlite') {
    test('a step with no way back, or with no text for this database, is refused', async () => {
      expect(await project.expectRefusal({ sql: { up: 'SELECT 1' } })).toMatch(
        /down: null.*irreversible/,
      );
      const sql = { up: { postgres: 'SELECT 1' }, down: null };
      expect(await project.expectRefusal({ sql })).toContain('Add sqlite:');
    });
  }

  test('an irreversible step stops the undo before it changes anything', async () => {
    await project.apply('002-shout', [
      { sql: { up: 'UPDATE notes SET body = upper(body)' }, irreversible: 'The case is lost.' },
      { table: 'notes', addColumn: { size: '[INTEGER]' } },
    ]);
    expect(await db.column('notes', 'body')).toEqual(['FIRST']);
    expect(await project.expectFailure(['db:migrate:undo'])).toContain('The case is lost.');
  });
});
