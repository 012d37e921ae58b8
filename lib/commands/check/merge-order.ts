// A new database runs migrations by name, and a deployed one runs the new ones last. Both must end alike.
import { objectsAfter, withDefinesSplit } from '../../actions/objects';
import { partsOf } from '../../codegen/schema-text';
import type { Dialect } from '../../dialects';
import { compile } from '../../plan/compile';
import type { History } from '../../plan/history';
import type { Workspace } from '../../project/workspace';
import { type ObjectDefinition, objectLabel } from '../../schema/objects';
import { type Schema, tableLabel } from '../../schema/table';
import { attempt, type MigrationError } from '../../support';
import type { Report } from './findings';

interface Replayed {
  schema: Schema;
  objects: ObjectDefinition[];
  /** The first thing that did not fit, by migration. */
  faults: Map<string, MigrationError>;
}

function replayed(history: History, names: string[], dialect: Dialect, start?: Replayed): Replayed {
  const state: Replayed = {
    schema: new Map(start?.schema),
    objects: start?.objects ?? [],
    faults: new Map(),
  };
  for (const name of names) {
    const error = (fault?: MigrationError): void =>
      void (fault && !state.faults.has(name) && state.faults.set(name, fault));
    const actions = compile(history.inspect(name).migration, state.schema, {
      error,
      observe: start && ((_action, _operation, _before, fault) => error(fault)),
    });
    const split = attempt(() => withDefinesSplit(actions, dialect)) ?? actions;
    state.objects = split.reduce(objectsAfter, state.objects);
  }
  return state;
}

/** Each column, key and object by its name. The order of columns is left out, since no query depends on it. */
function factsOf({ schema, objects }: Replayed): Map<string, string> {
  return new Map([
    ...[...schema.values()].flatMap((table) =>
      partsOf(table).map(
        ({ kind, name, text }) => [`the ${kind} ${tableLabel(table)}.${name}`, text] as const,
      ),
    ),
    ...objects.map((object) => [`the ${objectLabel(object)}`, object.sql] as const),
  ]);
}

/** How the end differs where `late` runs after the others, if it does. */
function differenceOf(
  history: History,
  names: string[],
  late: string[],
  dialect: Dialect,
  start: Replayed,
): string | undefined {
  const fresh = replayed(history, names, dialect, start);
  const deployed = replayed(
    history,
    [...names.filter((name) => !late.includes(name)), ...late],
    dialect,
    start,
  );
  const [name, fault] =
    [...deployed.faults].find(([each]) => late.includes(each) && !fresh.faults.has(each)) ?? [];
  if (fault) return `There ${name} does not fit: ${fault.detail.split('\n')[0]}`;
  const [a, b] = [fresh, deployed].map(factsOf);
  const subject = [...a.keys(), ...b.keys()].find((key) => a.get(key) !== b.get(key));
  return (
    subject &&
    `There ${subject} ends as ${b.get(subject) ?? 'absent'}, and on a new database as ${a.get(subject) ?? 'absent'}.`
  );
}

export function checkMergeOrder(
  { history, models }: Workspace,
  shipped: Set<string>,
  dialect: Dialect,
  report: Report,
): void {
  const end = history.names.findLastIndex((name) => shipped.has(name)) + 1;
  const early = history.names.slice(0, end).filter((name) => !shipped.has(name));
  if (early.length === 0) return;
  const first = history.names.indexOf(early[0]);
  const start = replayed(history, history.names.slice(0, first), dialect);
  const names = history.names.slice(first, end);
  if (!differenceOf(history, names, early, dialect, start)) return;
  // The first one whose presence makes a difference is named.
  for (const [index, name] of early.entries()) {
    const present = names.filter((each) => !early.slice(index + 1).includes(each));
    const difference = differenceOf(history, present, early.slice(0, index + 1), dialect, start);
    if (difference === undefined) continue;
    return report.error(
      'order-matters',
      `This migration sorts before ${names.at(-1)}, which has shipped, so a deployed database runs it later than a new one does. ${difference}\nRename it, and its stub, to sort last.`,
      { file: models.sources.get(name)?.[0].file, migration: name },
    );
  }
}
