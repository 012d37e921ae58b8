const fs = require('node:fs');
const { isWanted, serverUrl, serverVariable } = require('./dialects');
const stopServers = require('./global-teardown');
const { startMariadb, startPostgres } = require('./servers');

const NO_MARIADB = `
The MariaDB and MySQL tests were SKIPPED, because mariadbd is not on PATH or in /usr/sbin.
Install it (apt-get install mariadb-server, or brew install mariadb), or name a running server:
  TEST_MARIADB_URL=mariadb://root@127.0.0.1:3306 npm test
`;

const SHARED_MEMORY = '/dev/shm';
const ROOM_NEEDED = 4 * 2 ** 30;

/** Lets databases keep their files in memory, where the system has room for them. */
function provideMemoryFolder() {
  if (!fs.existsSync(SHARED_MEMORY)) return;
  const { bavail, bsize } = fs.statfsSync(SHARED_MEMORY);
  if (bavail * bsize < ROOM_NEEDED) return;
  const folder = fs.mkdtempSync(`${SHARED_MEMORY}/lazy-migrate-`);
  // The servers may run as another user.
  fs.chmodSync(folder, 0o711);
  process.once('exit', () => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  process.env.TEST_MEMORY_FOLDER = folder;
}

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
  if (!durable) provideMemoryFolder();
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
