const { setTimeout: sleep } = require('node:timers/promises');

/** Polls until `read` gives something truthy, and returns that. The limit only ends a hung test. */
async function until(read) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(20)) {
    const value = await read();
    if (value) return value;
  }
  throw new Error(`This never came true: ${read}`);
}

/** Resolves when a process that was just started has printed a match. Rejects if it ends first. */
function printed({ child, result }, pattern) {
  return new Promise((resolve, reject) => {
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => pattern.test((output += text)) && resolve());
    }
    result.then(() => reject(new Error(`It ended without printing ${pattern}:\n${output}`)));
  });
}

module.exports = { printed, until };
