// Runs Node programs one after another, each as if it had this process to itself. The engine and the large
// libraries stay loaded, which is where the time is saved. Everything else is evaluated afresh for each program.
const fs = require('node:fs');
const Module = require('node:module');
const net = require('node:net');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const vm = require('node:vm');
const { Sequelize } = require('sequelize');

const DIST = path.join(__dirname, '..', '..', '..', 'dist') + path.sep;
const LIBRARY = /[\\/]node_modules[\\/]/;
// These read the arguments or the environment as they load, or are patched during a run.
const STATEFUL =
  /[\\/](dist[\\/]cli|node_modules[\\/](sequelize-cli|umzug|yargs|commander|picocolors))[\\/]/;
const isInstalled = (file) => file.startsWith(DIST) || LIBRARY.test(file);
const MAX_MEMORY = 2 ** 30;

const exit = process.exit.bind(process);
const ignore = () => {};
const streams = [process.stdout, process.stderr];
const consoleMethods = { ...console };

// Where one installed file finds another never changes.
const resolved = new Map();
const resolveFilename = Module._resolveFilename;
Module._resolveFilename = function (id, parent, isMain, options) {
  if (options || !isInstalled(parent?.filename ?? ''))
    return resolveFilename.call(this, id, parent, isMain, options);
  const key = `${parent.filename}\0${id}`;
  const file = resolved.get(key) ?? resolveFilename.call(this, id, parent, isMain);
  if (isInstalled(file)) resolved.set(key, file);
  return file;
};

// The stateful modules are compiled once, though they are evaluated every time.
const compiled = new Map();
const loadScript = Module._extensions['.js'];
Module._extensions['.js'] = (module, filename) => {
  if (!STATEFUL.test(filename)) return loadScript(module, filename);
  if (!compiled.has(filename)) {
    const scope = ['exports', 'require', 'module', '__filename', '__dirname'];
    const source = fs.readFileSync(filename, 'utf8').replace(/^#!/, '//');
    const require = Module.createRequire(filename);
    compiled.set(filename, { require, evaluate: vm.compileFunction(source, scope, { filename }) });
  }
  const { evaluate, require } = compiled.get(filename);
  // Through `module`, so that no long-lived parent collects the modules of every run as its children.
  const ownRequire = Object.assign((id) => module.require(id), require);
  const { exports } = module;
  evaluate.call(exports, exports, ownRequire, module, filename, path.dirname(filename));
};

function forgetModules() {
  for (const file of Object.keys(require.cache)) {
    if (!isInstalled(file) || STATEFUL.test(file)) delete require.cache[file];
    else require.cache[file].children.length = 0;
  }
  module.children.length = 0;
  Module._pathCache = Object.create(null);
}

const instances = [];
Sequelize.afterInit((sequelize) => instances.push(sequelize));

const sockets = new Set();
const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  sockets.add(this.once('close', () => sockets.delete(this)));
  return connect.apply(this, args);
};

/** Closes what the end of a process would. Resolves to false if anything goes on regardless. */
async function release() {
  let closed = false;
  const closing = instances.splice(0).map(async (sequelize) => sequelize.close());
  Promise.allSettled(closing).then(() => (closed = true));
  const isIdle = () => process.getActiveResourcesInfo().every((kind) => kind === 'PipeWrap');
  for (let waited = 0; waited < 200; waited++) {
    await sleep(1);
    if (closed && sockets.size === 0 && isIdle()) return true;
  }
  return false;
}

/** Resolves to the exit code. An uncaught error ends this process, as it would end the program's own. */
function runToExit(program) {
  return new Promise((resolve) => {
    let ended = false;
    const end = (code) => {
      if (ended) return;
      ended = true;
      // `process.exit` has to throw, so as not to return. What follows from that must not be seen.
      for (const stream of streams) stream.write = () => true;
      process.on('uncaughtException', ignore).on('unhandledRejection', ignore);
      process.off('beforeExit', end);
      resolve(Number(code ?? process.exitCode ?? 0));
    };
    process.on('beforeExit', end);
    process.exit = (code) => {
      end(code);
      throw new Error('The program has exited.');
    };
    // Outside the promise, so that an error at load is uncaught.
    setImmediate(() => require(program));
  });
}

process.on('message', async ({ args, cwd, env, endMark }) => {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.argv = [process.execPath, ...args];
  process.exitCode = undefined;
  process.chdir(cwd);
  // Reads NODE_PATH again.
  Module._initPaths();

  process.channel.unref();
  const code = await runToExit(args[0]);
  process.channel.ref();

  const reusable = (await release()) && process.memoryUsage.rss() < MAX_MEMORY;
  forgetModules();
  process.chdir(__dirname);
  process.off('uncaughtException', ignore).off('unhandledRejection', ignore);
  for (const stream of streams) delete stream.write;
  Object.assign(console, consoleMethods);
  if (!reusable) return exit(code);
  for (const stream of streams) stream.write(endMark);
  process.send({ code });
});
process.on('disconnect', () => exit());
