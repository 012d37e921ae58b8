import type { Batch, Kept } from '../actions/action';
import type { SecondHalf } from '../actions/second-half';
import type { Session } from '../dialects';
import type { Column } from '../schema/column';
import type { TableName } from '../schema/table';
import { compact, digest, memoized, MigrationError } from '../support';
import { FORMAT, fromStored, type StoredOutcome, toStored } from './format';

/** In the column `step` of a record with no journal: the migration is open. */
const OPEN = -1;
/** The same for one that is finished, and has `reopening`. */
const MAY_REOPEN = -2;

function refuse(message: string): never {
  throw new MigrationError(message);
}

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
  /** A digest of each object that it defined or changed, as the catalog had it afterwards. `drift` compares them. */
  objects?: Record<string, string>;
  /** A digest of each declared action that writes rows. `dev` tells by them which were edited. */
  writes?: string[];
  /** With a `run` step: the checksum that does not depend on how its code was compiled, where that is another. */
  portable?: string;
  /** Present while a rolling migration is open. */
  secondHalf?: SecondHalf;
  reopening?: Reopening;
  /** For a squash that was built here: the old ledger rows that it added, which its undo deletes. */
  replacedFiles?: string[];
}

/** How to open a finished migration again, for those that ran while it was open and need that state for their undo. */
export interface Reopening {
  /** Those migrations. */
  before: string[];
  /** Its place among the others that can be opened again, in the order of their finishes. */
  turn: number;
  /** How many batches at the head of `undo` take back the second half, and the stores that they use. */
  batches: number;
  stores: string[];
  secondHalf: SecondHalf;
}

