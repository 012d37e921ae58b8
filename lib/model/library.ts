import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Sequelize } from 'sequelize';
import { attempt } from '../support';

/** One copy of the `sequelize` package. A copy does not know the types and literals of another. */
export type Library = Pick<typeof import('sequelize'), 'DataTypes' | 'literal' | 'Model' | 'Utils'>;

/** The application's copy. A linked checkout has one of its own, so there the working folder is asked first. */
export function appLibrary(): Library {
  // Inside a bundle, a module has no file name.
  const isLinked = !!module.filename && !/[\\/]node_modules[\\/]/.test(module.filename);
  const fromApp = (): Library => createRequire(join(process.cwd(), 'index.js'))('sequelize');
  return (isLinked && attempt(fromApp)) || require('sequelize');
}

export function libraryOf(sequelize: Sequelize): Library {
  return (sequelize.Sequelize as unknown as Library | undefined) ?? appLibrary();
}
