import { Project, type ProjectOptions } from '../execute/project';
import type { Column } from '../schema/column';
import { freeName } from '../schema/names';
import {
  findColumn,
  foreignKeysOf,
  primaryKeyOf,
  tableKey,
  uniqueKeysOf,
  type ForeignKey,
  type Table,
  type TableName,
} from '../schema/table';
import { printType } from '../syntax/print';

/** Words of Mermaid's grammar, which cannot stand bare as the name of an entity. */
const KEYWORD =
  /^(erDiagram|acc(Title|Descr)|title|direction|style|class(Def)?|subgraph|end|one|only|zero|many|optionally|to|u)$/i;
const MAX_NOTE = 60;

/** Quoted text is read as Markdown and HTML, so all but the plainest characters go as entity codes. */
function quoted(text: string): string {
  const special =
    /[^\p{L}\p{M}\p{N} .,()_-]|(?<![\p{L}\p{N}])_|^-|(?<=^\d+)[.)]|(?<=direction) /giu;
  return `"${text.replace(special, (char) => `#${char.codePointAt(0)};`)}"`;
}

function entity(table: TableName): string {
  const name = tableKey(table).replace('\0', '.');
  return /^[a-z]\w*$/i.test(name) && !KEYWORD.test(name) ? name : quoted(name);
}

/** An attribute's name stands unquoted, so it can hold only letters, digits and underscores. */
function word(name: string): string {
  const plain = name.replace(/[^\w\u00c0-\uffff]|[^\p{L}\p{M}\p{N}]/gu, '_');
  // Underscores at both ends would be read as emphasis.
  const bare = plain.startsWith('_') ? plain.replace(/(?<!^)_+$/, '') : plain;
  return /^(\d|(pk|fk|uk)\b)/i.test(bare) ? `_${bare}` : bare;
}

/** The type as one word, and in full where a word cannot hold it. */
function typeOf({ type }: Column): [word: string, full?: string] {
  const full = printType(type);
  if (/^\w+(\(\w+\))?$/.test(full) && type.key !== 'ENUM') return [full];
  const characters = [...full];
  return [
    type.key,
    characters.length > MAX_NOTE ? `${characters.slice(0, MAX_NOTE).join('')}...` : full,
  ];
}

function attribute(table: Table, column: Column, shown: string): string {
  const primary = primaryKeyOf(table)?.columns;
  const unique = uniqueKeysOf(table).filter((key) => key !== primary && key.includes(column.name));
  const keys = [
    primary?.includes(column.name) && 'PK',
    foreignKeysOf(table).some(({ columns }) => columns.includes(column.name)) && 'FK',
    unique.length > 0 && 'UK',
  ].filter(Boolean);
  const [type, fullType] = typeOf(column);
  const notes = [
    shown !== column.name && column.name,
    fullType,
    ...unique
      .filter((key) => key.length > 1)
      .map((key) => `unique with ${key.filter((name) => name !== column.name).join(', ')}`),
  ].filter(Boolean);
  return [type, shown, keys.join(', '), notes.length > 0 && quoted(notes.join(' - '))]
    .filter(Boolean)
    .join(' ');
}

function block(table: Table): string[] {
  const used = new Set(table.columns.map(({ name }) => name));
  const lines = table.columns.map((column) => {
    const plain = word(column.name);
    const shown = plain === column.name ? plain : freeName(plain, (name) => used.has(name));
    used.add(shown);
    return `  ${attribute(table, column, shown)}`;
  });
  return [`${entity(table)} {`, ...lines, '}'];
}

function relationship(table: Table, key: ForeignKey): string {
  const required = key.columns.every((name) => findColumn(table, name)?.notNull);
  const single = uniqueKeysOf(table).some((unique) =>
    unique.every((name) => key.columns.includes(name)),
  );
  const line = `${required ? '||' : '|o'}--${single ? 'o|' : 'o{'}`;
  return `${entity(key.target)} ${line} ${entity(table)} : ${quoted(key.columns.join(', '))}`;
}

export function diagramOf(tables: Table[]): string {
  const lines = [
    ...tables.flatMap(block),
    ...tables.flatMap((table) => foreignKeysOf(table).map((key) => relationship(table, key))),
  ];
  return `erDiagram\n${lines.map((line) => `  ${line}\n`).join('')}`;
}

/** The schema that history leads to, as a Mermaid ER diagram. */
export async function diagram(options: ProjectOptions = {}): Promise<string> {
  const { history } = await new Project(options).workspace();
  return diagramOf([...history.finalSchema().values()]);
}
