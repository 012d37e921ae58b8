import { fork } from 'node:child_process';
import type { Reporter } from '../execute/reporter';
import { type ErrorCode, MigrationError, type Place } from '../support';
import { instanceOn, urlOf } from './address';
import type { Inputs } from './inputs';
import type { Setting } from './setting';

export interface Request {
  env: string;
  database: string;
  /** `build` is the first `up` of an empty database. */
  command: 'build' | 'up' | 'down';
  options: object;
}

export interface Outcome {
  result: unknown;
  /** After `build`. */
  inputs?: Inputs;
}

export type Reply =
  | { outcome: Outcome }
  | { failure: { message: string; detail: string; place: Place; code?: ErrorCode } }
  | { level: 'info' | 'warn' | 'progress'; text: string };

/** A migration may load the application's own instance, so a variable that holds the configured URL gets the new one. */
function variablesFor(setting: Setting, database: string): NodeJS.ProcessEnv {
  const url = urlOf(instanceOn(setting, database), setting);
  const variables = Object.entries(process.env).map(([name, value]) => [
    name,
    value && value === setting.config.url ? url : value,
  ]);
  return { ...Object.fromEntries(variables), NODE_ENV: setting.env };
}

/**
 * Runs a command in a process of its own. So migrations load as they do on a deploy, untouched by a test
 * runner's module sandbox, mocks and fake timers, and they leave no connection open.
 */
export function runCommand(
  setting: Setting,
  database: string,
  command: Request['command'],
  { reporter = setting.reporter, ...options }: { reporter?: Reporter; to?: string },
): Promise<Outcome> {
  const child = fork(require.resolve('./command-process'), {
    cwd: setting.paths.root,
    env: variablesFor(setting, database),
    execArgv: [],
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  return new Promise((resolve, reject) => {
    let last: Reply | undefined;
    // The application may send messages too.
    child.on('message', (message: { lazyMigrate?: Reply } | null) => {
      const reply = message?.lazyMigrate;
      if (reply && 'level' in reply) reporter[reply.level]?.(reply.text);
      else last = reply ?? last;
    });
    child.on('error', reject);
    child.on('close', (status, signal) => {
      if (last && 'outcome' in last) return resolve(last.outcome);
      if (!last || !('failure' in last))
        return reject(
          new MigrationError(
            `The process that ran the migrations ended early, with ${signal ?? `exit code ${status}`}. Look for a model or a migration that exits, or that throws outside its promise.`,
          ),
        );
      const { message, detail, place, code } = last.failure;
      reject(Object.assign(new MigrationError(detail, place, { code }), { message }));
    });
    child.send({ env: setting.env, database, command, options } satisfies Request);
  });
}
