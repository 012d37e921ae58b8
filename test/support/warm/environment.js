// Jest loads this file once per worker, outside the sandbox, so all of a worker's test files share one warm process.
const { TestEnvironment } = require('jest-environment-node');
const { Helper } = require('./helper');

const helper = new Helper(require.resolve('./child'));

module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    this.global.warmProcess = helper;
  }
};
