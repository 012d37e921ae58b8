import { isForeignKey, type Key, mapKey } from './match';
import { keysOf } from './names';
import { foreignKeysOf, nameOf, type Table, type TableName } from './table';

// Most databases ignore the case of names, but the engine compares them exactly. So before declarations
// are compared with a catalog, one side is given the other's letter case.

/** How a database compares names. */
interface NameRules {
  sameTable(a: TableName, b: TableName): boolean;
  /** For columns, indexes and constraints. */
  sameName(a: string, b: string): boolean;
}

/** Rewrites names in the letter case that the known tables use. Unknown names stay as they are. */
export class Spelling {
  constructor(
    private readonly rules: NameRules,
    private readonly known: Table[],
  ) {}

  private find(name: TableName): Table | undefined {
    return this.known.find((table) => this.rules.sameTable(table, name));
  }

  private among(name: string, named: { name: string }[] = []): string {
    if (named.some((other) => other.name === name)) return name;
    return named.find((other) => this.rules.sameName(other.name, name))?.name ?? name;
  }

  column(table: TableName, name: string): string {
    return this.among(name, this.find(table)?.columns);
  }

  key<T extends Key>(table: TableName, original: T): T {
    const key: Key = original;
    const owner = this.find(table);
    const name = this.among(key.name, owner && keysOf(owner));
    const own = { ...mapKey(original, (column) => this.column(table, column)), name };
    if (!isForeignKey(key)) return own;
    const targets = (owner ? foreignKeysOf(owner) : []).map(({ target }) => target);
    const target =
      targets.find((other) => this.rules.sameTable(other, key.target)) ??
      this.find(key.target) ??
      key.target;
    const targetColumns = key.targetColumns?.map((other) => this.column(key.target, other));
    return {
      ...own,
      target: { ...nameOf(key.target), name: target.name },
      ...(targetColumns && { targetColumns }),
    };
  }

  table(table: Table): Table {
    return {
      ...table,
      name: this.find(table)?.name ?? table.name,
      columns: table.columns.map((column) => ({
        ...column,
        name: this.column(table, column.name),
      })),
      constraints: table.constraints.map((key) => this.key(table, key)),
      indexes: table.indexes.map((key) => this.key(table, key)),
    };
  }
}
