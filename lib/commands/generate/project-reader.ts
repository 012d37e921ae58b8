import { existsSync } from 'node:fs';
import type { Options } from 'sequelize';
import { type DialectName, readDialectName } from '../../dialects';
import { namingOf } from '../../dialects/naming';
import { type Config, loadEnvironment } from '../../project/config';
import { dialectOfConfig } from '../../project/connection';
import { listMigrationFiles } from '../../project/migration-files';
import { resolvePaths, withRc } from '../../project/paths';
import type { ProjectFlags, ProjectPaths } from '../../project/types';
import { Workspace } from '../../project/workspace';
import { type Table, tableLabel } from '../../schema/table';
import { compact, messageOf, MigrationError, placed } from '../../support';
import { underDeclaredNames } from './declared-names';
import { defineModels } from './define-models';
import { readDisagreements } from './disagreements';
import { importedKeys } from './imported-keys';
import { tablesOf } from './model-table';
import { namedEnumsOf } from './named-enums';
import { Offline } from './offline';
import type { ProjectState, Reply } from './project-state';
import { undeclaredCreators } from './undeclared';

/** The config file, even beside `--url`: its `define` defaults shape the tables. */
async function configOf(
  flags: ProjectFlags,
  paths: ProjectPaths,
  warnings: string[],
): Promise<Config> {
  try {
    return await loadEnvironment(flags, paths);
  } catch (error) {
    if (!flags.url && (flags.env ?? flags.config) !== undefined) throw error;
    if (existsSync(paths.config))
      warnings.push(`${messageOf(error)}\nGoing on without its dialect and define defaults.`);
    return {};
  }
}

function dialectOf(flags: ProjectFlags, config: Config): DialectName | undefined {
  const variable = config.use_env_variable;
  const url =
    flags.url ?? config.url ?? (typeof variable === 'string' ? process.env[variable] : undefined);
  const dialect = url || config.dialect ? dialectOfConfig({ ...config, url }) : undefined;
  // CI often lacks the variable, and a stock models/index.js cannot do without one.
  if (typeof variable === 'string') process.env[variable] ||= `${dialect ?? 'postgres'}://`;
  return dialect;
}

/** History leaves out a migration that has no stub, so its changes would be written a second time. */
function refuseMissingStubs({ paths, models, history }: Workspace): void {
  const known = [...history.names, ...listMigrationFiles(paths.seeders).map(({ name }) => name)];
  const [name, sources] = [...models.sources].find(([other]) => !known.includes(other)) ?? [];
  if (name === undefined) return;
  throw new MigrationError(
    'This migration has no stub. Write one with `lazy-migrate check --fix`, or delete the declaration.',
    { file: sources?.[0].file, migration: name },
  );
}

/** Validators may hold functions, and a declaration that leaves them out leaves them alone. */
function withoutValidators(table: Table): Table {
  const columns = table.columns.map((column) => compact({ ...column, validate: undefined }));
  return { ...table, columns };
}

async function readState(given: ProjectFlags): Promise<ProjectState> {
  const [flags, paths] = [withRc(given), resolvePaths(given)];
  const warnings: string[] = [];
  const offline = new Offline(paths);
  const config = await configOf(flags, paths, warnings);
  const configured = dialectOf(flags, config);
  offline.closeNetwork();

  const { define, schema, timezone } = config as Options;
  const options = compact({ define, schema, timezone, dialect: configured });
  const defined = await defineModels(paths, options, offline);
  const chosen = configured ?? offline.chosenDialect;
  const dialect = chosen === undefined ? undefined : readDialectName(chosen);
  // Read before history is, since finding a model's migrations may define the model again.
  const tables = tablesOf(defined, { dialect, isDerived: (model) => offline.derived.has(model) });

  const workspace = await Workspace.load(paths);
  refuseMissingStubs(workspace);
  const history = [...workspace.history.finalSchema().values()].map(withoutValidators);
  const creatorOf = undeclaredCreators(workspace);
  const instance = defined[0]?.sequelize;
  const named = instance ? underDeclaredNames(tables, history, namingOf(instance)) : tables;
  const models = named.filter((table) => {
    const creator = creatorOf(table);
    if (creator !== undefined) {
      warnings.push(
        `${tableLabel(table)} was left out: ${creator} creates it, so history does not know its columns. \`lazy-migrate import\` teaches it those.`,
      );
    }
    return creator === undefined;
  });
  warnings.push(...workspace.models.warnings);
  const enums = namedEnumsOf(workspace.history);
  return {
    dialect,
    timezone: timezone ?? '+00:00',
    history,
    enums,
    imported: importedKeys(workspace.history),
    renames: workspace.history.names
      .flatMap((name) => workspace.history.actionsOf(name))
      .filter((action) => action.kind === 'renameTable' || action.kind === 'renameColumn'),
    disagreements: readDisagreements(paths),
    models,
    warnings,
  };
}

const send = (reply: Reply): unknown => process.send?.({ reply });
const exit = process.exit.bind(process);

// What the application starts as it loads, such as seeding after sync(), is not waited for.
process.on('unhandledRejection', () => {});
process.exit = (): never => {
  throw new Error('It calls process.exit().');
};
process.on('disconnect', () => exit());
process.once('message', (flags: ProjectFlags) => {
  process.channel?.unref();
  readState(flags).then(
    (result) => send({ project: result }),
    (error: unknown) => {
      const { detail, place } = placed(error, {});
      send({ detail, place });
    },
  );
});
