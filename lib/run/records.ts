import type { Batch, Kept } from '../actions/action';
import type { Session } from '../dialects/session';
import type { Column } from '../schema/column';
import type { TableName } from '../schema/table';
import { compact, digest } from '../support/data';
import { MigrationError } from '../support/errors';

/** Raised only with a way to read every earlier version. The format is described in docs/records.md. */
export const FORMAT = 1;

/** What a migration did, as far as undoing it needs to know. */
export interface Outcome {
  /** In the order in which they run. */
  undo: Batch[];
  kept: Kept[];
  /** How many kept-data tables and recorded inserts it has numbered. */
  stores: number;
  inserts: number;
  /** Labels of the kept data that has been purged. */
  purged?: string[];
}

export interface Summary {
  name: string;
  /** `undone` lasts only until a record outside the database has been updated. */
  state: 'applied' | 'applying' | 'undoing' | 'undone';
  checksum: string;
}

export interface MigrationRecord extends Summary {
  outcome: Outcome;
  /** While it is being applied or undone outside one transaction: the JSON of its progress. */
  journal: string | null;
  /** The steps of the journal's current batch that are done, and how things stood before the next. */
  step: number;
  fingerprint: string | null;
}

const text = (name: string): Column => ({ name, type: { key: 'TEXT', args: ['long'] } });
const short = (name: string, length: number): Column => ({
  name,
  type: { key: 'STRING', args: [length] },
  notNull: true,
});
const integer = (name: string): Column => ({ name, type: { key: 'INTEGER' }, notNull: true });

const MIGRATION_COLUMNS = [
  short('id', 64),
  integer('format'),
  short('scope', 255),
  short('name', 255),
  short('state', 16),
  short('checksum', 64),
  text('outcome'),
  text('journal'),
  integer('step'),
  text('fingerprint'),
];
const ROW_COLUMNS = [
  short('migration', 64),
  integer('insert_number'),
  integer('piece'),
  integer('format'),
  text('row_keys'),
];

export function recordId(scope: string, name: string): string {
  return digest(`${scope}\0${name}`);
}

/** The engine's own tables. `scope` keeps apart the migrations, the seeders and other projects in one database. */
export class Records {
  private readonly migrations: string;
  private readonly rows: string;

  constructor(
    private readonly session: Session,
    private readonly scope: string,
    private readonly schema: string | undefined,
  ) {
    this.migrations = session.dialect.table(this.named('_lazy_migrations'));
    this.rows = session.dialect.table(this.named('_lazy_rows'));
  }

  named(name: string): TableName {
    return compact({ name, schema: this.schema });
  }

  private literal(value: string | null): string {
    return this.session.dialect.literal(value);
  }

  idOf(name: string): string {
    return recordId(this.scope, name);
  }

  has(table: string): Promise<boolean> {
    return this.session.hasTable(this.named(table));
  }

  exist(): Promise<boolean> {
    return this.has('_lazy_migrations');
  }

  /** `_lazy_migrations` comes last and goes first, so that it vouches for both. */
  createSql(): string[] {
    const { dialect } = this.session;
    return [
      dialect.dropPlainTable(this.named('_lazy_rows')),
      dialect.plainTable(this.named('_lazy_rows'), ROW_COLUMNS, [
        'migration',
        'insert_number',
        'piece',
      ]),
      dialect.plainTable(this.named('_lazy_migrations'), MIGRATION_COLUMNS, ['id']),
    ];
  }

  private refuseNewer(format: unknown): void {
    if (Number(format) <= FORMAT) return;
    throw new MigrationError(
      `The _lazy_ tables are in format ${String(format)}, which a newer lazy-migrate wrote. This one reads format ${FORMAT}. Upgrade lazy-migrate.`,
    );
  }

  /** Every record of this scope, without its details. */
  async summaries(): Promise<Summary[]> {
    if (!(await this.exist())) return [];
    this.refuseNewer((await this.session.value(`SELECT max(format) FROM ${this.migrations}`)) ?? 0);
    return this.session.query<Summary>(
      `SELECT name, state, checksum FROM ${this.migrations} WHERE scope = ${this.literal(this.scope)}`,
    );
  }

