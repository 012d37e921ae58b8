import type { Sequelize } from 'sequelize';
import { type Action, type Batch, isCustom, type Kept, restoredBy } from '../../actions/action';
import type { OldNames, SecondHalf } from '../../actions/second-half';
import { statementsRunBy } from '../../actions/sql';
import {
  type Dialect,
  dialectFor,
  readDialectName,
  type Session,
  type Settings,
} from '../../dialects';
import type { Migrator } from '../../execute/migrator';
import { oldNamesIn } from '../../execute/open-migrations';
import { backTo, latestOf, readOrderedPosition } from '../../execute/position';
import { type DatabaseOptions, findFile, Project } from '../../execute/project';
import { toBatches } from '../../plan/batches';
import { postponeForeignKeys } from '../../plan/cycles';
import { kindOfFile } from '../../project/migration-files';
import { readSettings } from '../../project/settings';
import type { MigrationFile } from '../../project/types';
import type { Workspace } from '../../project/workspace';
import { tableLabel } from '../../schema/table';
import { Cursor } from '../../sql';
import { recordId } from '../../state/records';
import type { Context } from '../../steps/context';
import { needsJournal } from '../../steps/plan-batch';
import { batchesOf, refuseIrreversible } from '../../steps/preflight';
import { preview, type PreviewOptions } from '../../steps/preview';
import { PreviewCatalog } from '../../steps/preview-catalog';
import {
  coveredTables,
  coverSql,
  seeingThrough,
  withViewsInStep,
} from '../../steps/rolling/old-names';
import { compact, MigrationError, placed } from '../../support';
import { type PlanStep, planSteps } from './statements';

export interface PlanOptions extends DatabaseOptions {
  /** One migration. The default is all that is pending, or with `down` the one applied last. */
  name?: string;
  down?: boolean;
  /** Plans from the declarations alone, as for an empty database of this dialect. */
  dialect?: string;
}

export interface PlannedMigration {
  name: string;
  handWritten: boolean;
  steps: PlanStep[];
  /** For a rolling migration: the steps that `finish` runs. */
  finish?: PlanStep[];
}

export interface PlanResult {
  dialect: string;
  direction: 'up' | 'down';
  migrations: PlannedMigration[];
}

const MADE_BY_SQL =
  'The sql step above makes this table, so the baseline adds only what that leaves out.';

type Planned = PlannedMigration & { undo: Batch[] };

type PlannerOptions = Pick<PreviewOptions, 'dialect' | 'keepData' | 'schema' | 'warn'> & {
  scope: string;
  online: Settings['online'];
  rolling: boolean;
  /** Both halves of a rolling migration run at once. */
  isAlone?: boolean;
  /** The squashes that the database only has to record. */
  recorded?: MigrationFile[];
  /** Those of the migrations that are open. */
  oldNames?: OldNames[];
  session?: Session;
};

