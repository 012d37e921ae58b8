import type { Column } from '../../schema/column';
import { isSetAside } from '../../schema/names';
import type { ObjectDefinition, ObjectName } from '../../schema/objects';
import {
  type Constraint,
  foreignKeysOf,
  nameOf,
  type Reference,
  type Table,
  tableKey,
  type TableName,
  type Trigger,
} from '../../schema/table';
import { type Catalog, FEW_ROWS, type TablePart, type TrialAnswer, type View } from '../catalog';
import { viewsOnTop } from '../shared/view-reading';
import type { MysqlConnection } from './connection';
import { readMysqlObject } from './objects';
import { parseTable } from './parse-table';
import { runTrial } from './trial-table';
import { readTriggers } from './triggers';
import { withWideCharacters } from './wide-characters';
import { withWideExpressions } from './wide-expressions';

const NO_SUCH_TABLE = 1146;
const NO_SUCH_DATABASE = 1049;

export class MysqlCatalog implements Catalog {
  private readonly trials = new Map<string, TrialAnswer | undefined>();

  constructor(private readonly session: MysqlConnection) {}

  private async names(sql: string): Promise<string[]> {
    return (await this.session.query<{ name: string }>(sql)).map(({ name }) => name);
  }

  async definition(name: TableName): Promise<string | undefined> {
    try {
      const [row] = await this.session.query<Record<string, string>>(
        `SHOW CREATE TABLE ${this.session.dialect.table(name)}`,
      );
      return row['Create Table'];
    } catch (error) {
      if ([NO_SUCH_TABLE, NO_SUCH_DATABASE].includes((error as { errno?: number }).errno ?? 0))
        return undefined;
      throw error;
    }
  }

  /** A name as the engine has it: with its database only where that is not the one in use. */
  private located(name: string, schema: string | undefined): TableName {
    return this.session.dialect.sameTable({ name, schema }, { name }) ? { name } : { name, schema };
  }

  /** The catalog names a key's target from where its table is, and may do so in lower case. */
  private withTarget(table: TableName, key: Constraint): Constraint {
    if (key.type !== 'foreign key') return key;
    const target = this.located(key.target.name, key.target.schema ?? table.schema);
    return {
      ...key,
      target: this.session.dialect.sameTable(target, table) ? nameOf(table) : target,
    };
  }

