import type { Column } from '../../schema/column';
import type { ObjectDefinition } from '../../schema/objects';
import { activeTriggers, nameOf, type Table, type TableName } from '../../schema/table';
import { dollarQuoted } from '../../sql';
import { compact } from '../../support';
import type { Catalog } from '../catalog';
import type { Dialect } from '../dialect';
import {
  type ColumnCover,
  coveredName,
  helperName,
  type RollingWriter,
  sameColumns,
  selectAs,
  type ViewColumns,
} from '../rolling';
import { ddl, type Step } from '../step';
import { newRow, routineSql } from './online/triggers';

/** Views can run with their user's rights, and so under row security. */
const HAS_INVOKER_VIEWS = "current_setting('server_version_num')::int >= 150000";

/**
 * Gives a view its table's owner and rights, and takes away what default privileges gave it. It runs with
 * its user's rights unless columns have grants of their own, since the user would then need every column.
 */
function rightsSql(
  dialect: Dialect,
  view: TableName,
  table: TableName,
  columns: ViewColumns,
): string {
  const [v, t] = [view, table].map((name) => `${dialect.string(dialect.table(name))}::regclass`);
  const pairs = columns.map((pair) => `(${pair.map((name) => dialect.string(name)).join(', ')})`);
  const role = "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END";
  const grant = (columnList: string): string =>
    `format('GRANT %s %s ON %s TO %s', privilege_type, ${columnList}, ${v}, ${role})`;
  const isUsable = "privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')";
  const statements = [
    `format('ALTER VIEW %s OWNER TO %s', ${v}, relowner::regrole) FROM pg_class WHERE oid = ${t}`,
    `DISTINCT format('REVOKE ALL ON %s FROM %s', ${v}, ${role}) FROM pg_class, aclexplode(relacl) WHERE oid = ${v} AND grantee <> relowner`,
    `${grant("''")} FROM pg_class, aclexplode(relacl) WHERE oid = ${t} AND ${isUsable}`,
    `${grant("format('(%I)', shown)")} FROM (VALUES ${pairs.join(', ')}) AS names (shown, stored), pg_attribute, aclexplode(attacl) WHERE attrelid = ${t} AND attname = stored AND ${isUsable}`,
    `format('ALTER VIEW %s SET (security_invoker = true)', ${v}) FROM pg_class WHERE oid = ${t} AND ${HAS_INVOKER_VIEWS} AND (relrowsecurity OR NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = ${t} AND cardinality(attacl) > 0))`,
  ];
  const loops = statements.map((query) => `FOR sql IN SELECT ${query} LOOP EXECUTE sql; END LOOP;`);
  return `DO ${dollarQuoted(`DECLARE sql text; BEGIN ${loops.join(' ')} END`)}`;
}

const statementsOf = ({ sql, extras = [] }: ObjectDefinition): string[] => [sql, ...extras];

export class PostgresRolling implements RollingWriter {
  constructor(private readonly dialect: Dialect) {}

  readonly cover: ColumnCover = {
    obstacleTo: (table, catalog) => this.obstacleToCover(table, catalog),
    spellingSql: (name) => `SELECT quote_ident(${this.dialect.string(name)})`,
    put: (table, columns) => [
      this.renaming(table, coveredName(table)),
      ...statementsOf(this.view(table, coveredName(table), columns)),
    ],
    lift: (table) => [
      `DROP VIEW ${this.dialect.table(table)}`,
      this.renaming(coveredName(table), table),
    ],
  };

  private renaming(from: TableName, { name }: TableName): string {
    return `ALTER TABLE ${this.dialect.table(from)} RENAME TO ${this.dialect.quote(name)}`;
  }

  private async obstacleToCover(table: Table, catalog: Catalog): Promise<string | undefined> {
    const [publication] = (await catalog.traitsOf?.(table))?.publications?.names ?? [];
    if (publication !== undefined)
      return `the table has another name meanwhile, which subscribers to ${publication} do not know`;
    const trigger = activeTriggers(table).find(({ body = '' }) =>
      /\bTG_(TABLE_|REL)NAME\b/i.test(body),
    );
    return trigger
      ? `the table has another name meanwhile, and the trigger ${trigger.name} reads that name`
      : this.obstacleToView(table, catalog);
  }

  async obstacleToView({ native }: Table, catalog: Catalog): Promise<string | undefined> {
    const need = { name: 'security_invoker', held: HAS_INVOKER_VIEWS };
    return native?.rowSecurity && (await catalog.lacking?.([need]))?.length
      ? "before PostgreSQL 15, a view would get past the table's row security"
      : undefined;
  }

  view(name: TableName, table: TableName, columns: ViewColumns): ObjectDefinition {
    const { dialect } = this;
    return {
      kind: 'view',
      ...nameOf(name),
      sql: `CREATE VIEW ${dialect.table(name)} AS ${selectAs(dialect, table, columns)}`,
      extras: [rightsSql(dialect, name, table, columns)],
    };
  }

  renameLeavingView(table: Table, to: TableName, plain: Step[]): Step[] {
    return [...plain, ddl(to, statementsOf(this.view(table, to, sameColumns(table))))];
  }

  renameOverView(table: Table, to: TableName, plain: Step[]): Step[] {
    return [ddl(table, [`DROP VIEW ${this.dialect.table(to)}`]), ...plain];
  }

  lockView(name: TableName): string[] {
    return [`LOCK TABLE ${this.dialect.table(name)}`];
  }

  fillOnInsert(table: Table, column: Column, sql: string): ObjectDefinition[] {
    const { dialect } = this;
    const routine = compact({ name: helperName('fill', table, column.name), schema: table.schema });
    const [call, cell] = [`${dialect.table(routine)}()`, `NEW.${dialect.quote(column.name)}`];
    const body = `BEGIN ${cell} := (SELECT ${sql} ${newRow(dialect, table, [sql])}); RETURN NEW; END`;
    const [create, ...extras] = routineSql(call, body);
    // The name sorts last, so that it sees what the table's own triggers have done.
    const name = `~${routine.name}`;
    return [
      { kind: 'function', ...routine, arguments: [], sql: create, extras },
      {
        kind: 'trigger',
        name,
        table: nameOf(table),
        sql: `CREATE TRIGGER ${dialect.quote(name)} BEFORE INSERT ON ${dialect.table(table)} FOR EACH ROW WHEN (${dialect.isNull(cell, column)}) EXECUTE FUNCTION ${call}`,
      },
    ];
  }
}
