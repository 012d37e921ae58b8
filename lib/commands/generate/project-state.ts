import { fork } from 'node:child_process';
import type { DialectName } from '../../dialects';
import type { ProjectFlags } from '../../project/types';
import type { Table } from '../../schema/table';
import { MigrationError, type Place } from '../../support';
import type { DisagreementsFile, Rename } from './disagreements';
import type { ModelTable } from './model-table';
import type { NamedEnums } from './named-enums';

/** All that `generate` needs to know of a project, as plain data. */
export interface ProjectState {
  dialect?: DialectName;
  timezone: string;
  history: Table[];
  enums: NamedEnums;
  /** The keys that came with an import, from `importedKeys`. */
  imported: string[];
  /** The renames of history, oldest first. */
  renames?: Rename[];
  /** What import wrote of the ways in which the models disagreed with the database. */
  disagreements?: DisagreementsFile;
  models: ModelTable[];
  warnings: string[];
}

export type Reply = { project: ProjectState } | { detail: string; place: Place };

const LAST_OUTPUT = 2000;

/**
 * Reads the project in a process of its own. Loading models runs the application's code against a
 * Sequelize that cannot connect, and neither may leave a trace in the caller's process.
 */
export function readProjectState(given: ProjectFlags, cwd: string): Promise<ProjectState> {
  const { optionsPath, config, env, url, modelsPath, migrationsPath, seedersPath } = given;
  const flags = { optionsPath, config, env, url, modelsPath, migrationsPath, seedersPath, cwd };
  const child = fork(require.resolve('./project-reader'), {
    cwd,
    // A stock models/index.js picks its config by NODE_ENV.
    env: { ...process.env, ...(flags.env !== undefined && { NODE_ENV: flags.env }) },
    execArgv: [],
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  let output = '';
  child.stderr?.on('data', (chunk) => (output = `${output}${chunk}`.slice(-LAST_OUTPUT)));
  return new Promise<ProjectState>((resolve, reject) => {
    child.on('message', (message: { reply?: Reply } | null) => {
      // The application may send messages too, such as a process manager's 'ready'.
      const reply = message?.reply;
      if (reply && 'project' in reply) resolve(reply.project);
      else if (reply) reject(new MigrationError(reply.detail, reply.place));
    });
    child.on('error', reject);
    child.on('close', () =>
      reject(new MigrationError(`The models did not finish loading.\n${output}`.trim())),
    );
    child.send(flags);
  }).finally(() => child.kill('SIGKILL'));
}
