import {
  keywordOf,
  type ObjectDefinition,
  objectLabel,
  type ObjectName,
} from '../../schema/objects';
import { classify, POSTGRES } from '../../sql';
import { digest, MigrationError } from '../../support';
import { splitCreate } from '../../syntax/create-statement';
import type { Catalog, TypeUse } from '../catalog';
import type { Dialect } from '../dialect';
import { lastingLoss, type ObjectChange, type ObjectWriter } from '../objects';
import { ddl, type Mark, type Step } from '../step';
import { afterName, alterType } from './alter-type';

const OF_COLUMN = /^(GRANT \w+ \(|COMMENT ON COLUMN |ALTER .* ALTER COLUMN )/;
const SEQUENCE_DEFAULTS = {
  as: 'AS bigint',
  increment: 'INCREMENT 1',
  minvalue: 'NO MINVALUE',
  maxvalue: 'NO MAXVALUE',
  cache: 'CACHE 1',
  cycle: 'NO CYCLE',
};

export class PostgresObjects implements ObjectWriter {
  constructor(private readonly dialect: Dialect) {}

  private dropSql(object: ObjectName): string {
    const { dialect } = this;
    const { kind, name, table, arguments: types } = object;
    const target = table
      ? `${dialect.quote(name)} ON ${dialect.table(table)}`
      : dialect.table(object);
    return `DROP ${keywordOf(kind)} ${target}${types ? `(${types.join(', ')})` : ''}`;
  }

  /** CREATE OR REPLACE resets a view's options, so those that the new statement leaves out are set again. */
  private keptOptions({ object, old, exact }: ObjectChange): string[] {
    const words = classify(object.sql, POSTGRES).names;
    const isStated = (option: string): boolean =>
      words.has(option.split('=')[0]) ||
      (option.startsWith('check_option') && words.has('check') && words.has('option'));
    const options = exact
      ? []
      : ((old ?? object).options ?? []).filter((option) => !isStated(option));
    return options.length > 0
      ? [
          `ALTER ${keywordOf(object.kind)} ${this.dialect.table(old ?? object)} SET (${options.join(', ')})`,
        ]
      : [];
  }

  /** The body of a function that comes from the catalog may name things that come back later. */
  private unchecked({ object, exact }: ObjectChange, sql: string): string[] {
    return exact && object.arguments
      ? ['SET LOCAL check_function_bodies = off', sql, 'SET LOCAL check_function_bodies = DEFAULT']
      : [sql];
  }

  private alterSequence({ object, old }: Required<ObjectChange>): string[] {
    const options = afterName(object.sql).text();
    const words = classify(options, POSTGRES).names;
    const defaults = Object.entries(SEQUENCE_DEFAULTS).filter(([word]) => !words.has(word));
    return [
      `ALTER SEQUENCE ${this.dialect.table(old)} ${defaults.map(([, sql]) => sql).join(' ')} ${options}`,
    ];
  }

  private replacing({ sql }: ObjectDefinition): string {
    return `CREATE OR REPLACE ${splitCreate(sql, POSTGRES).join(' ').trim()}`;
  }

  /** The statements that replace an object while its dependents stay on, if there are any. */
  private async inPlace(
    change: Required<ObjectChange>,
    catalog: Catalog,
  ): Promise<string[] | undefined> {
    const { object, old } = change;
    if (object.kind === 'sequence') return this.alterSequence(change);
    if (object.kind === 'extension') {
      const [wanted, found] = [object, old].map(
        ({ sql }) => /\bVERSION\s+['"]?([^\s'";]+)/i.exec(sql)?.[1],
      );
      if (wanted === undefined || wanted === found) return [];
      throw new MigrationError(
        `The extension ${old.name} is at version ${found}, and an undo could not go back to that. Update it in a sql step.`,
        {},
        { code: 'no-way-back' },
      );
    }
    if (object.kind === 'domain' || object.kind === 'type')
      return alterType(this.dialect, change, catalog);
    if (!['view', 'function', 'procedure'].includes(object.kind)) return undefined;
    const replace = this.replacing(object);
    // An undo may bring columns back, with their grants and comments.
    const returning = (change.exact ? (object.extras ?? []) : []).filter(
      (each) => OF_COLUMN.test(each) && !old.extras?.includes(each),
    );
    const sql = [...this.unchecked(change, replace), ...this.keptOptions(change), ...returning];
    return (await catalog.refusalOf?.(sql)) === undefined ? sql : undefined;
  }

  async replacesInPlace(change: Required<ObjectChange>, catalog: Catalog): Promise<boolean> {
    return (await this.inPlace(change, catalog)) !== undefined;
  }

  private anew(change: ObjectChange): string[] {
    const { object, old, exact } = change;
    const { extras = [] } = exact ? object : (old ?? object);
    // A replacement may lack a column that had a grant or a comment. An index that no longer fits is an error.
    const fitted = (sql: string): string[] =>
      !exact && OF_COLUMN.test(sql) ? this.dialect.wherePossible([sql]) : [sql];
    return [
      ...this.unchecked(change, object.sql),
      ...this.keptOptions(change),
      ...extras.flatMap(fitted),
    ];
  }

  /** A function is made anew while the indexes, checks and defaults that call it are off. */
  private anewUnder(change: ObjectChange, old: ObjectDefinition, uses: TypeUse[]): Step[] {
    const stuck = uses.find(({ rejoin }) => !rejoin);
    if (stuck)
      throw new MigrationError(
        `The ${objectLabel(old)} cannot be changed like this while the ${stuck.label} uses it. Define one under a new name, and move what uses it there.`,
        {},
        { code: 'still-used' },
      );
    const release = uses.flatMap((use) => use.release ?? []);
    return [
      ddl(undefined, [...release, this.dropSql(old), ...this.anew(change)], { asUser: true }),
      ...uses.map(({ label, rejoin = [] }) =>
        ddl(undefined, rejoin, {
          marks: ['blocks reads and writes'],
          failure: `The ${label} does not fit the new ${objectLabel(old)}`,
        }),
      ),
    ];
  }

  async create(change: ObjectChange, catalog: Catalog): Promise<Step[]> {
    const { object, old } = change;
    const inPlace = old && (await this.inPlace({ ...change, old }, catalog));
    const uses =
      old && !inPlace && ['type', 'function'].includes(old.kind)
        ? ((await catalog.typeUses?.(old)) ?? [])
        : [];
    if (old?.kind === 'function' && uses.length > 0) return this.anewUnder(change, old, uses);
    if (old && uses.length > 0) {
      const aside = { ...old, name: `_lazy_old_${digest(old.name).slice(0, 8)}` };
      const sql = [
        ...uses.flatMap(({ release = [] }) => release),
        `ALTER TYPE ${this.dialect.table(old)} RENAME TO ${aside.name}`,
        ...this.anew(change),
      ];
      const marks: Mark[] = ['rewrites the table', 'blocks reads and writes'];
      return [
        ddl(undefined, sql),
        ...uses.map(({ column, rejoin = [] }) => ddl(column?.table, rejoin, { marks })),
        ddl(undefined, [this.dropSql(aside)]),
      ];
    }
    const refresh = object.populated
      ? [`REFRESH MATERIALIZED VIEW ${this.dialect.table(object)}`]
      : [];
    const sql = inPlace ?? [...(old ? [this.dropSql(old)] : []), ...this.anew(change), ...refresh];
    return [ddl(undefined, sql, { asUser: true })];
  }

  drop(object: ObjectDefinition): Step[] {
    return [ddl(undefined, [this.dropSql(object)], { asUser: true })];
  }

  async hardWayBack(
    { object, old }: Required<ObjectChange>,
    catalog: Catalog,
  ): Promise<string | undefined> {
    if (!['function', 'domain'].includes(old.kind)) return undefined;
    const there = await this.inPlace({ object, old, exact: false, last: false }, catalog);
    const forth = { object: old, old: { ...old, sql: object.sql }, exact: true, last: false };
    const uses = (await catalog.typeUses?.(old)) ?? [];
    const ways =
      old.kind === 'domain'
        ? [await alterType(this.dialect, forth, catalog)]
        : [
            [this.replacing(old)],
            [...uses.flatMap(({ release = [] }) => release), this.dropSql(old)],
          ];
    // What `dependents` finds is taken off for an undo, and so is not in its way.
    const off = (await catalog.dependents(old)).toReversed().map((each) => this.dropSql(each));
    let refusal: string | undefined;
    if (!there || (await catalog.refusalOf?.(there)) !== undefined) return undefined;
    for (const back of ways) {
      refusal =
        back && (await catalog.refusalOf?.([...there, ...(back === ways[0] ? [] : off), ...back]));
      if (refusal === undefined) break;
    }
    return refusal;
  }

  async refuseLoss(object: ObjectDefinition, catalog: Catalog): Promise<void> {
    // If the drop itself is refused, running it says why.
    if ((await catalog.refusalOf?.([this.dropSql(object)])) !== undefined) return;
    const refusal = await catalog.refusalOf?.([
      this.dropSql(object),
      ...this.anew({ object, exact: true, last: false }),
    ]);
    if (refusal !== undefined) throw lastingLoss(object, refusal);
  }
}
