import { writesRows } from '../../actions';
import { type Action, isCustom, restoredBy } from '../../actions/action';
import { type Session, withTriggers } from '../../dialects';
import type { Migrator } from '../../execute/migrator';
import type { MigrationFile } from '../../project/types';
import { objectName } from '../../schema/objects';
import { sameTable, type Table, tableKey, type TableName } from '../../schema/table';
import { classify } from '../../sql';
import { digestOfWrite } from '../../state/journal';
import { placeActions } from '../../steps/placement';
import { sameData } from '../../support';
import { Lineage, type Originals } from './lineage';
import { copyOf, type Manifest, type Undone } from './stash';

/** A migration that is applied on the way back to the files, with its actions if it is declared. */
export interface Up {
  file: MigrationFile;
  checksum?: string;
  actions: Action[];
}

/** A table, and those that point at it or inherit from it, each once. */
export async function withDescendants(
  { catalog }: Session,
  first: TableName,
): Promise<TableName[]> {
  const found = new Map([[tableKey(first), first]]);
  for (const table of found.values())
    for (const below of [
      ...(await catalog.references(table)).map(({ from }) => from),
      ...((await catalog.heirsOf?.(table)) ?? []),
    ])
      if (!found.has(tableKey(below))) found.set(tableKey(below), below);
  return [...found.values()];
}

/** The way from a database as it was, down through the undos and up through the files. */
export class Course {
  private readonly tables = new Map<string, Promise<Table | undefined>>();
  private readonly withTriggers = new Map<string, Promise<Table | undefined>>();
  private names?: Promise<TableName[]>;

  private constructor(
    private readonly session: Session,
    private readonly manifest: Manifest,
    readonly ups: Up[],
    /** The name of the table that lists the applied migrations, which is none of the user's. */
    private readonly ledger?: string,
  ) {}

  static async of(
    migrator: Migrator,
    session: Session,
    manifest: Manifest,
    files?: MigrationFile[],
  ): Promise<Course> {
    const workspace = await migrator.workspace();
    const base = new Set(manifest.base);
    const ups: Up[] = [];
    for (const file of (files ?? workspace.files).filter(({ name }) => !base.has(name))) {
      if (!workspace.declares(file.name)) ups.push({ file, actions: [] });
      else
        ups.push({
          file,
          checksum: workspace.checksum(file.name),
          actions: await placeActions(workspace.history.actionsOf(file.name), session),
        });
    }
    return new Course(session, manifest, ups, migrator.options.ledger.table?.name.name);
  }

  private readonly originals: Originals = {
    table: async (name) => {
      const key = tableKey(name);
      const copied = copyOf(this.manifest, name)?.table;
      if (!copied && !this.tables.has(key))
        this.tables.set(key, this.session.catalog.table(name, true));
      return copied ?? this.tables.get(key);
    },
    heirsOf: async (table) =>
      (table.native?.hasHeirs && (await this.session.catalog.heirsOf?.(table))) ?? [],
    reachedBy: async (action) => {
      if (action.kind === 'deleteRows')
        return (await this.session.hasTable(action.table))
          ? withDescendants(this.session, action.table)
          : [];
      if (action.kind === 'createObject' && action.object.kind === 'type') {
        const uses = (await this.session.catalog.typeUses?.(objectName(action.object))) ?? [];
        return uses.flatMap(({ column }) => column?.table ?? []);
      }
      if (!isCustom(action)) return [];
      const text = JSON.stringify(action).toLowerCase();
      return (await this.userTables()).filter(
        ({ name }) => action.kind === 'run' || text.includes(name.toLowerCase()),
      );
    },
    triggeredFrom: async (tables) => {
      const written = [...tables];
      for (const table of written) {
        const names = await this.namesInTriggers(table);
        for (const other of names.size > 0 ? await this.userTables() : []) {
          const isNew = !written.some((each) => sameTable(each, other));
          if (isNew && names.has(other.name.toLowerCase())) written.push(other);
        }
      }
      return written.slice(tables.length);
    },
  };

  private async userTables(): Promise<TableName[]> {
    const live = await (this.names ??= this.session.catalog.tableNames());
    return [...this.manifest.copies.map(({ table }) => table), ...live].filter(
      ({ name }) => !/^(_lazy_|sqlite_)/.test(name) && name !== this.ledger,
    );
  }

  private async namesInTriggers(name: TableName): Promise<Set<string>> {
    const { catalog, dialect } = this.session;
    const key = tableKey(name);
    if (!this.withTriggers.has(key))
      this.withTriggers.set(
        key,
        catalog.table(name).then((table) => table && withTriggers(catalog, table)),
      );
    const triggers = (await this.withTriggers.get(key))?.native?.triggers ?? [];
    return new Set(
      triggers.flatMap(({ sql, body }) => [...classify(body ?? sql, dialect.lexicon).names]),
    );
  }

  private isUnchanged({ checksum }: Undone | Up): boolean {
    return [this.manifest.undone, this.ups].every((list) =>
      list.some((other) => other.checksum === checksum),
    );
  }

  /** `visit` sees each action of the undos just before it takes effect. */
  async lineage(
    steps: number,
    visit?: (lineage: Lineage, action: Action, of: Undone) => Promise<void>,
  ): Promise<Lineage> {
    const { undone } = this.manifest;
    const lineage = new Lineage(this.originals);
    for (const { table } of this.manifest.copies) await lineage.table(table);
    // The code of a run step, and the rows of a file, are in the checksum alone.
    const digestOf = (action: Action): string | undefined =>
      action.kind === 'run' || 'source' in action ? undefined : digestOfWrite(action);
    const now = new Set(
      this.ups.flatMap(({ actions }) => actions.flatMap((action) => digestOf(action) ?? [])),
    );
    const before = new Set(undone.flatMap(({ writes = [] }) => writes));
    const isRepeated = (inverse: Action): boolean =>
      inverse.kind === 'sql' &&
      this.ups.some(({ actions }) =>
        actions.some(
          (each) =>
            each.kind === 'sql' &&
            sameData(each.up, inverse.down) &&
            before.has(digestOf(each) ?? ''),
        ),
      );
    for (const migration of undone) {
      const isEdited =
        !this.isUnchanged(migration) && !migration.writes?.every((digest) => now.has(digest));
      for (const action of migration.undo.flat()) {
        await visit?.(lineage, action, migration);
        const store = restoredBy(action)?.store;
        const hasEffect =
          store === undefined || migration.kept.some((kept) => kept.store === store);
        await lineage.follow(action, -1, isEdited && hasEffect && !isRepeated(action));
      }
    }
    for (const [step, up] of this.ups.slice(0, steps).entries()) {
      const isUnchanged = this.isUnchanged(up);
      for (const action of up.actions) {
        const isEdit = !isUnchanged && writesRows(action) && !before.has(digestOf(action) ?? '');
        await lineage.follow(action, step, isEdit, this.session.options.settings.keepData);
      }
    }
    return lineage.settle();
  }

  /** How many ups run before the rows are put back. The rest are new, and work on those rows as usual. */
  async stepsBeforeRefill(): Promise<number> {
    const { undone } = this.manifest;
    const isBack = (up: Up): boolean =>
      undone.some(({ name, checksum }) => name === up.file.name || checksum === up.checksum);
    return Math.max(
      this.ups.findLastIndex(isBack) + 1,
      (await this.lineage(this.ups.length)).stepsNeeded,
    );
  }
}
