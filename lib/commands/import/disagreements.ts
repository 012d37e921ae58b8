import type { Project, ProjectOptions } from '../../execute/project';
import { messageOf, plural } from '../../support';
import { writeDisagreements } from '../generate/disagreements';
import { disagreementsOf } from '../generate/draft';
import { readProjectState } from '../generate/project-state';

/** Lists how the project's models disagree with what was just imported. Returns the file, if one was needed. */
export async function noteDisagreements(
  { paths, reporter }: Project,
  options: ProjectOptions,
): Promise<string[]> {
  try {
    const project = await readProjectState(options, paths.root);
    const lines = project.models.length > 0 ? disagreementsOf(project) : [];
    if (lines.length === 0) return [];
    const file = writeDisagreements(paths, lines);
    reporter.warn(
      `The models disagree with the database in ${plural(lines.length, 'place')}. generate leaves each alone for as long as ${file} lists it:\n${lines.map((line) => `  ${line}`).join('\n')}`,
    );
    return [file];
  } catch (error) {
    // The import itself is whole, and needs no models.
    reporter.warn(
      `The models could not be compared with the database, so the first generate will take whatever differs for your edit: ${messageOf(error)}`,
    );
    return [];
  }
}
