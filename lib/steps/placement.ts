import { keysAddedBy, keysRemovedBy, tableCreatedBy, withNames } from '../actions';
import { type Action, isOnTable, type SeedValue } from '../actions/action';
import { isRowReference, referencedTables } from '../actions/insert-data';
import { columnWithNames, type Names } from '../actions/kind';
import type { Catalog, Session } from '../dialects';
import { type Naming, namingFor } from '../dialects/naming';
import { isForeignKey, type Key, mapKey } from '../schema/match';
import { keysOf } from '../schema/names';
import {
  type Constraint,
  nameOf,
  type Schema,
  schemaOf,
  type Table,
  tableKey,
  tableLabel,
  type TableName,
  withTargets,
} from '../schema/table';
import { mapTokens, quoteWith, unquote } from '../sql';
import { compact, MigrationError, sameData } from '../support';
import type { Database } from './baseline';

/** A declared table in the database. */
interface Site {
  name: TableName;
  live?: Table;
  /** The columns that have been declared so far, by the names that they get. */
  declared: Set<string>;
}

type SeedRow = Record<string, SeedValue>;

/**
 * Turns declared names into those that the application's models use. A table, column or key that
 * exists only under its name as written keeps that name: queryInterface, for one, ignores `define`.
 */
class Placement {
  private readonly sites = new Map<string, Site>();

  constructor(
    private readonly naming: Naming,
    private readonly catalog: Catalog,
  ) {}

  private remember(written: TableName, name: TableName, live?: Table): Site {
    const site = { name, live, declared: new Set<string>() };
    this.sites.set(tableLabel(written), site);
    return site;
  }

  keepAsWritten(table: Table, live: Table | undefined): void {
    this.remember(table, nameOf(table), live);
  }

  private async locate(table: TableName): Promise<Site> {
    const known = this.sites.get(tableLabel(table));
    if (known) return known;
    const configured = this.naming.table(nameOf(table));
    for (const name of [configured, nameOf(table)]) {
      const live = await this.catalog.table(name);
      if (live) return this.remember(table, name, live);
    }
    return this.remember(table, configured);
  }

  private async locateTargets(keys: Key[]): Promise<void> {
    for (const key of keys) if ('target' in key) await this.locate(key.target);
  }

  /** A table that has been located already. */
  private known(table: TableName): Site {
    return this.sites.get(tableLabel(table)) as Site;
  }

  private identifier(written: string, existing: { name: string }[] = []): string {
    const configured = this.naming.identifier(written);
    const exists = (wanted: string): boolean => existing.some(({ name }) => name === wanted);
    return exists(written) && !exists(configured) ? written : configured;
  }

  private columnName(site: Site, written: string): string {
    const name = this.identifier(written, site.live?.columns);
    site.declared.add(name);
    return name;
  }

  /** Quoted names of the table's columns follow those columns. */
  private sql(site: Site, sql: string): string {
    return mapTokens(sql, (token) => {
      if (token.kind !== 'name') return undefined;
      const name = this.identifier(unquote(token), site.live?.columns);
      const isColumn =
        site.declared.has(name) || site.live?.columns.some((column) => column.name === name);
      return isColumn && name !== unquote(token) ? quoteWith('"', name) : undefined;
    });
  }

  private keyName(site: Site, written: string): string {
    return this.identifier(written, site.live && keysOf(site.live));
  }

  private key<T extends Key>(site: Site, declared: T): T {
    const key = mapKey(
      { ...declared, name: this.keyName(site, declared.name) },
      (name) => this.columnName(site, name),
      (own) => ({ ...own, sql: this.sql(site, own.sql) }),
    );
    if (!isForeignKey(key)) return compact(key);
    const target = this.known(key.target);
    const targetColumns = key.targetColumns?.map((name) => this.columnName(target, name));
    return compact({ ...key, target: target.name, targetColumns });
  }

  private definition(site: Site, table: Table): Table {
    for (const { name } of table.columns) this.columnName(site, name);
    return {
      ...table,
      ...site.name,
      columns: table.columns.map((column) => columnWithNames(column, this.namesIn(site))),
      constraints: table.constraints.map((key) => this.key(site, key)),
      indexes: table.indexes.map((key) => this.key(site, key)),
    };
  }

  private row(site: Site, row: SeedRow): SeedRow {
    const placed = (value: SeedValue): SeedValue => {
      if (!isRowReference(value)) return value;
      const target = this.known(value.ref);
      return { ref: target.name, where: this.row(target, value.where) };
    };
    return Object.fromEntries(
      Object.entries(row).map(([name, value]) => [this.columnName(site, name), placed(value)]),
    );
  }

