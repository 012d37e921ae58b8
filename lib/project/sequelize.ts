import { MigrationError } from '../support/errors';

function locate(root: string): string {
  try {
    return require.resolve('sequelize', { paths: [root, __dirname] });
  } catch (error) {
    const detail = `Cannot find the sequelize package from ${root}. Install it with: npm install sequelize@6`;
    throw new MigrationError(detail, {}, { cause: error });
  }
}

/** The project's own copy, so that its models and the engine share one set of classes. */
export function loadSequelize(root: string): typeof import('sequelize') {
  return require(locate(root)) as typeof import('sequelize');
}
