import { checkFiles } from '../check/files';
import { Report, type Finding } from '../check/findings';
import { checkNameOrder, inNumericOrder } from '../check/name-order';
import { checkHistory } from '../check/replay';
import { dialectFor, readDialectName } from '../dialects';
import type { Dialect } from '../dialects/dialect';
import type { Config } from '../project/config';
import { loadModels } from '../project/models';
import { readSettings } from '../project/settings';
import { projectPath } from '../project/style';
import { messageOf } from '../support/errors';
import { dialectOfConfig } from './connection';
import { Project, type ProjectOptions } from './project';

export type { Finding };

export interface CheckOptions extends ProjectOptions {
  /** Writes the stubs that are missing. */
  fix?: boolean;
  /** Makes warnings fail the check. */
  strict?: boolean;
  /** The database to check for. The default is the config's. */
  dialect?: string;
}

export interface CheckResult {
  ok: boolean;
  errors: Finding[];
  warnings: Finding[];
  /** The stubs that `fix` wrote, relative to the project. */
  written: string[];
}

/** A config that cannot be read is no fault, since CI often lacks the variables that it needs. */
async function dialectOf(
  project: Project,
  { dialect, env, config: path }: CheckOptions,
  report: Report,
): Promise<Dialect | undefined> {
  if (dialect !== undefined) return dialectFor(readDialectName(dialect));
  let config: Config;
  try {
    config = await project.config();
  } catch (error) {
    const note = `${messageOf(error)}\nChecking for no database in particular. --dialect names one.`;
    project.reporter[(env ?? path) === undefined ? 'info' : 'warn'](note);
    return undefined;
  }
  const attempt = <T>(read: () => T): T | undefined => {
    try {
      return read();
    } catch (error) {
      const file = config.url ? undefined : projectPath(project.paths, project.paths.config);
      report.error('invalid-config', messageOf(error), { file });
      return undefined;
    }
  };
  attempt(() => readSettings(config.lazyMigrate));
  const timezone = typeof config.timezone === 'string' ? config.timezone : '+00:00';
  return attempt(() => dialectFor(dialectOfConfig(config), { timezone }));
}

/** Finds every error and hazard in the whole history, with no database. */
export async function check(options: CheckOptions = {}): Promise<CheckResult> {
  const project = new Project(options);
  const { paths } = project;
  const report = new Report();
  const dialect = await dialectOf(project, options, report);
  const unloaded: string[] = [];
  const models = await loadModels(paths, ({ detail, place }, { text }) => {
    report.error('model-load', detail, place);
    unloaded.push(text);
  });
  for (const warning of models.warnings) report.warning('no-migrations-map', warning);

  const survey = { paths, models, report, incomplete: unloaded.length > 0, fix: !!options.fix };
  const { migrations, seeders, written } = checkFiles(survey);
  const misordered = [migrations, seeders].filter((list) => checkNameOrder(list, models, report));
  const replay = { models, unloaded, dialect };
  let history = await checkHistory([...migrations, ...seeders], replay);
  if (misordered.length > 0 && history.errors.length > 0) {
    // Errors that the intended order does not have follow from the names, which are reported.
    const intended = await checkHistory([migrations, seeders].flatMap(inNumericOrder), replay);
    if (intended.errors.length < history.errors.length) history = intended;
  }

  const errors = [...report.errors, ...history.errors];
  const warnings = [...report.warnings, ...history.warnings];
  const ok = errors.length === 0 && !(options.strict && warnings.length > 0);
  return { ok, errors, warnings, written };
}
