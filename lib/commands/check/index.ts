import { basename } from 'node:path';
import { type Dialect, dialectFor, readDialectName } from '../../dialects';
import { findFile, Project, type ProjectOptions } from '../../execute/project';
import { whyLate } from '../../execute/squashes';
import type { Config } from '../../project/config';
import { dialectOfConfig } from '../../project/connection';
import { listMigrationFiles } from '../../project/migration-files';
import { readModelFiles } from '../../project/model-files';
import { loadModels } from '../../project/models';
import { readSettings } from '../../project/settings';
import { projectPath } from '../../project/style';
import { Workspace } from '../../project/workspace';
import { messageOf } from '../../support';
import { COMPATIBILITY_CODES, targetOf } from './advice';
import { checkFiles } from './files';
import { Finding, Report } from './findings';
import { checkMergeOrder } from './merge-order';
import { checkNameOrder, inNumericOrder } from './name-order';
import { checkHistory } from './replay';
import { checkShipped, readShipped } from './shipped';

export type { Finding };

export interface CheckOptions extends ProjectOptions {
  /** Writes the stubs that are missing. */
  fix?: boolean;
  /** Makes warnings fail the check. */
  strict?: boolean;
  /** Leaves out the warnings about migrations before this one. Errors are reported everywhere. */
  from?: string;
  /** A git ref. The migrations at the merge base with it have shipped, and only the others get warnings. */
  base?: string;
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

/** A check's result, with what it has learned on the way. */
export interface Examination {
  result: CheckResult;
  /** The migrations that have not shipped. */
  recent: string[];
  dialect?: Dialect;
  /** Whether every model loaded. */
  hasModels: boolean;
}

function checkSquashedRanges(workspace: Workspace, report: Report): void {
  for (const file of workspace.squashes.length > 0 ? workspace.files : []) {
    const detail = whyLate(workspace, file);
    if (detail)
      report.error('in-squashed-range', detail, {
        file: projectPath(workspace.paths, file.path),
        migration: file.name,
      });
  }
}

/** Finds every error and hazard in the whole history, with no database. */
export async function check(options: CheckOptions = {}): Promise<CheckResult> {
  return (await examine(new Project(options), options)).result;
}

export async function examine(project: Project, options: CheckOptions): Promise<Examination> {
  const { paths } = project;
  const base = options.base === undefined ? undefined : await readShipped(paths, options.base);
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

  const workspace = new Workspace(paths, models, listMigrationFiles(paths.migrations));
  const hasModels = unloaded.length === 0;
  checkSquashedRanges(workspace, report);
  // A model that does not load would make all that it declares look edited.
  const shipped = base && (await checkShipped(workspace, base, hasModels ? report : new Report()));
  if (shipped && hasModels)
    checkMergeOrder(workspace, shipped, dialect ?? targetOf().dialect, report);

  const errors = [...report.errors, ...history.errors];
  const names = migrations.map(({ name, file = name }) => ({ name, file: basename(file) }));
  const earlier = names.slice(
    0,
    options.from === undefined ? 0 : names.indexOf(findFile(names, options.from)),
  );
  const isNew = ({ migration = '' }: Pick<Finding, 'migration'>): boolean =>
    !shipped?.has(migration);
  const isRecent = (finding: Finding): boolean =>
    isNew(finding) && !earlier.some(({ name }) => name === finding.migration);
  const isHazard = ({ code }: Finding): boolean =>
    !!shipped && COMPATIBILITY_CODES.some((each) => each === code);
  const warnings = [
    ...report.warnings.filter(isNew),
    ...[...history.warnings, ...history.notes.filter(isHazard)].filter(isRecent),
  ];
  const ok = errors.length === 0 && !(options.strict && warnings.length > 0);
  const notes = history.notes.filter((note) => isRecent(note) && !isHazard(note));
  const result = { ok, errors, warnings, ...(notes.length > 0 && { notes }), written };
  const recent = migrations.map(({ name }) => name).filter((migration) => isNew({ migration }));
  return { result, recent, dialect, hasModels };
}
