// Finds the programs of a PostgreSQL version: Debian's where they are installed, or else conda-forge's.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { findProgram } = require('./find-program');

const DEFAULT_VERSION = '17';
const DEBIAN = '/usr/lib/postgresql';

const hasServer = (folder) => fs.existsSync(path.join(folder, 'initdb'));

/** Outside the home folder, because root runs the server as `nobody`. Later runs find it there. */
function fromCondaForge(version) {
  const prefix = path.join(os.tmpdir(), `lazy-migrate-${os.userInfo().username}-pg${version}`);
  const folder = path.join(prefix, 'bin');
  if (hasServer(folder)) return folder;
  const micromamba = findProgram('micromamba');
  if (!micromamba) return undefined;
  const source = ['--override-channels', '--channel=conda-forge', `postgresql=${version}`];
  execFileSync(micromamba, ['create', '--yes', '--quiet', `--prefix=${prefix}`, ...source]);
  return folder;
}

function anyInstalled() {
  const onPath = findProgram('initdb');
  if (onPath) return path.dirname(fs.realpathSync(onPath));
  const versions = fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  return versions.map((version) => path.join(DEBIAN, version, 'bin')).find(hasServer);
}

/** The folder of `initdb`, `postgres` and `pg_dump`. */
function postgresPrograms(wanted = process.env.TEST_POSTGRES_VERSION) {
  const version = String(wanted || DEFAULT_VERSION);
  if (!/^\d+$/.test(version))
    throw new Error(`TEST_POSTGRES_VERSION is "${version}". Use a major version, such as 18.`);
  const debian = path.join(DEBIAN, version, 'bin');
  const folder = hasServer(debian)
    ? debian
    : (fromCondaForge(version) ?? (!wanted && anyInstalled()));
  if (folder) return folder;
  throw new Error(
    `PostgreSQL ${wanted ? `${version} ` : ''}is not installed. Install it (apt-get install postgresql), or put micromamba on PATH, and the tests fetch it from conda-forge.`,
  );
}

module.exports = { postgresPrograms };
