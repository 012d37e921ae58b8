const { onCleanup } = require('../cleanup');
const { childEnv, run } = require('../process');

// Node and the libraries read these only as they start.
const READ_AT_START = /^(NODE_(?!ENV$)|TZ$|DEBUG$)/;

let running = 0;

/**
 * Runs a Node program in the worker's warm process, with the result of `run`. It gets a process of its own
 * outside Jest, with TEST_COLD=1, and beside another run, so that neither has a head start in a race.
 */
async function runWarm(args, { cwd, env = {} }) {
  const helper = globalThis.warmProcess;
  running++;
  try {
    await new Promise(setImmediate);
    const needsStart = Object.keys(env).some((name) => READ_AT_START.test(name));
    if (!helper || process.env.TEST_COLD || running > 1 || needsStart)
      return await run(process.execPath, args, { cwd, env });
    let ended = false;
    onCleanup(() => ended || helper.kill());
    const result = await helper.run(args, { cwd, env: childEnv(env) });
    ended = true;
    return { ...result };
  } finally {
    running--;
  }
}

module.exports = { runWarm };
