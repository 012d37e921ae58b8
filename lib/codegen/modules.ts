import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { modelFileTest } from '../project/model-files';
import { nameFromGlob, shownModelsPath } from '../project/models-glob';
import { isInModulePackage } from '../project/module-format';
import { projectPath, projectStyle, type Style, writeStub } from '../project/style';
import type { ProjectPaths } from '../project/types';
import { MigrationError } from '../support';
import { commentSource, stringSource, toSource } from './source';

export interface GeneratedFile {
  /** Absolute. */
  path: string;
  text: string;
}

function modulePath(folder: string, name: string, { modules, language }: Style): string {
  const extension =
    language === 'ts' ? 'ts' : modules === 'esm' && !isInModulePackage(folder) ? 'mjs' : 'js';
  return path.join(folder, `${name}.${extension}`);
}

/** Where a new model goes, so that it is loaded afterwards. */
export function modelPath(paths: ProjectPaths, name: string, style: Style): string {
  const { models, modelsGlob } = paths;
  if (modelsGlob === undefined) return modulePath(models, name, style);
  const file = modulePath(models, nameFromGlob(modelsGlob, name), style);
  if (!/[?[\]{}()]/.test(path.relative(models, file)) && modelFileTest(paths)(file)) return file;
  throw new MigrationError(
    `Nothing was written, because no name was found for the model ${name} that the models path ${shownModelsPath(paths)} would load. Pass --models-path with a simpler glob, such as src/**/*.model${path.extname(file)}, and move the new files afterwards.`,
  );
}

/** A whole model, as the factory that a stock `models/index.js` calls. */
export function modelModule(style: Style, modelName: string, migrations: object): string {
  const typed = style.language === 'ts';
  const map = `migrations = defineMigrations(${toSource(migrations, '', Infinity)});`;
  const factory = `(sequelize${typed ? ': Sequelize' : ''}) => defineModel(sequelize, ${stringSource(modelName)}, migrations);`;
  const names = '{ defineMigrations, defineModel }';
  if (!typed && style.modules === 'commonjs')
    return `const ${names} = require('lazy-migrate');\n\nconst ${map}\n\nmodule.exports = ${factory}\nmodule.exports.migrations = migrations;\n`;
  const imports = `import ${names} from 'lazy-migrate';${typed ? "\nimport type { Sequelize } from 'sequelize';" : ''}`;
  return `${imports}\n\nexport const ${map}\n\nexport default ${factory}\n`;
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

/** The file under models/history that declares one migration. */
export function historyFile(
  paths: ProjectPaths,
  name: string,
  declarations: object[],
  comment: string,
): GeneratedFile {
  const style = projectStyle(paths);
  const map = toSource({ [name]: declarations }, '', Infinity);
  const code =
    style.language === 'ts'
      ? `import { defineMigrations } from 'lazy-migrate';\n\nexport const migrations = defineMigrations(${map});\n`
      : `${style.modules === 'esm' ? 'export const ' : 'exports.'}migrations = ${map};\n`;
  const file = modulePath(path.join(paths.models, 'history'), name, style);
  return { path: file, text: commentSource(comment) + code };
}

/** A model file for each label, holding the declaration at the same position. */
export function modelFiles(
  paths: ProjectPaths,
  name: string,
  labels: string[],
  declarations: object[],
): GeneratedFile[] {
  const style = projectStyle(paths);
  return fileNamesFor(labels).map((file, index) => ({
    path: modelPath(paths, file, style),
    text: modelModule(style, labels[index], { [name]: declarations[index] }),
  }));
}

/** Writes the files and the migration's stub, then calls `finish`. If any of that fails, none is left. */
export async function writeMigration(
  paths: ProjectPaths,
  name: string,
  files: GeneratedFile[],
  finish?: () => Promise<void>,
): Promise<string[]> {
  const written = files.map((file) => projectPath(paths, file.path));
  const existing = written.filter((_, index) => existsSync(files[index].path));
  if (existing.length > 0)
    throw new MigrationError(
      `Nothing was written, because that would overwrite ${existing.join(', ')}. Move what is there first.`,
    );
  for (const file of files) {
    mkdirSync(path.dirname(file.path), { recursive: true });
    writeFileSync(file.path, file.text, { flag: 'wx' });
  }
  try {
    written.push(writeStub(paths, name));
    await finish?.();
    return written;
  } catch (error) {
    for (const file of written) rmSync(path.join(paths.root, file));
    throw error;
  }
}
