import type { Column } from '../../schema/column';
import {
  foreignKeysOf,
  sameTable,
  type Reference,
  type Table,
  type TableName,
  type Trigger,
} from '../../schema/table';
import type { Catalog, View } from '../catalog';
import type { Session } from '../session';
import { parseTable } from './parse-table';

const NO_SUCH_TABLE = 1146;
const NO_SUCH_DATABASE = 1049;

export class MysqlCatalog implements Catalog {
  constructor(private readonly session: Session) {}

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

  /** The catalog prints characters beyond three bytes as `?`. A scratch copy of the column has the real ones. */
  private async withWideCharacters(table: TableName, column: Column): Promise<Column> {
    const { dialect } = this.session;
    const { type, default: value } = column;
    const inValues = type.key === 'ENUM' && type.values.some((text) => text.includes('?'));
    const inDefault = value?.kind === 'sql' && /^'.*\?.*'$/s.test(value.sql);
    if (!inValues && !inDefault) return column;
    const name = dialect.quote(column.name);
    const read = async (values: string): Promise<string[]> => {
      await this.session.execute([
        'DELETE FROM _lazy_probe',
        `INSERT INTO _lazy_probe VALUES ${values}`,
      ]);
      return this.names(`SELECT ${dialect.asText(name)} AS name FROM _lazy_probe ORDER BY ${name}`);
    };
    await this.session.query(
      `CREATE TEMPORARY TABLE _lazy_probe SELECT ${name} FROM ${dialect.table(table)} LIMIT 0`,
    );
    try {
      const exact = { ...column };
      if (inDefault)
        exact.default = { kind: 'sql', sql: dialect.string((await read('(DEFAULT)'))[0]) };
      if (inValues) {
        exact.type = {
          key: 'ENUM',
          values: await read(type.values.map((_, index) => `(${index + 1})`).join(', ')),
        };
        exact.native = { ...column.native, type: dialect.typeSql(exact.type) };
      }
      return exact;
    } finally {
      await this.session.query('DROP TEMPORARY TABLE _lazy_probe');
    }
  }

  private async triggers({ name }: TableName): Promise<Trigger[]> {
    const { dialect } = this.session;
    const rows = await this.session.query<{
      name: string;
      timing: string;
      event: string;
      body: string;
    }>(
      `SELECT trigger_name AS name, action_timing AS timing, event_manipulation AS event, action_statement AS body
       FROM information_schema.triggers WHERE event_object_schema = database() AND event_object_table = ${dialect.string(name)}
       ORDER BY action_order, trigger_name`,
    );
    return rows.map((row) => ({
      name: row.name,
      sql: `CREATE TRIGGER ${dialect.quote(row.name)} ${row.timing} ${row.event} ON ${dialect.quote(name)} FOR EACH ROW ${row.body}`,
      body: row.body,
    }));
  }

  async table(name: TableName, whole = false): Promise<Table | undefined> {
    const sql = await this.definition(name);
    if (sql === undefined) return undefined;
    const table = parseTable(
      name,
      sql,
      this.session.dialect.name === 'mariadb' ? 'RESTRICT' : 'NO ACTION',
    );
    const columns: Column[] = [];
    for (const column of table.columns) columns.push(await this.withWideCharacters(name, column));
    return {
      ...table,
      columns,
      native: whole ? { ...table.native, triggers: await this.triggers(name) } : table.native,
    };
  }

  async tableNames(): Promise<TableName[]> {
    const sql =
      "SELECT table_name AS name FROM information_schema.tables WHERE table_schema = database() AND table_type <> 'VIEW' AND table_type <> 'SEQUENCE' AND table_type <> 'TEMPORARY' ORDER BY 1";
    return (await this.names(sql)).map((name) => ({ name }));
  }

  async references(name: TableName): Promise<Reference[]> {
    const children = await this.names(
      `SELECT DISTINCT table_name AS name FROM information_schema.referential_constraints
       WHERE constraint_schema = database() AND referenced_table_name = ${this.session.dialect.string(name.name)} ORDER BY 1`,
    );
    const references: Reference[] = [];
    for (const child of children) {
      const table = await this.table({ name: child });
      const keys = table ? foreignKeysOf(table).filter((key) => sameTable(key.target, name)) : [];
      references.push(...keys.map((key) => ({ from: { name: child }, key })));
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
      definitions.some((sql) => sql.includes(`CONSTRAINT ${this.session.dialect.quote(name)} `)),
    );
  }

  async views({ name }: TableName): Promise<View[]> {
    const views = await this.session.query<View>(
      'SELECT table_name AS name, view_definition AS `sql` FROM information_schema.views WHERE table_schema = database()',
    );
    return views.filter(({ sql }) => sql.includes(`.${this.session.dialect.quote(name)}`));
  }

  async namedType(): Promise<undefined> {
    return undefined;
  }

  async hasSchema(schema: string): Promise<boolean> {
    return (
      (
        await this.names(
          `SELECT schema_name AS name FROM information_schema.schemata WHERE schema_name = ${this.session.dialect.string(schema)}`,
        )
      ).length > 0
    );
  }
}
