import { existsSync } from 'node:fs';
import { historyFile, writeMigration } from '../../codegen/modules';
import { Project, type ProjectOptions } from '../../execute/project';
import { listMigrationFiles } from '../../project/migration-files';
import { nextMigrationName, projectPath } from '../../project/style';
import { MigrationError } from '../../support';
import { Choice, type Flags, Prompt, Question } from './answers';
import { InvalidBackfill } from './backfills';
import { type Draft, draftMigration } from './draft';
import { type ProjectState, readProjectState } from './project-state';

export type { Choice, Prompt, Question };

export interface GenerateOptions extends ProjectOptions {
  /** What the migration does, such as `add-prices`. Only `check` can do without it. */
  name?: string;
  /** `table.old=new` for a column, `old=new` for a table. */
  rename?: string[];
  /** `table.column`, or `table`. */
  drop?: string[];
  /** Tables that have no model, and were not renamed. */
  keep?: string[];
  /** `table.column=value`. */
  backfill?: string[];
  /** Writes nothing and asks nothing. */
  check?: boolean;
  /** Asks what the options above leave open. */
  prompt?: Prompt;
}

export interface GenerateResult {
  /** Whether history, with what was written, now agrees with the models. */
  ok: boolean;
  /** The migration, where one was written. */
  name?: string;
  /** Relative to the project. */
  written: string[];
  changes: string[];
  /** While any is open, nothing is written. */
  questions: Question[];
  /** What was left as it is, and why. */
  notes: string[];
}

async function answerOf(
  question: Question,
  prompt: Prompt,
  problem: string | undefined,
): Promise<Choice | undefined> {
  if (question.kind !== 'backfill') return prompt.choose(question);
  const [choice] = question.choices;
  const text = await prompt.enter(question, problem);
  return text === undefined ? undefined : { ...choice, value: choice.value + text };
}

/** Each answer becomes a flag. The draft is made again after each, since one answer may close or open other questions. */
async function askQuestions(project: ProjectState, given: Flags, prompt?: Prompt): Promise<Draft> {
  let flags = given;
  let draft = draftMigration(project, flags);
  let problem: string | undefined;
  while (prompt && draft.questions.length > 0) {
    const answer = await answerOf(draft.questions[0], prompt, problem);
    if (!answer) break;
    const more = { ...flags, [answer.flag]: [flags[answer.flag] ?? [], answer.value].flat() };
    try {
      [draft, flags, problem] = [draftMigration(project, more), more, undefined];
    } catch (error) {
      if (!(error instanceof InvalidBackfill) || answer.flag !== 'backfill') throw error;
      problem = error.message;
    }
  }
  return draft;
}

/** Compares the models with history, and writes the migration between them. It needs no database. */
export async function generate(options: GenerateOptions = {}): Promise<GenerateResult> {
  const { paths, reporter } = new Project(options);
  const { name: label, check, prompt, rename, drop, keep, backfill } = options;
  if (label === undefined && !check)
    throw new MigrationError('generate needs a name, such as add-prices, or else --check.');
  if (paths.modelsGlob === undefined && !existsSync(paths.models))
    throw new MigrationError(
      `There is no models folder ${projectPath(paths, paths.models)}, so there is nothing to compare with history. Name the right one with --models-path, or in .sequelizerc.`,
    );
  const name = check ? '' : nextMigrationName(listMigrationFiles(paths.migrations), label ?? '');

  const project = await readProjectState(options, paths.root);
  project.warnings.forEach((warning) => reporter.warn(warning));
  const draft = await askQuestions(
    project,
    { rename, drop, keep, backfill },
    check ? undefined : prompt,
  );

  const { changes, questions, notes } = draft;
  const result = { written: [], changes, questions, notes };
  if (check || draft.declarations.length === 0)
    return { ok: changes.length + questions.length === 0, ...result };
  const comment = ['Written by `lazy-migrate generate`:', ...changes.map((line) => `- ${line}`)];
  const file = historyFile(paths, name, draft.declarations, comment.join('\n'));
  return { ok: true, name, ...result, written: await writeMigration(paths, name, [file]) };
}
