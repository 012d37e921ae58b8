import type { RenameColumn, RenameTable } from '../actions/action';
import { afterRename } from '../actions/apply';
import type { Catalog, NamedType, View } from '../dialects/catalog';
import { elementOf, type Column } from '../schema/column';
import { enumName, keysOf } from '../schema/names';
import {
  referencesTo,
  tableKey,
  type Reference,
  type Schema,
  type Table,
  type TableName,
} from '../schema/table';

/** The catalog as it would be: the tables that a preview has changed, over the live ones or over none. */
export class PreviewCatalog implements Catalog {
  private readonly changed = new Map<string, Table | undefined>();
  /** The changed tables as the live catalog has them. */
  private readonly replaced: Schema = new Map();

  constructor(private readonly live?: Catalog) {}

  private get schema(): Schema {
    return new Map(
      [...this.changed].filter((entry): entry is [string, Table] => entry[1] !== undefined),
    );
  }

  set(name: TableName, table: Table | undefined): void {
    if (!this.changed.has(tableKey(name)) && (name as Table).native)
      this.replaced.set(tableKey(name), name as Table);
    this.changed.set(tableKey(name), table);
  }

  async rename(before: Table, action: RenameTable | RenameColumn): Promise<void> {
    for (const { from } of await this.references(before)) {
      const child = await this.table(from);
      if (child && tableKey(child) !== tableKey(before))
        this.set(child, afterRename(child, action));
    }
    const after = afterRename(before, action);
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
    this.changed.set(tableKey(after), {
      ...after,
      columns,
      constraints,
      indexes: after.indexes.map((index) => ({ ...index, native: undefined })),
    });
  }

  async table(name: TableName, whole?: boolean): Promise<Table | undefined> {
    return this.changed.has(tableKey(name))
      ? this.changed.get(tableKey(name))
      : this.live?.table(name, whole);
  }

  async tableNames(): Promise<TableName[]> {
    return [
      ...((await this.live?.tableNames()) ?? []).filter(
        (name) => !this.changed.has(tableKey(name)),
      ),
      ...this.schema.values(),
    ];
  }

  async references(name: TableName): Promise<Reference[]> {
    const live = (await this.live?.references(name)) ?? [];
    return [
      ...live.filter(({ from }) => !this.changed.has(tableKey(from))),
      ...referencesTo(this.schema, name),
    ];
  }

  async taken(names: string[], schema: string | undefined): Promise<string[]> {
    const holds = (tables: Iterable<Table | undefined>, name: string): boolean =>
      [...tables].some(
        (table) =>
          table &&
          (table.native?.schema ?? table.schema ?? schema) === schema &&
          keysOf(table).some((key) => key.name === name),
      );
    const live = (await this.live?.taken(names, schema)) ?? [];
    return names.filter(
      (name) =>
        holds(this.changed.values(), name) ||
        (live.includes(name) && !holds(this.replaced.values(), name)),
    );
  }

  async views(name: TableName): Promise<View[]> {
    return (await this.live?.views(name)) ?? [];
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

  async hasSchema(schema: string): Promise<boolean> {
    return (
      schema === 'public' ||
      [...this.schema.values()].some((table) => table.schema === schema) ||
      ((await this.live?.hasSchema(schema)) ?? false)
    );
  }
}
