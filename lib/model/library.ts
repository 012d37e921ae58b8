import { sep } from 'node:path';
import { loadSequelize } from '../project/sequelize';

export type Library = typeof import('sequelize');

/** The application's Sequelize. A linked checkout has its own, so there the working folder decides. */
export function library(): Library {
  return loadSequelize(__dirname.includes(`${sep}node_modules${sep}`) ? __dirname : process.cwd());
}
