import {
  type ByKind,
  columnChangesOf,
  dispatch,
  keysAddedBy,
  tableAddedBy,
  tableRemovedBy,
} from '../../actions';
import { type Action, type Batch, isOnTable, type TableAction } from '../../actions/action';
import { isComputed } from '../../actions/kind';
import { isForeignKey } from '../../schema/match';
import {
  foreignKeysOf,
  primaryKeyOf,
  rowKeysOf,
  type Table,
  tableLabel,
  type TableName,
} from '../../schema/table';
import { MigrationError } from '../../support';
import type { Catalog } from '../catalog';
import type { Work } from '../dialect';
import type { Right } from './grants';
import { NEEDS_TRUST, type ServerDialect } from './server';

// No rollback takes DDL back here, so what a batch or its undo may not do is found out before it runs.

/** A right on a table, or with none on the whole database. */
type Need = [right: Right, table?: TableName];

const STORE_RIGHTS: Right[] = ['CREATE', 'INSERT', 'SELECT', 'DELETE', 'DROP'];

const when = (condition: unknown, ...rights: Right[]): Right[] => (condition ? rights : []);
const on = (table: TableName, ...rights: Right[]): Need[] => rights.map((right) => [right, table]);

/** Whether the new values are written to a second column, which needs the table locked. */
function rewritesValues(dialect: ServerDialect, action: Action): boolean {
  return columnChangesOf(action).some(
    ({ before, after, ...change }) =>
      before && after && (isComputed(change) || dialect.convertsWrongly(before, after)),
  );
}

/** The rights that a kind of action needs on its table. */
const RIGHTS: ByKind<[], Right[], TableAction> = {
  createTable: ({ table, restore }) => [
    'CREATE',
    ...when(restore, 'INSERT'),
    // Foreign keys are added once the rows are back.
    ...when(restore && foreignKeysOf(table).length > 0, 'ALTER'),
    ...when(table.native?.triggers?.length, 'TRIGGER'),
  ],
  dropTable: () => ['SELECT', 'DROP'],
  renameTable: ({ leavesView }) => [
    'CREATE',
    'INSERT',
    ...when(leavesView, 'CREATE VIEW', 'SELECT'),
  ],
  addColumn: ({ restore, backfill }) => ['ALTER', ...when(restore ?? backfill, 'SELECT', 'UPDATE')],
  changeColumn: () => ['ALTER'],
  removeColumn: () => ['ALTER'],
  addKey: () => ['ALTER'],
  removeKey: () => ['ALTER'],
  renameColumn: () => ['ALTER'],
  renameKeys: () => ['ALTER'],
  fillColumn: () => ['SELECT', 'UPDATE'],
  unfillColumn: () => ['SELECT', 'UPDATE'],
  insertData: () => ['INSERT'],
  insertSelected: () => ['SELECT', 'INSERT'],
  renameEnumValues: () => ['ALTER'],
  deleteData: () => ['SELECT', 'DELETE'],
  restoreRows: () => ['INSERT'],
  updateRows: () => ['SELECT', 'UPDATE'],
  deleteRows: () => ['SELECT', 'DELETE'],
  revertCells: () => ['SELECT', 'UPDATE'],
  reinsertRows: () => ['SELECT', 'INSERT'],
};

function needsOf(dialect: ServerDialect, action: Action): Need[] {
  if (!isOnTable(action)) return [];
  const oldName = tableAddedBy(action) && tableRemovedBy(action);
  // MariaDB asks for no right on the table that a foreign key points at.
  const keys = dialect.name === 'mysql' ? keysAddedBy(action).filter(isForeignKey) : [];
  return [
    ...keys.flatMap(({ target }) => on(target, 'REFERENCES')),
    ...(oldName ? on(oldName, 'ALTER', 'DROP') : []),
    ...on(action.table, ...dispatch(RIGHTS, action)),
    ...on(action.table, ...when(rewritesValues(dialect, action), 'SELECT', 'UPDATE')),
  ];
}

