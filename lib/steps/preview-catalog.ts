import { afterRename } from '../actions/apply';
import type {
  Belonging,
  Catalog,
  EnumType,
  FoundTraits,
  NamedType,
  TablePart,
  TrialAnswer,
  View,
} from '../dialects';
import { type Column, elementOf } from '../schema/column';
import { enumName, keysOf, sequenceName } from '../schema/names';
import { maybeSameObject, type ObjectDefinition, type ObjectName } from '../schema/objects';
import {
  foreignKeysOf,
  nameOf,
  type Reference,
  type Schema,
  type Table,
  tableKey,
  type TableName,
  type Trigger,
} from '../schema/table';
import { mentions } from '../schema/uses';
import { compact } from '../support';
import { afterRenames, beforeRenames, type Rename, withDependentsAmong } from './preview-objects';

/** The catalog as it would be: the tables that a preview has changed, over the live ones or over none. */
export class PreviewCatalog implements Catalog {
  private readonly changed = new Map<string, Table | undefined>();
  /** The changed tables as the live catalog has them. */
  private readonly replaced: Schema = new Map();

  /** The objects that a preview has made or dropped, the newest first. */
  private readonly objects: [ObjectName, ObjectDefinition | undefined][] = [];

  private readonly renames: Rename[] = [];

  /**
   * With `guessesUses`, the text of what it has made says which triggers a table has, or also what
   * depends on what. That is good enough to show, but not to refuse a run for.
   */
  constructor(
    private readonly live?: Catalog,
    private readonly guessesUses?: 'triggers' | 'all',
  ) {}

  /** What the live catalog calls a table. */
  private liveName(table: TableName): TableName {
    return beforeRenames({ table }, this.renames).table;
  }

  /** The objects that it has made and not dropped again, the oldest first. */
  private get made(): ObjectDefinition[] {
    const newest = this.objects.filter(
      ([name], index) =>
        this.objects.findIndex(([other]) => maybeSameObject(other, name)) === index,
    );
    return newest.flatMap(([, object]) => object ?? []).reverse();
  }

  keyOf(name: TableName): string {
    return this.live?.keyOf?.(name) ?? tableKey(name);
  }

  private get schema(): Schema {
    return new Map(
      [...this.changed].filter((entry): entry is [string, Table] => entry[1] !== undefined),
    );
  }

  set(name: TableName, table: Table | undefined): void {
    if (!this.changed.has(this.keyOf(name)) && (name as Table).native)
      this.replaced.set(this.keyOf(name), name as Table);
    this.changed.set(this.keyOf(name), table);
  }

  /** With `keepsViews`, the database leaves the text of its views as it is. */
  async rename(before: Table, action: Rename, keepsViews = false): Promise<void> {
    for (const { from } of await this.references(before)) {
      const child = await this.table(from);
      if (child && this.keyOf(child) !== this.keyOf(before))
        this.set(child, afterRename(child, action));
    }
    this.renames.push(action);
    for (const entry of this.objects) {
      const [name, object] = entry;
      const renamed = afterRenames(object ?? { ...name, sql: '' }, [action]);
      // MySQL, whose objects have a definer, leaves their text as it is.
      const isKept = object?.definer !== undefined || (keepsViews && name.kind === 'view');
      const sql = object && isKept ? object.sql : renamed.sql;
      entry.splice(0, 2, renamed, object && { ...renamed, sql });
    }
    const after = afterRename(before, action);
    const triggers = before.native?.triggers?.map((trigger) => ({
      ...trigger,
      sql: afterRenames({ ...trigger, kind: 'trigger' }, [action]).sql,
    }));
    // Generated type and sequence names follow, and definitions that spell out the old name are stale.
    const columns = after.columns.map((column, index): Column => {
      const { enumType, sequence, ...native } = column.native ?? {};
      const old = before.columns[index];
      if (!column.native || (old.name === column.name && after.name === before.name)) return column;
      const follows = enumType?.name === enumName(before.name, old.name);
      return {
        ...column,
        native: {
          ...native,
          enumType:
            enumType && follows
              ? { ...enumType, name: enumName(after.name, column.name) }
              : enumType,
          sequence: sequence?.includes(`${before.name}_${old.name}_seq`) ? undefined : sequence,
        },
      };
    });
    const constraints = after.constraints.map((key) =>
      key.type === 'other' ? key : { ...key, native: undefined },
    );
    this.set(before, undefined);
    this.changed.set(this.keyOf(after), {
      ...after,
      ...(triggers && { native: { ...after.native, triggers } }),
      columns,
      constraints,
      indexes: after.indexes.map((index) => ({ ...index, native: undefined })),
    });
  }