  /** MySQL leaves out a table's collation where that is the default of its character set. */
  private async withCollation(sql: string): Promise<string> {
    const unnamed = /^(\).* DEFAULT CHARSET=(\w+))\b(?! COLLATE=)/m;
    const charset = unnamed.exec(sql)?.[2];
    if (charset === undefined) return sql;
    const [found] = await this.session.query<{ name: string }>(
      `SELECT default_collate_name AS name FROM information_schema.character_sets WHERE character_set_name = '${charset}'`,
    );
    return found ? sql.replace(unnamed, `$1 COLLATE=${found.name}`) : sql;
  }

  async table(name: TableName, whole = false): Promise<Table | undefined> {
    const sql = await this.definition(name);
    if (sql === undefined) return undefined;
    const table = await withWideExpressions(
      this.session,
      parseTable(
        name,
        await this.withCollation(sql),
        this.session.dialect.name === 'mariadb' ? 'RESTRICT' : 'NO ACTION',
      ),
    );
    const columns: Column[] = [];
    for (const column of table.columns.filter((each) => !isSetAside(each)))
      columns.push(await withWideCharacters(this.session, name, column));
    return {
      ...table,
      columns,
      constraints: table.constraints.map((key) => this.withTarget(name, key)),
      native: whole
        ? { ...table.native, triggers: await readTriggers(this.session, name) }
        : table.native,
    };
  }

  keyOf(name: TableName): string {
    const key = tableKey(name);
    return this.session.dialect.server.ignoresTableCase ? key.toLowerCase() : key;
  }

  async tableNames(): Promise<TableName[]> {
    const sql =
      "SELECT table_name AS name FROM information_schema.tables WHERE table_schema = database() AND table_type <> 'VIEW' AND table_type <> 'SEQUENCE' AND table_type <> 'TEMPORARY' ORDER BY 1";
    return (await this.names(sql)).map((name) => ({ name }));
  }

  /** Tables in other databases count too, as far as the user has any right on them. */
  private async children(name: TableName): Promise<TableName[]> {
    const { dialect } = this.session;
    const home = name.schema === undefined ? 'database()' : dialect.string(name.schema);
    const rows = await this.session.query<{ name: string; home: string }>(
      `SELECT DISTINCT table_name AS name, table_schema AS home FROM information_schema.key_column_usage
       WHERE referenced_table_schema = ${home} AND referenced_table_name = ${dialect.string(name.name)} ORDER BY 1, 2`,
    );
    return rows
      .map((row) => this.located(row.name, row.home))
      .map((child) => (dialect.sameTable(child, name) ? nameOf(name) : child));
  }

  async references(name: TableName): Promise<Reference[]> {
    const references: Reference[] = [];
    for (const from of await this.children(name)) {
      const table = await this.table(from);
      for (const key of table ? foreignKeysOf(table) : []) {
        if (this.session.dialect.sameTable(key.target, name))
          references.push({ from, key: { ...key, target: nameOf(name) } });
      }
    }
    return references;
  }

  // Only foreign keys and checks are named across the database, and only `a_b` and `a` can both make `a_b_c_fkey`.
  async taken(names: string[]): Promise<string[]> {
    const shared = names.filter((name) => /_(fkey|check)\d*$/.test(name));
    const prefixes = new Set(
      shared.flatMap((name) => [...name.matchAll(/_/g)].map(({ index }) => name.slice(0, index))),
    );
    const definitions: string[] = [];
    for (const prefix of prefixes)
      definitions.push((prefix && (await this.definition({ name: prefix }).catch(() => ''))) || '');
    return shared.filter((name) =>
      definitions.some((sql) =>
        sql.toLowerCase().includes(`constraint ${this.session.dialect.quote(name.toLowerCase())} `),
      ),
    );
  }

  async views({ name }: TableName): Promise<View[]> {
    const { dialect } = this.session;
    // The server looks only for the name's ASCII start, whose case and encoding are certain.
    const [start] = /^\p{ASCII}*/u.exec(`.${dialect.quote(name)}`.toLowerCase()) ?? [''];
    const views = await this.session.query<View>(
      `SELECT table_name AS name, view_definition AS \`sql\` FROM information_schema.views WHERE table_schema = database()
       AND (coalesce(view_definition, '') = '' OR instr(lower(view_definition), ${dialect.string(start)}) > 0)`,
    );
    const fold = (text: string): string =>
      dialect.server.ignoresTableCase ? text.toLowerCase() : text;
    return views.filter(({ sql }) => !sql || fold(sql).includes(fold(`.${dialect.quote(name)}`)));
  }

  triggersOf(name: TableName): Promise<Trigger[]> {
    return readTriggers(this.session, name);
  }

  object(name: ObjectName): Promise<ObjectDefinition | undefined> {
    return readMysqlObject(this.session, name);
  }

  dependents(of: TablePart | ObjectName): Promise<ObjectDefinition[]> {
    return viewsOnTop(this, of);
  }

  async estimateRows({ name, schema }: TableName): Promise<number> {
    const { dialect } = this.session;
    const where = `table_schema = ${schema === undefined ? 'database()' : dialect.string(schema)} AND table_name = ${dialect.string(name)}`;
    const read = async (): Promise<number> =>
      Number(
        (await this.session.value(
          `SELECT table_rows FROM information_schema.tables WHERE ${where}`,
        )) ?? 0,
      );
    if (dialect.name === 'mariadb') return read();
    // Left to itself, MySQL answers from a cache that is up to a day old.
    const expiry = 'information_schema_stats_expiry';
    await this.session.query(`SET @_lazy_expiry = @@${expiry}, ${expiry} = 0`);
    return read().finally(() =>
      this.session.query(`SET ${expiry} = @_lazy_expiry, @_lazy_expiry = NULL`),
    );
  }

  async isLarge(name: TableName): Promise<boolean> {
    return (
      (await this.session.hasTable(name)) &&
      (await this.session.count(`FROM ${this.session.dialect.table(name)}`, FEW_ROWS + 1)) >
        FEW_ROWS
    );
  }

  // A migration is planned once before it starts and again batch by batch, so each answer is needed twice.
  async tryOnEmptyTable(create: string, statements: string[]): Promise<TrialAnswer | undefined> {
    const question = statements.join() + create.replace(/ AUTO_INCREMENT=\d+/, '');
    if (!this.trials.has(question))
      this.trials.set(
        question,
        await this.session.aside((other) => runTrial(other, create, statements)),
      );
    return this.trials.get(question);
  }

  routinesUsing({ name }: TableName): Promise<View[]> {
    const text = this.session.dialect.string(name.toLowerCase());
    return this.session.query<View>(
      `SELECT routine_name AS name, routine_definition AS \`sql\` FROM information_schema.routines WHERE routine_schema = database() AND locate(${text}, lower(routine_definition)) > 0`,
    );
  }

  async namedType(): Promise<undefined> {
    return undefined;
  }

  async hasSchema(schema: string): Promise<boolean> {
    const where = `schema_name = ${this.session.dialect.string(schema)}`;
    return (await this.session.count(`FROM information_schema.schemata WHERE ${where}`)) > 0;
  }
}
