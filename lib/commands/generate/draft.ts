import { applyAction } from '../../actions';
import type { Declaration } from '../../codegen/declare';
import { compile, readMigration } from '../../plan/compile';
import { compareSchemas, type Difference } from '../../schema/compare';
import type { Key } from '../../schema/match';
import { freeName, keysOf } from '../../schema/names';
import {
  findColumn,
  foreignKeysOf,
  sameTable,
  type Schema,
  schemaOf,
  type Table,
  tableKey,
  tableLabel,
} from '../../schema/table';
import { usesColumn } from '../../schema/uses';
import { MigrationError, plural } from '../../support';
import { Answers, type Flags, type Question } from './answers';
import { backfillsOf } from './backfills';
import { describeChange } from './changes';
import { type Alteration, DeclarationWriter } from './declarations';
import { Disagreements, type Rename } from './disagreements';
import { Spellings } from './equivalence';
import { withUndeclaredKept } from './imported-keys';
import type { ModelTable } from './model-table';
import { enumAdditions } from './named-enums';
import type { ProjectState } from './project-state';
import { type ColumnDecisions, decideColumns, decideTables } from './renames';
import { declareChanges, declareRenames } from './sequence';
import { targetTable } from './target-table';

/** The migration that takes history to the models. It has no declarations while a question is open. */
export interface Draft {
  declarations: Declaration[];
  changes: string[];
  questions: Question[];
  /** What was left as it is, and why. */
  notes: string[];
}

/** Why a model is not compared with its table, if it is not. An empty reason is not shown. */
function exemptionOf(model: ModelTable, declared: Table | undefined): string | undefined {
  const label = tableLabel(model);
  if (declared?.partial) return `${label} was not compared: history did not create it.`;
  if (!model.derived) return undefined;
  const extra = model.columns.filter(({ name }) => !declared || !findColumn(declared, name));
  if (extra.length === 0) return '';
  const names = extra.map(({ name }) => name).join(', ');
  return `${label} follows its declarations through modelFrom, so declare ${names} there. If another file renames or removes that, move its declaration to the model's file.`;
}

type Pair = Pick<Alteration, 'before' | 'after' | 'backfills' | 'concurrent'>;

function alterationOf(pair: Pair, all: Difference[]): Alteration {
  const differences = all.filter(({ table }) => sameTable(table, pair.after));
  const keys = differences.filter((difference) => difference.kind === 'key');
  const lost = keys.flatMap(({ expected }) => expected ?? []);
  const staying = keysOf(pair.before).filter((key) => !lost.includes(key));
  // A new key may ask for a name that a remaining key already has.
  const isTaken = (name: string): boolean => staying.some((other) => other.name === name);
  const named = (key: Key): Key =>
    key.autoNamed ? key : { ...key, name: freeName(key.name, isTaken) };
  return {
    ...pair,
    changed: differences.flatMap((difference) =>
      difference.kind === 'column' && difference.expected ? (difference.actual ?? []) : [],
    ),
    lost,
    gained: keys.flatMap(({ actual }) => actual ?? []).map(named),
  };
}

function refuseDanglingKeys(before: Schema, after: Schema): void {
  for (const table of after.values()) {
    for (const { name, target, targetColumns = [] } of foreignKeysOf(table)) {
      const [old, now] = [before, after].map((schema) => schema.get(tableKey(target)));
      const isLost = (column: string): boolean =>
        !!old && !!now && !!findColumn(old, column) && !findColumn(now, column);
      if (!old || (now && !targetColumns.some(isLost))) continue;
      throw new MigrationError(
        `The foreign key ${name} still points at ${now ? 'a column of ' : ''}${tableLabel(target)}, which would be dropped. Remove or change that key too, or drop its table with --drop ${tableLabel(table)}.`,
        { table: tableLabel(table) },
      );
    }
  }
}

/** Replays the declarations as any migration is, so that a fault shows now and not on a deploy. */
function assertReplays(
  value: Declaration[],
  schema: Schema,
  wanted: Schema,
  spellings: Spellings,
): void {
  const error = (fault?: MigrationError): void => {
    if (fault) throw fault;
  };
  const migration = readMigration('', [{ file: '', folder: '', value }], { error, warning() {} });
  compile(migration, schema, {
    error,
    observe: (_action, _operation, _before, fault) => error(fault),
  });
  const [left] = compareSchemas(schema, wanted, spellings);
  if (!left) return;
  throw new MigrationError(
    `No declaration was found for this change: ${describeChange(left)}. Declare it by hand, then generate the rest.`,
  );
}

