// Hazards of meaning, not of locks: what a change does unasked, and what it does to the code that is running.
import type { ChangeColumn } from '../../actions/action';
import { resource } from '../../actions/resources';
import { declareOn } from '../../codegen/declare';
import { specOf } from '../../declare/column-tags';
import { returnedBy } from '../../dialects/returned-types';
import {
  type Column,
  type ColumnType,
  elementOf,
  familyOf,
  lengthOf,
  rangeOf,
} from '../../schema/column';
import { withKeys } from '../../schema/match';
import { emptyTable, findColumn, foreignKeysOf, tableKey, uniqueKeysOf } from '../../schema/table';
import { attempt, isPlainObject, sameData } from '../../support';
import { parseAttribute } from '../../syntax/attribute';
import type { ColumnSpec } from '../../syntax/column-spec';
import { printColumn, printType } from '../../syntax/print';
import type { Hazard } from './advice';
import type { ActionContext } from './context';

type Found = Hazard & { column?: string };

const TAGS = [
  'primaryKey',
  'autoIncrement',
  'notNull',
  'unique',
  'index',
  'references',
  'default',
  'generated',
  'check',
  'collate',
  'comment',
  'validate',
] as const;

/** What the declaration has written for a column. */
function writtenFor({ operation: { written } }: ActionContext, column: string): unknown {
  return isPlainObject(written) ? written[column] : undefined;
}

/** Whether a column's definition says something itself: in brackets, with the builder or as an attribute. */
function says(written: unknown, pattern: RegExp): boolean {
  const own = isPlainObject(written) && 'after' in written ? written.after : written;
  return pattern.test(isPlainObject(own) ? Object.keys(own).join() : String(own));
}

