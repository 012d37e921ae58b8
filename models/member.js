const { defineMigrations, modelFrom } = require('lazy-migrate');

const migrations = defineMigrations({
  '003-lending': {
    table: 'members',
    timestamps: true,
    paranoid: true,
    createTable: {
      id: '[UUID][PK][DEFAULT:UUIDV4]',
      email: '[STRING][NOT_NULL][UNIQUE][VALIDATE:isEmail]',
      preferences: '[JSON][DEFAULT:{"reminders":true}]',
    },
  },
});

module.exports = (sequelize) => {
  const { attributes, options } = modelFrom(migrations);
  const Member = sequelize.define('Member', attributes, options);
  Member.associate = ({ Loan }) => {
    Member.hasMany(Loan, { foreignKey: 'memberId' });
  };
  return Member;
};
module.exports.migrations = migrations;
