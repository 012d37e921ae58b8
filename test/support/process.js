const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { stripVTControlCharacters } = require('node:util');
const { onCleanup } = require('./cleanup');

/** Starts a program. `result` resolves to `{ code, signal, stdout, stderr, output }`. */
function start(program, args, { cwd, env } = {}) {
  // These two would send a project to another database than its own.
  const { NODE_ENV, DATABASE_URL, ...inherited } = process.env;
  const child = spawn(program, args, {
    cwd,
    env: { ...inherited, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  onCleanup(() => child.kill('SIGKILL'));

  const texts = { stdout: '', stderr: '', output: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      texts[stream] += text;
      texts.output += text;
    });
  }
  const result = once(child, 'close').then(([code, signal]) => {
    for (const key of Object.keys(texts)) texts[key] = stripVTControlCharacters(texts[key]);
    return { code, signal, ...texts };
  });
  return { child, result };
}

const run = (program, args, options) => start(program, args, options).result;

/** The result of a run that has to exit with 0. Otherwise the error shows all its output. */
async function succeeded(running) {
  const result = await running;
  if (result.code === 0) return result;
  throw new Error(
    `Expected exit code 0, but got ${result.code ?? result.signal}:\n${result.output}`,
  );
}

module.exports = { run, start, succeeded };
