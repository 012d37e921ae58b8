const { ID, projectWith } = require('../engine/fixtures');
const { STUB, eachDialect, succeeded, toSource } = require('../support');

const TABLES = {
  genres: { id: '[UUID][PK][DEFAULT:UUIDV4]', name: '[STRING]', shelf: '[INTEGER]' },
  books: {
    id: ID,
    title: '[STRING]',
    genreId: '[UUID][REF_TABLE:genres]',
    sequelOf: '[INTEGER][REF_TABLE:books]',
  },
};

const ROWS = {
  genres: [
    { name: 'Poetry', shelf: 1 },
    { name: 'Poetry', shelf: 2 },
  ],
  books: [{ title: 'Earthsea' }],
};

const genre = (where) => ({ $ref: 'genres', where });
const books = (...seeds) => ({ table: 'books', insertData: { seeds } });

eachDialect((dialect) => {
  let project;
  let db;

  beforeAll(async () => {
    project = await projectWith(dialect, TABLES, ROWS);
    db = project.db;
  });

  test('a seeder finds old and new rows by $ref, runs once, and takes back only its own', async () => {
    const model = (declaration) => `exports.migrations = ${toSource({ demo: declaration })};`;
    project.write({
      'seeders/demo.js': STUB,
      // The children's file sorts first, so only their references can put the parents before them.
      'models/books.js': model(
        books(
          { title: 'Odes', genreId: genre({ name: 'Poetry', shelf: 2 }) },
          { title: 'Earthsea', genreId: genre({ name: 'Fantasy', shelf: null }) },
          { title: 'Lamia', sequelOf: { $ref: 'books', where: { title: 'Odes' } } },
        ),
      ),
      'models/genres.js': model({ table: 'genres', insertData: { seeds: [{ name: 'Fantasy' }] } }),
    });
    const before = await db.snapshot();
    await succeeded(project.cli(['db:seed:all']));
    await succeeded(project.cli(['db:seed:all']));
    const idOn = async (shelf) => (await db.rows('genres')).find((row) => row.shelf === shelf).id;
    const rows = await db.rows('books');
    expect(rows).toMatchObject([
      { title: 'Earthsea', genreId: null },
      { title: 'Odes', genreId: await idOn(2) },
      { title: 'Earthsea', genreId: await idOn(null) },
      { title: 'Lamia', sequelOf: rows[1].id },
    ]);
    expect(await db.applied()).toEqual(['001-setup.js']);

    await succeeded(project.cli(['db:seed:undo:all']));
    expect(await db.snapshot()).toEqual(before);
  });

  test.each([
    ['no row', 'Drama', /no row|nothing/i],
    ['several rows', 'Poetry', /several|more than one|2 rows/i],
  ])('a reference that matches %s is an error', async (_, name, cause) => {
    const error = await project.expectRefusal(books({ title: 'a' }, { genreId: genre({ name }) }));
    expect(error).toMatch(cause);
    expect(error).toContain(name);
  });
});
