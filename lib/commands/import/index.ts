import { type GeneratedFile, historyFile, modelFiles, writeMigration } from '../../codegen/modules';
import {
  type DatabaseObject,
  type Dialect,
  inDependencyOrder,
  type Inventory,
} from '../../dialects';
import { markApplied } from '../../execute/bookkeeping';
import { readPosition } from '../../execute/position';
import { type DatabaseOptions, findFile, Project } from '../../execute/project';
import { readSchema } from '../../inspect/live-schema';
import { readModelFiles } from '../../project/model-files';
import { resolvePaths } from '../../project/paths';
import { nextMigrationName } from '../../project/style';
import type { ProjectPaths } from '../../project/types';
import { foreignKeysOf, sameTable, type Table, tableLabel } from '../../schema/table';
import { ledgerTables } from '../../state/ledger';
import { MigrationError } from '../../support';
import { noteDisagreements } from './disagreements';
import { declareObject } from './objects';
import { proveImport, warnOfLoader } from './proof';
import { declareImported, isMadeLate } from './tables';

export interface ImportOptions extends DatabaseOptions {
  /** Writes a whole model for each table, in place of one file of history. */
  models?: boolean;
}

export interface ImportResult {
  name: string;
  written: string[];
  tables: string[];
  /** What the database has and the declarations do not, each by name. */
  leftOut: string[];
}

function filesFor(
  paths: ProjectPaths,
  name: string,
  dialect: Dialect,
  inventory: Inventory,
  models: boolean,
): GeneratedFile[] {
  const { tables, objects, leftOut } = inventory;
  const parentsOf = (table: Table): Table[] =>
    tables.filter((other) => foreignKeysOf(table).some(({ target }) => sameTable(target, other)));
  const ordered = inDependencyOrder(tables, parentsOf);
  const isLate = (table: Table): boolean => isMadeLate(inventory, table);
  // Declarations in several files are ordered by their priority.
  const rank = (priority: number): number | undefined => (models ? priority : undefined);
  const declare = (table: Table): object =>
    declareImported(dialect, table, isLate(table) ? rank(101) : undefined);
  const steps = (priority: number, wanted: (object: DatabaseObject) => boolean): object[] =>
    objects.filter(wanted).flatMap((object) => declareObject(dialect, object, rank(priority)));
  const declared = (wanted: (table: Table) => boolean): object[] =>
    models ? [] : ordered.filter(wanted).map(declare);
  const list = [
    ...steps(0, ({ early }) => !!early),
    ...declared((table) => !isLate(table)),
    ...steps(100, ({ early }) => !early),
    ...declared(isLate),
  ];
  const comment = [
    `The schema of a ${dialect.title} database, as \`lazy-migrate import\` read it.`,
    'As a baseline, it makes only what a database does not have yet.',
    ...leftOut.map((thing) => `Left out: ${thing}`),
  ].join('\n');
  return [
    ...(models ? modelFiles(paths, name, ordered.map(tableLabel), ordered.map(declare)) : []),
    ...(list.length > 0 ? [historyFile(paths, name, list, comment)] : []),
  ];
}

/** Writes a live database as declarations and a stub, and records that as applied there. No table of the user's is touched. */
export function importDatabase(options: ImportOptions = {}): Promise<ImportResult> {
  const project = new Project(options, { ...resolvePaths(options), mayLackModels: options.models });
  const { paths } = project;
  return project.withDatabase(async (sequelize) => {
    const migrator = project.migratorOn(sequelize);
    const { history, files } = await project.workspace();
    if (history.names.length > 0) {
      throw new MigrationError(
        `This project has declared migrations already, such as ${history.names[0]}, and an import would declare their tables a second time. Use \`lazy-migrate drift\` to see what the declarations lack.`,
      );
    }
    const name = nextMigrationName(files, 'baseline');
    const { inventory, generated, partitions } = await migrator.withSession(async (session) => {
      const { pending, applied } = await readPosition(migrator, session, files);
      if (pending.length > 0) {
        throw new MigrationError(
          `${pending[0].file} is not applied to this database, but the import would come after it. Apply what is pending first, or record it with \`lazy-migrate up --fake\`.`,
        );
      }
      const schema = await readSchema(session, ledgerTables(sequelize), undefined, true);
      const found = await session.inventory([...schema.values()]);
      if (schema.size + found.objects.length === 0)
        throw new MigrationError(
          `The database has no tables to import${applied.length > 0 ? '' : '. Check that the config names the right one'}.`,
        );
      return {
        inventory: found,
        partitions: new Set(
          [...schema.values()].filter(({ native }) => native?.isPartition).map(tableLabel),
        ),
        generated: filesFor(paths, name, session.dialect, found, !!options.models),
      };
    });

    const labels = inventory.tables.map(tableLabel);
    const bySql = inventory.objects
      .flatMap(({ id }) => (id.startsWith('table ') ? id.slice('table '.length) : []))
      .filter((label) => !labels.includes(label));
    const uncovered = bySql.filter((label) => !partitions.has(label));
    if (uncovered.length > 0)
      project.reporter.warn(
        `Only SQL can declare ${uncovered.join(', ')}, so short forms, models and types do not cover them.`,
      );
    const hasModels = readModelFiles(paths).some(({ file }) => !/(^|\/)index\.\w+$/.test(file));
    if (options.models && hasModels)
      project.reporter.warn(
        'The project has models already. Delete the old or the new one wherever two now describe one table.',
      );
    const written = await writeMigration(paths, name, generated, async () => {
      // Read back as any migration is, so that a fault in the files shows now and not on a deploy.
      const imported = new Project(options);
      const workspace = await imported.workspace();
      await migrator.withSession((session) =>
        proveImport(session, workspace, name, inventory.tables),
      );
      const recorder = imported.migratorOn(sequelize, { ledger: migrator.options.ledger });
      await recorder.withSession((session) => recorder.prepare(session));
      // The baseline created nothing in this database, so its recorded undo is empty.
      await markApplied(recorder, findFile(workspace.files, name), []);
    });
    if (hasModels && !options.models) written.push(...(await noteDisagreements(project, options)));
    warnOfLoader(paths, written, (message) => project.reporter.warn(message));
    return {
      name,
      written,
      tables: [...labels, ...bySql],
      leftOut: inventory.leftOut,
    };
  });
}