  async table(name: TableName, whole?: boolean): Promise<Table | undefined> {
    const table = this.changed.has(this.keyOf(name))
      ? this.changed.get(this.keyOf(name))
      : await this.live?.table(name, whole);
    if (!table || this.objects.length === 0) return table;
    const triggers = this.asChanged(table, table.native?.triggers ?? []);
    const isListed = triggers.length > 0 || table.native?.triggers;
    return isListed ? { ...table, native: { ...table.native, triggers } } : table;
  }

  private asChanged(table: TableName, triggers: Trigger[]): Trigger[] {
    const isSame = (other: ObjectName, name: string): boolean =>
      maybeSameObject(other, { kind: 'trigger', name, table: nameOf(table) });
    const lasting = triggers.flatMap((trigger) => {
      const { name, unstoppable } = trigger;
      const changed = this.objects.find(([other]) => isSame(other, name));
      if (!changed) return trigger;
      return changed[1] ? compact({ name, unstoppable, sql: changed[1].sql }) : [];
    });
    const added = (this.guessesUses ? this.made : []).filter(
      (object) => isSame(object, object.name) && !triggers.some(({ name }) => isSame(object, name)),
    );
    return [...lasting, ...added.map(({ name, sql }) => ({ name, sql }))];
  }

  async triggersOf(name: TableName): Promise<Trigger[]> {
    const live = await this.live?.triggersOf?.(this.liveName(name));
    return live ? this.asChanged(name, live) : ((await this.table(name))?.native?.triggers ?? []);
  }

  async traitsOf(name: TableName): Promise<FoundTraits> {
    return (await this.live?.traitsOf?.(this.liveName(name))) ?? {};
  }

  async tableNames(): Promise<TableName[]> {
    return [
      ...((await this.live?.tableNames()) ?? []).filter(
        (name) => !this.changed.has(this.keyOf(name)),
      ),
      ...this.schema.values(),
    ];
  }

  async references(name: TableName): Promise<Reference[]> {
    const live = (await this.live?.references(name)) ?? [];
    return [
      ...live.filter(({ from }) => !this.changed.has(this.keyOf(from))),
      ...[...this.schema.values()].flatMap((table) =>
        foreignKeysOf(table)
          .filter(({ target }) => this.keyOf(target) === this.keyOf(name))
          .map((key) => ({ from: nameOf(table), key })),
      ),
    ];
  }

  async taken(names: string[], schema: string | undefined): Promise<string[]> {
    const isThere = (table: Table): boolean =>
      schema === undefined
        ? table.schema === undefined
        : (table.native?.schema ?? table.schema ?? schema) === schema;
    const namesOf = (table: Table): string[] => [
      ...keysOf(table).map(({ name }) => name),
      ...table.columns.flatMap(({ name, autoIncrement }) =>
        autoIncrement ? sequenceName(table.name, name) : [],
      ),
    ];
    const holds = (tables: Iterable<Table | undefined>, name: string): boolean =>
      [...tables].some((table) => table && isThere(table) && namesOf(table).includes(name));
    const live = (await this.live?.taken(names, schema)) ?? [];
    return names.filter(
      (name) =>
        holds(this.changed.values(), name) ||
        (live.includes(name) && !holds(this.replaced.values(), name)),
    );
  }

