// Models and a database that have lived apart for years disagree in ways that nobody asked to have migrated.
// `import` lists those in a file, and `generate` leaves a difference alone while the file has its line.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RenameColumn, RenameTable } from '../../actions/action';
import { showPart } from '../../inspect/differences';
import { projectPath } from '../../project/style';
import type { ProjectPaths } from '../../project/types';
import type { Column } from '../../schema/column';
import { compareSchemas, type Difference, type Equivalence } from '../../schema/compare';
import { columnsOf, hasExpression, isIndex, type Key, kindOf, withKeys } from '../../schema/match';
import { keysOf } from '../../schema/names';
import {
  sameTable,
  type Schema,
  type Table,
  tableKey,
  tableLabel,
  type TableName,
} from '../../schema/table';
import { compact } from '../../support';

export type Rename = RenameTable | RenameColumn;

export interface DisagreementsFile {
  /** Relative to the project. */
  file: string;
  lines: string[];
}

const HEADER = `# How the models disagreed with the database when it was imported, under the names of that time.
# \`lazy-migrate generate\` leaves each of these alone. Delete a line to have that one compared again.
`;

const pathOf = ({ models }: ProjectPaths): string => join(models, 'history', 'disagreements.txt');

export function readDisagreements(paths: ProjectPaths): DisagreementsFile | undefined {
  const path = pathOf(paths);
  if (!existsSync(path)) return undefined;
  const lines = readFileSync(path, 'utf8').split('\n');
  return { file: projectPath(paths, path), lines: lines.map((line) => line.trim()) };
}

/** Returns the file, relative to the project. */
export function writeDisagreements(paths: ProjectPaths, lines: string[]): string {
  writeFileSync(pathOf(paths), `${HEADER}\n${lines.join('\n')}\n`, { flag: 'wx' });
  return projectPath(paths, pathOf(paths));
}

/** In a difference here, history is `expected` and the model is `actual`. */
export class Disagreements {
  /** The lines that a difference has matched. */
  readonly met = new Set<string>();
  private readonly renames: Rename[];
  private readonly listed?: Set<string>;

  /** Without `lines`, every difference counts as an old one. */
  constructor(renames: Rename[] = [], lines?: string[]) {
    this.renames = renames.toReversed();
    this.listed = lines && new Set(lines);
  }

  follow(rename: Rename): void {
    this.renames.unshift(rename);
  }

  has(text: string): boolean {
    const line = text.replace(/\s*[\r\n]\s*/g, ' ').trim();
    if (this.listed && !this.listed.has(line)) return false;
    this.met.add(line);
    return true;
  }

  /** What a table and one of its columns were called at the import. */
  private origin(table: TableName, column = ''): [table: string, column: string] {
    let [first, name] = [table, column];
    for (const rename of this.renames) {
      if (!sameTable(rename.table, first)) continue;
      if (rename.kind === 'renameTable') first = rename.from;
      else if (rename.to === name) name = rename.from;
    }
    return [tableLabel(first), name];
  }

  /** Generated names change with a rename, so a key goes by its columns where it can. */
  private showKey(table: TableName, key: Key): string {
    const columns = columnsOf(key).map((name) => this.origin(table, name)[1]);
    const kind = kindOf(key) === 'unique' ? 'unique key' : kindOf(key);
    const isNamed = hasExpression(key) || (isIndex(key) && !key.autoNamed && !key.unique);
    const target =
      'target' in key
        ? ` to ${this.origin(key.target)[0]}, on delete ${key.onDelete}, on update ${key.onUpdate}`
        : '';
    return `the ${kind}${isNamed ? ` ${key.name}` : ''} (${columns.join(', ')})${target}`;
  }

  private lineOf(difference: Difference): string {
    const { table, expected, actual } = difference;
    const [label] = this.origin(table);
    const only = expected ? 'only the database has' : 'only the model has';
    if (difference.kind === 'table') {
      const columns = difference.actual?.columns.map(({ name }) => name).join(', ');
      return `${label}: ${only} this table${columns ? `, with ${columns}` : ''}`;
    }
    const both = ([a, b]: string[]): string => `the database has ${a}, and the model ${b}`;
    if (difference.kind === 'key') {
      const keys = [difference.expected ?? [], difference.actual ?? []].flat();
      const shown = keys.map((key) => this.showKey(table, key));
      return `${label}: ${expected && actual ? both(shown) : `${only} ${shown[0]}`}`;
    }
    const { expected: a, actual: b, parts } = difference;
    const subject = this.origin(table, (a ?? b)?.name).join('.');
    return `${subject}: ${a && b ? both([showPart(parts[0], a, b), showPart(parts[0], b, a)]) : `${only} this column`}`;
  }

  /** A difference between two columns is asked about one part at a time. */
  isOld(difference: Difference): boolean {
    return this.has(this.lineOf(difference));
  }

  /** The table that a model asks for, with history's side of each old disagreement. `mayStay` is false for a key that has to go. */
  leftAsTheyAre(
    history: Schema,
    asked: Table,
    equivalence: Equivalence,
    mayStay: (key: Key) => boolean,
  ): Table {
    if (this.listed?.size === 0) return asked;
    const columns = new Map(asked.columns.map((column): [string, Column] => [column.name, column]));
    let keys = keysOf(asked);

    const wanted = new Map(history).set(tableKey(asked), asked);
    for (const difference of compareSchemas(history, wanted, equivalence)) {
      if (
        difference.kind === 'key' &&
        (!difference.expected || mayStay(difference.expected)) &&
        this.isOld(difference)
      )
        keys = [keys.filter((key) => key !== difference.actual), difference.expected ?? []].flat();
      if (difference.kind !== 'column' || !difference.actual) continue;
      const { expected, actual } = difference;
      if (!expected && this.isOld(difference)) columns.delete(actual.name);
      const old = difference.parts.filter((part) => this.isOld({ ...difference, parts: [part] }));
      if (!expected || old.length === 0) continue;
      const kept = Object.fromEntries(old.map((part) => [part, expected[part]]));
      columns.set(actual.name, compact({ ...actual, ...kept }));
    }
    return withKeys({ ...asked, columns: [...columns.values()] }, keys);
  }
}