  private namesIn(site: Site): Names {
    const column = (name: string): string => this.columnName(site, name);
    return {
      column,
      newColumn: column,
      key: (key) => this.key(site, key),
      keyName: (name) => this.keyName(site, name),
      definition: (table) => this.definition(site, table),
      sql: (sql) => this.sql(site, sql),
      row: (row) => this.row(site, row),
    };
  }

  async action(action: Action): Promise<Action> {
    // A baseline was read from a database, so its names are the database's already.
    if (!isOnTable(action) || action.baseline) return action;
    if (action.kind === 'renameTable') {
      const from = await this.locate(action.from);
      // A rename cannot take a table into another schema.
      const isInPlace = this.naming.table(action.from).schema === from.name.schema;
      const table = isInPlace ? this.naming.table(action.table) : action.table;
      this.remember(action.table, table, from.live);
      return { ...action, table, from: from.name };
    }
    const created = tableCreatedBy(action);
    const site = created
      ? this.remember(created, this.naming.table(created))
      : await this.locate(action.table);
    await this.locateTargets([...keysAddedBy(action), ...keysRemovedBy(action)]);
    for (const row of 'set' in action ? [action.set] : ('rows' in action && action.rows) || [])
      for (const table of Object.values(row).flatMap(referencedTables)) await this.locate(table);
    const placed = withNames(action, this.namesIn(site));
    return created ? placed : ({ ...placed, table: site.name } as Action);
  }

  async table(table: Table): Promise<Table> {
    await this.locateTargets(table.constraints);
    return this.definition(await this.locate(table), table);
  }
}

/** A rename that changes only the case of a name is none where the database ignores case. */
function changesNothing(action: Action): boolean {
  return 'from' in action && sameData(action.from, 'to' in action ? action.to : action.table);
}

/** Declared actions, on the tables and columns where the config makes Sequelize look. */
export async function placeActions(
  actions: Action[],
  { catalog, dialect, options }: Database,
): Promise<Action[]> {
  const naming = options && namingFor(options);
  if (!naming || naming.isPlain) return actions;
  const placement = new Placement(naming, catalog);
  const { schema } = naming.table({ name: '' });
  const placed: Action[] = [];
  for (const declared of actions) {
    const action = await placement.action(declared);
    if (schema && !dialect.can.schemas && 'table' in action && action.table.schema === schema)
      throw new MigrationError(
        `The config puts models in the schema ${schema}, which on ${dialect.title} is another database. Set the config's database to ${schema}.`,
        compact({ file: action.file, table: action.table.name }),
      );
    if (!changesNothing(action)) placed.push(action);
  }
  return placed;
}

/** Tables from the catalog, with their own names and those of their keys' targets as declared. */
export async function liveTablesOf(
  names: TableName[],
  { catalog, options }: Database,
): Promise<Schema> {
  const naming = names.length > 0 && options && namingFor(options);
  const found: [declared: TableName, live: Table][] = [];
  for (const name of names) {
    const configured = naming && !naming.isPlain && (await catalog.table(naming.table(name)));
    const live = configured || (await catalog.table(name));
    if (live) found.push([name, live]);
  }
  const declared = new Map(found.map(([name, live]) => [tableKey(live), name]));
  const asDeclared = (target: TableName): TableName => declared.get(tableKey(target)) ?? target;
  return schemaOf(
    found.map(([name, { schema: _, ...live }]) => withTargets({ ...live, ...name }, asDeclared)),
  );
}

/** Declared tables under the names that the catalog lists them by. */
export async function placeSchema(declared: Schema, session: Session): Promise<Schema> {
  const { catalog, options } = session;
  const naming = namingFor(options);
  const placement = new Placement(naming, catalog);
  for (const table of naming.isPlain ? [] : declared.values()) {
    // History names both, so they are two tables.
    const configured = tableKey(naming.table(table));
    if (configured !== tableKey(table) && declared.has(configured))
      placement.keepAsWritten(table, await catalog.table(table));
  }
  const tables: Table[] = [];
  for (const table of declared.values())
    tables.push(naming.isPlain ? table : await placement.table(table));

  // The catalog leaves out the current schema and names any other, whatever a declaration does.
  const listed = await catalog.tableNames();
  const labels = new Set(listed.map(tableLabel));
  const asListed = async (name: TableName): Promise<TableName> => {
    const home = labels.has(tableLabel(name))
      ? undefined
      : (await catalog.table(name))?.native?.schema;
    if (home === undefined) return nameOf(name);
    const qualified = { name: name.name, schema: home };
    return labels.has(tableLabel(qualified)) ? qualified : { name: name.name };
  };
  const schema: Schema = new Map();
  for (const { schema: home, ...table } of tables) {
    const constraints: Constraint[] = [];
    for (const key of table.constraints)
      constraints.push('target' in key ? { ...key, target: await asListed(key.target) } : key);
    const name = await asListed({ name: table.name, schema: home });
    schema.set(tableKey(name), { ...table, ...name, constraints });
  }
  return schema;
}
