const path = require('node:path');

const database = process.env.DATABASE_URL
  ? { url: process.env.DATABASE_URL }
  : { dialect: 'sqlite', storage: path.join(__dirname, '..', 'library.sqlite') };
const settings = { ...database, logging: false };

module.exports = { development: settings, test: settings, production: settings };
