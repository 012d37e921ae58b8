import { columnsAddedBy } from '../../actions';
import { isTableEdit } from '../../actions/action';
import { commitsByItself, type Session } from '../../dialects';
import type { Migrator } from '../../execute/migrator';
import { emptyTable, type Table, tableKey } from '../../schema/table';
import { runFile } from '../up';
import { Course } from './course';
import { type Agree, discardsOf, isLost } from './discards';
import { findHandMade, noteTriggers } from './hand-made';
import { restoreKept } from './kept';
import type { Lineage, TableTrace } from './lineage';
import { putBack } from './put-back';
import { lastingKey, Refill } from './refill';
import { quietReporter } from './reporter';
import { markSeeded, rowKeyer } from './seeds';
import { cannotCross, type Standing } from './stale';
import { copyOf, type Manifest, type Stash } from './stash';
import { survivorsOf } from './survivors';
import type { Workshop } from './workshop';

export interface Reapplied {
  undone: string[];
  applied: string[];
}

/** Copies the rows aside, undoes what is stale, applies the files as they are now, and puts the rows back. */
export class Reapplication {
  readonly result: Reapplied = { undone: [], applied: [] };
  private readonly manifest: Manifest;
  private upNumber = 0;

  constructor(
    private readonly shop: Workshop,
    private readonly ask: Agree,
    private readonly force = false,
  ) {
    this.manifest = shop.manifest;
  }

  private get migrator(): Migrator {
    return this.shop.migrator;
  }

  private get lineage(): Lineage {
    return this.shop.lineage;
  }

  private readonly agree: Agree = async (discards) => {
    const open = discards.filter(({ column }) => !this.manifest.agreed.includes(column));
    if (open.length > 0) await this.ask(open);
    this.manifest.agreed.push(...open.map(({ column }) => column));
  };

  /** Copies all that is about to be touched, and asks about what would be lost. Returns the ups that precede the rows. */
  private async prepare(
    session: Session,
    stash: Stash,
    { staying, stale }: Standing,
  ): Promise<Course['ups']> {
    const { manifest, migrator } = this;
    const records = migrator.recordsOn(session);
    // What an unfinished run has applied again held none of the rows, so only the others are news.
    const added = stale.filter(([{ name }]) => manifest.base.includes(name));
    manifest.base = manifest.base.filter((name) => staying.includes(name));
    for (const [{ file }, { name, checksum, outcome }] of added) {
      const kept = [];
      for (const each of outcome.kept) {
        const table = await session.catalog.table(records.named(each.store));
        if (table) kept.push({ ...each, copy: await stash.copy(manifest, table) });
      }
      const { undo, ...rest } = outcome;
      const keys = Array.from({ length: outcome.inserts }, (): string[] => []);
      for (const [insert, pieces] of keys.entries())
        for await (const piece of records.pieces(name, insert)) pieces.push(piece);
      const record = { file, outcome: rest, keys };
      manifest.undone.push({ name, checksum, undo, writes: outcome.writes, kept, record });
    }
    const course = await Course.of(migrator, session, manifest);
    const ups = course.ups.slice(0, await course.stepsBeforeRefill());
    const handWritten = ups.find(({ checksum }) => checksum === undefined)?.file.name;
    if (handWritten)
      throw cannotCross(
        handWritten,
        'This hand-written migration would run among those that are applied again.',
      );
    this.shop.lineage = await course.lineage(ups.length);
    for (const { original } of this.lineage.tables)
      if (original) await stash.keep(manifest, original);
    await noteTriggers(session, manifest, this.lineage, this.force);
    await course.lineage(0, async (lineage, action, { name }) => {
      if (action.kind === 'deleteData' && added.some(([file]) => file.name === name))
        await markSeeded(session, records, stash, manifest, lineage, name, action);
    });
    const discards = [];
    for (const trace of (await course.lineage(course.ups.length)).tables) {
      const lost = trace.columns.filter((column) =>
        isLost(column, column.step < ups.length && !this.isGoneBy(column.original, trace)),
      );
      discards.push(...(await discardsOf(session, stash, manifest, trace, lost)));
    }
    await this.agree(discards);
    // Where nothing can be rolled back, a value out of range is found while the tables are still whole.
    for (const trace of commitsByItself(session.dialect) ? this.lineage.tables : []) {
      const copy = trace.original && copyOf(manifest, trace.original);
      const columns = trace.columns.flatMap(({ state, rebuilt, definition, name }) =>
        state === 'there' && rebuilt && definition ? { ...definition, name } : [],
      );
      if (copy?.store)
        await new Refill(
          session,
          trace,
          { ...emptyTable(trace.name), columns },
          stash.storeOf(copy),
          true,
        ).testConversions(this.agree);
    }
    return ups;
  }

