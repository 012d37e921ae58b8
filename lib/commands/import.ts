import { rmSync } from 'node:fs';
import path from 'node:path';
import { declareTable } from '../codegen/declare';
import {
  fileNamesFor,
  historyModule,
  modelModule,
  modulePath,
  writeNewFiles,
  type GeneratedFile,
} from '../codegen/modules';
import { plainDefault } from '../dialects/defaults';
import type { Dialect } from '../dialects/dialect';
import { inDependencyOrder, type DatabaseObject, type Inventory } from '../dialects/inventory';
import { readModelFiles } from '../project/model-files';
import { nextMigrationName, projectStyle, writeStub } from '../project/style';
import type { ProjectPaths } from '../project/types';
import { markApplied } from '../run/bookkeeping';
import { ledgerTables } from '../run/ledger';
import { readSchema } from '../run/live-schema';
import { familyOf, type Column } from '../schema/column';
import { foreignKeysOf, sameTable, tableLabel, type Table } from '../schema/table';
import { skeletonOf } from '../schema/uses';
import { compact } from '../support/data';
import { MigrationError } from '../support/errors';
import { readPosition } from './position';
import { findFile, Project, type DatabaseOptions } from './project';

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

/** The default as a tag would say it, where that makes the very same default again. */
function readable(dialect: Dialect, column: Column): Column {
  const { default: written } = column;
  const plain = plainDefault(dialect, column);
  if (written?.kind !== 'sql' || plain === written) return column;
  if (!plain) return compact({ ...column, default: undefined });
  const squeezed = (sql: string): string => skeletonOf(sql).replace(/^lcase/, 'lower');
  // A time is written in the connection's zone, which the next connection may not share.
  const isExact =
    plain.kind === 'value'
      ? familyOf(column.type) !== 'datetime' &&
        (!dialect.keepsSpelling || dialect.valueSql(plain, column) === written.sql)
      : squeezed(dialect.valueSql(plain, column)) === squeezed(written.sql);
  return isExact ? { ...column, default: plain } : column;
}

function declareObject({ id, up, down }: DatabaseObject, priority?: number): object {
  const text = (statements: string[]): unknown =>
    statements.length > 1 ? statements : (statements[0] ?? null);
  return { baseline: id, priority, sql: { up: text(up), down: text(down) } };
}

function filesFor(
  paths: ProjectPaths,
  name: string,
  dialect: Dialect,
  { tables, objects, leftOut }: Inventory,
  models: boolean,
): GeneratedFile[] {
  const style = projectStyle(paths);
  const parentsOf = (table: Table): Table[] =>
    tables.filter((other) => foreignKeysOf(table).some(({ target }) => sameTable(target, other)));
  const ordered = inDependencyOrder(tables, parentsOf);
  const declarations = ordered.map((table) => ({
    baseline: true,
    ...declareTable({
      ...table,
      columns: table.columns.map((column) => readable(dialect, column)),
    }),
  }));
  const steps = (early: boolean, priority?: number): object[] =>
    objects
      .filter((object) => !!object.early === early)
      .map((object) => declareObject(object, priority));
  const comment = [
    `The schema of a ${dialect.title} database, as \`lazy-migrate import\` read it.`,
    'As a baseline, it makes only what a database does not have yet.',
    ...leftOut.map((thing) => `Left out: ${thing}`),
  ].join('\n');
  const history = (list: object[]): GeneratedFile => ({
    path: modulePath(path.join(paths.models, 'history'), name, style),
    text: historyModule(style, { [name]: list }, comment),
  });
  if (!models) return [history([...steps(true), ...declarations, ...steps(false)])];

  const labels = ordered.map(tableLabel);
  return [
    ...fileNamesFor(labels).map((file, index) => ({
      path: modulePath(paths.models, file, style),
      text: modelModule(style, labels[index], { [name]: declarations[index] }),
    })),
    ...(objects.length > 0 ? [history([...steps(true, 0), ...steps(false, 100)])] : []),
  ];
}

/** Writes a live database as declarations and a stub, and records that as applied there. No table of the user's is touched. */
export function importDatabase(options: ImportOptions = {}): Promise<ImportResult> {
  const project = new Project(options);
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
    const { inventory, generated } = await migrator.withSession(async (session) => {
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
        generated: filesFor(paths, name, session.dialect, found, !!options.models),
      };
    });

    const bySql = inventory.objects
      .filter(({ id }) => id.startsWith('table '))
      .map(({ id }) => id.slice('table '.length));
    if (bySql.length > 0)
      project.reporter.warn(
        `Only SQL can declare ${bySql.join(', ')}, so short forms, models and types do not cover them.`,
      );
    if (options.models && readModelFiles(paths).some(({ file }) => !/(^|\/)index\.\w+$/.test(file)))
      project.reporter.warn(
        'The project has models already. Delete the old or the new one wherever two now describe one table.',
      );
    const written = writeNewFiles(paths, generated);
    try {
      written.push(writeStub(paths, name));
      // Read back as any migration is, so that a fault in the files shows now and not on a deploy.
      const imported = new Project(options);
      const workspace = await imported.workspace();
      workspace.history.actionsOf(name);
      const recorder = imported.migratorOn(sequelize);
      await recorder.withSession((session) => recorder.prepare(session));
      // It made nothing here, so undoing it here must remove nothing.
      await markApplied(recorder, findFile(workspace.files, name), []);
    } catch (error) {
      for (const file of written) rmSync(path.join(paths.root, file));
      throw error;
    }
    return {
      name,
      written,
      tables: [...inventory.tables.map(tableLabel), ...bySql],
      leftOut: inventory.leftOut,
    };
  });
}