  async views(name: TableName): Promise<View[]> {
    const live = (await this.live?.views(name)) ?? [];
    // Only a view that was read from the catalog, and so has a definer, is in the server's own words.
    const remade = this.made.filter(
      ({ kind, definer, sql }) =>
        kind === 'view' && (definer ?? this.guessesUses) && mentions(sql, name.name),
    );
    const isChanged = ({ name: own }: View): boolean =>
      this.objects.some(([other]) => maybeSameObject(other, { kind: 'view', name: own }));
    return [...live.filter((view) => !isChanged(view)), ...remade];
  }

  async tryOnEmptyTable(create: string, statements: string[]): Promise<TrialAnswer | undefined> {
    return this.live?.tryOnEmptyTable?.(create, statements);
  }

  async searchTablesOf(name: TableName): Promise<View[]> {
    return (await this.live?.searchTablesOf?.(name)) ?? [];
  }

  setObject(name: ObjectName, object: ObjectDefinition | undefined): void {
    this.objects.unshift([name, object]);
  }

  async object(name: ObjectName): Promise<ObjectDefinition | undefined> {
    const changed = this.objects.find(([other]) => maybeSameObject(other, name));
    if (changed) return changed[1];
    const live = await this.live?.object({
      ...name,
      table: name.table && this.liveName(name.table),
    });
    return live && live.definer === undefined ? afterRenames(live, this.renames) : live;
  }

  async dependents(of: TablePart | ObjectName): Promise<ObjectDefinition[]> {
    const live =
      (await this.live?.dependents('kind' in of ? of : beforeRenames(of, this.renames))) ?? [];
    const lasting = live
      .map((object) => afterRenames(object, this.renames))
      .filter((object) => !this.objects.some(([other]) => maybeSameObject(other, object)));
    return this.guessesUses === 'all' ? withDependentsAmong(this.made, of, lasting) : lasting;
  }

  async belongings(name: TableName): Promise<Belonging[]> {
    return (await this.live?.belongings?.(name)) ?? [];
  }

  async estimateRows(name: TableName): Promise<number> {
    return (await this.live?.estimateRows?.(this.liveName(name))) ?? 0;
  }

  async isLarge(name: TableName): Promise<boolean> {
    return (await this.live?.isLarge?.(this.liveName(name))) ?? false;
  }

  async partitionsOf(name: TableName): Promise<TableName[]> {
    const live = (await this.live?.partitionsOf?.(this.liveName(name))) ?? [];
    return live.filter((partition) => !this.changed.has(this.keyOf(partition)));
  }

  async namedType(name: TableName): Promise<NamedType | undefined> {
    const holders = [...this.schema.values()].flatMap((table) =>
      table.columns
        .filter(({ native }) => native?.enumType?.name === name.name)
        .map((column) => ({ table: table.name, column })),
    );
    const live = await this.live?.namedType(name);
    const others =
      live?.users.filter(
        (user) => ![...this.replaced.values()].some((table) => table.name === user.table),
      ) ?? [];
    if (holders.length === 0)
      return live && (others.length > 0 || live.users.length === 0)
        ? { ...live, users: others }
        : undefined;
    const element = elementOf(holders[0].column.type);
    const users = [
      ...others,
      ...holders.map(({ table, column }) => ({ table, column: column.name })),
    ];
    return { values: element.key === 'ENUM' ? element.values : undefined, users };
  }

  async enumsWithComment(comment: string): Promise<EnumType[]> {
    const planned = [...this.schema.values()]
      .flatMap(({ columns }) => columns)
      .flatMap(({ type, native }) => {
        const element = elementOf(type);
        return element.key === 'ENUM' && native?.enumType && native.enumComment === comment
          ? { ...native.enumType, values: element.values }
          : [];
      });
    return [...planned, ...((await this.live?.enumsWithComment?.(comment)) ?? [])];
  }

  async hasSchema(schema: string): Promise<boolean> {
    return (
      schema === 'public' ||
      [...this.schema.values()].some((table) => table.schema === schema) ||
      ((await this.live?.hasSchema(schema)) ?? false)
    );
  }
}