  /** Whether a column has been removed again by the time that the rows are put back. */
  private isGoneBy(column: string | undefined, { original }: TableTrace): boolean {
    const trace = this.lineage.tables.find((other) => other.original === original);
    return !!trace?.columns.some((other) => other.original === column && other.state !== 'there');
  }

  private quietMigrator(warns: () => boolean, force = false): Migrator {
    const { options } = this.migrator;
    const keyRows = rowKeyer(
      this.manifest,
      this.lineage,
      () => this.upNumber,
      (session) => this.shop.stashOn(session),
    );
    const sparedRows = (session: Session, table: Table): string | undefined => {
      const deletes = this.lineage.visitsOf('deleteRows', this.upNumber, table);
      return survivorsOf(session, this.shop.stashOn(session), this.manifest, table, deletes);
    };
    const reporter = quietReporter(options.reporter, this.lineage, warns);
    const reapplying = { keyRows, sparedRows, warn: reporter.warn };
    return this.shop.migratorWith({ reporter, force, reapplying });
  }

  /** `earlier` says that the manifest is that of a run which did not finish. */
  async run(standing: Standing, earlier: boolean): Promise<void> {
    const { result, manifest, shop } = this;
    await shop.putTriggersBack();
    const ups = await shop.step((session, stash) => this.prepare(session, stash, standing));
    if (manifest.undone.length === 0) return;
    // Without a key, values cannot be matched to rows afterwards, so the rows go back whole.
    const losesValues = (trace: TableTrace): boolean =>
      trace.columns.some(
        ({ rebuilt, original, state }) => rebuilt && original && state === 'there',
      );
    for (const trace of earlier && standing.stale.length === 0 ? [] : this.lineage.tables) {
      const { original, rebuilt, state } = trace;
      if (
        !original ||
        rebuilt ||
        state !== 'there' ||
        lastingKey(trace) ||
        manifest.emptied.includes(tableKey(original))
      )
        continue;
      if (losesValues(trace) || !trace.columns.some(({ recomputed }) => recomputed))
        await shop.empty(original);
    }
    let warns = false;
    const quiet = this.quietMigrator(() => warns);
    for (const [file, { outcome }] of standing.stale) {
      // Values that come back for good are in no copy, so their rows must stay.
      const bringsBack =
        outcome.kept.length > 0 &&
        !ups.some((up) => up.file.name === file.name) &&
        outcome.undo
          .flat()
          .some((action) => isTableEdit(action) && columnsAddedBy(action).length > 0);
      if (bringsBack)
        await runFile(
          this.quietMigrator(() => true, this.force),
          file,
          'down',
        );
      else
        await shop.clearingTheWay(
          () => runFile(quiet, file, 'down'),
          () => true,
        );
      result.undone.push(file.name);
    }
    for (const [number, { file, checksum }] of ups.entries()) {
      if (standing.staying.includes(file.name)) continue;
      this.upNumber = number;
      warns = !manifest.undone.some((other) => other.checksum === checksum);
      await shop.clearingTheWay(
        () => runFile(quiet, file, 'up'),
        (trace) => !warns || losesValues(trace),
      );
      result.applied.push(file.name);
    }
    await shop.restore({ agree: this.agree, isUndisturbed: !earlier }, async (restoration) => {
      await restoreKept(
        restoration,
        ups.map(({ file }) => file.name),
      );
      await putBack(restoration);
      manifest.handMade = await findHandMade(restoration);
    });
  }
}
