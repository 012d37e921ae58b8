import { readFileSync } from 'node:fs';
import { tableAddedBy } from '../../actions';
import type { Workspace } from '../../project/workspace';
import { sameTable, type TableName } from '../../schema/table';
import { scriptsOf } from './named-enums';

/** `CREATE TABLE books`, `CREATE OR REPLACE VIEW "shop"."books"` and `createTable('books'`. */
const CREATION =
  /\bcreate[\w\s=@`']{0,80}?(?:table|view)(?:\s+if\s+not\s+exists)?[\s(]+(?:["`]?\w+["`]?\.)?(?:(["'`])(.+?)\1|([\p{L}\p{N}_]+))/giu;

/** Says what creates a table that no declaration does: a hand-written migration, or a `sql` step. */
export function undeclaredCreators({
  files,
  history,
}: Workspace): (table: TableName) => string | undefined {
  const creators = new Map<string, string>();
  const declared: TableName[] = [];
  const scan = (text: string, creator: string): void => {
    for (const [, , quoted, bare] of text.matchAll(CREATION)) creators.set(quoted ?? bare, creator);
  };
  for (const { name, file, path } of files) {
    if (!history.names.includes(name)) {
      scan(readFileSync(path, 'utf8'), `the hand-written migration ${file}`);
      continue;
    }
    for (const action of history.actionsOf(name)) {
      declared.push(...[tableAddedBy(action) ?? []].flat());
      scan(scriptsOf(action).join('\n'), `a sql step of ${name}`);
    }
  }
  return (table) =>
    declared.some((other) => sameTable(other, table)) ? undefined : creators.get(table.name);
}
