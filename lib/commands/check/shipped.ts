// What `check --base` knows of the migrations that have shipped.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { withoutComments } from '../../project/comments';
import { Repository } from '../../project/git';
import { kindOfFile } from '../../project/migration-files';
import { isWithin, withMirror } from '../../project/mirror';
import { isSource } from '../../project/model-files';
import { projectPath } from '../../project/style';
import type { MigrationFile, ProjectPaths } from '../../project/types';
import { Workspace } from '../../project/workspace';
import { messageOf, MigrationError } from '../../support';
import type { Report } from './findings';

/** What each shipped migration means, by its file's name. */
export type Shipped = Map<string, string>;

function meaningOf(workspace: Workspace, file: MigrationFile): string {
  const declared = workspace.declares(file.name)
    ? (workspace.portableChecksum(file.name) ?? workspace.checksum(file.name))
    : '';
  if (kindOfFile(file) === 'stub') return declared;
  // Without what a formatter changes.
  const code = withoutComments(readFileSync(file.path, 'utf8'));
  return declared + code.replace(/,(?=\s*[)\]}])|[\s;]/g, '').replaceAll('"', "'");
}

/** The migrations at the merge base with a ref. */
export async function readShipped(paths: ProjectPaths, ref: string): Promise<Shipped> {
  const repository = new Repository(paths.root, 'Run it in a clone, or leave --base out.');
  const commit = repository.mergeBase(ref);
  const own = [paths.models, paths.migrations];
  const unknown = own.find(
    (folder) => !isWithin(repository.top, folder) || repository.ignores(folder),
  );
  if (unknown)
    throw new MigrationError(
      `git does not track ${projectPath(paths, unknown)}, so it cannot say what has shipped. Point --models-path and --migrations-path at the sources.`,
    );
  const files = repository.filesAt(
    commit,
    (file) =>
      !file.includes(`${path.sep}node_modules${path.sep}`) &&
      (own.some((folder) => isWithin(folder, file)) ||
        (isWithin(paths.root, file) && isSource(file))),
  );
  return withMirror(paths, repository.top, files, async (mirrored) => {
    const workspace = await Workspace.load(mirrored).catch((error: unknown) => {
      const cause = messageOf(error).replaceAll(mirrored.root, paths.root);
      throw new MigrationError(
        `The models at the merge base with ${ref} do not load, so nothing can be compared with them.\n${cause}`,
      );
    });
    const shipped: Shipped = new Map();
    for (const file of workspace.files) shipped.set(file.file, meaningOf(workspace, file));
    return shipped;
  });
}

/** Reports what was edited or removed. Returns the names that count as shipped, which a squash of them does too. */
export async function checkShipped(
  workspace: Workspace,
  shipped: Shipped,
  report: Report,
): Promise<Set<string>> {
  const { paths, files, squashes, models } = workspace;
  const current = new Map(files.map((file) => [file.file, file]));
  const squashed = new Set(squashes.flatMap(({ name }) => workspace.replacedBy(name)));
  const names = new Set(
    squashes
      .filter(({ name }) => workspace.replacedBy(name).some((file) => shipped.has(file)))
      .map(({ name }) => name),
  );
  for (const [fileName, meaning] of shipped) {
    const file = current.get(fileName);
    const { name } = path.parse(fileName);
    const own = projectPath(paths, path.join(paths.migrations, fileName));
    const place = { file: models.sources.get(name)?.[0].file ?? own, migration: name };
    names.add(name);
    if (!file && !squashed.has(fileName))
      report.error(
        'shipped-removed',
        `This migration has shipped, and ${own} is gone. Put it back, and take its change back in a new migration.`,
        place,
      );
    // A stub that nothing declared cannot have run, so its repair is no edit.
    if (file && meaning !== '' && meaning !== meaningOf(workspace, file))
      report.error(
        'shipped-edited',
        'This migration has shipped, and now means something else. Databases that have it would not get the edit. Put it back, and make the change in a new migration.',
        place,
      );
  }
  return names;
}
