import type { Column } from '../../schema/column';
import type { ObjectDefinition, ObjectName } from '../../schema/objects';
import {
  type Constraint,
  foreignKeysOf,
  primaryKeyOf,
  type Reference,
  type Table,
  type TableName,
} from '../../schema/table';
import { SQLITE, tokenize, unquote } from '../../sql';
import { compact } from '../../support';
import type { Catalog, TablePart, View } from '../catalog';
import type { Session } from '../session';
import { viewsOnTop } from '../shared/view-reading';
import { readSqliteObject } from './objects';
import { asDefined, parseIndex, parseTable } from './parse-table';
import { readType } from './types';
import { indexUpkeep, readsContentOf } from './virtual-tables';

interface Entry {
  type: string;
  name: string;
  sql: string;
}

interface Counter {
  name: string;
  last: string;
}

/** As SQLite's own `lower`. */
const lowerAscii = (text: string): string =>
  text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

export class SqliteCatalog implements Catalog {
  constructor(private readonly session: Session) {}

  private text(name: string): string {
    return this.session.dialect.string(name);
  }

  private async virtualTable(name: string): Promise<Table> {
    const rows = await this.session.query<{ name: string; type: string }>(
      `SELECT name, type FROM pragma_table_info(${this.text(name)})`,
    );
    const columns = rows.map((row): Column => ({
      name: row.name,
      type: readType(row.type),
      native: { type: row.type },
    }));
    return { name, columns, constraints: [], indexes: [], native: { irregular: 'is virtual' } };
  }

  /** A key may spell its target in another case, and may leave out the target's columns. */
  private async withTarget(key: Constraint): Promise<Constraint> {
    if (key.type !== 'foreign key') return key;
    const [entry] = await this.session.query<Entry>(
      `SELECT name, sql FROM sqlite_master WHERE type = 'table' AND name = ${this.text(key.target.name)} COLLATE NOCASE`,
    );
    if (!entry || /^CREATE VIRTUAL/i.test(entry.sql)) return key;
    const target = parseTable(entry.name, entry.sql);
    const targetColumns =
      key.targetColumns?.map((column) => asDefined(column, target.columns)) ??
      primaryKeyOf(target)?.columns;
    // Written again as it was, so that a rebuild changes nothing.
    const native = this.session.dialect.constraintSql(key);
    return { ...key, target: { name: entry.name }, targetColumns, native };
  }

  async table(name: TableName): Promise<Table | undefined> {
    return (await this.tables([name]))[0];
  }

  async tables(names: TableName[]): Promise<(Table | undefined)[]> {
    const list = names.map(({ name }) => this.text(name)).join(', ');
    const entries = await this.session.query<Entry & { owner: string }>(
      `SELECT type, name, sql, lower(tbl_name) AS owner FROM sqlite_master WHERE tbl_name COLLATE NOCASE IN (${list}) AND sql IS NOT NULL`,
    );
    let counters: Promise<Counter[]> | undefined;
    // Only a database that has a counter has this table.
    const counterOf = async (table: string): Promise<string | undefined> => {
      counters ??= this.session.query<Counter>(
        `SELECT name, CAST(seq AS TEXT) AS last FROM sqlite_sequence WHERE name COLLATE NOCASE IN (${list})`,
      );
      return (await counters).find(({ name }) => name === table)?.last;
    };
    const byOwner = new Map<string, Entry[]>();
    for (const entry of entries)
      byOwner.set(entry.owner, [...(byOwner.get(entry.owner) ?? []), entry]);
    const tables: (Table | undefined)[] = [];
    for (const { name } of names)
      tables.push(await this.readTable(byOwner.get(lowerAscii(name)) ?? [], counterOf));
    return tables;
  }

