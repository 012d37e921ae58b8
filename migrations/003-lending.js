module.exports = require('lazy-migrate')(__filename);
