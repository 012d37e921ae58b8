import type { RenameColumn, RenameTable } from '../../actions/action';
import type { Column } from '../../schema/column';
import { findColumn, nameOf, type Table, tableLabel } from '../../schema/table';
import type { Answers, Choice } from './answers';
import type { Disagreements } from './disagreements';
import { isGenerated } from './target-table';

const COMMON_COLUMNS = /^(id|(created|updated|deleted)_?at)$/i;

export interface TableDecisions {
  renames: RenameTable[];
  dropped: Table[];
  /** They have no model, and stay. */
  unmodelled: Table[];
  /** Models whose table was missing at the import already. */
  unbuilt: Table[];
  /** New tables that an open question is about. */
  undecided: Table[];
}

export interface ColumnDecisions {
  renames: RenameColumn[];
  /** Columns that the model lacks, and that stay: generated ones, and those that it lacked at the import. */
  unmodelled: Column[];
  /** The columns, old and new, that an open question is about. */
  undecided: string[];
}

/** So that turning `underscored` on or off changes no name. */
const loosely = (name: string): string => name.replaceAll('_', '').toLowerCase();

/** Whether two tables are named alike, or half of the smaller one's own columns are in the other. */
function resemble(a: Table, b: Table): boolean {
  const [x, y] = [a, b].map(({ columns }) =>
    columns.map(({ name }) => loosely(name)).filter((name) => !COMMON_COLUMNS.test(name)),
  );
  if (loosely(a.name) === loosely(b.name)) return true;
  return x.filter((name) => y.includes(name)).length * 2 >= Math.min(x.length, y.length);
}

/** Takes the pairs that flags name out of the two lists. */
function takePairs<T>(olds: T[], news: T[], isNamed: (old: T, fresh: T) => boolean): [T, T][] {
  return [...olds].flatMap((old): [T, T][] => {
    const fresh = news.find((candidate) => isNamed(old, candidate));
    if (fresh === undefined) return [];
    olds.splice(olds.indexOf(old), 1);
    news.splice(news.indexOf(fresh), 1);
    return [[old, fresh]];
  });
}

/** The choices for a table or column that is gone from the models: one of the new names, or a drop. */
function renameOrDrop(label: string, candidates: { name: string }[]): Choice[] {
  const renames = candidates.map(({ name }): Choice => ({
    label: `rename it to ${name}`,
    flag: 'rename',
    value: `${label}=${name}`,
  }));
  return [...renames, { label: 'drop it', flag: 'drop', value: label }];
}

/** What becomes of the tables that have no model. None is dropped unless a flag says so. */
export function decideTables(
  gone: Table[],
  added: Table[],
  answers: Answers,
  disagreements: Disagreements,
): TableDecisions {
  const [olds, news] = [[...gone], [...added]];
  const pairs = takePairs(olds, news, (old, fresh) => {
    const spellings = [fresh.name, tableLabel(fresh)].map((name) => `${tableLabel(old)}=${name}`);
    return old.schema === fresh.schema && answers.take('rename', spellings);
  });
  const unbuilt = news.filter((table) =>
    disagreements.isOld({ kind: 'table', table, actual: table }),
  );
  const decisions: TableDecisions = {
    unbuilt,
    renames: pairs.map(([old, fresh]) => ({
      kind: 'renameTable',
      table: nameOf(fresh),
      from: nameOf(old),
    })),
    dropped: [],
    unmodelled: [],
    undecided: [],
  };
  for (const old of olds) {
    const label = tableLabel(old);
    const candidates = news.filter(
      (fresh) => !unbuilt.includes(fresh) && fresh.schema === old.schema && resemble(old, fresh),
    );
    if (answers.take('drop', [label])) decisions.dropped.push(old);
    else if (disagreements.isOld({ kind: 'table', table: old, expected: old }))
      answers.take('keep', [label]);
    else if (answers.take('keep', [label]) || candidates.length === 0)
      decisions.unmodelled.push(old);
    else {
      decisions.undecided.push(...candidates);
      answers.questions.push({
        kind: 'table',
        text: `The table ${label} has no model. Was it renamed?`,
        choices: [
          ...renameOrDrop(label, candidates),
          { label: 'leave it as it is', flag: 'keep', value: label },
        ],
      });
    }
  }
  return decisions;
}

/** What becomes of the columns that a model lacks. `labels` are the table's names, the newest first. */
export function decideColumns(
  declared: Table,
  model: Table,
  labels: string[],
  answers: Answers,
  disagreements: Disagreements,
): ColumnDecisions {
  const olds = declared.columns.filter(({ name }) => !findColumn(model, name));
  const news = model.columns.filter(({ name }) => !findColumn(declared, name));
  const spell = (text: string): string[] => labels.map((label) => `${label}.${text}`);
  const pairs = takePairs(olds, news, (old, fresh) =>
    answers.take('rename', spell(`${old.name}=${fresh.name}`)),
  );
  const decisions: ColumnDecisions = {
    renames: pairs.map(([old, fresh]) => ({
      kind: 'renameColumn',
      table: nameOf(declared),
      from: old.name,
      to: fresh.name,
    })),
    unmodelled: [],
    undecided: [],
  };
  const isOld = (side: 'expected' | 'actual', column: Column): boolean =>
    disagreements.isOld({ kind: 'column', table: declared, [side]: column, parts: [] });
  const arrivals = news.filter((column) => !isOld('actual', column));
  for (const old of olds) {
    const [label] = spell(old.name);
    if (answers.take('drop', spell(old.name))) continue;
    if (isGenerated(old) || isOld('expected', old)) decisions.unmodelled.push(old);
    else if (arrivals.length > 0) {
      const isAlike = ({ type }: Column): number => Number(type.key === old.type.key);
      const likeliestFirst = arrivals.toSorted((a, b) => isAlike(b) - isAlike(a));
      decisions.undecided.push(old.name, ...arrivals.map(({ name }) => name));
      answers.questions.push({
        kind: 'column',
        text: `The column ${label} is no longer in the model. Was it renamed?`,
        choices: renameOrDrop(label, likeliestFirst),
      });
    }
  }
  return decisions;
}
