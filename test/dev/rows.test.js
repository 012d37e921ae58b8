const { code, eachDialect, isMysqlFamily } = require('../support');
const { ID, devProject } = require('./project');

const authors = (more) => ({
  table: 'authors',
  createTable: { id: ID, name: '[STRING(20)][NOT_NULL]', ...more },
});
const BOOKS = {
  table: 'books',
  createTable: {
    id: ID,
    author: '[INTEGER][REF_TABLE:authors]',
    price: '[INTEGER]',
    sequel: '[INTEGER][REF_TABLE:books]',
  },
};
const ROWS = [
  "INSERT INTO authors (name) VALUES ('Austen'), ('Le Guin'), ('gone')",
  "DELETE FROM authors WHERE name = 'gone'",
  'INSERT INTO books (author, price) VALUES (1, 5), (2, 7)',
  'UPDATE books SET sequel = 2 WHERE id = 1',
];
const BASE = { '1-authors': authors(), '2-books': BOOKS };
const onBooks = (change) => ({ table: 'books', ...change });

eachDialect((dialect) => {
  async function library(more = {}) {
    const dev = await devProject(dialect);
    await dev.save(BASE);
    await dev.db.run(...ROWS);
    await dev.save({ ...BASE, ...more });
    return dev;
  }
  const leftovers = async (db) =>
    (await db.engineTables()).filter((name) => name.includes('_dev_'));

  test('a seed in a table with no key is there once after its table is made again', async () => {
    const { db, save } = await devProject(dialect);
    const shifting = (sign) => `UPDATE marks SET n = n ${sign} 100`;
    const history = (type) => ({
      '1-marks': [
        { table: 'marks', createTable: { n: type }, insertData: { seeds: [{ n: 1 }] } },
        { sql: { up: shifting('+'), down: shifting('-') } },
      ],
    });
    await save(history('[INTEGER]'));
    await db.run('INSERT INTO marks VALUES (7)');
    await save(history('[BIGINT]'));
    expect((await db.column('marks', 'n')).map(Number).sort()).toEqual([101, 7]);
  });

  test('a seed with no key is known by its JSON too', async () => {
    const { db, save } = await devProject(dialect);
    const createTable = { n: '[INTEGER]', tags: '[JSON]' };
    const history = (n) => ({
      '1-marks': { table: 'marks', createTable, insertData: { seeds: [{ n, tags: { a: [1] } }] } },
    });
    await save(history(1));
    await save(history(2));
    expect((await db.column('marks', 'n')).map(Number)).toEqual([2]);
  });

  test('an edit of the first migration keeps rows, references and counters', async () => {
    const { db, save, values, project } = await library();
    const edited = authors({ name: '[TEXT][NOT_NULL]', born: '[INTEGER][NOT_NULL][DEFAULT:1900]' });
    expect(await save({ ...BASE, '1-authors': edited })).toMatchObject({
      undone: ['2-books', '1-authors'],
      applied: ['1-authors', '2-books'],
      discarded: [],
    });
    await db.run("INSERT INTO authors (name) VALUES ('new')");
    expect(await values('SELECT id, name, born FROM authors ORDER BY id')).toEqual([
      '1|Austen|1900',
      '2|Le Guin|1900',
      '4|new|1900',
    ]);
    expect(await values('SELECT * FROM books ORDER BY id')).toEqual(['1|1|5|2', '2|2|7|']);
    expect(await leftovers(db)).toEqual([]);
    for (const command of [['status', '--check'], ['drift']])
      expect(await project.lazy(command)).toMatchObject({ code: 0 });
  });

  test('values follow a renamed migration, and an edited rename', async () => {
    const isbn = onBooks({ addColumn: { isbn: '[STRING]' } });
    const rename = (to) => onBooks({ renameColumn: { isbn: to } });
    const { db, save, values } = await library({ '3-isbn': isbn, '4-name': rename('code') });
    await db.run("UPDATE books SET code = 'x' WHERE id = 2");
    expect(await save({ ...BASE, '3-codes': isbn, '4-name': rename('ean') })).toMatchObject({
      written: ['migrations/3-codes.js'],
      deleted: ['migrations/3-isbn.js'],
    });
    expect(await values('SELECT ean FROM books ORDER BY id')).toEqual(['', 'x']);
    await save({ ...BASE, '3-codes': onBooks({ addColumn: { ean: '[TEXT]' } }) });
    expect(await values('SELECT ean FROM books ORDER BY id')).toEqual(['', 'x']);
  });

  test('a branch switch lists what it would discard, and needs force', async () => {
    const { db, save, values } = await library({
      '3-ours': onBooks({ addColumn: { note: '[TEXT]', unused: '[TEXT]' } }),
    });
    await db.run("UPDATE books SET note = 'mine'");
    const before = await db.dump();
    const theirs = {
      ...BASE,
      '3-theirs': onBooks({ addColumn: { stock: '[INTEGER][NOT_NULL][BACKFILL_SQL:price * 2]' } }),
    };
    await expect(save(theirs)).rejects.toThrow(
      /books\.note: 2 values\n.*--force\. \[would-discard\]\nNothing was changed/,
    );
    expect(await db.dump()).toEqual(before);
    expect((await save(theirs, '--force')).discarded).toEqual([{ column: 'books.note', count: 2 }]);
    expect(await values('SELECT price, stock FROM books ORDER BY id')).toEqual(['5|10', '7|14']);
  });

  test('a data action is applied once, and an edited one in place of the old', async () => {
    const times = (factor, more) =>
      onBooks({ updateData: { setSql: { price: `price * ${factor}` }, where: {} }, ...more });
    const bump = { sql: { up: 'UPDATE books SET price = price + 1', down: null } };
    const { db, save, values } = await library({ '3-cents': times(100) });
    const prices = () => values('SELECT price FROM books ORDER BY id');
    await save({ ...BASE, '3-cents': times(10) });
    expect(await prices()).toEqual(['50', '70']);
    await save({ ...BASE, '3-cents': times(10), '4-bump': bump });
    await db.run('INSERT INTO books (price) VALUES (3)');
    await save({
      ...BASE,
      '3-cents': times(10, { addColumn: { note: '[TEXT]' } }),
      '4-bump': bump,
    });
    expect(await prices()).toEqual(['51', '71', '3']);
    await save({
      ...BASE,
      '1-authors': authors({ born: '[DATE]' }),
      '3-cents': times(10, { addColumn: { note: '[TEXT]' } }),
      '4-bump': bump,
    });
    expect(await prices()).toEqual(['51', '71', '3']);
  });

  test('rows that do not fit an earlier schema stay too', async () => {
    const state = (values) => onBooks({ changeColumn: { state: `[ENUM(${values})]` } });
    const added = onBooks({ addColumn: { state: '[ENUM(a)]' } });
    const { db, save, values } = await library({ '3-state': added, '4-more': state('a, b') });
    await db.run("UPDATE books SET state = 'b' WHERE id = 1");
    await save({ ...BASE, '3-state': added, '4-more': state('a, b, c') });
    expect(await values('SELECT id, sequel, state FROM books ORDER BY id')).toEqual([
      '1|2|b',
      '2||',
    ]);
    await db.run("UPDATE books SET state = 'c'");
  });

  test('a required column that was added to an empty table can be edited', async () => {
    const { db, save, values } = await devProject(dialect);
    const map = (type) => ({
      1: authors(),
      2: { table: 'authors', addColumn: { rank: `[${type}][NOT_NULL]` } },
    });
    await save(map('INTEGER'));
    await db.run("INSERT INTO authors VALUES (1, 'a', 7)");
    await save(map('STRING'));
    expect(await db.rows('authors')).toEqual([{ id: 1, name: 'a', rank: '7' }]);
    expect(await values('SELECT count(*) FROM authors')).toEqual(['1']);
  });

  test.each(['with their table', 'by themselves'])(
    'seeds that are edited %s keep their ids',
    async (how) => {
      const { db, save, values } = await devProject(dialect);
      const map = (...names) => {
        const seeds = { table: 'authors', insertData: { seeds: names.map((name) => ({ name })) } };
        const table = authors({ note: '[TEXT]' });
        return how === 'by themselves'
          ? { 1: table, 2: BOOKS, 3: seeds }
          : { 1: { ...table, ...seeds }, 2: BOOKS };
      };
      await save(map('Austin', 'Eliot', 'Woolf'));
      await db.run(
        "INSERT INTO authors (name) VALUES ('mine')",
        "UPDATE authors SET note = 'n' WHERE id = 3",
        'INSERT INTO books (author) VALUES (1), (3), (4)',
      );
      await save(map('Austen', 'Woolf', 'Shelley', 'Sand'));
      const all = await values('SELECT id, name, note FROM authors ORDER BY id');
      expect(all).toEqual(['1|Austen|', '3|Woolf|n', '4|mine|', '5|Shelley|', '6|Sand|']);
      expect(await values('SELECT author FROM books ORDER BY id')).toEqual(['1', '3', '4']);
      await expect(save(map('Austen', 'Shelley', 'Sand'))).rejects.toThrow('books.author: 1 value');
      await save(map('Austen', 'Shelley', 'Sand'), '--force');
      expect(await values('SELECT author FROM books ORDER BY id')).toEqual(['1', '4']);
    },
  );

  test('a seed never takes the place of a row', async () => {
    const { db, save, values } = await devProject(dialect);
    const map = (...ids) => ({
      1: { ...authors(), insertData: { seeds: ids.map((id) => ({ id, name: 'seed' })) } },
    });
    await save(map(1));
    await db.run("INSERT INTO authors (name) VALUES ('mine')");
    await expect(save(map(1, 2))).rejects.toThrow('a row of its own with this id');
    await save(map(1, 9));
    expect(await values('SELECT id, name FROM authors ORDER BY id')).toEqual([
      '1|seed',
      '2|mine',
      '9|seed',
    ]);
  });

  test('values that are kept for an undo are still there for it', async () => {
    const later = { '3-free': onBooks({ removeColumn: ['price'] }) };
    const { save, values, project } = await library(later);
    expect(
      (await save({ ...BASE, '1-authors': authors({ born: '[DATE]' }), ...later })).discarded,
    ).toEqual([]);
    expect(await project.lazy(['down'])).toMatchObject({ code: 0 });
    expect(await values('SELECT price FROM books ORDER BY id')).toEqual(['5', '7']);
  });

  test('a reworded seed is known by its neighbours, whatever its id', async () => {
    const { save, values } = await devProject(dialect);
    const map = (...names) => ({
      1: authors(),
      2: { table: 'authors', insertData: { seeds: names.map((name) => ({ name })) } },
    });
    for (const names of [
      ['A', 'B'],
      ['Z', 'A', 'B'],
      ['Z2', 'A2', 'B2'],
    ])
      await save(map(...names));
    expect(await values('SELECT id, name FROM authors ORDER BY id')).toEqual([
      '1|A2',
      '2|B2',
      '3|Z2',
    ]);
  });

  test.each([{ deleteData: { where: { price: 7 } } }, { dropTable: true }])(
    'the undo of %j survives edits of its table',
    async (action) => {
      const { save, values, project } = await library({ 3: onBooks(action) });
      const createTable = {
        ...BOOKS.createTable,
        price: '[BIGINT]',
        stock: '[INTEGER][NOT_NULL][DEFAULT:3]',
      };
      for (const more of [{}, { note: '[TEXT]' }])
        await save({
          ...BASE,
          '2-books': onBooks({ createTable: { ...createTable, ...more } }),
          3: onBooks(action),
        });
      expect(await project.lazy(['down'])).toMatchObject({ stderr: '', code: 0 });
      expect(await values('SELECT price, stock FROM books WHERE id = 2')).toEqual(['7|3']);
    },
  );

  test('an unchanged deleteData spares the rows that came after it', async () => {
    const map = (author) => ({
      3: onBooks({ updateData: { set: { author }, where: {} } }),
      4: onBooks({ deleteData: { where: { price: 7 } } }),
    });
    const { db, save, values, project } = await library();
    await db.run('UPDATE books SET sequel = NULL');
    await save({ ...BASE, ...map(1) });
    await db.run(
      'INSERT INTO books (id, price) VALUES (9, 7)',
      'INSERT INTO books (id, sequel) VALUES (10, 9)',
    );
    await save({ ...BASE, ...map(2) });
    const books = () => values('SELECT id, author, sequel FROM books ORDER BY id');
    expect(await books()).toEqual(['1|2|', '9|2|', '10|2|9']);
    expect(await project.lazy(['down'])).toMatchObject({ stderr: '', code: 0 });
    expect(await books()).toEqual(['1|2|', '2|2|', '9|2|', '10|2|9']);
  });

  test('a type that would round is asked about first, and an edited backfill is warned of', async () => {
    const { db, save, values, lines } = await devProject(dialect);
    const map = (type, fill = '') => ({
      1: authors({ fee: type }),
      2: { table: 'authors', addColumn: { slug: `[TEXT]${fill}` } },
    });
    await save(map('[DECIMAL(6,2)]'));
    await db.run("INSERT INTO authors (name, fee, slug) VALUES ('A', 1.25, 'own'), ('B', 2, NULL)");
    await save(map('[DECIMAL(6,2)]', '[BACKFILL_SQL:lower(name)]'));
    expect(lines.join()).toContain('authors.slug keeps the values');
    await expect(save(map('[INTEGER]'))).rejects.toThrow(
      /authors\.fee: 1 value[^]*Nothing was changed/,
    );
    expect(await values('SELECT slug FROM authors WHERE fee > 1.2 ORDER BY id')).toEqual([
      'own',
      'b',
    ]);
  });

  test('a required column comes back with its values when its removal is deleted', async () => {
    const { db, save, values } = await library({ 3: { table: 'authors', removeColumn: ['name'] } });
    await db.run('INSERT INTO authors (id) VALUES (9)');
    await expect(save(BASE)).rejects.toThrow('id = 9');
    await db.run('DELETE FROM authors WHERE id = 9');
    await save(BASE);
    expect(await values('SELECT name FROM authors ORDER BY id')).toEqual(['Austen', 'Le Guin']);
  });

  test('a table with no key keeps its rows', async () => {
    const { db, save, values } = await devProject(dialect);
    const log = {
      table: 'log',
      createTable: { line: '[TEXT]' },
      insertData: { seeds: [{ line: 'seed' }] },
    };
    const level = (type) => ({ table: 'log', addColumn: { level: type } });
    await save({ 1: log, 2: level('[INTEGER]') });
    await db.run("INSERT INTO log VALUES ('a', 1), ('a', 1), ('seed', NULL)");
    const all = () => values('SELECT line, level FROM log ORDER BY line');
    await save({ 1: log, 2: level('[BIGINT]') });
    expect(await all()).toEqual(['a|1', 'a|1', 'seed|', 'seed|']);
    await save({ 1: { ...log, insertData: { seeds: [{ line: 'sown' }] } }, 2: level('[BIGINT]') });
    expect(await all()).toEqual(['a|1', 'a|1', 'seed|', 'sown|']);
  });

  test('after a failure, the next save has all the rows', async () => {
    const { db, save, values } = await library();
    const before = await db.dump();
    await expect(save({ ...BASE, '1-authors': authors({ name: '[STRING(6)]' }) })).rejects.toThrow(
      /authors\.name:[^]*'Le Guin'/,
    );
    if (!isMysqlFamily(dialect)) expect(await db.dump()).toEqual(before);
    await expect(
      save({ ...BASE, '1-authors': authors({ born: '[DATE][NOT_NULL]' }) }),
    ).rejects.toThrow('[DEFAULT]');
    await save(BASE);
    expect(
      await values(
        'SELECT name, price FROM authors JOIN books ON author = authors.id ORDER BY price',
      ),
    ).toEqual(['Austen|5', 'Le Guin|7']);
    expect(await leftovers(db)).toEqual([]);
  });

  test.each([
    [
      'hand-written',
      (project) =>
        project.write({
          'migrations/3-own.js': 'module.exports = { async up() {}, async down() {} };',
        }),
      {},
    ],
    ['sent', () => {}, { '3-own': { sql: { up: 'SELECT 1' }, irreversible: 'it was sent' } }],
  ])('refuses to cross a migration that is %s', async (cause, prepare, more) => {
    const { db, save, project } = await library();
    prepare(project);
    await save({ ...BASE, ...more });
    const before = await db.dump();
    await expect(
      save({ ...BASE, '1-authors': authors({ born: '[DATE]' }), ...more }),
    ).rejects.toThrow(new RegExp(`3-own[^]*${cause}[^]*Put 1-authors back`));
    expect(await db.dump()).toEqual(before);
  });

  test('refuses to undo a run step whose code is gone', async () => {
    const { save } = await library({
      '3-code': { run: { up: code('() => {}'), down: code('() => {}') } },
    });
    await expect(save(BASE)).rejects.toThrow('no longer in the declaration');
  });
});
