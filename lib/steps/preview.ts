import { isOpaque } from '../actions';
import { type Batch, placeOf } from '../actions/action';
import type { Dialect, Session } from '../dialects';
import type { Table } from '../schema/table';
import { MigrationError, placed } from '../support';
import { type Context, newKept, type PlannedBatch } from './context';
import { planBatch } from './plan-batch';
import { withPrerequisites } from './prerequisites';
import { PreviewCatalog } from './preview-catalog';

export interface PreviewOptions {
  dialect: Dialect;
  catalog: PreviewCatalog;
  keepData: boolean;
  /** What a run would name its kept-data tables by, and where it would put them. */
  id: string;
  schema?: string;
  stores?: number;
  journaled: boolean;
  has?: Context['has'];
  warn?: Context['warn'];
  isNamedLater?: Context['isNamedLater'];
}

export interface PreviewedBatch {
  batch: Batch;
  /** Absent where the batch cannot be worked out, for the reason in `error`. */
  planned?: PlannedBatch;
  error?: MigrationError;
  /** The table that it writes rows to, as it would be then. */
  table?: Table;
}

/** Works out batches as a run would, against a catalog that only pretends to change. */
export async function* preview(
  batches: Batch[],
  options: PreviewOptions,
): AsyncGenerator<PreviewedBatch> {
  const { dialect, catalog, keepData, schema } = options;
  const numbering = { stores: options.stores ?? 0, kept: [] };
  let queue = batches;
  const context = (): Context => ({
    dialect,
    catalog,
    keepData,
    force: false,
    last: queue.length === 1,
    following: queue.slice(1),
    needsBackups: options.journaled && queue.length > 1,
    count: async () => 0,
    tryCount: async () => 0,

    keep: (label, key, temporary) => newKept(options.id, numbering, label, key, temporary),
    lose: () => {},
    storeOf: ({ store }) => (schema === undefined ? { name: store } : { name: store, schema }),
    has: options.has ?? (async () => true),
    nextInsert: () => 0,
    isNamedLater: options.isNamedLater,
    warn: (message, topic) => options.warn?.(message, topic),
    changed: (name, table) => catalog.set(name, table),
    objectChanged: (name, object) => catalog.setObject(name, object),
    renamed: (table, action) => catalog.rename(table, action, !!dialect.objects.renamedInView),
  });
  while (queue.length > 0) {
    let previewed: PreviewedBatch;
    try {
      queue = await withPrerequisites(context(), queue);
      if (queue.length === 0) return;
      const [action] = queue[0];
      const table = action.kind === 'insertData' ? await catalog.table(action.table) : undefined;
      previewed = { batch: queue[0], planned: await planBatch(context(), queue[0]), table };
    } catch (error) {
      if (!(error instanceof MigrationError)) throw error;
      previewed = { batch: queue[0], error: placed(error, placeOf(queue[0][0])) };
    }
    queue = [...(previewed.planned?.next ?? []), ...queue.slice(1)];
    yield previewed;
  }
}

/**
 * Where a rollback cannot take a failure back, all that can be found out beforehand is. It stops at
 * the user's own DDL or code, after which the catalog is anyone's guess.
 */
export async function rehearse(
  session: Session,
  batches: Batch[],
  root: string,
  isNamedLater: Context['isNamedLater'],
): Promise<void> {
  if (
    batches.length === 0 ||
    (batches.length < 2 && !batches[0][0].online) ||
    isOpaque(batches[0][0])
  )
    return;
  const { dialect, catalog, options } = session;
  const settings = {
    dialect,
    catalog: new PreviewCatalog(catalog),
    keepData: options.settings.keepData,
    id: '',
    journaled: true,
    isNamedLater,
  };
  for await (const {
    batch: [action],
    error,
    table,
  } of preview(batches, settings)) {
    if (isOpaque(action)) return;
    if (error) throw error;
    if (!('rows' in action) || !action.rows || !table) continue;
    const { sourceOf } = require('../rows/insert') as typeof import('../rows/insert');
    try {
      for await (const rows of sourceOf(dialect, table, action, root)()) void rows;
    } catch (fault) {
      throw placed(fault, placeOf(action));
    }
  }
}
