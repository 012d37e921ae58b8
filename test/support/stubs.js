const { fork } = require('node:child_process');
const { once } = require('node:events');
const { run, succeeded } = require('./process');

const CHILD = require.resolve('./stub-child');
const KILL_HOOK = require.resolve('./kill-hook');

let server;
afterAll(() => server?.kill('SIGKILL'));

async function request(message) {
  server ??= fork(CHILD, { execArgv: [] });
  const done = new AbortController();
  const crashed = async () => {
    await once(server, 'exit', done);
    server = undefined;
    throw new Error('The process that calls the stubs has died.');
  };
  server.send(message);
  const [result] = await Promise.race([once(server, 'message', done), crashed()]).finally(() =>
    done.abort(),
  );
  return result;
}

/** Calls a stub in a process that the whole test file shares. Resolves to `{ code, output }`. */
const callStub = ({ root }, direction, name) => request({ root, direction, name });

const up = (project, name) => succeeded(callStub(project, 'up', name));
const down = (project, name) => succeeded(callStub(project, 'down', name));

/** Creates SequelizeMeta, which sequelize-cli does before it calls a stub. */
const createLedger = ({ root }) => succeeded(request({ root }));

/** The options for a sequelize-cli that kills itself. `kill-hook.js` describes the three moments. */
function killing({ before = '', after = '', from = '' }) {
  const NODE_OPTIONS = `--require ${JSON.stringify(KILL_HOOK)}`;
  return { env: { NODE_OPTIONS, KILL_BEFORE: before, KILL_AFTER: after, KILL_FROM: from } };
}

/**
 * Calls a stub on each `{ project, statement }`, up to that statement of those that can change
 * anything, and then dies by SIGKILL. Resolves to the statements not sent; null where a run ended.
 */
async function killBefore(direction, name, runs) {
  const calls = runs.map(({ project: { root }, statement }) => ({
    root,
    direction,
    name,
    statement,
  }));
  const { project } = runs[0];
  const args = ['--require', KILL_HOOK, CHILD, JSON.stringify(calls), project.path('stops.json')];
  const { signal, output } = await run(process.execPath, args);
  if (signal !== 'SIGKILL')
    throw new Error(`The process ended before it could be killed:\n${output}`);
  return JSON.parse(project.read('stops.json'));
}

module.exports = { callStub, createLedger, down, killBefore, killing, up };