  private async select(where: string): Promise<MigrationRecord[]> {
    const rows = await this.session.query<
      Omit<MigrationRecord, 'outcome'> & { format: number; outcome: string }
    >(`SELECT * FROM ${this.migrations} WHERE ${where}`);
    return rows.map(({ format, name, state, checksum, outcome, journal, step, fingerprint }) => {
      this.refuseNewer(format);
      return {
        name,
        state,
        checksum,
        outcome: JSON.parse(outcome) as Outcome,
        journal,
        step: Number(step),
        fingerprint,
      };
    });
  }

  hasSql(name: string): string {
    return `SELECT 1 FROM ${this.migrations} WHERE id = '${this.idOf(name)}'`;
  }

  /** The tables must exist. */
  async find(name: string): Promise<MigrationRecord | undefined> {
    return (await this.select(`id = '${this.idOf(name)}'`))[0];
  }

  async withKeptData(): Promise<MigrationRecord[]> {
    return (await this.exist())
      ? this.select(`scope = ${this.literal(this.scope)} AND outcome LIKE '%"store":%'`)
      : [];
  }

  saveSql(
    { name, state, checksum, outcome, journal, step, fingerprint }: MigrationRecord,
    replaces: boolean,
  ): string[] {
    const texts = [this.scope, name, state, checksum, JSON.stringify(outcome), journal].map(
      (value) => this.literal(value),
    );
    const columns = MIGRATION_COLUMNS.map((column) => column.name).join(', ');
    return [
      ...(replaces ? [`DELETE FROM ${this.migrations} WHERE id = '${this.idOf(name)}'`] : []),
      `INSERT INTO ${this.migrations} (${columns}) VALUES ('${this.idOf(name)}', ${FORMAT}, ${texts.join(', ')}, ${step}, ${this.literal(fingerprint)})`,
    ];
  }

  stepSql(name: string, step: number, fingerprint: string | null): string {
    return `UPDATE ${this.migrations} SET step = ${step}, fingerprint = ${this.literal(fingerprint)} WHERE id = '${this.idOf(name)}'`;
  }

  /** Deletes the recorded inserts of a migration, from a number on. */
  forgetInsertsSql(name: string, from = 0): string {
    return `DELETE FROM ${this.rows} WHERE migration = '${this.idOf(name)}' AND insert_number >= ${from}`;
  }

  forgetSql(name: string): string[] {
    return [
      this.forgetInsertsSql(name),
      `DELETE FROM ${this.migrations} WHERE id = '${this.idOf(name)}'`,
    ];
  }

  /** Deletes a record, and the tables with it if it was the last. */
  async removeSql(name: string): Promise<string[]> {
    const others = await this.session.query(
      `SELECT 1 FROM ${this.migrations} WHERE id <> '${this.idOf(name)}' LIMIT 1`,
    );
    const remove = this.forgetSql(name);
    if (others.length > 0) return remove;
    // Where DROP commits by itself, one statement makes the deletion and both drops a single event.
    const tables = [this.migrations, this.rows];
    return [
      ...remove,
      ...(this.session.dialect.can.transactionalDdl ? tables : [tables.join(', ')]).map(
        (table) => `DROP TABLE ${table}`,
      ),
    ];
  }

  async addPiece(name: string, insert: number, piece: number, keys: string): Promise<void> {
    await this.session.query(
      `INSERT INTO ${this.rows} (migration, insert_number, piece, format, row_keys) VALUES ('${this.idOf(name)}', ${insert}, ${piece}, ${FORMAT}, ${this.literal(keys)})`,
    );
  }

  async *pieces(name: string, insert: number): AsyncGenerator<string> {
    for (let piece = 0; ; piece++) {
      const keys = await this.session.value(
        `SELECT row_keys FROM ${this.rows} WHERE migration = '${this.idOf(name)}' AND insert_number = ${insert} AND piece = ${piece}`,
      );
      if (keys === undefined) return;
      yield keys;
    }
  }
}