export interface Summary {
  name: string;
  /** `undone` lasts only until a record outside the database has been updated. */
  state: 'applied' | 'applying' | 'undoing' | 'undone';
  checksum: string;
  isOpen?: boolean;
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

/** A migration's place in the order applied. */
interface Note {
  scope: string;
  name: string;
  /** The same for all that one `up` or `db:migrate` applied. Absent where that is not known. */
  run?: string;
}

function isInNameOrder(notes: Note[]): boolean {
  const latest = new Map<string, string>();
  return notes.every(({ scope, name }) => {
    // With the dot, names sort as their files do.
    const follows = (latest.get(scope) ?? '') < `${name}.`;
    latest.set(scope, `${name}.`);
    return follows;
  });
}

/** An undo that is under way has not yet taken the migration off the ledger. */
export const countsAsApplied = ({ state }: Summary): boolean =>
  state === 'applied' || state === 'undoing';

export const isInterrupted = ({ state }: Summary): boolean =>
  state === 'applying' || state === 'undoing';

const digestOfKey = memoized(digest);

export function recordId(scope: string, name: string): string {
  return digestOfKey(`${scope}\0${name}`);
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

  /** The same records, as another connection sees them. */
  on(session: Session): Records {
    return new Records(session, this.scope, this.schema);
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

  /** The table of `dev`'s manifest, which is there only while rows wait in its copies. */
  get devManifest(): string {
    return `_lazy_dev_${this.idOf('').slice(0, 8)}`;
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

  private checkFormat(format: unknown, onNewer: (message: string) => void = refuse): boolean {
    if (Number(format) <= FORMAT) return true;
    onNewer(
      `The _lazy_ tables are in format ${String(format)}, which a newer lazy-migrate wrote. This one reads format ${FORMAT}. Upgrade lazy-migrate.`,
    );
    return false;
  }

  /** Every record of this scope, without its details. A newer format is refused, unless there is an `onNewer` to hear of it. */
  async summaries(onNewer?: (message: string) => void): Promise<Summary[]> {
    if (!(await this.exist())) return [];
    // Every command reads this first, so this is where a role finds that it may not.
    const format = await this.session
      .value(`SELECT max(format) FROM ${this.migrations}`)
      .catch((cause: unknown) => {
        throw new MigrationError(this.session.explain(cause), {}, { cause });
      });
    const isKnown = this.checkFormat(format ?? 0, onNewer);
    const summaries = this.session
      .query<Summary & { step: number }>(
        `SELECT name, state, checksum, step FROM ${this.migrations} WHERE scope = ${this.literal(this.scope)}`,
      )
      .then((rows) => rows.map(({ step, ...row }) => ({ ...row, isOpen: Number(step) === OPEN })));
    // A newer format may have other columns.
    return isKnown ? summaries : summaries.catch(() => []);
  }

  private async select(where: string): Promise<MigrationRecord[]> {
    const rows = await this.session.query<
      Omit<MigrationRecord, 'outcome'> & { format: number; outcome: string }
    >(`SELECT * FROM ${this.migrations} WHERE ${where}`);
    return rows.map(({ format, name, state, checksum, outcome, journal, step, fingerprint }) => {
      this.checkFormat(format);
      const parsed = fromStored(JSON.parse(outcome) as StoredOutcome);
      return { name, state, checksum, outcome: parsed, journal, step: Number(step), fingerprint };
    });
  }

  hasSql(name: string): string {
    return `SELECT 1 FROM ${this.migrations} WHERE id = '${this.idOf(name)}'`;
  }

  /** The tables must exist. */
  async find(name: string): Promise<MigrationRecord | undefined> {
    return (await this.select(`id = '${this.idOf(name)}'`))[0];
  }

  async findIfAny(name: string): Promise<MigrationRecord | undefined> {
    return (await this.exist()) ? this.find(name) : undefined;
  }

  /** The migrations that are open, oldest first. The tables must exist. */
  async open(): Promise<MigrationRecord[]> {
    const records = await this.select(`scope = ${this.literal(this.scope)} AND step = ${OPEN}`);
    const since = ({ outcome }: MigrationRecord): number => outcome.secondHalf?.since ?? 0;
    return records.sort((a, b) => since(a) - since(b));
  }

  /** The same, with no query where the summaries show none. */
  async openAmong(summaries: Summary[]): Promise<MigrationRecord[]> {
    return summaries.some(({ isOpen }) => isOpen) ? this.open() : [];
  }

  /** The finished migrations that can be opened again, the one finished last first. */
  async reopenable(): Promise<{ name: string; reopening: Reopening }[]> {
    const records = await this.select(
      `scope = ${this.literal(this.scope)} AND step = ${MAY_REOPEN}`,
    );
    return records
      .flatMap(({ name, outcome: { reopening } }) => (reopening ? { name, reopening } : []))
      .sort((a, b) => b.reopening.turn - a.reopening.turn);
  }

  async withObjects(): Promise<MigrationRecord[]> {
    return (await this.exist())
      ? this.select(`scope = ${this.literal(this.scope)} AND outcome LIKE '%"objects":%'`)
      : [];
  }

  async withKeptData(): Promise<MigrationRecord[]> {
    return (await this.exist())
      ? this.select(`scope = ${this.literal(this.scope)} AND outcome LIKE '%"store":%'`)
      : [];
  }

  saveSql(
    record: Summary & Partial<MigrationRecord> & { outcome: Outcome },
    replaces: boolean,
  ): string[] {
    const { name, state, checksum, journal = null, fingerprint = null } = record;
    const [outcome, format] = toStored(record.outcome, journal);
    const mark = outcome.secondHalf ? OPEN : outcome.reopening ? MAY_REOPEN : 0;
    const step = journal === null ? mark : (record.step ?? 0);
    const texts = [this.scope, name, state, checksum, JSON.stringify(outcome), journal].map(
      (value) => this.literal(value),
    );
    const columns = MIGRATION_COLUMNS.map((column) => column.name).join(', ');
    return [
      ...(replaces ? [`DELETE FROM ${this.migrations} WHERE id = '${this.idOf(name)}'`] : []),
      `INSERT INTO ${this.migrations} (${columns}) VALUES ('${this.idOf(name)}', ${format}, ${texts.join(', ')}, ${step}, ${this.literal(fingerprint)})`,
    ];
  }

  stepSql(name: string, step: number, fingerprint: string | null): string {
    return `UPDATE ${this.migrations} SET step = ${step}, fingerprint = ${this.literal(fingerprint)} WHERE id = '${this.idOf(name)}'`;
  }

  private async notes(): Promise<Note[]> {
    const rows = await this.session.query<{ row_keys: string }>(
      `SELECT row_keys FROM ${this.rows} WHERE piece < 0 ORDER BY piece DESC`,
    );
    return rows.map(({ row_keys }) => JSON.parse(row_keys) as Note);
  }

  /** The run that applied each migration, where that is noted. */
  async notedRuns(): Promise<Map<string, string | undefined>> {
    const notes = (await this.exist()) ? await this.notes() : [];
    return new Map(
      notes.filter(({ scope }) => scope === this.scope).map(({ name, run }) => [name, run]),
    );
  }

  /** The migrations whose place in the order applied is noted, oldest first. */
  async notedOrder(): Promise<string[]> {
    return [...(await this.notedRuns()).keys()];
  }

  /**
   * Notes a migration as the newest. The note is a row of `_lazy_rows` with a negative `piece`, because
   * every release deletes those with their migration, and none reads them as keys. `newest` is
   * the migration that was noted last, where that is known, and spares the scan of the table.
   */
  noteSql(name: string, run?: string, newest?: string): string {
    const note = this.literal(JSON.stringify({ scope: this.scope, name, run } satisfies Note));
    const where = newest === undefined ? '' : ` WHERE migration = '${this.idOf(newest)}'`;
    return `INSERT INTO ${this.rows} (migration, insert_number, piece, format, row_keys) SELECT '${this.idOf(name)}', 0, coalesce(min(piece), 0) - 1, 1, ${note} FROM ${this.rows}${where}`;
  }

  unnoteSql(name: string): string {
    return `DELETE FROM ${this.rows} WHERE migration = '${this.idOf(name)}' AND piece < 0`;
  }

  /** Deletes the recorded inserts of a migration, from a number on and short of another. */
  forgetInsertsSql(name: string, from: number, before?: number): string {
    return `DELETE FROM ${this.rows} WHERE migration = '${this.idOf(name)}' AND piece >= 0 AND insert_number >= ${from}${before === undefined ? '' : ` AND insert_number < ${before}`}`;
  }

  forgetSql(name: string): string[] {
    return [
      `DELETE FROM ${this.rows} WHERE migration = '${this.idOf(name)}'`,
      `DELETE FROM ${this.migrations} WHERE id = '${this.idOf(name)}'`,
    ];
  }

  /**
   * Drops the tables if they hold no record besides `leaving`, and no order that the names do not tell.
   * sequelize-cli undoes hand-written migrations by itself, so there may be no later chance.
   */
  async dropIfUnusedSql(leaving = ''): Promise<string[]> {
    const others = await this.session.query(
      `SELECT 1 FROM ${this.migrations} WHERE id <> '${this.idOf(leaving)}' LIMIT 1`,
    );
    const stays = ({ scope, name }: Note): boolean => scope !== this.scope || name !== leaving;
    if (others.length > 0 || !isInNameOrder((await this.notes()).filter(stays))) return [];
    return this.session.dialect.dropTogether([this.migrations, this.rows]);
  }

  /** Deletes a record, and the tables with it if it was the last. */
  async removeSql(name: string): Promise<string[]> {
    return [...this.forgetSql(name), ...(await this.dropIfUnusedSql(name))];
  }

  pieceSql(name: string, insert: number, piece: number, keys: string): string {
    return `INSERT INTO ${this.rows} (migration, insert_number, piece, format, row_keys) VALUES ('${this.idOf(name)}', ${insert}, ${piece}, 1, ${this.literal(keys)})`;
  }

  async addPiece(name: string, insert: number, piece: number, keys: string): Promise<void> {
    await this.session.query(this.pieceSql(name, insert, piece, keys));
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
