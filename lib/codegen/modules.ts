import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { isInModulePackage } from '../project/module-format';
import { projectPath, type Style } from '../project/style';
import type { ProjectPaths } from '../project/types';
import { MigrationError } from '../support/errors';
import { commentSource, stringSource, toSource } from './source';

export interface GeneratedFile {
  /** Absolute. */
  path: string;
  text: string;
}

export function modulePath(folder: string, name: string, { modules, language }: Style): string {
  const extension =
    language === 'ts' ? 'ts' : modules === 'esm' && !isInModulePackage(folder) ? 'mjs' : 'js';
  return path.join(folder, `${name}.${extension}`);
}

/** A module that exports a `migrations` map and nothing else. */
export function historyModule(style: Style, migrations: object, comment: string): string {
  const map = toSource(migrations, '', Infinity);
  if (style.language === 'ts') {
    return `${commentSource(comment)}import { defineMigrations } from 'lazy-migrate';\n\nexport const migrations = defineMigrations(${map});\n`;
  }
  return `${commentSource(comment)}${style.modules === 'esm' ? 'export const ' : 'exports.'}migrations = ${map};\n`;
}

/** A whole model, as the factory that a stock `models/index.js` calls. */
export function modelModule(style: Style, modelName: string, migrations: object): string {
  const typed = style.language === 'ts';
  const map = toSource(migrations, '', Infinity);
  const body = [
    '  const { attributes, options } = modelFrom(migrations);',
    `  return sequelize.define(${stringSource(modelName)}, attributes, options);`,
  ].join('\n');
  if (!typed && style.modules === 'commonjs') {
    return `const { modelFrom } = require('lazy-migrate');\n\nconst migrations = ${map};\n\nmodule.exports = (sequelize) => {\n${body}\n};\nmodule.exports.migrations = migrations;\n`;
  }
  const imports = typed
    ? "import { defineMigrations, modelFrom } from 'lazy-migrate';\nimport type { Sequelize } from 'sequelize';"
    : "import { modelFrom } from 'lazy-migrate';";
  return `${imports}\n\nexport const migrations = ${typed ? `defineMigrations(${map})` : map};\n\nexport default (sequelize${typed ? ': Sequelize' : ''}) => {\n${body}\n};\n`;
}

/** A file name for each table that differs from the others on any file system, and that model discovery does not skip. */
export function fileNamesFor(labels: string[]): string[] {
  const taken = new Set(['index', 'history', 'con', 'prn', 'aux', 'nul']);
  return labels.map((label) => {
    const base =
      [...label.replace(/[^\p{L}\p{N}_]+/gu, '-').replace(/^-|-$/g, '')].slice(0, 60).join('') ||
      'table';
    let name = base;
    for (let number = 2; taken.has(name.toLowerCase()); number++) name = `${base}-${number}`;
    taken.add(name.toLowerCase());
    return name;
  });
}

/** Writes all of the files or, where any exists, none. Returns their paths from the project's folder. */
export function writeNewFiles(paths: ProjectPaths, files: GeneratedFile[]): string[] {
  const existing = files
    .filter((file) => existsSync(file.path))
    .map((file) => projectPath(paths, file.path));
  if (existing.length > 0)
    throw new MigrationError(
      `Nothing was written, because that would overwrite ${existing.join(', ')}. Move what is there first.`,
    );
  return files.map((file) => {
    mkdirSync(path.dirname(file.path), { recursive: true });
    writeFileSync(file.path, file.text, { flag: 'wx' });
    return projectPath(paths, file.path);
  });
}
