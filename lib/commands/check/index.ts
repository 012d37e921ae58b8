import { basename } from 'node:path';
import { type Dialect, dialectFor, readDialectName } from '../../dialects';
import { findFile, Project, type ProjectOptions } from '../../execute/project';
import type { Config } from '../../project/config';
import { dialectOfConfig } from '../../project/connection';
import { readModelFiles } from '../../project/model-files';
import { loadModels } from '../../project/models';
import { readSettings } from '../../project/settings';
import { projectPath } from '../../project/style';
import { messageOf } from '../../support';
import { checkFiles } from './files';
import { Finding, Report } from './findings';
import { checkNameOrder, inNumericOrder } from './name-order';
import { checkHistory } from './replay';

export type { Finding };

export interface CheckOptions extends ProjectOptions {
  /** Writes the stubs that are missing. */
  fix?: boolean;
  /** Makes warnings fail the check. */
  strict?: boolean;
  /** Leaves out the warnings about migrations before this one. Errors are reported everywhere. */
  from?: string;
  /** The database to check for. The default is the config's. */
  dialect?: string;
}

export interface CheckResult {
  ok: boolean;
  errors: Finding[];
  warnings: Finding[];
  /** They never change `ok`. Absent where there are none. */
  notes?: Finding[];
  /** The stubs that `fix` wrote, relative to the project. */
  written: string[];
}

/** An unreadable config is no error, since CI often lacks the variables that it needs. */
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

  const fileCheck = { paths, models, report, incomplete: unloaded.length > 0, fix: options.fix };
  const { migrations, seeders, written } = checkFiles(fileCheck);
  const misordered = [migrations, seeders].filter((list) => checkNameOrder(list, models, report));
  const settings = await project
    .config()
    .then(({ lazyMigrate }) => readSettings(lazyMigrate))
    .catch(() => undefined);
  const replay = {
    models,
    unloaded,
    files: readModelFiles(paths),
    dialect,
    online: settings?.online,
    rolling: settings?.rolling,
  };
  let history = await checkHistory([...migrations, ...seeders], replay);
  if (misordered.length > 0 && history.errors.length > 0) {
    // Errors that vanish in numeric order are caused by the names, and those are reported already.
    const intended = await checkHistory([migrations, seeders].flatMap(inNumericOrder), replay);
    if (intended.errors.length < history.errors.length) history = intended;
  }

  const errors = [...report.errors, ...history.errors];
  const names = migrations.map(({ name, file = name }) => ({ name, file: basename(file) }));
  const earlier = names.slice(
    0,
    options.from === undefined ? 0 : names.indexOf(findFile(names, options.from)),
  );
  const isRecent = ({ migration }: Finding): boolean =>
    !earlier.some(({ name }) => name === migration);
  const warnings = [...report.warnings, ...history.warnings.filter(isRecent)];
  const ok = errors.length === 0 && !(options.strict && warnings.length > 0);
  const notes = history.notes.filter(isRecent);
  return { ok, errors, warnings, ...(notes.length > 0 && { notes }), written };
}
