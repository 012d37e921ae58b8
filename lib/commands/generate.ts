import { rmSync } from 'node:fs';
import path from 'node:path';
import { historyModule, modulePath, writeNewFiles } from '../codegen/modules';
import type { Choice, Flags, Prompt, Question } from '../generate/answers';
import { UnfitValue } from '../generate/backfills';
import { draftMigration, type Draft } from '../generate/draft';
import { surveyProject, type Survey } from '../generate/survey';
import { listMigrationFiles } from '../project/migration-files';
import { nextMigrationName, projectStyle, writeStub } from '../project/style';
import type { ProjectPaths } from '../project/types';
import { MigrationError } from '../support/errors';
import { Project, type ProjectOptions } from './project';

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

/** An answer is one more flag. The draft is made again after each, since it may settle or raise others. */
async function settle(survey: Survey, given: Flags, prompt?: Prompt): Promise<Draft> {
  let flags = given;
  let draft = draftMigration(survey, flags);
  let problem: string | undefined;
  while (prompt && draft.questions.length > 0) {
    const answer = await answerOf(draft.questions[0], prompt, problem);
    if (!answer) break;
    const more = { ...flags, [answer.flag]: [flags[answer.flag] ?? [], answer.value].flat() };
    try {
      [draft, flags, problem] = [draftMigration(survey, more), more, undefined];
    } catch (error) {
      if (!(error instanceof UnfitValue) || answer.flag !== 'backfill') throw error;
      problem = error.message;
    }
  }
  return draft;
}

function write(paths: ProjectPaths, name: string, { declarations, changes }: Draft): string[] {
  const style = projectStyle(paths);
  const comment = ['Written by `lazy-migrate generate`:', ...changes.map((line) => `- ${line}`)];
  const file = {
    path: modulePath(path.join(paths.models, 'history'), name, style),
    text: historyModule(style, { [name]: declarations }, comment.join('\n')),
  };
  const written = writeNewFiles(paths, [file]);
  try {
    return [...written, writeStub(paths, name)];
  } catch (error) {
    rmSync(file.path);
    throw error;
  }
}

/** Compares the models with history, and writes the migration between them. It needs no database. */
export async function generate(options: GenerateOptions = {}): Promise<GenerateResult> {
  const { paths, reporter } = new Project(options);
  const { name: label, check, prompt, rename, drop, keep, backfill } = options;
  if (label === undefined && !check)
    throw new MigrationError('generate needs a name, such as add-prices, or else --check.');
  const name = check ? '' : nextMigrationName(listMigrationFiles(paths.migrations), label ?? '');

  const { optionsPath, config, env, url, modelsPath, migrationsPath, seedersPath } = options;
  const places = { optionsPath, config, env, url, modelsPath, migrationsPath, seedersPath };
  const survey = await surveyProject({ ...places, cwd: paths.root });
  survey.warnings.forEach((warning) => reporter.warn(warning));
  const draft = await settle(survey, { rename, drop, keep, backfill }, check ? undefined : prompt);

  const { changes, questions, notes } = draft;
  const result = { written: [], changes, questions, notes };
  if (check || draft.declarations.length === 0)
    return { ok: changes.length + questions.length === 0, ...result };
  return { ok: true, name, ...result, written: write(paths, name, draft) };
}
