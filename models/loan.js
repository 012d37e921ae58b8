const { defineMigrations, modelFrom } = require('lazy-migrate');

const migrations = defineMigrations({
  '003-lending': {
    table: 'loans',
    createTable: {
      id: '[INTEGER][PK][AUTO]',
      bookId: '[INTEGER][NOT_NULL][REF_TABLE:books][DELETE:RESTRICT]',
      memberId: '[UUID][NOT_NULL][REF_TABLE:members][INDEX]',
      lentAt: '[DATE][NOT_NULL][DEFAULT:NOW]',
      returnedAt: '[DATE]',
      fine: '[DECIMAL(6,2)][NOT_NULL][DEFAULT:0][CHECK:fine >= 0]',
    },
  },
});

module.exports = (sequelize) => {
  const { attributes, options } = modelFrom(migrations);
  const Loan = sequelize.define('Loan', attributes, options);
  Loan.associate = ({ Book, Member }) => {
    Loan.belongsTo(Book, { foreignKey: 'bookId' });
    Loan.belongsTo(Member, { foreignKey: 'memberId' });
  };
  return Loan;
};
module.exports.migrations = migrations;
