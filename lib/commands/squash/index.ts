import { readFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Sequelize } from 'sequelize';
import { type DatabaseOptions, findFile, Project } from '../../execute/project';
import { SQUASH_SUFFIX } from '../../execute/squashes';
import { differencesFrom } from '../../inspect/live-schema';
import { Repository } from '../../project/git';
import { withMirror } from '../../project/mirror';
import { filesUnder } from '../../project/model-files';
import { projectPath, stubPath } from '../../project/style';
import type { ProjectPaths } from '../../project/types';
import type { Difference } from '../../schema/compare';
import { tableLabel } from '../../schema/table';
import { attempt, messageOf, MigrationError, sameData } from '../../support';
import { warnOfLoader } from '../import/proof';
import { SILENT } from '../verify/scratch';
import { type Build, build, differencesOf, type Moment } from './build';
import { draftOf, type Reach } from './draft';
import { applyEdits, type Edits, editsOf, entriesOf } from './edits';
import { DeclaredRange } from './from-history';
import { changesOfModels, type DerivedModels, derivedModels } from './models';
import { Generated } from './rows';

export interface SquashOptions extends DatabaseOptions {
  /** The last migration to fold in. */
  to: string;
  /** Goes ahead where git could not give the old files back. */
  force?: boolean;
}

export interface SquashResult {
  name: string;
  /** The migrations that it stands for. */
  replaced: string[];
  /** Both relative to the project. */
  written: string[];
  deleted: string[];
  /** What is spelled for the configured kind of database. Empty where the result is portable. */
  ties: string[];
  /** The tables whose rows came from hand-written files, and may hold secrets. */
  handWrittenRows: string[];
}

interface Expected {
  build: Build;
  generated: Record<Moment, Generated>;
  models: DerivedModels;
}

/** From the most portable draft to the most faithful one. */
const REACHES: Reach[] = [
  { objects: false, tables: 'differing' },
  { objects: false, tables: 'apart' },
  { objects: true, tables: 'differing' },
  { objects: true, tables: 'apart' },
  { objects: true, tables: 'all' },
];

function refuseDirtyTree({ root }: ProjectPaths): void {
  const dirty = new Repository(
    root,
    'squash deletes files, so commit them first, or pass --force.',
  ).uncommitted();
  if (dirty.length > 0)
    throw new MigrationError(
      `squash edits and deletes files, and git has uncommitted changes: ${dirty.slice(0, 5).join(', ')}${dirty.length > 5 ? ' and more' : ''}. Commit or stash them, or pass --force.`,
    );
}

/** Builds the edited project in a mirror, and throws the first ways in which it differs. */
function prove(
  { paths }: Project,
  configured: Sequelize,
  name: string,
  edits: Edits,
  expected: Expected,
): Promise<void> {
  const files = new Map<string, Buffer | string>();
  for (const folder of [paths.models, paths.migrations])
    for (const file of attempt(() => filesUnder(folder)) ?? [])
      files.set(path.join(folder, file), readFileSync(path.join(folder, file)));
  for (const [file, text] of edits)
    void (text === null ? files.delete(file) : files.set(file, text));
  const top = attempt(() => new Repository(paths.root, '').top) ?? paths.root;
  const fail = (problems: string[], when = ''): void => {
    if (problems.length > 0) throw new MigrationError(`${when}${problems.slice(0, 5).join('; ')}.`);
  };
  return withMirror(paths, top, files, async (mirrored) => {
    const project = new Project({ reporter: SILENT }, mirrored);
    fail(changesOfModels(expected.models, derivedModels(await project.workspace())));
    await build(project, configured, name, async (moment, state, migrator) =>
      fail(
        await differencesOf(migrator, expected.build[moment], state, expected.generated[moment]),
        moment === 'end' ? 'After the later migrations, ' : '',
      ),
    );
  });
}

/** Folds the migrations up to one into a single one, and writes nothing unless both histories build the same. */
export async function squash(options: SquashOptions): Promise<SquashResult> {
  if (typeof options.to !== 'string')
    throw new MigrationError('squash needs the last migration to fold in, as in --to 042-prices.');
  const project = new Project(options).withMigrations();
  const { paths, reporter } = project;
  const workspace = await project.workspace();
  const { files, history } = workspace;
  const last = findFile(files, options.to);
  const range = files.slice(0, files.indexOf(last) + 1);
  const name = last.name + SQUASH_SUFFIX;
  const next = files[range.length];
  if (next && next.file <= path.basename(stubPath(paths, name)))
    throw new MigrationError(
      `The squash would be named ${name}, and not sort before ${next.name}. Squash --to ${next.name} instead.`,
    );
  if (!options.force) refuseDirtyTree(paths);
  const entries = entriesOf(workspace, range);
  const declared = new DeclaredRange(
    history,
    history.names.filter((each) => range.some((file) => file.name === each)),
  );

  return project.withInstance(async (configured) => {
    let differences: Difference[] = [];
    const first = await build(
      project,
      configured,
      last.name,
      async (moment, { snapshot }, migrator) => {
        if (moment === 'cut')
          differences = await migrator.withSession((session) =>
            differencesFrom(session, declared.schema, snapshot.schema),
          );
      },
    );
    const hasRows = first.cut.rows.size + first.end.rows.size > 0;
    // A second later, so that the coarsest clock gives other times.
    const second = hasRows
      ? await sleep(1000).then(() => build(project, configured, last.name))
      : first;
    const generated = {
      cut: new Generated(first.cut.rows, second.cut.rows),
      end: new Generated(first.end.rows, second.end.rows),
    };
    const expected = { build: first, generated, models: derivedModels(workspace) };

    const drafts = REACHES.map((reach) =>
      draftOf(declared, first.cut, generated.cut, differences, reach),
    );
    const failures = new Set<string>();
    for (const draft of drafts.filter(
      (each, index) => !drafts.slice(0, index).some((other) => sameData(each, other)),
    )) {
      const edits = editsOf(workspace, name, range, entries, declared.homes, draft);
      const failure = await prove(project, configured, name, edits, expected).catch(messageOf);
      if (failure !== undefined) {
        failures.add(failure);
        continue;
      }
      applyEdits(edits);
      const listed = (isDeleted: boolean): string[] =>
        [...edits]
          .filter(([, text]) => (text === null) === isDeleted)
          .map(([file]) => projectPath(paths, file));
      warnOfLoader(paths, listed(false), (message) => reporter.warn(message));
      const labels = [...first.cut.snapshot.schema.values()].map(tableLabel);
      // After a rename, it is not known which table has them.
      const isTraced = [...first.filledByHand].every((table) => labels.includes(table));
      return {
        name,
        replaced: range.map((file) => file.name),
        written: listed(false),
        deleted: listed(true),
        ties: draft.ties,
        handWrittenRows: [...first.cut.rows.keys()].filter(
          (table) => !isTraced || first.filledByHand.has(table),
        ),
      };
    }
    throw new MigrationError(
      `Nothing was written, because the squash would not build what the old history does. Squash up to an earlier migration. Of the ways that were tried:\n${[...failures].map((failure) => `- ${failure}`).join('\n')}`,
      {},
      { code: 'unproven' },
    );
  });
}
