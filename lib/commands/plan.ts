import type { Batch } from '../actions/action';
import { dialectFor, readDialectName } from '../dialects';
import type { Dialect } from '../dialects/dialect';
import type { Session } from '../dialects/session';
import { readSettings } from '../project/settings';
import type { MigrationFile } from '../project/types';
import { kindOfFile } from '../project/migration-files';
import type { Migrator } from '../run/migrator';
import { batchesOf, isConcurrent, refuseIrreversible } from '../run/preflight';
import { preview, type PreviewOptions } from '../run/preview';
import { PreviewCatalog } from '../run/preview-catalog';
import { recordId } from '../run/records';
import type { Workspace } from '../run/workspace';
import { MigrationError, placed } from '../support/errors';
import { planSteps, type PlanStep } from './plan-steps';
import { readPosition } from './position';
import { findFile, Project, type DatabaseOptions } from './project';

export interface PlanOptions extends DatabaseOptions {
  /** One migration. The default is all that is pending, or with `down` the last that is applied. */
  name?: string;
  down?: boolean;
  /** Plans from the declarations alone, as for an empty database of this dialect. */
  dialect?: string;
}

export interface PlannedMigration {
  name: string;
  handWritten: boolean;
  steps: PlanStep[];
}

export interface PlanResult {
  dialect: string;
  direction: 'up' | 'down';
  migrations: PlannedMigration[];
}

type Setting = Pick<PreviewOptions, 'dialect' | 'keepData' | 'schema'> & {
  scope: string;
  session?: Session;
};

/** Previews migrations one after another, each on the schema that the last one left. */
class Planner {
  private readonly catalog: PreviewCatalog;
  /** Something has run whose effect cannot be foreseen, so a misfit from here on may be none. */
  private blind = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly setting: Setting,
  ) {
    this.catalog = new PreviewCatalog(setting.session?.catalog);
  }

  async batches(
    name: string,
    batches: Batch[],
    more: Partial<PreviewOptions> = {},
  ): Promise<PlannedMigration & { undo: Batch[] }> {
    const { dialect, scope } = this.setting;
    const journaled = !dialect.can.transactionalDdl || isConcurrent(batches);
    const [steps, undo]: [PlanStep[], Batch[]] = [[], []];
    for await (const previewed of preview(batches, {
      ...this.setting,
      catalog: this.catalog,
      id: recordId(scope, name),
      journaled,
      ...more,
    })) {
      const { batch, unit, error } = previewed;
      try {
        if (error) throw error;
        steps.push(...(await planSteps(dialect, previewed, this.workspace.paths.root)));
      } catch (fault) {
        if (!this.blind || !(fault instanceof MigrationError))
          throw placed(fault, { file: batch[0].file, migration: name });
        steps.push({
          sql: [],
          marks: [],
          table: fault.place.table,
          note: `This step depends on what earlier SQL or code does, so it cannot be shown. Without that: ${fault.detail}`,
        });
      }
      if (unit?.undo.length) undo.unshift(unit.undo);
      this.blind ||= batch[0].kind === 'sql' || batch[0].kind === 'run';
    }
    return { name, handWritten: false, steps, undo };
  }

  handWritten(name: string): PlannedMigration & { undo: Batch[] } {
    this.blind = true;
    return { name, handWritten: true, steps: [], undo: [] };
  }

  async up(file: MigrationFile): Promise<PlannedMigration & { undo: Batch[] }> {
    const { workspace, catalog, setting } = this;
    if (kindOfFile(file) !== 'stub') return this.handWritten(file.name);
    if (!workspace.declares(file.name)) throw workspace.undeclared(file.name);
    const inventory = setting.session?.inventory.bind(setting.session);
    return this.batches(
      file.name,
      await batchesOf(workspace, file.name, { dialect: setting.dialect, catalog, inventory }),
    );
  }

  async down(
    name: string,
    undo: Batch[],
    more?: Partial<PreviewOptions>,
  ): Promise<PlannedMigration> {
    await refuseIrreversible(undo, async () => {}).catch((error: unknown) => {
      throw placed(error, { migration: name });
    });
    return this.batches(name, undo, more);
  }

  /** Goes through `files` as far as `last`. Returns the plan of `last` alone, or with none of all. */
  async through(
    files: MigrationFile[],
    last: MigrationFile | undefined,
    down: boolean,
  ): Promise<PlannedMigration[]> {
    const planned = [];
    for (const file of last ? files.slice(0, files.indexOf(last) + 1) : files)
      planned.push(await this.up(file));
    const final = planned.at(-1);
    if (down && final && !final.handWritten)
      return [
        await this.down(final.name, final.undo, {
          stores: final.undo.flat().filter((action) => 'restore' in action && action.restore)
            .length,
        }),
      ];
    return last || down ? planned.slice(-1) : planned;
  }
}

async function planOn(
  migrator: Migrator,
  session: Session,
  { name, down = false }: PlanOptions,
): Promise<PlannedMigration[]> {
  const workspace = await migrator.workspace();
  const { files, applied, pending } = await readPosition(migrator, session, workspace.files);
  const setting = {
    dialect: session.dialect,
    keepData: migrator.settings.keepData,
    scope: migrator.options.ledger.scope,
    schema: migrator.options.ledger.schema,
  };
  const wanted =
    name === undefined
      ? down
        ? applied.at(-1)
        : undefined
      : findFile([...files, ...applied], name);
  if (down && !wanted) return [];
  const planner = new Planner(workspace, { ...setting, session });
  if (!wanted || pending.includes(wanted)) return planner.through(pending, wanted, down);
  if (!down) return new Planner(workspace, setting).through(files, wanted, false);

  const records = migrator.recordsOn(session);
  const planned: PlannedMigration[] = [];
  for (const file of applied.slice(applied.indexOf(wanted)).reverse()) {
    const outcome = (await records.exist()) ? (await records.find(file.name))?.outcome : undefined;
    const undo =
      outcome?.undo ??
      (workspace.declares(file.name) ? await migrator.declaredUndo(file.name, session) : undefined);
    planned.push(
      undo
        ? await planner.down(file.name, undo, {
            stores: outcome?.stores,
            has: ({ store }) => records.has(store),
          })
        : planner.handWritten(file.name),
    );
  }
  return planned.slice(-1);
}

/** The statements that `up` or `down` would run, from the same code. It changes nothing. */
export async function plan(options: PlanOptions = {}): Promise<PlanResult> {
  const project = new Project(options).withMigrations();
  const result = (dialect: Dialect, migrations: PlannedMigration[]): PlanResult => ({
    dialect: dialect.name,
    direction: options.down ? 'down' : 'up',
    migrations: migrations.map(({ name, handWritten, steps }) => ({ name, handWritten, steps })),
  });
  if (options.dialect === undefined) {
    const work = (migrator: Migrator): Promise<PlanResult> =>
      migrator.withSession(async (session) =>
        result(session.dialect, await planOn(migrator, session, options)),
      );
    return project.withDatabase((sequelize) => work(project.migratorOn(sequelize)), {
      readOnly: true,
    });
  }
  const config = await project.config().catch(() => undefined);
  const dialect = dialectFor(readDialectName(options.dialect), {
    timezone: String(config?.timezone ?? '+00:00'),
  });
  const workspace = await project.workspace();
  const planner = new Planner(workspace, {
    dialect,
    keepData: readSettings(config?.lazyMigrate).keepData,
    scope: 'SequelizeMeta',
  });
  const last = options.name === undefined ? undefined : findFile(workspace.files, options.name);
  return result(dialect, await planner.through(workspace.files, last, !!options.down));
}
