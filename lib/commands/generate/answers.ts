import { didYouMean, MigrationError } from '../../support';

export const FLAGS = ['rename', 'drop', 'keep', 'backfill'] as const;

export type Flag = (typeof FLAGS)[number];
export type Flags = Partial<Record<Flag, string[]>>;

export interface Choice {
  label: string;
  flag: Flag;
  /** The flag's value. That of a backfill ends in `=`, and the value for the rows follows. */
  value: string;
}

/** Something that the models leave open. A backfill has one choice, to be completed. */
export interface Question {
  kind: 'table' | 'column' | 'backfill';
  text: string;
  choices: Choice[];
}

/** Puts a question to the user. `undefined` leaves it open. */
export interface Prompt {
  choose(question: Question): Promise<Choice | undefined>;
  /** `problem` says why the last value was refused. */
  enter(question: Question, problem?: string): Promise<string | undefined>;
}

/** A choice as it is typed in a shell. */
export function flagText({ flag, value }: Choice): string {
  const text = flag === 'backfill' ? `${value}value` : value;
  return `--${flag} ${/^[\p{L}\p{N}_.=-]+$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`}`;
}

function byFlag<T>(make: (flag: Flag) => T): Record<Flag, T> {
  return Object.fromEntries(FLAGS.map((flag) => [flag, make(flag)])) as Record<Flag, T>;
}

/** The flags that were given. They are matched whole, never split, since a name may hold `.` or `=`. */
export class Answers {
  readonly questions: Question[] = [];
  private readonly unused: Record<Flag, Set<string>>;
  /** The values that would have matched, to suggest in place of one that does not. */
  private readonly possible = byFlag((): string[] => []);

  constructor(private readonly flags: Flags) {
    this.unused = byFlag((flag) => new Set([flags[flag] ?? []].flat()));
  }

  /** Whether a flag was given in any of its spellings, the usual one first. */
  take(flag: Flag, spellings: string[]): boolean {
    this.possible[flag].push(spellings[0]);
    spellings.forEach((spelling) => this.unused[flag].delete(spelling));
    return spellings.some((spelling) => [this.flags[flag]].flat().includes(spelling));
  }

  /** What follows `column=` in a `--backfill`. */
  takeValue(columns: string[]): string | undefined {
    this.possible.backfill.push(`${columns[0]}=value`);
    for (const given of this.unused.backfill) {
      const column = columns.find((name) => given.startsWith(`${name}=`));
      if (column === undefined) continue;
      this.unused.backfill.delete(given);
      return given.slice(column.length + 1);
    }
    return undefined;
  }

  refuseUnused(): void {
    for (const flag of FLAGS) {
      const [given] = this.unused[flag];
      if (given === undefined) continue;
      const others = this.possible[flag].filter((value) => value !== given);
      const hint =
        didYouMean(given, others) ||
        (others.length > 0 ? ` It could be ${others.slice(0, 8).join(', ')}.` : '');
      throw new MigrationError(
        `--${flag} ${given} matches no change between history and the models, or contradicts another flag.${hint}\nNothing was written.`,
      );
    }
  }
}