const NAMES_DELETE = /\[\s*DELETE\s*:|\bonDelete\b/i;
const NAMES_UPDATE = /\[\s*UPDATE\s*:|\bonUpdate\b/i;

const tagsText = (spec: ColumnSpec): string =>
  printColumn(spec).slice(printType(spec.type).length + 2);

function droppedTags(
  context: ActionContext,
  { table, after: { name } }: ChangeColumn,
  all: ActionContext[],
): Found[] {
  const written = writtenFor(context, name);
  if (context.operation.kind !== 'changeColumn' || (isPlainObject(written) && 'before' in written))
    return [];
  // The operation's keys are gone by the time that its column changes.
  const owner = all
    .find(({ operation }) => operation === context.operation)
    ?.before.get(tableKey(table));
  const column = owner && findColumn(owner, name);
  const text = isPlainObject(written) && 'after' in written ? written.after : written;
  const after = attempt(() => parseAttribute(text, name, () => {}));
  if (!column || !after) return [];
  const before = specOf(owner, column);
  const only = (spec: ColumnSpec, tags: readonly (keyof ColumnSpec)[]): ColumnSpec => ({
    type: spec.type,
    ...Object.fromEntries(tags.map((tag) => [tag, spec[tag]])),
  });
  const isMeant = (tag: string): boolean =>
    tag === 'notNull' && says(written, /\[\s*NULL(ABLE)?\s*\]|\ballowNull\b/i);
  const lost = TAGS.filter(
    (tag) => before[tag] !== undefined && after[tag] === undefined && !isMeant(tag),
  );
  const [old, now] = [before.references, after.references];
  const reset = (['onDelete', 'onUpdate'] as const)
    .filter(
      (event) =>
        old &&
        now &&
        old[event] !== now[event] &&
        !says(written, event === 'onDelete' ? NAMES_DELETE : NAMES_UPDATE),
    )
    .map((event) => `[${event.slice(2).toUpperCase()}:${old?.[event]}]`);
  const gone = tagsText(only(before, lost)) + reset.join('');
  if (gone === '') return [];
  const changed = TAGS.filter(
    (tag) => !sameData(before[tag], after[tag]) && !(tag === 'references' && reset.length > 0),
  );
  const rest = only(after, [...changed, 'backfill', 'using']);
  const alteration = sameData(before.type, after.type) ? tagsText(rest) : printColumn(rest);
  return [
    {
      code: 'tag-dropped',
      why: `changeColumn restates the whole column, so this removes ${gone}.`,
      safer: [
        alteration
          ? [
              'alterColumn changes only what it names, and removes a tag with [-TAG]:',
              declareOn(table, { alterColumn: { [name]: alteration } }),
            ]
          : ['If that is meant, say so with alterColumn, which removes a tag with [-TAG].'],
      ],
    },
  ];
}

function refusedBy(before: ColumnType, after: ColumnType): string | undefined {
  const [from, to] = [elementOf(before), elementOf(after)];
  if (to.key === 'ENUM') {
    const removed =
      from.key === 'ENUM'
        ? from.values.filter((value) => !to.values.includes(value))
        : ['other values'];
    return removed.join(', ') || undefined;
  }
  const length = lengthOf(to) ?? Infinity;
  if (familyOf(from) === 'text' && length < (lengthOf(from) ?? Infinity))
    return `a text of more than ${length} characters`;
  const [old, now] = [rangeOf(from), rangeOf(to)];
  return old && now && (now[0] > old[0] || now[1] < old[1])
    ? `a number outside ${now.join(' to ')}`
    : undefined;
}

const tightened = (what: string): Found => ({
  code: 'tightened',
  why: `Running code may write what is now refused: ${what}.`,
  safer: [
    ['Deploy code that no longer writes that first, and make this change in a later deploy.'],
  ],
});

function changeHazards(
  { target, dialect = target.dialect }: ActionContext,
  { before, after, using }: ChangeColumn,
): Found[] {
  const refused = [
    after.notNull && !before.notNull && 'NULL',
    refusedBy(before.type, after.type),
  ].filter(Boolean);
  const [old, now] = [before, after].map((column: Column) =>
    returnedBy(column, target.assumed ? target.dialect.name : dialect.name)
      .map((shape) => (typeof shape === 'string' ? shape : 'oneOf' in shape ? 'string' : 'list'))
      .join(' or '),
  );
  const read =
    old !== now
      ? `a ${now} where it expects a ${old}`
      : using !== undefined && 'other values, which [USING] computes';
  const reading: Found = {
    code: 'read-type-changed',
    why: `Running code will read ${read}.`,
    safer: [['Deploy code that takes both first, and make this change in a later deploy.']],
  };
  return [
    ...(refused.length > 0 ? [tightened(refused.join(', and '))] : []),
    ...(read ? [reading] : []),
  ];
}

function duplicateHazards({ action, start, created }: ActionContext): Found[] {
  if (action.kind !== 'addKey') return [];
  const { table, key } = action;
  const columns = uniqueKeysOf(withKeys({ ...table, columns: [] }, [key]))[0];
  if (!columns) return 'unique' in key && key.unique ? [tightened('a duplicate')] : [];
  const isKnown = uniqueKeysOf(start.get(tableKey(table)) ?? emptyTable(table)).some((old) =>
    old.every((name) => columns.includes(name)),
  );
  if (isKnown || columns.every((name) => created.has(resource.column(table, name)))) return [];
  return [
    {
      ...tightened(`a duplicate of ${columns.join(', ')}`),
      column: columns.length === 1 ? columns[0] : undefined,
    },
  ];
}

function implicitCascades(context: ActionContext): Found[] {
  const { action, schema } = context;
  if (action.kind !== 'createTable' && action.kind !== 'addKey') return [];
  const keys =
    action.kind === 'createTable'
      ? foreignKeysOf(action.table)
      : 'target' in action.key
        ? [action.key]
        : [];
  const owner = schema.get(tableKey(action.table));
  return keys.flatMap(({ tagged, onDelete, columns: [column], target }): Found[] => {
    const written = writtenFor(context, column);
    const found = owner && findColumn(owner, column);
    const isImplicit =
      says(written, /\[\s*REF_TABLE|\breferences\b/i) && !says(written, NAMES_DELETE);
    if (!tagged || onDelete !== 'CASCADE' || !found || found.notNull || !isImplicit) return [];
    const why = `The reference is optional, yet deleting a row of ${target.name} deletes the rows that point at it: CASCADE is the default.`;
    return [
      {
        code: 'implicit-cascade',
        column,
        why,
        safer: [['Add [DELETE:SET NULL] to keep them, or [DELETE:CASCADE] if that is meant.']],
      },
    ];
  });
}

export function compatibilityHazards(context: ActionContext, all: ActionContext[]): Found[] {
  const { action, onNewTable, onNewColumn } = context;
  if (onNewTable || onNewColumn) return implicitCascades(context);
  if (action.kind === 'changeColumn')
    return [...droppedTags(context, action, all), ...changeHazards(context, action)];
  if (action.kind === 'renameEnumValues')
    return [tightened(action.names.map(([old]) => old).join(', '))];
  return [...duplicateHazards(context), ...implicitCascades(context)];
}