export function draftMigration(
  project: ProjectState,
  flags: Flags,
  disagreements = new Disagreements(project.renames, project.disagreements?.lines ?? []),
): Draft {
  const spellings = new Spellings(project.dialect, project.timezone);
  const answers = new Answers(flags);
  const schema = schemaOf(project.history);
  const declaredFor = (model: Table): Table | undefined => schema.get(tableKey(model));
  const notes = project.models.flatMap((model) => exemptionOf(model, declaredFor(model)) || []);
  const compared = project.models.filter(
    (model) => exemptionOf(model, declaredFor(model)) === undefined,
  );

  const modelled = schemaOf(project.models);
  const tables = decideTables(
    project.history.filter((table) => !table.partial && !modelled.has(tableKey(table))),
    compared.filter((model) => !declaredFor(model)),
    answers,
    disagreements,
  );
  for (const label of tables.unmodelled.map(tableLabel))
    notes.push(`${label} has no model, and was left as it is. --drop ${label} would drop it.`);
  const rename = (action: Rename): void => {
    applyAction(schema, action);
    disagreements.follow(action);
  };
  tables.renames.forEach(rename);
  const labelsOf = (model: Table): string[] =>
    [
      model,
      ...tables.renames.flatMap(({ table, from }) => (sameTable(table, model) ? from : [])),
    ].map(tableLabel);

  // Every rename is made before any table is compared, since foreign keys follow their targets.
  const decisions = new Map<ModelTable, ColumnDecisions | undefined>();
  const waiting = [...tables.undecided, ...tables.unbuilt];
  for (const model of compared.filter((other) => !waiting.includes(other))) {
    const declared = declaredFor(model);
    const columns =
      declared && decideColumns(declared, model, labelsOf(model), answers, disagreements);
    decisions.set(model, columns);
    columns?.renames.forEach(rename);
  }
  const renames = [...decisions.values()].flatMap((columns) => columns?.renames ?? []);

  const wanted = new Map(schema);
  const pairs: Pair[] = [];
  for (const table of tables.dropped) wanted.delete(tableKey(table));
  for (const [model, { unmodelled = [], undecided = [] } = {}] of decisions) {
    const before = declaredFor(model);
    const staying = (before?.columns ?? []).filter(
      ({ name }) => unmodelled.some((column) => column.name === name) || undecided.includes(name),
    );
    const note = (expected: Key, text: string): void => {
      if (!disagreements.isOld({ kind: 'key', table: model, expected })) notes.push(text);
    };
    const asked = withUndeclaredKept(
      targetTable(model, before, staying, spellings),
      before,
      project,
      answers,
      note,
    );
    const mayStay = (key: Key): boolean =>
      !answers.take('drop', [`${tableLabel(model)}.${key.name}`]) &&
      !before?.columns.some(({ name }) => !findColumn(asked, name) && usesColumn(key, name));
    const after = before ? disagreements.leftAsTheyAre(schema, asked, spellings, mayStay) : asked;
    wanted.set(tableKey(model), after);
    if (!before) continue;
    const backfills = backfillsOf(before, after, labelsOf(model), undecided, answers);
    pairs.push({ before, after, backfills, concurrent: model.concurrent });
  }
  // A flag may be about the columns of a table that is still in question.
  if (tables.undecided.length === 0) answers.refuseUnused();

  const { questions } = answers;
  const isDecided = (difference: Difference): boolean =>
    ![...decisions].some(
      ([model, columns]) => sameTable(model, difference.table) && columns?.undecided.length,
    );
  const differences = compareSchemas(schema, wanted, spellings).filter(isDecided);
  const additions = enumAdditions(project.enums, schema, [...decisions.keys()]).filter(
    (sql) => !disagreements.has(`only a model has the value in: ${sql}`),
  );
  const { file } = project.disagreements ?? {};
  if (file && disagreements.met.size > 0)
    notes.push(
      `${file} lists ${plural(disagreements.met.size, 'disagreement')} from before the import, which generate leaves alone.`,
    );
  const changes = [
    ...additions.map((sql) => `${sql} (an undo leaves the value)`),
    ...tables.renames.map(({ from, table }) => `rename table ${tableLabel(from)} to ${table.name}`),
    ...renames.map(({ table, from, to }) => `rename column ${tableLabel(table)}.${from} to ${to}`),
    ...differences.map(describeChange),
  ];
  if (questions.length > 0 || changes.length === 0)
    return { declarations: [], changes, questions, notes };

  refuseDanglingKeys(schema, wanted);
  const alterations = pairs.map((pair) => alterationOf(pair, differences));
  const declarations = [
    ...additions.map((up) => ({ sql: { up, down: null } })),
    ...declareRenames(tables.renames, renames),
    ...declareChanges(alterations, differences, new DeclarationWriter(spellings)),
  ];
  assertReplays(declarations, schemaOf(project.history), wanted, spellings);
  return { declarations, changes, questions, notes };
}

/** Every way in which the models disagree with history now, as lines for the file of old disagreements. */
export function disagreementsOf(project: ProjectState): string[] {
  const all = new Disagreements(project.renames);
  draftMigration(project, {}, all);
  return [...all.met].sort();
}
