import { type Dialect, dialectFor, type DialectName } from '../../dialects';
import { comparable, plainDefault } from '../../dialects/defaults';
import { wallTime } from '../../dialects/shared/time';
import { type Column, type ColumnValue, elementOf, familyOf } from '../../schema/column';
import type { ColumnPart, Equivalence } from '../../schema/compare';
import { isIndex, type Key } from '../../schema/match';
import type { Expression } from '../../schema/table';
import { skeletonOf } from '../../schema/uses';
import { attempt, sameData } from '../../support';
import { VERBATIM } from '../../syntax/condition';

/** An expression with the database's own respellings, such as `= ANY (ARRAY[...])` for IN, undone. */
function normalize(sql: string): string {
  return skeletonOf(sql.replaceAll(VERBATIM, ''))
    .replace(/= any array \[ (.*?) \]/g, 'in $1')
    .replace(/< > all array \[ (.*?) \]/g, 'not in $1')
    .replace(
      /'(?:[^']|'')*'|\b(?:true|false|lcase|ucase)\b|! =/g,
      (word) => SYNONYMS[word] ?? word,
    );
}

const SYNONYMS: Record<string, string> = {
  true: '1',
  false: '0',
  lcase: 'lower',
  ucase: 'upper',
  '! =': '< >',
};

/** Which spellings of history and of a model mean the same, with no database to ask. */
export class Spellings implements Equivalence {
  /** The project's database, where it is known. */
  readonly dialect?: Dialect;
  private readonly dialects: Dialect[];

  constructor(
    name: DialectName | undefined,
    private readonly timezone: string,
  ) {
    const names: DialectName[] = name ? [name] : ['postgres', 'mysql', 'sqlite'];
    this.dialects = names.map((each) => dialectFor(each, { timezone }));
    this.dialect = name && this.dialects[0];
  }

  private sameType(declared: Column, model: Column): boolean {
    if (sameData(declared.type, model.type)) return true;
    const agree = (spell: (column: Column) => unknown): boolean => {
      const [a, b] = [declared, model].map((column) => attempt(() => spell(column)));
      return a !== undefined && sameData(a, b);
    };
    const alike = (dialect: Dialect): boolean => agree((column) => dialect.canonicalType(column));
    if (elementOf(declared.type).key !== 'RAW') return this.dialects.every(alike);
    if (this.dialects.some(alike)) return true;
    if (model.type.key === 'RAW') return false;
    // A model can only approximate a RAW type. It cannot name a domain or a shared enum, so any type matches those.
    const isForeign = (dialect: Dialect): boolean =>
      elementOf(attempt(() => dialect.storedType(declared)) ?? declared.type).key === 'RAW';
    return (
      this.dialects.every(isForeign) ||
      this.dialects.some((dialect) => agree((column) => dialect.storedType(column)))
    );
  }

  /** The column's default, with SQL that only spells a constant, NOW or UUIDV4 turned into that value. */
  plainDefault(column: Column): ColumnValue | undefined {
    const [dialect] = this.dialects;
    const stored = column.type.key === 'RAW' && attempt(() => dialect.storedType(column));
    const value = plainDefault(dialect, { ...column, type: stored || column.type });
    return value?.kind === 'null' ? undefined : value;
  }

  private sameDefault(declared: Column, model: Column): boolean {
    const [a, b] = [this.plainDefault(declared), this.plainDefault(model)];
    if (sameData(a, b)) return true;
    if (a?.kind === 'sql' && b?.kind === 'sql') return normalize(a.sql) === normalize(b.sql);
    // Only the database could read its own notation for these.
    if (a?.kind === 'sql' && b?.kind === 'value')
      return ['array', 'range', 'binary', 'other'].includes(familyOf(model.type));
    if (a?.kind !== 'value' || b?.kind !== 'value') return false;
    const [x, y] = [a, b].map(({ text }) =>
      attempt(() => {
        if (model.type.key !== 'DATE') return comparable(this.dialects[0], text, model);
        const { seconds, fraction } = wallTime(text, this.timezone);
        return seconds + fraction.padEnd(3, '0').slice(0, 3);
      }),
    );
    return x !== undefined && x === y;
  }

  part(part: ColumnPart, declared: Column, model: Column): boolean {
    if (part === 'type') return this.sameType(declared, model);
    if (part === 'default') return this.sameDefault(declared, model);
    if (part === 'comment' && this.dialect?.can.comments === false) return true;
    return declared[part] === model[part];
  }

  expression(a: Expression, b: Expression): boolean {
    return normalize(a.sql) === normalize(b.sql);
  }

  /** A name counts where both sides chose it for an index. Sequelize does not always give a constraint its name. */
  details(a: Key, b: Key): boolean {
    return !isIndex(a) || !isIndex(b) || !!(a.autoNamed ?? b.autoNamed) || a.name === b.name;
  }

  /** An expression as the text of a declaration, which no dialect respells. */
  written(expression: Expression): Expression {
    const { dialect } = this;
    const needsRespelling = dialect?.lexicon.doubleQuotedStrings;
    return {
      sql: needsRespelling
        ? dialect.expression(expression)
        : expression.sql.replaceAll(VERBATIM, ''),
    };
  }
}
