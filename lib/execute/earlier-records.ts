import { parse } from 'node:path';
import type { Session } from '../dialects';
import { kindOfFile, listMigrationFiles } from '../project/migration-files';
import { cliCall, startedFiles } from '../project/sequelize-cli';
import { tableLabel, type TableName } from '../schema/table';
import { type LedgerPlace, LedgerTable, SEEDER_SCOPE } from '../state/ledger';
import { countsAsApplied, Records } from '../state/records';
import { plural } from '../support';
import type { Migrator } from './migrator';

// Version 0.1.0 kept the ledger and the records in one place, whatever `define`, `searchPath` and
// `quoteIdentifiers` said. That place may as well be another application's, or another environment's,
// so nothing is moved out of it: the records are used where they are, and the entries are copied.

const RECORDS = '_lazy_migrations';

interface Earlier {
  place: LedgerPlace;
  /** The schema that it is in, where the search path does not lead there. */
  offPath?: string;
  hasRecords: boolean;
  /** Applied files that the configured ledger does not list. */
  unlisted: string[];
  /** Hand-written files that it lists too, and that sequelize-cli has just run again. */
  repeated?: string[];
}

async function locate(session: Session, name: TableName): Promise<string | undefined> {
  const table = await session.catalog.table(name);
  return table && tableLabel({ name: table.name, schema: table.native?.schema ?? table.schema });
}

/** Whether the schema that a config gives its ledger has any table. Where a schema is part of the name, that is its prefix. */
async function hasTables(
  { catalog }: Session,
  ledger: TableName,
  isOnPath: boolean,
): Promise<boolean> {
  const prefix = ledger.name.slice(0, ledger.name.lastIndexOf('.') + 1);
  return (await catalog.tableNames()).some(({ name, schema }) =>
    ledger.schema !== undefined || isOnPath ? schema === ledger.schema : name.startsWith(prefix),
  );
}

async function findEarlier(
  migrator: Migrator,
  session: Session,
  former: LedgerPlace,
): Promise<Earlier | undefined> {
  const { ledger, paths } = migrator.options;
  const offPath = former.schema === undefined ? await session.schemaOffThePath() : undefined;
  const place = offPath
    ? { ...former, schema: offPath, name: { ...former.name, schema: offPath } }
    : former;
  const records = new Records(session, place.scope, place.schema);
  const current = migrator.recordsOn(session);
  const [there, here] = [
    await locate(session, records.named(RECORDS)),
    await locate(session, current.named(RECORDS)),
  ];
  const isShared = there === here && place.scope === ledger.scope;
  if (!isShared && here && (there !== here || (await current.summaries(() => {})).length > 0))
    return undefined;

  const files = listMigrationFiles(paths.migrations);
  const own = new Set([...files, ...listMigrationFiles(paths.seeders)].map(({ name }) => name));
  const summaries = await records.summaries(() => {});
  const seeders =
    there === here
      ? []
      : await new Records(session, SEEDER_SCOPE, place.schema).summaries(() => {});
  const hasRecords = [...summaries, ...seeders].some(({ name }) => own.has(name));
  const found = { place, offPath, hasRecords: hasRecords && !(isShared && !offPath), unlisted: [] };

  const { table } = ledger;
  const listed = new Set(await table?.list(session));
  // Later versions note the order applied, and write here only for a config that says so, or after
  // they have copied the entries. So notes without those entries are another environment's.
  const applied = summaries.filter(countsAsApplied);
  const isRecorded = (file: string): boolean =>
    applied.some(({ name }) => name === parse(file).name);
  const isUnrelated = table && !isShared && applied.length > 0 && ![...listed].some(isRecorded);
  if (isUnrelated && (await records.notedOrder()).length > 0) return undefined;

  const ledgerHere = table && (await locate(session, table.name));
  const ledgerThere = table && (await locate(session, place.name));
  if (!table || !ledgerThere || ledgerThere === ledgerHere) return found;
  const entries = await new LedgerTable(place.name).list(session);
  const missing = entries.filter((file) => !listed.has(file));
  const repeated = startedFiles(files)
    .filter((file) => kindOfFile(file) === 'hand-written' && entries.includes(file.file))
    .map(({ file }) => file);
  const present = files.filter(({ file }) => missing.includes(file));
  const byHand = present.filter((file) => kindOfFile(file) === 'hand-written');
  const recorded = hasRecords ? missing.filter(isRecorded) : [];
  // Once the entries have been copied, a hand-written one that is missing has been undone since.
  // With no record of the engine's to go by, the entries are this environment's only if it has tables.
  const isUncopied =
    recorded.length > 0 ||
    (!ledgerHere &&
      byHand.length === present.length &&
      (await hasTables(session, table.name, !!offPath)));
  return isUncopied
    ? { ...found, repeated, unlisted: [...recorded, ...byHand.map(({ file }) => file)] }
    : found;
}

/** Makes a migrator's ledger take in what was recorded for this project in the former place. */
export async function adoptEarlierRecords(migrator: Migrator, readOnly = false): Promise<void> {
  const { ledger, reporter } = migrator.options;
  const { former } = ledger;
  if (!former) return;
  await migrator.withSession(async (session) => {
    const earlier = await findEarlier(migrator, session, former);
    if (earlier?.hasRecords) {
      Object.assign(ledger, { scope: earlier.place.scope, schema: earlier.place.schema });
      if (earlier.offPath) {
        // On the wider path, its plain name could lead to the former ledger.
        ledger.table &&= await ledger.table.qualified(session);
        await session.widenSearchPath(earlier.offPath);
      }
    }
    const { table } = ledger;
    if (table && earlier?.unlisted.length) {
      const [from, to] = [earlier.place.name, table.name].map(tableLabel);
      reporter.warn(
        `${from} lists ${plural(earlier.unlisted.length, 'migration')} of this project that ${to}, where this config keeps them, does not. They count as applied. If they are another environment's, name this one's schema in migrationStorageTableSchema, and delete any that were copied to its list.`,
      );
      if (earlier.repeated?.length && cliCall())
        reporter.warn(
          `sequelize-cli read ${to} before lazy-migrate was loaded, and so has just run ${earlier.repeated.join(', ')} a second time. Check what that did. On other databases, run \`lazy-migrate up\` first.`,
        );
      if (readOnly) table.assumeListed(earlier.unlisted);
      else await copyEntries(migrator, session, table, earlier.unlisted);
    }
    // Otherwise the ledger's table would bring its schema with it.
    const { schema } = ledger;
    if (readOnly || table || schema === undefined || (await session.catalog.hasSchema(schema)))
      return;
    await migrator.locked(session, () =>
      session.commitAndLeave([session.dialect.createSchema(schema)]),
    );
  });
}

function copyEntries(
  migrator: Migrator,
  session: Session,
  table: LedgerTable,
  files: string[],
): Promise<void> {
  return migrator.locked(session, async () => {
    await table.ensure(session);
    const listed = await table.list(session);
    await session.commitAndLeave(
      files.filter((file) => !listed.includes(file)).map((file) => table.addSql(session, file)),
    );
  });
}