  private async readTable(
    entries: Entry[],
    counterOf: (table: string) => Promise<string | undefined>,
  ): Promise<Table | undefined> {
    const entry = entries.find(({ type }) => type === 'table');
    if (!entry) return undefined;
    if (/^CREATE VIRTUAL/i.test(entry.sql)) return this.virtualTable(entry.name);
    const table = parseTable(entry.name, entry.sql);
    const counted = table.columns.find((column) => column.autoIncrement);
    const counter = counted && (await counterOf(entry.name));
    if (counted && counter) counted.native = { ...counted.native, counter };
    const constraints: Constraint[] = [];
    for (const key of table.constraints) constraints.push(await this.withTarget(key));
    const triggers = entries.filter(({ type }) => type === 'trigger');
    const virtual = triggers.length > 0 ? await this.virtualTables() : [];
    return {
      ...table,
      constraints,
      indexes: entries
        .filter(({ type }) => type === 'index')
        .map((index) => parseIndex(index.name, index.sql, table.columns)),
      native: {
        ...table.native,
        definition: entry.sql,
        triggers: triggers.map(({ name: trigger, sql }) =>
          compact({
            name: trigger,
            sql,
            upkeep: indexUpkeep(
              sql,
              virtual.map((each) => each.name),
            ),
          }),
        ),
      },
    };
  }

  tableNames(): Promise<TableName[]> {
    return this.session.query<TableName>(
      "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type IN ('table', 'virtual') AND name NOT GLOB 'sqlite_*' ORDER BY name",
    );
  }

  async references({ name }: TableName): Promise<Reference[]> {
    const children = await this.session.query<TableName>(
      `SELECT DISTINCT m.name FROM sqlite_master m, pragma_foreign_key_list(m.name) k
       WHERE m.type = 'table' AND m.sql LIKE '%REFERENCES%' AND k.\`table\` = ${this.text(name)} COLLATE NOCASE ORDER BY 1`,
    );
    const references: Reference[] = [];
    for (const from of children) {
      const table = await this.table(from);
      const keys = (table ? foreignKeysOf(table) : []).filter(
        (key) => key.target.name.toLowerCase() === name.toLowerCase(),
      );
      references.push(...keys.map((key) => ({ from, key })));
    }
    return references;
  }

  async taken(names: string[]): Promise<string[]> {
    const rows = await this.session.query<TableName>(
      `SELECT lower(name) AS name FROM sqlite_master WHERE name COLLATE NOCASE IN (${names.map((name) => this.text(name)).join(', ')})`,
    );
    return names.filter((name) => rows.some((row) => row.name === name.toLowerCase()));
  }

  views(name: TableName): Promise<View[]> {
    return this.mentioning('view', name);
  }

  triggersUsing(name: TableName): Promise<View[]> {
    return this.mentioning('trigger', name);
  }

  private virtualTables(): Promise<View[]> {
    return this.session.query<View>(
      "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND sql LIKE 'CREATE VIRTUAL%'",
    );
  }

  async searchTablesOf({ name }: TableName): Promise<View[]> {
    return (await this.virtualTables()).filter((table) => readsContentOf(table, name));
  }

  private async mentioning(type: 'view' | 'trigger', { name }: TableName): Promise<View[]> {
    // Quotes inside a name are doubled in the text, so the database looks only for its first word.
    const [word] = /[a-z\d_]+/.exec(lowerAscii(name)) ?? [];
    const pattern = word === undefined ? '*' : `*[^a-z0-9_]${word}[^a-z0-9_]*`;
    const objects = await this.session.query<View>(
      `SELECT name, sql FROM sqlite_master WHERE type = '${type}' AND lower(sql) || ' ' GLOB '${pattern}'`,
    );
    return objects.filter(({ sql }) =>
      tokenize(sql, SQLITE).some(
        (token) => token.kind !== 'string' && unquote(token).toLowerCase() === name.toLowerCase(),
      ),
    );
  }

  object(name: ObjectName): Promise<ObjectDefinition | undefined> {
    return readSqliteObject(this.session, name);
  }

  dependents(of: TablePart | ObjectName): Promise<ObjectDefinition[]> {
    return viewsOnTop(this, of);
  }

  async namedType(): Promise<undefined> {
    return undefined;
  }

  async hasSchema(): Promise<boolean> {
    return false;
  }
}
