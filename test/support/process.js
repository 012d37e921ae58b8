const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { stripVTControlCharacters } = require('node:util');
const { onCleanup } = require('./cleanup');

function childEnv(env) {
  // The first two would send a project to another database than its own. The third slows Node's start.
  const { NODE_ENV, DATABASE_URL, NODE_EXTRA_CA_CERTS, ...inherited } = process.env;
  return { ...inherited, ...env };
}

/** Returns a function that gives `{ stdout, stderr, output }` so far, without colours or `mark`. */
function collectOutput(child, mark = '') {
  const texts = { stdout: '', stderr: '', output: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      texts[stream] += text;
      texts.output += text;
    });
  }
  const plain = (text) => stripVTControlCharacters(text.replaceAll(mark, ''));
  return () => Object.fromEntries(Object.entries(texts).map(([key, text]) => [key, plain(text)]));
}

/** Starts a program. `result` resolves to `{ code, signal, stdout, stderr, output }`. */
function start(program, args, { cwd, env } = {}) {
  // npm may need these certificates to reach its registry.
  if (program === 'npm') env = { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS, ...env };
  const child = spawn(program, args, {
    cwd,
    env: childEnv(env),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  onCleanup(() => child.kill('SIGKILL'));
  const texts = collectOutput(child);
  const result = once(child, 'close').then(([code, signal]) => ({ code, signal, ...texts() }));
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

module.exports = { childEnv, collectOutput, run, start, succeeded };
