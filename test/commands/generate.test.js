const fs = require('node:fs');
const { DataTypes } = require('sequelize');
const { createProject, eachDialect, succeeded } = require('../support');
const { shapeOf, syncedShape } = require('./generate-support');

// These functions are written into model files, so they use nothing from outside themselves.
function firstModels(sequelize, T) {
  const { Op } = sequelize.Sequelize;
  const Author = sequelize.define(
    'Author',
    {
      fullName: { type: T.STRING(80), allowNull: false, comment: 'As printed' },
      email: { type: T.STRING, unique: true, validate: { isEmail: true } },
      token: { type: T.UUID, defaultValue: T.UUIDV4 },
      secret: { type: T.UUID, defaultValue: T.UUIDV1 },
      initials: T.VIRTUAL,
    },
    { underscored: true, paranoid: true },
  );
  const Book = sequelize.define(
    'Book',
    {
      name: { type: T.STRING(100), allowNull: false, unique: 'one_edition' },
      edition: { type: T.INTEGER, defaultValue: 1, unique: 'one_edition' },
      price: { type: T.DECIMAL(10, 2), field: 'list_price' },
      state: { type: T.ENUM('draft', 'out'), defaultValue: 'draft' },
      seen: { type: T.DATE, defaultValue: T.NOW },
      slug: { type: T.STRING, defaultValue: () => 'made up' },
      notes: T.TEXT,
    },
    {
      tableName: 'books',
      version: true,
      indexes: [
        { fields: ['list_price', { name: 'seen', order: 'DESC' }] },
        { name: 'books_out', fields: ['slug'], where: { edition: { [Op.gt]: 1 } } },
      ],
    },
  );
  const Tag = sequelize.define('Tag', { label: T.STRING }, { freezeTableName: true });
  Author.hasMany(Book);
  Book.belongsTo(Author);
  Book.belongsTo(Author, { as: 'editor', constraints: false });
  Book.belongsToMany(Tag, { through: 'BookTags' });
  Tag.belongsToMany(Book, { through: 'BookTags' });
}

function secondModels(sequelize, T) {
  const Author = sequelize.define(
    'Author',
    {
      fullName: { type: T.STRING(120), allowNull: false },
      email: { type: T.STRING, allowNull: false },
      token: { type: T.UUID, defaultValue: T.UUIDV4 },
    },
    { underscored: true, paranoid: true, tableName: 'writers' },
  );
  const Book = sequelize.define(
    'Book',
    {
      title: { type: T.STRING(100), allowNull: false, unique: 'one_edition' },
      edition: { type: T.INTEGER, unique: 'one_edition' },
      price: { type: T.DECIMAL(10, 2), field: 'list_price' },
      state: { type: T.ENUM('draft', 'out', 'sold'), defaultValue: 'out' },
      seen: { type: T.DATE, defaultValue: T.NOW },
      slug: { type: T.STRING, defaultValue: () => 'made up' },
      pages: { type: T.INTEGER, allowNull: false },
    },
    { tableName: 'books', version: true, indexes: [{ unique: true, fields: ['slug'] }] },
  );
  const Shelf = sequelize.define('Shelf', { code: { type: T.STRING(8), primaryKey: true } });
  Author.hasMany(Book, { onDelete: 'CASCADE' });
  Book.belongsTo(Author, { as: 'editor' });
  Book.belongsTo(Shelf);
}

const useModels = (project, define) =>
  project.write({ 'models/all.js': `module.exports = ${define};` });

eachDialect((dialect) => {
  test('migrates to what sync() makes, keeps the rows, and undoes it', async () => {
    const project = await createProject(dialect);
    const { db } = project;
    const lazy = (line) => succeeded(project.lazy(line.split(' ')));
    const synced = (define) => syncedShape(dialect, (sequelize) => define(sequelize, DataTypes));
    useModels(project, firstModels);
    await lazy('generate start');
    await project.migrate();
    expect(await shapeOf(db)).toEqual(await synced(firstModels));

    const now = '2024-01-02 03:04:05';
    await db.insert('authors', { full_name: 'Austen', created_at: now, updated_at: now });
    await db.insert('books', { name: 'Emma', notes: 'Kept', createdAt: now, updatedAt: now });
    const before = await db.snapshot();
    useModels(project, secondModels);
    await lazy(
      'generate --rename authors=writers next --rename books.name=title --drop books.notes ' +
        '--drop Tag --drop BookTags --backfill books.pages=0 --backfill writers.email=a=b@c.d',
    );
    await lazy('up');
    expect(await shapeOf(db)).toEqual(await synced(secondModels));
    expect(await db.rows('books')).toMatchObject([{ title: 'Emma', pages: 0 }]);
    expect(await db.rows('writers')).toMatchObject([{ full_name: 'Austen', email: 'a=b@c.d' }]);

    expect((await lazy('generate again')).stdout).toContain('Nothing to generate');
    expect(fs.readdirSync(project.path('migrations'))).toEqual(['001-start.js', '002-next.js']);
    await lazy('down');
    expect(await db.snapshot()).toEqual(before);
  });

  test('finds nothing to do after the import of a database that sync() made', async () => {
    const project = await createProject(dialect);
    const sequelize = project.db.sequelize();
    firstModels(sequelize, DataTypes);
    await sequelize.sync();
    await succeeded(project.lazy(['import']));
    useModels(project, firstModels);
    const { changes } = JSON.parse((await project.lazy(['generate', '--check', '--json'])).stdout);
    // On SQLite, Sequelize stores an enum as plain text.
    const lacking = dialect === 'sqlite' ? ['books.state'] : [];
    expect(changes).toEqual(lacking.map((name) => expect.stringContaining(name)));
  });
});

eachDialect(['postgres'], (dialect) => {
  function models(sequelize, T) {
    const { fn, col, literal, Deferrable } = sequelize.Sequelize;
    const User = sequelize.define('User', { email: T.STRING }, { timestamps: false });
    const Post = sequelize.define(
      'Post',
      {
        tags: { type: T.ARRAY(T.STRING), defaultValue: [] },
        body: { type: T.JSONB, defaultValue: { a: [1] }, index: true },
        span: T.RANGE(T.INTEGER),
        lasts: { type: 'INTERVAL', defaultValue: literal("'1 day'") },
        title: T.TEXT,
        replyTo: {
          type: T.INTEGER,
          references: { model: 'Posts', deferrable: Deferrable.INITIALLY_DEFERRED },
        },
      },
      { schema: 'blog', indexes: [{ name: 'by_title', fields: [fn('lower', col('title'))] }] },
    );
    Post.belongsTo(User);
  }

  test('handles schemas, and what only PostgreSQL has', async () => {
    const project = await createProject(dialect);
    useModels(project, models);
    await succeeded(project.lazy(['generate', 'start']));
    await succeeded(project.lazy(['up']));
    await succeeded(project.lazy(['generate', '--check']));
    const { columns, foreignKeys, indexes } = (await project.db.catalog()).tables['blog.Posts'];
    expect(columns.lasts.type).toBe('interval');
    expect(foreignKeys.map(({ target }) => target).sort()).toEqual(['Users', 'blog.Posts']);
    expect(JSON.stringify([foreignKeys, indexes])).toMatch(/DEFERRED.*lower\(title\).*gin/);
  });
});
