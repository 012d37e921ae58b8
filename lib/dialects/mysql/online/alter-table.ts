import { diffTables } from '../../../schema/diff';
import { isForeignKey } from '../../../schema/match';
import { type Table, tableLabel, type TableName } from '../../../schema/table';
import { describeKey } from '../../../schema/uses';
import type { Catalog } from '../../catalog';
import type { Dialect } from '../../dialect';
import { keysToBuild, type OnlineChange, type OnlineSteps, rejectedWrites } from '../../online';
import { orphansOf } from '../../shared/orphans';
import { type Check, ddl, dml, type Step } from '../../step';
import { alterTable, withoutKeyChecks } from '../alter';
import type { ServerDialect } from '../server';
import { refuseUnsafe } from './refusals';
import { stagesOf, switchSql } from './stages';
import { refuseBlocking } from './trial';
import { createSyncTriggers, triggerNames } from './triggers';

const NOT_IN_PLACE = 'This could not be done online, which online: false would accept';

export function hasColumn(dialect: Dialect, { name, schema }: TableName, column: string): string {
  const home = schema === undefined ? 'database()' : dialect.string(schema);
  return `EXISTS (SELECT 1 FROM information_schema.columns WHERE table_schema = ${home} AND table_name = ${dialect.string(name)} AND column_name = ${dialect.string(column)})`;
}

/** One ALTER that the server makes while others write, or refuses at once. It tests no foreign key, so queries do. */
function inPlace(dialect: ServerDialect, before: Table, after: Table): Step[] {
  const untested = diffTables(before, after).constraints.added.filter(isForeignKey);
  const forward = alterTable(dialect, { before, after });
  const back = alterTable(dialect, { before: after, after: before }).flatMap(({ sql }) => sql);
  const statements = forward.flatMap(({ sql }) => sql);
  const asStep = (sql: string): string[] => (untested.length > 0 ? withoutKeyChecks([sql]) : [sql]);
  const steps = statements.map((sql, index) =>
    ddl(before, asStep(`${sql}, LOCK = NONE`), {
      online: true,
      blocking: asStep(sql),
      phase: 'The server changes the table in place, while others read and write:',
      failure: NOT_IN_PLACE,
      reverse: index === statements.length - 1 ? withoutKeyChecks(back) : forward[0].reverse,
    }),
  );
  const checks = untested
    .filter(({ orphans }) => orphans !== Number.MAX_SAFE_INTEGER)
    .map((key): Check => ({
      query: `SELECT ${dialect.list(key.columns)} ${orphansOf(dialect, before, key)} LIMIT 5 OFFSET ${key.orphans ?? 0}`,
      code: 'violates-rule',
      cause: `The ${describeKey(key)} cannot be added: some rows point at no row of ${tableLabel(key.target)}.`,
      cure: 'Correct them in a step before it.',
    }));
  return [...steps, ...(checks.length > 0 ? [dml([], { checks })] : [])];
}

export async function alterMysqlOnline(
  dialect: ServerDialect,
  change: OnlineChange,
  catalog: Catalog,
): Promise<OnlineSteps> {
  const { before, after, shadows, rejects } = change;
  await refuseUnsafe(dialect, change, keysToBuild(change), catalog);
  await refuseBlocking(dialect, change, catalog);
  if (shadows.length === 0) return { contract: inPlace(dialect, before, after) };
  const stages = stagesOf(change);
  const { prepared, ready, switched, twins } = stages;

  const drops = triggerNames(change).map((name) => `DROP TRIGGER IF EXISTS ${name}`);
  const locked = (sql: string[], ...others: TableName[]): string[] => [
    `LOCK TABLES ${[before, ...others].map((each) => `${dialect.table(each)} WRITE`).join(', ')}`,
    ...sql,
    'UNLOCK TABLES',
  ];
  const triggers = createSyncTriggers(dialect, change);
  const isBuilt =
    twins.length > 0
      ? `SELECT 1 FROM information_schema.statistics WHERE table_schema = database() AND index_name = '${twins[0].name}'`
      : undefined;
  const rejected = rejectedWrites(dialect, rejects);
  const home = before.schema === undefined ? 'database()' : dialect.string(before.schema);
  const name = dialect.string(before.name);
  const sum = (view: string, fields: string, where: string): string =>
    `(SELECT sum(crc32(concat_ws(',', ${fields}))) FROM information_schema.${view} WHERE ${where})`;
  // A trigger that is dropped and made again has another time of creation.
  const shape = `concat_ws(' ', ${sum('triggers', 'trigger_name, created', `event_object_schema = ${home} AND event_object_table = ${name}`)}, ${sum('partitions', 'partition_name, partition_description', `table_schema = ${home} AND table_name = ${name}`)})`;
  const syncing = ddl(before, locked([...drops, ...triggers]), {
    online: true,
    reverse: drops,
    phase: 'Triggers keep the hidden columns in step:',
  });
  const fill = [
    ...change.fill,
    // After a restart the table has these changes already.
    ...inPlace(dialect, prepared, ready).map((step) => ({
      ...step,
      skipIf: step.sql.length > 0 ? isBuilt : undefined,
    })),
  ];
  const prove = [
    dml([`INSERT INTO ${dialect.table(rejects)} (shape) VALUES (${shape})`], {
      phase: "The table's triggers and partitions are noted, and each row is compared:",
    }),
    ...change.comparison,
  ];
  const live = `SELECT 1 FROM information_schema.triggers WHERE trigger_schema = database() AND trigger_name LIKE '${rejects.name.replace('kept', 'sync')}%' HAVING count(*) = ${triggers.length}`;
  const isAsCompared = `SELECT 1 FROM ${dialect.table(rejects)} WHERE CAST(shape AS BINARY) = CAST(${shape} AS BINARY) AND EXISTS (${live})`;
  // A run may be killed after it has made the triggers, and before it has noted that.
  const adding = inPlace(dialect, before, prepared).map((step) => ({
    ...step,
    reverse: step.reverse && [...drops, ...step.reverse],
  }));
  const switching = ddl(before, locked([...drops, switchSql(dialect, stages)], rejects), {
    online: true,
    failure: NOT_IN_PLACE,
    guards: [rejected],
    diagnoses: [rejected],
    restart: { unless: isAsCompared, back: [syncing, ...fill, ...prove].length },
    phase: 'The switch, which takes a moment whatever the size of the table:',
  });
  // Dropping them may take a rebuild, which the switch must not wait for.
  const [retired] = stages.retired;
  const dropping = inPlace(dialect, switched, after).map((step) => ({
    ...step,
    reverse: undefined,
    skipIf: `SELECT 1 FROM DUAL WHERE NOT ${hasColumn(dialect, before, retired)}`,
    phase: 'The old columns go, while others read and write:',
  }));
  return {
    expand: [...adding, syncing],
    fill,
    prove,
    contract: [switching],
    validation: dropping,
    cleanup: dropping,
  };
}
