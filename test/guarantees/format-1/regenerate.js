// Writes the dumps beside this file. Later releases must undo what format 1 stored, so once that
// format has been released, these dumps are never written again: a new format gets a new folder.
//
//   npx tsc && node test/guarantees/format-1/regenerate.js
//
// It needs pg_dump, mariadb-dump and sqlite3, and takes its servers as the tests do.
const fs = require('node:fs');
const path = require('node:path');
const { DIALECTS, createProject, run, succeeded } = require('../../support');
const { cleanUp } = require('../../support/cleanup');
const startServers = require('../../support/global-setup');
const stopServers = require('../../support/global-teardown');
const { HISTORY } = require('./history');

const DUMPERS = {
  postgres: ({ url }) => run('pg_dump', ['--inserts', '--no-owner', '--no-privileges', url]),
  sqlite: ({ config }) => run('sqlite3', [config.storage, '.dump']),
  mariadb: ({ config: { host, port = 3306, username, password, database } }) =>
    run(
      'mariadb-dump',
      [
        '--no-defaults',
        '--compact',
        '--skip-extended-insert',
        '-h',
        host,
        '-P',
        port,
        '-u',
        username,
        database,
      ],
      { env: { MYSQL_PWD: password } },
    ),
};

// Comments, the clients' own commands, and settings that other server versions lack.
const NOISE = /^(--.*|\\.*|\/\*M?!.*|SET .*|SELECT pg_catalog\.set_config.*|)\n/gm;

async function main() {
  await startServers();
  try {
    for (const dialect of DIALECTS) {
      const project = await createProject(dialect);
      project.models({ library: HISTORY });
      await project.migrate();
      const { stdout } = await succeeded(DUMPERS[dialect](project.db));
      fs.writeFileSync(path.join(__dirname, `${dialect}.sql`), stdout.replace(NOISE, ''));
    }
  } finally {
    await cleanUp();
    await stopServers();
  }
}

main();
