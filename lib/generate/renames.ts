import type { RenameColumn, RenameTable } from '../actions/action';
import type { Column } from '../schema/column';
import { findColumn, nameOf, tableLabel, type Table } from '../schema/table';
import type { Answers, Choice } from './answers';
import { isGenerated } from './wanted';

const COMMON_COLUMNS = /^(id|(created|updated|deleted)_?at)$/i;

export interface TableFates {
  renames: RenameTable[];
  dropped: Table[];
  /** They have no model, and stay. */
  unmodelled: Table[];
  /** New tables that an open question is about. */
  undecided: Table[];
}

export interface ColumnFates {
  renames: RenameColumn[];
  /** Generated columns that the model lacks, and that stay. */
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

/** What becomes of the tables that have no model. None is dropped unless a flag says so. */
export function tableFates(gone: Table[], added: Table[], answers: Answers): TableFates {
  const [olds, news] = [[...gone], [...added]];
  const pairs = takePairs(
    olds,
    news,
    (old, fresh) =>
      old.schema === fresh.schema &&
      answers.take(
        'rename',
        [fresh.name, tableLabel(fresh)].map((name) => `${tableLabel(old)}=${name}`),
      ),
  );
  const fates: TableFates = {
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
    const heirs = news.filter((fresh) => fresh.schema === old.schema && resemble(old, fresh));
    if (answers.take('drop', [label])) fates.dropped.push(old);
    else if (answers.take('keep', [label]) || heirs.length === 0) fates.unmodelled.push(old);
    else {
      fates.undecided.push(...heirs);
      answers.questions.push({
        kind: 'table',
        text: `The table ${label} has no model. Was it renamed?`,
        choices: [
          ...heirs.map(({ name }): Choice => ({
            label: `rename it to ${name}`,
            flag: 'rename',
            value: `${label}=${name}`,
          })),
          { label: 'drop it', flag: 'drop', value: label },
          { label: 'leave it as it is', flag: 'keep', value: label },
        ],
      });
    }
  }
  return fates;
}

/** What becomes of the columns that a model lacks. `labels` are the table's names, the newest first. */
export function columnFates(
  declared: Table,
  model: Table,
  labels: string[],
  answers: Answers,
): ColumnFates {
  const olds = declared.columns.filter(({ name }) => !findColumn(model, name));
  const news = model.columns.filter(({ name }) => !findColumn(declared, name));
  const spell = (text: string): string[] => labels.map((label) => `${label}.${text}`);
  const pairs = takePairs(olds, news, (old, fresh) =>
    answers.take('rename', spell(`${old.name}=${fresh.name}`)),
  );
  const fates: ColumnFates = {
    renames: pairs.map(([old, fresh]) => ({
      kind: 'renameColumn',
      table: nameOf(declared),
      from: old.name,
      to: fresh.name,
    })),
    unmodelled: [],
    undecided: [],
  };
  for (const old of olds) {
    const [label] = spell(old.name);
    if (answers.take('drop', spell(old.name))) continue;
    if (isGenerated(old)) fates.unmodelled.push(old);
    else if (news.length > 0) {
      const isAlike = ({ type }: Column): number => Number(type.key === old.type.key);
      fates.undecided.push(old.name, ...news.map(({ name }) => name));
      answers.questions.push({
        kind: 'column',
        text: `The column ${label} is no longer in the model. Was it renamed?`,
        choices: [
          ...news
            .toSorted((a, b) => isAlike(b) - isAlike(a))
            .map(({ name }): Choice => ({
              label: `rename it to ${name}`,
              flag: 'rename',
              value: `${label}=${name}`,
            })),
          { label: 'drop it', flag: 'drop', value: label },
        ],
      });
    }
  }
  return fates;
}
