const { fork } = require('node:child_process');
const { randomUUID } = require('node:crypto');
const { childEnv, collectOutput } = require('../process');

/** A child process that answers one request at a time. It is started on demand, and again if it has ended. */
class Helper {
  #file;
  #child;

  constructor(file) {
    this.#file = file;
  }

  /** Calls `talk(child)`. Between requests the child does not keep this process alive. */
  async #use(talk) {
    if (!this.#child?.connected || this.#child.killed)
      this.#child = fork(this.#file, { execArgv: [], env: childEnv(), silent: true });
    const child = this.#child;
    const handles = [child, child.channel, child.stdin, child.stdout, child.stderr];
    for (const handle of handles) handle.ref();
    try {
      return await new Promise((resolve) => talk(child, resolve));
    } finally {
      child.removeAllListeners('message').removeAllListeners('close');
      for (const stream of [child.stdout, child.stderr]) stream.removeAllListeners('data');
      if (child.connected) for (const handle of handles) handle.unref();
    }
  }

  /** Has `child.js` run a program. Resolves to the same result as a process of its own would give. */
  run(args, { cwd, env }) {
    const endMark = randomUUID();
    return this.#use((child, resolve) => {
      const texts = collectOutput(child, endMark);
      // The reply may overtake the output, so each stream is read up to its mark.
      const marked = [child.stdout, child.stderr].map(
        (stream) =>
          new Promise((done) => {
            let tail = '';
            stream.on('data', (text) => {
              tail = (tail + text).slice(-endMark.length);
              if (tail === endMark) done();
            });
          }),
      );
      child.on('message', async ({ code }) => {
        await Promise.all(marked);
        resolve({ code, signal: null, ...texts() });
      });
      child.on('close', (code, signal) => resolve({ code, signal, ...texts() }));
      child.send({ args, cwd, env, endMark });
    });
  }

  kill() {
    this.#child?.kill('SIGKILL');
  }
}

module.exports = { Helper };
