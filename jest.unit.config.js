// The tests of the pure half, which start no process and no server.
const { roots, transform, setupFilesAfterEnv } = require('./jest.config');

module.exports = {
  roots,
  transform,
  setupFilesAfterEnv,
  testRegex: [
    '/test/(syntax|sql|plan)/.*\\.test\\.js$',
    '/test/seed-files/(values|json|delimited|encodings)\\.test\\.js$',
    '/test/(engine/mysql-sql|model/model-from|project/settings)\\.test\\.js$',
  ],
};
