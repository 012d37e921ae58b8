const { defineMigrations, modelFrom } = require('lazy-migrate');

const uniqueTitle = { fields: ['title'], options: { type: 'unique', name: 'books_one_title' } };

const migrations = defineMigrations({
  '001-catalogue': {
    table: 'books',
    timestamps: true,
    createTable: {
      id: '[INTEGER][PK][AUTO]',
      title: '[STRING(80)][NOT_NULL]',
      authorId: '[INTEGER][REF_TABLE:authors][REF_KEY:id][DELETE:SET NULL]',
      format: '[ENUM(hardback, paperback)][NOT_NULL][DEFAULT:paperback]',
      onLoan: '[BOOLEAN][NOT_NULL][DEFAULT:false]',
    },
    addConstraint: [uniqueTitle],
  },
  '002-first-books': {
    table: 'books',
    insertData: {
      seeds: [
        { title: 'Frankenstein', authorId: 1, format: 'hardback' },
        { title: 'Emma', authorId: 2 },
        { title: 'Persuasion', authorId: 2 },
      ],
    },
  },
  // The loans table now says what is out.
  '003-lending': {
    table: 'books',
    removeColumn: { onLoan: '[BOOLEAN][NOT_NULL][DEFAULT:false]' },
    allow: ['drop-column'],
  },
  '004-editions': {
    table: 'books',
    addColumn: { edition: '[SMALLINT][NOT_NULL][DEFAULT:1]' },
    changeColumn: {
      title: { before: '[STRING(80)][NOT_NULL]', after: '[STRING(200)][NOT_NULL]' },
      format: {
        before: '[ENUM(hardback, paperback)][NOT_NULL][DEFAULT:paperback]',
        after: '[ENUM(hardback, paperback, ebook)][NOT_NULL][DEFAULT:paperback]',
      },
    },
    // The table is small, so a moment's lock does no harm.
    allow: ['table-rewrite', 'unique-constraint'],
    removeConstraint: [uniqueTitle],
    addConstraint: [
      { fields: ['title', 'edition'], options: { type: 'unique', name: 'books_one_edition' } },
    ],
  },
});

module.exports = (sequelize) => {
  const { attributes, options } = modelFrom(migrations);
  const Book = sequelize.define('Book', attributes, options);
  Book.associate = ({ Author, Loan }) => {
    Book.belongsTo(Author, { foreignKey: 'authorId' });
    Book.hasMany(Loan, { foreignKey: 'bookId' });
  };
  return Book;
};
module.exports.migrations = migrations;
