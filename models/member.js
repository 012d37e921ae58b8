exports.migrations = {
  '003-lending': {
    table: 'members',
    timestamps: true,
    paranoid: true,
    createTable: {
      id: '[UUID][PK][DEFAULT:UUIDV4]',
      email: '[STRING][NOT_NULL][UNIQUE]',
      preferences: '[JSON][DEFAULT:{"reminders":true}]',
    },
  },
};
