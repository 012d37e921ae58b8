// What a build reads, so that its template is not used once any of that has changed.
import fs from 'node:fs';
import { Session } from 'node:inspector';
import { syncBuiltinESMExports } from 'node:module';
import { isAbsolute, join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { attempt } from '../support';

export interface Inputs {
  /** Files and folders. */
  files: string[];
  /** The names of environment variables. */
  variables: string[];
}

const READERS = [
  'readFile',
  'readFileSync',
  'readdir',
  'readdirSync',
  'createReadStream',
  'open',
  'openSync',
];
const ENGINE = join(__dirname, '..', sep);

/** ES modules are in no cache that can be listed, but the debugger names every script. */
function loadedModules(): string[] {
  const [session, urls] = [new Session(), [] as string[]];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  session.post('Debugger.enable');
  session.disconnect();
  return urls.flatMap((url) => attempt(() => fileURLToPath(url)) ?? []);
}

const isForeign = (file: string): boolean =>
  !isAbsolute(file) || /[\\/]node_modules[\\/]|^\/(proc|sys|dev)\//.test(file);

/** Not the project's folder itself, or any new file would count as a change. */
const isOfProject = (file: string): boolean =>
  !isForeign(file) && !file.startsWith(ENGINE) && file !== process.cwd();

/** The engine's loaders and drivers read many variables, such as those of the terminal, which shape no database. */
function isCalledByProject(): boolean {
  const frames = (new Error().stack ?? '').matchAll(/(?:\(|at (?:async )?)([^(\n]+):\d+:\d+\)?$/gm);
  const caller = [...frames]
    .map(([, place]) => attempt(() => fileURLToPath(place)) ?? place)
    .find((file) => file !== __filename && (file.startsWith(ENGINE) || !isForeign(file)));
  return caller !== undefined && isOfProject(caller);
}

/** Watches this process from now on, for good. The result lists what it has read so far. */
export function watchInputs(): () => Inputs {
  const [files, variables] = [new Set<string>(), new Set<string>()];
  for (const owner of [fs, fs.promises] as unknown as Record<string, object | undefined>[]) {
    for (const name of READERS) {
      owner[name] &&= new Proxy(owner[name], {
        apply(read, self, args: unknown[]): unknown {
          const file = args[0] instanceof URL ? fileURLToPath(args[0]) : args[0];
          const writes =
            name.startsWith('open') && ![undefined, 'r', 0].includes(args[1] as string);
          if (typeof file === 'string' && !writes) files.add(resolve(file));
          return Reflect.apply(read as () => unknown, self, args);
        },
      });
    }
  }
  syncBuiltinESMExports();
  process.env = new Proxy(process.env, {
    get(all, name): unknown {
      if (typeof name === 'string' && isCalledByProject()) variables.add(name);
      return Reflect.get(all, name);
    },
    set: (all, name, value) => Reflect.set(all, name, value),
  });
  return () => ({
    files: [...new Set([...files, ...Object.keys(require.cache), ...loadedModules()])].filter(
      isOfProject,
    ),
    variables: [...variables],
  });
}
