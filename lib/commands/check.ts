import { Report, type Finding } from '../check/findings';
import { Project, type ProjectOptions } from './project';

export type { Finding };

export interface CheckOptions extends ProjectOptions {
  /** Writes the stubs that are missing. */
  fix?: boolean;
  /** Makes warnings fail the check. */
  strict?: boolean;
  /** The database to check for. The default is the config's. */
  dialect?: string;
}

export interface CheckResult {
  ok: boolean;
  errors: Finding[];
  warnings: Finding[];
  /** The stubs that `fix` wrote, relative to the project. */
  written: string[];
}

export async function check(options: CheckOptions = {}): Promise<CheckResult> {
  const { history } = await new Project(options).workspace();
  const report = new Report();
  for (const name of history.names)
    for (const { detail, place } of history.inspect(name).errors)
      report.error('invalid-declaration', detail, place);
  const { errors, warnings } = report;
  return { ok: errors.length === 0, errors, warnings, written: [] };
}