/** Previews migrations one after another, each on the schema that the last one left. */
class Planner {
  private readonly catalog: PreviewCatalog;
  /** The user's own SQL or code has run, so a step that does not fit the previewed schema may still be right. */
  private afterUserCode = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly options: PlannerOptions,
  ) {
    this.catalog = new PreviewCatalog(
      options.session?.catalog,
      options.dialect.can.bindsLate ? 'triggers' : 'all',
    );
  }

  async batches(
    name: string,
    batches: Batch[],
    more: Partial<PreviewOptions> = {},
  ): Promise<Planned> {
    const { dialect, scope } = this.options;
    const journaled = needsJournal(dialect, batches);
    const [steps, undo]: [PlanStep[], Batch[]] = [[], []];
    const madeBySql = new Set<string>();
    for await (const previewed of preview(batches, {
      ...this.options,
      catalog: this.catalog,
      id: recordId(scope, name),
      journaled,
      isNamedLater: async (word) => this.workspace.isNamedAfter(name, word),
      ...more,
    })) {
      const { batch, planned, error } = previewed;
      const [first] = batch;
      const isMade =
        first.baseline && 'table' in first && madeBySql.has(first.table.name.toLowerCase());
      try {
        if (error) throw error;
        if (isMade)
          steps.push({ sql: [], marks: [], table: tableLabel(first.table), note: MADE_BY_SQL });
        else steps.push(...(await planSteps(dialect, previewed, this.workspace.paths.root)));
      } catch (fault) {
        if (!this.afterUserCode || !(fault instanceof MigrationError))
          throw placed(fault, { file: batch[0].file, migration: name });
        steps.push({
          sql: [],
          marks: [],
          table: fault.place.table,
          note: `This step depends on what earlier SQL or code does, so it cannot be shown. Without that: ${fault.detail}`,
        });
      }
      if (planned?.undo.length) undo.unshift(planned.undo);
      this.afterUserCode ||= isCustom(first);
      for (const sql of statementsRunBy(dialect, first)) {
        const cursor = Cursor.over(sql, dialect.lexicon);
        if (!cursor.take('CREATE')) continue;
        cursor.take('UNLOGGED');
        if (!cursor.take('TABLE')) continue;
        cursor.take('IF NOT EXISTS');
        madeBySql.add(cursor.path().at(-1)?.toLowerCase() ?? '');
      }
    }
    return { name, handWritten: false, steps, undo };
  }

  handWritten(name: string): Planned {
    this.afterUserCode = true;
    return { name, handWritten: true, steps: [], undo: [] };
  }

  async up(file: MigrationFile): Promise<Planned> {
    const { workspace, catalog, options } = this;
    if (kindOfFile(file) !== 'stub') return this.handWritten(file.name);
    if (options.recorded?.includes(file)) {
      const note =
        'This database has migrations that the squash replaces, so it is only recorded, or refused if some are missing.';
      return {
        name: file.name,
        handWritten: false,
        steps: [{ sql: [], marks: [], note }],
        undo: [],
      };
    }

    const { dialect, session } = options;
    const inventory = session?.inventory.bind(session);
    const source = { dialect, catalog, inventory, options: session?.options };
    const modes = { ...options, isAlone: async () => !!options.isAlone };
    const { batches, secondHalf } = await batchesOf(workspace, file.name, source, modes);
    const first = await this.batches(file.name, await this.inStep(batches));
    if (!secondHalf) return first;
    for (const table of coveredTables(secondHalf.oldNames)) {
      const sql = await coverSql(source, table, secondHalf.oldNames);
      first.steps.push({ sql, marks: ['blocks reads and writes'], table: tableLabel(table) });
    }
    return this.withSecondHalf(first, secondHalf);
  }

  private inStep(batches: Batch[]): Promise<Batch[]> {
    const { dialect, oldNames = [] } = this.options;
    return withViewsInStep({ dialect, catalog: this.catalog }, batches, oldNames);
  }

  async withSecondHalf(first: Planned, { batches, oldNames }: SecondHalf): Promise<Planned> {
    const lifting = coveredTables(oldNames).map((table) => ({
      sql: this.options.dialect.rolling?.cover?.lift(table) ?? [],
      marks: ['blocks reads and writes'],
      table: tableLabel(table),
    }));
    const stores = first.undo.flat().filter(restoredBy).length;
    const { steps, undo } = await this.batches(first.name, await this.inStep(batches), { stores });
    return { ...first, finish: [...lifting, ...steps], undo: [...undo, ...first.undo] };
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

  /** Previews `files` up to `last` and returns the plan of `last`. Without `last`, returns all the plans. */
  async through(
    files: MigrationFile[],
    last: MigrationFile | undefined,
    down: boolean,
  ): Promise<PlannedMigration[]> {
    const planned = [];
    for (const file of last ? files.slice(0, files.indexOf(last) + 1) : files)
      planned.push(await this.up(file));
    const final = planned.at(-1);
    if (!down || !final || final.handWritten) return last || down ? planned.slice(-1) : planned;
    const kept = final.undo.flat().filter((action) => 'restore' in action && action.restore);
    return [await this.down(final.name, final.undo, { stores: kept.length })];
  }
}

