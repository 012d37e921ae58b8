// What a migration adds, changes and removes, from the schemas before and after it.
import type { Action } from '../../actions/action';
import { withDefinesSplit } from '../../actions/objects';
import { type Part, partsOf } from '../../codegen/schema-text';
import type { Dialect } from '../../dialects';
import { maybeSameObject, type ObjectDefinition, objectLabel } from '../../schema/objects';
import { type Schema, type Table, tableKey, tableLabel } from '../../schema/table';
import { attempt, plural } from '../../support';

export interface Change {
  verb: 'adds' | 'changes' | 'renames' | 'removes' | 'inserts' | 'updates' | 'deletes' | 'runs';
  /** Such as `column`. */
  noun: string;
  name: string;
  before?: string;
  after?: string;
}

function partChanges(old: Table | undefined, now: Table | undefined, actions: Action[]): Change[] {
  const label = tableLabel((now ?? old) as Table);
  const [before, after] = [old, now].map((table) => (table ? partsOf(table) : []));
  const isOwn = (action: Action): boolean =>
    'table' in action &&
    [old, now].some((table) => table && tableKey(table) === tableKey(action.table));
  const latestName = ({ kind, name }: Part): string =>
    actions.reduce(
      (each, action) =>
        kind === 'column' && action.kind === 'renameColumn' && isOwn(action) && action.from === each
          ? action.to
          : each,
      name,
    );
  const rest = new Set(after);
  const changes = before.flatMap((part): Change[] => {
    const { kind: noun, text } = part;
    const next = after.find(({ kind, name }) => kind === noun && name === latestName(part));
    const name = `${label}.${part.name}`;
    if (!next) return [{ verb: 'removes', noun, name, before: text }];
    rest.delete(next);
    return [
      ...(next.name === part.name
        ? []
        : [{ verb: 'renames' as const, noun, name, before: part.name, after: next.name }]),
      ...(next.text === text
        ? []
        : [
            {
              verb: 'changes' as const,
              noun,
              name: `${label}.${next.name}`,
              before: text,
              after: next.text,
            },
          ]),
    ];
  });
  return [
    ...changes,
    ...[...rest].map(({ kind, name, text }): Change => ({
      verb: 'adds',
      noun: kind,
      name: `${label}.${name}`,
      after: text,
    })),
  ];
}

function tableChanges(before: Schema, after: Schema, actions: Action[]): Change[] {
  const rest = new Map(after);
  const changes = [...before].flatMap(([key, old]): Change[] => {
    const latest = actions.reduce(
      (each, action) =>
        action.kind === 'renameTable' && tableKey(action.from) === each
          ? tableKey(action.table)
          : each,
      key,
    );
    const isDropped = actions.some(
      (action) => action.kind === 'dropTable' && tableKey(action.table) === latest,
    );
    const now = isDropped ? undefined : after.get(latest);
    const name = tableLabel(old);
    if (!now)
      return [
        {
          verb: 'removes',
          noun: 'table',
          name,
          before: old.columns.map((column) => column.name).join(', '),
        },
      ];
    rest.delete(latest);
    const renaming: Change[] =
      latest === key
        ? []
        : [{ verb: 'renames', noun: 'table', name, before: name, after: tableLabel(now) }];
    return now === old ? [] : [...renaming, ...partChanges(old, now, actions)];
  });
  const added = [...rest.values()].flatMap((table): Change[] => [
    ...(table.partial ? [] : [{ verb: 'adds' as const, noun: 'table', name: tableLabel(table) }]),
    ...partChanges(undefined, table, actions),
  ]);
  return [...changes, ...added];
}

/** What the two schemas do not show. */
function otherChange(action: Action, before: Schema, objects: ObjectDefinition[]): Change[] {
  const name = 'table' in action ? tableLabel(action.table) : '';
  switch (action.kind) {
    case 'insertData':
      return [
        {
          verb: 'inserts',
          noun: `${action.rows ? plural(action.rows.length, 'row') : 'the rows of a file'} into`,
          name,
        },
      ];
    case 'insertSelected':
      return [{ verb: 'inserts', noun: 'the rows of a query into', name }];
    case 'updateRows':
    case 'fillColumn':
      return [{ verb: 'updates', noun: 'rows of', name }];
    case 'deleteRows':
      return [{ verb: 'deletes', noun: 'rows of', name }];
    case 'sql':
    case 'run':
      return [
        {
          verb: 'runs',
          noun: `${action.irreversible === undefined ? 'a' : 'an irreversible'} ${action.kind} step`,
          name: '',
        },
      ];
    case 'createObject':
    case 'dropObject': {
      const old = objects.find((other) => maybeSameObject(other, action.object))?.sql;
      const after = action.kind === 'createObject' ? action.object.sql : undefined;
      return [
        {
          verb: after ? (old ? 'changes' : 'adds') : 'removes',
          noun: '',
          name: objectLabel(action.object),
          before: old,
          after,
        },
      ];
    }
    case 'removeColumn': {
      // History knows only the declared columns of a table that it did not create.
      const column = action.column.name;
      const isKnown =
        before.get(tableKey(action.table))?.partial === undefined &&
        before.has(tableKey(action.table));
      return isKnown ? [] : [{ verb: 'removes', noun: 'column', name: `${name}.${column}` }];
    }
    case 'dropTable':
      return before.has(tableKey(action.table)) ? [] : [{ verb: 'removes', noun: 'table', name }];
    default:
      return [];
  }
}

export function changesOf(
  actions: Action[],
  before: Schema,
  after: Schema,
  objects: ObjectDefinition[],
  dialect: Dialect,
): Change[] {
  const split = attempt(() => withDefinesSplit(actions, dialect)) ?? actions;
  const all = [
    ...tableChanges(before, after, actions),
    ...split.flatMap((action) => otherChange(action, before, objects)),
  ];
  const isRepeated = (change: Change, index: number): boolean =>
    change.verb === 'removes' &&
    all.slice(0, index).some(({ verb, name }) => verb === 'removes' && name === change.name);
  return all.filter((change, index) => !isRepeated(change, index));
}