function refuseMissing(dialect: ServerDialect, needs: Need[]): void {
  const { grants, database, user } = dialect.server;
  const missing = needs.filter(([right, table]) => !grants.has(right, table));
  if (missing.length === 0) return;
  const home = missing[0][1]?.schema ?? database;
  const rights = missing.filter(([, table]) => (table?.schema ?? database) === home);
  const names = [...new Set(rights.map(([right]) => right))].join(', ');
  const at = user.lastIndexOf('@');
  const account = [user.slice(0, at), user.slice(at + 1)].map((part) => dialect.quote(part));
  throw new MigrationError(
    `This change, or its undo, needs a right that ${user} lacks: ${names}.\nHave an administrator run: GRANT ${names} ON ${dialect.quote(home)}.* TO ${account.join('@')}`,
    {},
    { code: 'missing-right' },
  );
}

/** A table is dropped only where its undo can make it again as it was. */
function refuseLastingLoss(dialect: ServerDialect, table: Table): void {
  const { grants, user, keyRule, makesTriggers } = dialect.server;
  const foreign = table.native?.triggers?.find(({ definer = user }) => definer !== user);
  if (foreign && !grants.setsDefiners)
    throw new MigrationError(
      `The trigger ${foreign.name} runs as ${foreign.definer}, and an undo could make it so again only with the right ${dialect.name === 'mariadb' ? 'SET USER' : 'SET_ANY_DEFINER (SET_USER_ID in MySQL 8.0)'}. Migrate as that user, have the right granted, or drop the trigger in a sql step first.`,
      {},
      { code: 'missing-right' },
    );
  const [trigger] = makesTriggers ? [] : (table.native?.triggers ?? []);
  if (trigger)
    throw new MigrationError(
      `An undo could not make the trigger ${trigger.name} again: ${NEEDS_TRUST}. Have an administrator turn that setting on, or drop the trigger in a sql step first.`,
      {},
      { code: 'missing-right' },
    );
  const hasKey = dialect.name === 'mariadb' ? rowKeysOf(table).length > 0 : !!primaryKeyOf(table);
  const isExempt = dialect.name === 'mariadb' && !/ENGINE=InnoDB/.test(table.native?.options ?? '');
  if (keyRule !== undefined && !hasKey && !isExempt)
    throw new MigrationError(
      `An undo could not make ${tableLabel(table)} again: it has no primary key, and the server has ${keyRule} on. Give it a key first, or drop it in a sql step.`,
      {},
      { code: 'no-way-back' },
    );
}

/** `undo` is empty where the batch is itself an undo, which is refused only for what it needs to run. */
export async function refuseForbidden(
  dialect: ServerDialect,
  { batch, steps, undo }: Work,
  catalog: Catalog,
): Promise<void> {
  const actions: Batch = [...batch, ...undo];
  const needs = actions.flatMap((action) => needsOf(dialect, action));
  if (!batch[0].exact) needs.push(...on({ name: '_lazy_migrations' }, ...STORE_RIGHTS, 'UPDATE'));
  for (const { table } of steps)
    if (table?.name.startsWith('_lazy_')) needs.push(...on(table, ...STORE_RIGHTS));
  // The undo of an insert first counts the rows that point at those it deletes.
  const [first] = batch;
  if (first.kind === 'insertData' && !dialect.server.grants.readsEverything)
    for (const { from } of await catalog.references(first.table)) needs.push(...on(from, 'SELECT'));
  if (actions.some((action) => !batch[0].exact && rewritesValues(dialect, action)))
    needs.push(['LOCK TABLES']);
  const remade = undo.flatMap((action) => (action.kind === 'createTable' ? action.table : []));
  // MySQL does not even list a table's triggers without the right, and they would go unnoticed.
  if (dialect.name === 'mysql') needs.push(...remade.flatMap((table) => on(table, 'TRIGGER')));
  refuseMissing(dialect, needs);
  const keepsRows = steps.some(({ marks }) => marks?.includes('keeps data'));
  if (keepsRows && remade.some(({ native }) => native?.options?.includes('SYSTEM VERSIONING')))
    throw new MigrationError(
      'The table is system-versioned, and an undo could not bring its history back. Add keepData: false to drop it all the same.',
      {},
      { code: 'no-way-back' },
    );
  for (const table of remade) refuseLastingLoss(dialect, table);
}
