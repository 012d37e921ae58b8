// A schema in the words of declarations, for people to read and for comparing two replays of history.
import { isIndex } from '../schema/match';
import { keysOf } from '../schema/names';
import { type ObjectDefinition, objectLabel } from '../schema/objects';
import { type Schema, type Table, tableLabel } from '../schema/table';
import { compact, compareText, sourceText } from '../support';
import { VERBATIM } from '../syntax/condition';
import { declareColumn, declareConstraint, declareIndex, withTags } from './declare';
import { keySource } from './source';

export interface Part {
  kind: 'column' | 'index' | 'constraint';
  name: string;
  text: string;
}

/** The columns in their order, and then by name the keys that no column tag says. */
export function partsOf(given: Table): Part[] {
  const table = withTags(given);
  const columns = table.columns.map(({ name }): Part => ({
    kind: 'column',
    name,
    text: declareColumn(table, name),
  }));
  const keys = keysOf(table)
    .filter(({ tagged }) => !tagged)
    .map((key): Part => {
      const { fields, options } = isIndex(key)
        ? declareIndex(table, key)
        : declareConstraint(table, key);
      const text = sourceText(compact({ fields, ...(options as object), name: undefined }));
      return { kind: isIndex(key) ? 'index' : 'constraint', name: key.name, text };
    });
  return [...columns, ...keys.sort((a, b) => compareText(a.kind + a.name, b.kind + b.name))].map(
    (part) => ({ ...part, text: part.text.replaceAll(VERBATIM, '') }),
  );
}

function tableText(table: Table): string {
  const gap = table.partial ? ' # History did not create it, so it has more than this.' : '';
  const lines = partsOf(table).map(
    ({ kind, name, text }) =>
      `  ${kind === 'column' ? '' : `${kind} `}${keySource(name)}: ${text}\n`,
  );
  const name = [table.schema ?? [], table.name].flat().map(keySource).join('.');
  return `table ${name}${gap}\n${lines.join('')}`;
}

function objectText(object: ObjectDefinition): string {
  return `${objectLabel(object)}\n${object.sql
    .trim()
    .replaceAll('\r', '')
    .replace(/^(?=.)/gm, '  ')}\n`;
}

/** A block for each table and then for each object, in the order of their names. */
export function schemaText(schema: Schema, objects: ObjectDefinition[]): string {
  const sorted = <T>(items: T[], labelOf: (item: T) => string): T[] =>
    items.toSorted((a, b) => compareText(labelOf(a), labelOf(b)));
  return [
    ...sorted([...schema.values()], tableLabel).map(tableText),
    ...sorted(objects, objectLabel).map(objectText),
  ].join('\n');
}
