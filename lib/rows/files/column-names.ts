import type { SeedFile } from '../../actions/action';
import type { MigrationError } from '../../support';
import { findTarget } from '../inline-rows';
import type { TargetColumn } from '../row-source';
import { excerpt, faultAt } from './records';

const bare = (name: string): string => name.replaceAll('\u200b', '').trim().normalize();
const lower = (name: string): string => bare(name).toLowerCase();

/** Ways to normalize a name, strictest first, so that a table with both `name` and `Name` can be filled. */
const SPELLINGS: ((name: string) => string)[] = [
  (name) => name,
  bare,
  lower,
  (name) => lower(name).replace(/[\s_-]/g, ''),
];

/** No database allows a name near this long, and suggesting one for it would be slow. */
const MAX_NAME = 1000;

/** Matches the headers or keys of a file to a table's columns. */
export class ColumnNames {
  private readonly indexes: Map<string, TargetColumn[]>[];

  constructor(
    private readonly file: SeedFile,
    readonly columns: TargetColumn[],
  ) {
    this.indexes = SPELLINGS.map((spell) => {
      const index = new Map<string, TargetColumn[]>();
      for (const column of columns)
        index.set(spell(column.name), [...(index.get(spell(column.name)) ?? []), column]);
      return index;
    });
  }

  skips(written: string): boolean {
    const spell = this.candidates(written).length > 0 ? bare : lower;
    return !!this.file.skip?.some((name) => spell(name) === spell(written));
  }

  candidates(written: string): TargetColumn[] {
    if (written.length > MAX_NAME) return [];
    for (const [level, spell] of SPELLINGS.entries()) {
      const found = this.indexes[level].get(spell(written));
      if (found) return found;
    }
    return [];
  }

  find(written: string, line: number): TargetColumn {
    const found = this.candidates(written);
    if (found.length > 1) {
      const names = found.map(({ name }) => name).join(' or ');
      throw faultAt(this.file, line, `${excerpt(written)} could mean ${names}. Spell it exactly.`);
    }
    try {
      return findTarget(found[0]?.name ?? written.trim().slice(0, 100), this.columns);
    } catch (error) {
      const cure =
        found.length > 0
          ? ''
          : ` Rename it in the file, or leave it out with skip: [${excerpt(written)}] beside file.`;
      throw faultAt(this.file, line, (error as MigrationError).detail + cure, found[0]?.name);
    }
  }
}
