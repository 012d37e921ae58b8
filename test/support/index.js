const { onCleanup, tempFolder } = require('./cleanup');
const { createDatabase } = require('./database');
const { DIALECTS, WITH_MYSQL, eachDialect, pick } = require('./dialects');
const { run, start, succeeded } = require('./process');
const { CHECKOUT, STUB, createProject } = require('./project');
const { code, toSource } = require('./source');

module.exports = {
  CHECKOUT,
  DIALECTS,
  STUB,
  WITH_MYSQL,
  code,
  createDatabase,
  createProject,
  eachDialect,
  onCleanup,
  pick,
  run,
  start,
  succeeded,
  tempFolder,
  toSource,
};
