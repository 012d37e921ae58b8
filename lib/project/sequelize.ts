import { MigrationError } from '../support';

/** The project's own copy, so that its models and the engine share one set of classes. */
export function loadSequelize(root: string): typeof import('sequelize') {
  let path: string;
  try {
    path = require.resolve('sequelize', { paths: [root, __dirname] });
  } catch (error) {
    const detail = `Cannot find the sequelize package from ${root}. Install it with: npm install sequelize@6`;
    throw new MigrationError(detail, {}, { cause: error });
  }
  return require(path) as typeof import('sequelize');
}
