// Edits a migrations map in a user's source file, and leaves every other character as it is.
import { keySource, toSource } from '../../codegen/source';
import type { ModelFile } from '../../project/model-files';
import { isTypeScript } from '../../project/module-format';
import { messageOf, MigrationError } from '../../support';

interface Node {
  type: string;
  start: number;
  end: number;
  computed?: boolean;
  name?: string;
  value?: unknown;
  key?: Node;
  properties?: Node[];
}

/** Where a map's entries are, each with its comma. */
export interface Entries {
  model: ModelFile;
  spans: [start: number, end: number][];
}

function parsed({ path, file, text, encoding }: ModelFile): Node {
  if (encoding)
    throw new MigrationError(
      `This file is saved as ${encoding}, so it cannot be edited safely. Save it as UTF-8.`,
      { file },
    );
  const { parse } = require('@babel/parser') as typeof import('@babel/parser');
  try {
    return parse(text, {
      sourceType: 'unambiguous',
      allowReturnOutsideFunction: true,
      allowAwaitOutsideFunction: true,
      attachComment: false,
      plugins: ['decorators-legacy', ...(isTypeScript(path) ? (['typescript'] as const) : [])],
    }).program as Node;
  } catch (error) {
    throw new MigrationError(`This file cannot be parsed: ${messageOf(error)}`, { file });
  }
}

function* objectsIn(node: unknown): Generator<Node[]> {
  if (typeof node !== 'object' || node === null) return;
  if ((node as Node).type === 'ObjectExpression') yield (node as Node).properties ?? [];
  for (const [name, child] of Object.entries(node)) if (name !== 'loc') yield* objectsIn(child);
}

function nameOf({ type, key, computed }: Node): unknown {
  if (type !== 'ObjectProperty') return undefined;
  return key?.type === 'Identifier' ? !computed && key.name : String(key?.value);
}

/** Finds the entries that a model has under these names. */
export function findEntries(model: ModelFile, names: string[]): Entries {
  const objects = [...objectsIn(parsed(model))];
  // A column may be called as a migration is, so the objects that have most of the names are the maps.
  const share = (properties: Node[]): number =>
    properties.filter((each) => names.includes(nameOf(each) as string)).length;
  const spans = names.map((name): [number, number] => {
    const holders = objects.filter((properties) =>
      properties.some((each) => nameOf(each) === name),
    );
    const best = holders.filter((properties) =>
      holders.every((other) => share(other) <= share(properties)),
    );
    const found = best.flat().filter((each) => nameOf(each) === name);
    if (found.length !== 1)
      throw new MigrationError(
        `${found.length === 0 ? 'This entry is computed, or comes from another file' : 'This name is a key more than once'}, so squash cannot edit it. Write it once in this file's map, as '${name}': { ... }.`,
        { file: model.file, migration: name },
      );
    const [{ start, end }] = found;
    return [
      start,
      end +
        (/^(?:\s|\/\*[^]*?\*\/|\/\/.*)*,/.exec(model.text.slice(end, end + 2000))?.[0].length ?? 0),
    ];
  });
  return { model, spans: spans.sort(([a], [b]) => a - b) };
}

/** The file's text without the entries, and with the new one, if there is any, in the place of the first. */
export function spliced(
  { model: { text }, spans }: Entries,
  name: string,
  value?: unknown,
): string {
  const newline = text.includes('\r\n') ? '\r\n' : '\n';
  let [result, offset] = ['', 0];
  for (const [index, [start, end]] of spans.entries()) {
    const line = text.slice(text.lastIndexOf('\n', start) + 1, start);
    const indent = /^[ \t]*/.exec(line)?.[0] ?? '';
    if (index === 0 && value !== undefined) {
      const entry = `${keySource(name)}: ${toSource(value, indent, Infinity)},`;
      result += text.slice(offset, start) + entry.replaceAll('\n', newline);
      offset = end;
      continue;
    }
    // An entry that has its lines to itself takes them along.
    const rest = line === indent ? /^[ \t]*\r?\n/.exec(text.slice(end, end + 200))?.[0] : undefined;
    result += text.slice(offset, rest ? start - indent.length : start);
    offset = end + (rest?.length ?? 0);
  }
  return result + text.slice(offset);
}
