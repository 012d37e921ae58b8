import type { Sequelize } from 'sequelize';
import { Project } from '../execute/project';
import type { Reporter } from '../execute/reporter';
import type { Config } from '../project/config';
import { connect } from '../project/connection';
import type { ProjectPaths } from '../project/types';
import { withSharedVariables } from './sandbox';

/** A project, and the environment that its tests use. */
export interface Setting {
  paths: ProjectPaths;
  env: string;
  config: Config;
  /** The model for other instances. It never connects. */
  configured: Sequelize;
  reporter: Reporter;
}

export function readSetting(cwd: string | undefined, env: string): Promise<Setting> {
  return withSharedVariables(async () => {
    const project = new Project({ cwd, env }).withMigrations();
    const { paths, reporter } = project;
    const config = await project.config();
    return { paths, env, config, configured: connect(config, paths.root), reporter };
  });
}
