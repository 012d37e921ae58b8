import { readFileSync } from 'node:fs';
import type { Workspace } from '../run/workspace';
import { sameTable, type TableName } from '../schema/table';

/** `CREATE TABLE books`, `CREATE OR REPLACE VIEW "shop"."books"` and `createTable('books'`. */
const CREATION =
  /\bcreate[\w\s=@`']{0,80}?(?:table|view)(?:\s+if\s+not\s+exists)?[\s(]+(?:["`]?\w+["`]?\.)?(?:(["'`])(.+?)\1|([\p{L}\p{N}_]+))/giu;

/** Says what creates a table that no declaration does: a hand-written migration, or a `sql` step. */
export function undeclaredMakers({
  files,
  history,
}: Workspace): (table: TableName) => string | undefined {
  const makers = new Map<string, string>();
  const declared: TableName[] = [];
  const scan = (text: string, maker: string): void => {
    for (const [, , quoted, bare] of text.matchAll(CREATION)) makers.set(quoted ?? bare, maker);
  };
  for (const { name, file, path } of files) {
    if (!history.names.includes(name)) {
      scan(readFileSync(path, 'utf8'), `the hand-written migration ${file}`);
      continue;
    }
    for (const action of history.actionsOf(name)) {
      if (action.kind === 'createTable' || action.kind === 'renameTable')
        declared.push(action.table);
      if (action.kind === 'sql')
        scan(
          Object.values(action.up ?? {})
            .flat()
            .join('\n'),
          `a sql step of ${name}`,
        );
    }
  }
  return (table) =>
    declared.some((other) => sameTable(other, table)) ? undefined : makers.get(table.name);
}