async function planOn(
  migrator: Migrator,
  live: Session,
  { name, down = false }: PlanOptions,
): Promise<PlannedMigration[]> {
  const workspace = await migrator.workspace();
  const position = await readOrderedPosition(migrator, live);
  await migrator.refuseUnfinishedDev(live);
  const open = await migrator.recordsOn(live).openAmong(position.summaries);
  const session = await seeingThrough(live, oldNamesIn(open));
  const { files, applied, pending, interrupted } = position;
  const options = {
    dialect: session.dialect,
    ...migrator.settings,
    scope: migrator.options.ledger.scope,
    schema: migrator.options.ledger.schema,
  };
  const latest = down ? latestOf(position) : undefined;
  const wanted = name === undefined ? latest : findFile([...files, ...applied], name);
  if (down && !wanted) return [];
  if (down && interrupted && wanted?.name === interrupted.name) {
    const note = 'It was interrupted, so the steps depend on how far it had come.';
    return [{ name: wanted.name, handWritten: false, steps: [{ sql: [], marks: [], note }] }];
  }
  // The rest of a run's warnings are about rows, which a preview does not read.
  const warn: Context['warn'] = (message, topic) =>
    void (topic?.code === 'strategy' && migrator.options.reporter.warn(message));
  const listed = workspace.squashes.length > 0 ? await migrator.applied(live) : [];
  const recorded = pending.filter((file) =>
    workspace.replacedBy(file.name).some((old) => listed.includes(old)),
  );
  const isAlone = position.isNew;
  const oldNames = oldNamesIn(open.filter((record) => record.name !== wanted?.name));
  const planner = new Planner(workspace, {
    ...options,
    session,
    warn,
    isAlone,
    oldNames,
    recorded,
  });
  const secondHalf = open.find((record) => record.name === wanted?.name)?.outcome.secondHalf;
  if (wanted && secondHalf && !down) {
    const note = 'It is open, so its first half has run.';
    const first = { name: wanted.name, handWritten: false, steps: [{ sql: [], marks: [], note }] };
    return [await planner.withSecondHalf({ ...first, undo: [] }, secondHalf)];
  }
  if (!wanted || pending.includes(wanted)) return planner.through(pending, wanted, down);
  if (!down)
    return new Planner(workspace, { ...options, online: false }).through(files, wanted, false);

  const records = migrator.recordsOn(session);
  const planned: PlannedMigration[] = [];
  const queue = name === undefined ? [wanted] : backTo(position, wanted);
  for (const file of queue.slice(0, queue.indexOf(wanted) + 1)) {
    const outcome = (await records.findIfAny(file.name))?.outcome;
    const undo =
      outcome?.undo ??
      (workspace.declares(file.name) ? await migrator.declaredUndo(file.name, session) : undefined);
    const has = ({ store }: Kept): Promise<boolean> => records.has(store);
    const more = { stores: outcome?.stores, has };
    planned.push(undo ? await planner.down(file.name, undo, more) : planner.handWritten(file.name));
  }
  return planned.slice(-1);
}

async function offlinePlanner(project: Project, name: string): Promise<[Planner, Dialect]> {
  const config = await project.config().catch(() => undefined);
  const dialect = dialectFor(readDialectName(name), {
    timezone: String(config?.timezone ?? '+00:00'),
  });
  const options = { dialect, ...readSettings(config?.lazyMigrate), scope: 'SequelizeMeta' };
  return [new Planner(await project.workspace(), options), dialect];
}

/** The plans of a migration and of all after it, from the declarations alone. */
export async function planFrom(
  project: Project,
  dialect: string,
  first: MigrationFile,
): Promise<PlannedMigration[]> {
  const [planner, sql] = await offlinePlanner(project, dialect);
  const { files, history } = await project.workspace();
  // Making the schema at once is quicker than previewing all that led to it. Like the user's own code, that may leave gaps.
  planner.handWritten('');
  const tables = [...history.schemaBefore(first.name).values()].filter(({ partial }) => !partial);
  const making: Action[] = [
    ...postponeForeignKeys(tables.map((table) => ({ kind: 'createTable', table }))),
    ...history
      .objectsBefore(sql, first.name)
      .map((object) => ({ kind: 'createObject' as const, object })),
  ];
  await planner.batches('', toBatches(making, false));
  return planner.through(files.slice(files.indexOf(first)), undefined, false);
}

/** The statements that `up` or `down` would run, from the same code. It changes nothing. */
export async function plan(options: PlanOptions = {}): Promise<PlanResult> {
  const project = new Project(options).withMigrations();
  const result = (dialect: Dialect, migrations: PlannedMigration[]): PlanResult => ({
    dialect: dialect.name,
    direction: options.down ? 'down' : 'up',
    migrations: migrations.map(({ name, handWritten, steps, finish }) =>
      compact({ name, handWritten, steps, finish }),
    ),
  });
  if (options.dialect === undefined) {
    const work = (sequelize: Sequelize): Promise<PlanResult> => {
      const migrator = project.migratorOn(sequelize);
      return migrator.withSession(async (session) =>
        result(session.dialect, await planOn(migrator, session, options)),
      );
    };
    return project.withDatabase(work, { readOnly: true });
  }
  const [planner, dialect] = await offlinePlanner(project, options.dialect);
  const { files } = await project.workspace();
  const last = options.name === undefined ? undefined : findFile(files, options.name);
  return result(dialect, await planner.through(files, last, !!options.down));
}
