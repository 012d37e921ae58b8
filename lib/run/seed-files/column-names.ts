import type { SeedFile } from '../../actions/action';
import { MigrationError, messageOf } from '../../support/errors';
import { findTarget } from '../rows/inline-rows';
import type { TargetColumn } from '../rows/row-source';
import { excerpt, faultAt } from './records';

const bare = (name: string): string => name.replaceAll('\u200b', '').trim().normalize();

/** From the strictest, so that a table with both `name` and `Name` can still be filled. */
const SPELLINGS: ((name: string) => string)[] = [
  (name) => name,
  bare,
  (name) => bare(name).toLowerCase(),
  (name) =>
    bare(name)
      .toLowerCase()
      .replace(/[\s_-]/g, ''),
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
      const detail = error instanceof MigrationError ? error.detail : messageOf(error);
      const cure = found.length > 0 ? '' : ' Rename it in the file, or remove it.';
      throw faultAt(this.file, line, detail + cure, found[0]?.name);
    }
  }
}
