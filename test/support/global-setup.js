const { isWanted, serverUrl, serverVariable } = require('./dialects');
const stopServers = require('./global-teardown');
const { startMariadb, startPostgres } = require('./servers');

const NO_MARIADB = `
The MariaDB and MySQL tests were SKIPPED, because mariadbd is not on PATH or in /usr/sbin.
Install it (apt-get install mariadb-server, or brew install mariadb), or name a running server:
  TEST_MARIADB_URL=mariadb://root@127.0.0.1:3306 npm test
`;

async function provide(dialect, start, options) {
  if (!isWanted(dialect) || serverUrl(dialect)) return;
  const server = await start(options);
  if (server) {
    globalThis.testServers.push(server);
    process.env[serverVariable(dialect)] = server.url;
  } else {
    // On exit, so that it follows the results and is not scrolled away.
    process.once('exit', () => console.warn(NO_MARIADB));
  }
}

module.exports = async function startServers({ durable = false } = {}) {
  globalThis.testServers = [];
  const results = await Promise.allSettled([
    provide('mariadb', startMariadb, { durable }),
    provide('postgres', startPostgres, { durable }),
  ]);
  const failure = results.find(({ status }) => status === 'rejected');
  if (failure) {
    await stopServers();
    throw failure.reason;
  }
};
