import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { Module } from 'node:module';
import { dirname, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { runInThisContext } from 'node:vm';
import { settled } from '../support';
import { decoratedFields } from './decorated-fields';
import { isUtf16, UTF_16 } from './encoding';
import { COMMONJS_SCOPE, isCommonJs, isTypeScript } from './module-format';

type Jiti = ReturnType<typeof import('jiti').createJiti>;

/** What jiti's output exports when the source has a syntax error. */
interface Unparsed {
  __JITI_ERROR__?: { message: string; line: number; column: number };
}

const PARAMETERS = [...COMMONJS_SCOPE, 'jitiImport', 'jitiESMResolve'].join(', ');

const transpiled = new Map<string, Module>();
const loading = new Map<string, Promise<unknown>>();

export function jitiFor(path: string): Jiti {
  const { createJiti } = require('jiti') as typeof import('jiti');
  const transformOptions = { babel: { plugins: [decoratedFields] } };
  try {
    return createJiti(path, { transformOptions, tsconfigPaths: isTypeScript(path) });
  } catch {
    // A production image may lack the package that its tsconfig.json extends.
    return createJiti(path, { transformOptions });
  }
}

async function importFrom(jiti: Jiti, id: string): Promise<unknown> {
  const url = jiti.esmResolve(id, { try: true });
  const isOwnCode =
    url !== undefined && /^file:.*\.[cm]?[jt]s$/.test(url) && !url.includes('/node_modules/');
  return isOwnCode ? load(realpathSync(fileURLToPath(url))) : jiti.import(id);
}

/**
 * jiti transforms and resolves, but the file is run here. `jiti.import` would hand ES modules to Node,
 * which never forgets one, and would run a file a second time if it threw.
 */
async function transpileAndRun(path: string): Promise<unknown> {
  const jiti = jitiFor(path);
  const source = readFileSync(path, 'utf8');
  const code = jiti.transform({ source, filename: path, ts: isTypeScript(path), async: true });
  const run = runInThisContext(`(async function (${PARAMETERS}) { ${code}\n})`, {
    filename: path,
  }) as (...scope: unknown[]) => Promise<void>;
  const module = new Module(path);
  module.filename = path;
  transpiled.set(path, module);
  require.cache[path] = module;
  try {
    const importer = (id: string): Promise<unknown> => importFrom(jiti, id);
    await run(module.exports, jiti, module, path, dirname(path), importer, jiti.esmResolve);
    const fault = (module.exports as Unparsed | null)?.__JITI_ERROR__;
    if (fault)
      throw new SyntaxError(`${fault.message.trim()} (${path}:${fault.line}:${fault.column})`);
  } catch (error) {
    forget(path);
    throw error;
  }
  module.loaded = true;
  return module.exports;
}

/** In a cycle of imports this gives the exports so far, as `require` does. */
async function load(path: string): Promise<unknown> {
  const known = transpiled.get(path) ?? require.cache[path];
  if (known) return known.exports;
  return isCommonJs(path) ? require(path) : transpileAndRun(path);
}

function forget(path: string): void {
  transpiled.delete(path);
  delete require.cache[path];
}

/** ES modules that Node itself has loaded for a `require`. It never reads one of those again. */
const stuck = new Set<string>();

/**
 * Makes the next load of each file under a folder read the disk again. Returns the ES modules that must
 * be loaded first, so that a `require` finds them in its cache.
 */
export function forgetModules(folder: string): string[] {
  const prefix = realpathSync(folder) + sep;
  for (const path of [...transpiled.keys(), ...Object.keys(require.cache)]) {
    if (!path.startsWith(prefix) || path.slice(prefix.length).includes(`node_modules${sep}`))
      continue;
    if (types.isModuleNamespaceObject(require.cache[path]?.exports)) stuck.add(path);
    forget(path);
  }
  return [...stuck].filter((path) => path.startsWith(prefix) && existsSync(path));
}

/** The exports of a CommonJS, ES module, TypeScript or JSON file. An ES default export is under `default`. */
export async function loadModule(path: string): Promise<unknown> {
  const real = realpathSync(path);
  const result =
    loading.get(real) ??
    settled('Its top-level await', () => load(real)).finally(() => loading.delete(real));
  loading.set(real, result);
  return result.catch((cause: unknown) => {
    throw isUtf16(real) ? new Error(UTF_16, { cause }) : cause;
  });
}
