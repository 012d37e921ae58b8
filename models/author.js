const { defineMigrations, modelFrom } = require('lazy-migrate');

const migrations = defineMigrations({
  '001-catalogue': {
    table: 'authors',
    timestamps: true,
    createTable: {
      id: '[INTEGER][PK][AUTO]',
      name: '[STRING(100)][NOT_NULL]',
      born: '[DATEONLY]',
    },
  },
  '002-first-books': {
    table: 'authors',
    insertData: {
      seeds: [
        { id: 1, name: 'Mary Shelley', born: '1797-08-30' },
        { id: 2, name: 'Jane Austen', born: '1775-12-16' },
      ],
    },
  },
});

module.exports = (sequelize) => {
  const { attributes, options } = modelFrom(migrations);
  const Author = sequelize.define('Author', attributes, options);
  Author.associate = ({ Book }) => {
    Author.hasMany(Book, { foreignKey: 'authorId' });
  };
  return Author;
};
module.exports.migrations = migrations;
