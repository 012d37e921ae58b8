import { objectsAfter, withDefinesSplit } from '../../actions/objects';
import { type OwnFile, writeOwnFile } from '../../codegen/own-file';
import type { Dialect } from '../../dialects';
import { type DatabaseOptions, Project } from '../../execute/project';
import { kindOfFile } from '../../project/migration-files';
import type { MigrationFile } from '../../project/types';
import type { Workspace } from '../../project/workspace';
import { tableKey, tableLabel } from '../../schema/table';
import { attempt, compact, messageOf, plural } from '../../support';
import { type CheckResult, examine } from '../check';
import { targetOf } from '../check/advice';
import { diagramOf } from '../diagram';
import { type PlannedMigration, planFrom } from '../plan';
import type { VerifyResult } from '../verify';
import { hasFailed } from '../verify/verdict';
import { changesOf } from './changes';
import { annotationOf, placedFindings } from './findings';
import { MARK, markdownOf, type Page, type ReviewedMigration } from './page';

export interface ReviewOptions extends DatabaseOptions {
  /** A git ref. The migrations at the merge base with it have shipped. Without it, all are new. */
  base?: string;
  /** A disposable copy with rows, to rehearse on. */
  copyUrl?: string;
  /** The file to write, from the project's folder. Only one that is empty, or that this command wrote, is replaced. */
  out?: string;
  /** Makes warnings fail the review. */
  strict?: boolean;
  /** The database to review for. The default is the config's. */
  dialect?: string;
}

export interface ReviewResult {
  ok: boolean;
  markdown: string;
  /** The names of the new migrations. */
  migrations: string[];
  check: CheckResult;
  rehearsal?: VerifyResult;
  /** The findings as workflow commands of GitHub Actions. */
  annotations: string[];
  /** The file that `out` named, relative to the project. */
  file?: string;
}

const OWN: OwnFile = {
  command: 'review',
  example: 'review.md',
  isOwn: (text) => text === '' || text.includes(MARK),
};

/** The statements, without those that carry seed rows. */
function sqlOf(workspace: Workspace, { name, steps, finish }: PlannedMigration): string {
  const seeded = workspace.history
    .inspect(name)
    .migration.operations.flatMap(({ table, rows }) => (table && rows ? tableLabel(table) : []));
  const comment = (text: string): string => text.replace(/\r/g, ' ').replace(/^/gm, '-- ');
  const lines = (list: PlannedMigration['steps']): string[] =>
    list.flatMap(({ sql, marks, table, note }) => [
      ...(marks.length > 0 ? [comment(`${table}: ${marks.join(', ')}`)] : []),
      ...(note ? [comment(note)] : []),
      ...sql.map((statement) =>
        /^\s*INSERT\b.*\bVALUES\b/is.test(statement) ||
        (seeded.includes(table ?? '') &&
          /^\s*(INSERT|UPDATE|DELETE|SELECT|WITH)\b|\bAS SELECT\b/i.test(statement))
          ? '-- Writes rows, whose values are not shown.'
          : `${statement};`,
      ),
    ]);
  return [...lines(steps), ...(finish ? ['', '-- At finish:', ...lines(finish)] : [])]
    .filter((line, index, all) => !line.startsWith('--') || line !== all[index - 1])
    .join('\n');
}

async function describe(
  project: Project,
  files: MigrationFile[],
  dialect: Dialect,
): Promise<Pick<Page, 'migrations' | 'diagram'>> {
  const workspace = await project.workspace();
  const { history, squashes } = workspace;
  const first = files.find(({ name }) => workspace.declares(name));
  let objects = first ? history.objectsBefore(dialect, first.name) : [];
  const touched = new Set<string>();
  const migrations = files.map((file): ReviewedMigration => {
    const { name } = file;
    if (kindOfFile(file) !== 'stub')
      return {
        name,
        remark: 'Hand-written, so what it does is known only when it runs. Read its file.',
      };
    if (squashes.includes(file))
      return {
        name,
        remark: `A squash of ${plural(workspace.replacedBy(name).length, 'migration')}.`,
      };
    const before = history.schemaBefore(name);
    const actions = workspace.declares(name) && attempt(() => history.actionsOf(name));
    if (!actions) return { name, remark: 'It has errors, so it cannot be shown.' };
    const after = history.schemaBefore(history.names[history.names.indexOf(name) + 1]);
    const changes = changesOf(actions, before, after, objects, dialect);
    objects = (attempt(() => withDefinesSplit(actions, dialect)) ?? []).reduce(
      objectsAfter,
      objects,
    );
    for (const action of actions) if ('table' in action) touched.add(tableKey(action.table));
    return { name, changes };
  });
  const tables = [...history.schemaBefore()].flatMap(([key, table]) =>
    touched.has(key) ? table : [],
  );
  const plans = first
    ? await planFrom(project, dialect.name, first).catch(
        (error: unknown) => void project.reporter.warn(`The page has no SQL: ${messageOf(error)}`),
      )
    : [];
  for (const migration of migrations) {
    const planned = migration.changes && plans?.find(({ name }) => name === migration.name);
    if (planned) migration.sql = sqlOf(workspace, planned);
  }
  return { migrations, diagram: tables.length > 0 ? diagramOf(tables) : undefined };
}

/** One page of Markdown on the new migrations, for a pull request. */
export async function review(options: ReviewOptions = {}): Promise<ReviewResult> {
  const project = new Project(options).withMigrations();
  const { result: check, recent, dialect, hasModels } = await examine(project, options);
  const described = hasModels
    ? await describe(
        project,
        (await project.workspace()).files.filter(({ name }) => recent.includes(name)),
        dialect ?? targetOf().dialect,
      )
    : {
        migrations: recent.map((name) => ({
          name,
          remark: 'A model does not load, so it cannot be shown.',
        })),
      };
  const rehearsal =
    options.copyUrl === undefined || !hasModels
      ? undefined
      : await (require('../verify') as typeof import('../verify')).verifyCopy(
          project,
          options.copyUrl,
        );
  const { root } = project.paths;
  const findings = placedFindings(root, check);
  const ok = check.ok && rehearsal?.ok !== false;
  const markdown = markdownOf({ ok, ...described, findings, rehearsed: rehearsal?.migrations });
  const failures = (rehearsal?.migrations ?? []).filter(hasFailed).map(({ name, problems }) => ({
    level: 'error' as const,
    code: 'rehearsal',
    message: `${name}: ${problems.join('\n')}`,
  }));
  return compact({
    ok,
    markdown,
    migrations: recent,
    check,
    rehearsal,
    annotations: [...findings, ...failures].map((finding) => annotationOf(root, finding)),
    file:
      options.out === undefined
        ? undefined
        : writeOwnFile(project.paths, options.out, markdown, OWN),
  });
}
