import { existsSync, readFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { compareNames } from '../plan/history';
import { isStub, listMigrationFiles } from '../project/migration-files';
import { hasModuleSyntax, isInModulePackage } from '../project/module-format';
import { isFileName, projectPath, writeStub } from '../project/style';
import type { MigrationFile, Models, ProjectPaths } from '../project/types';
import { Workspace } from '../run/workspace';
import type { Report } from './findings';

/** One migration or seeder, as it would run once the faults of its files were cured. */
export interface Entry {
  name: string;
  /** Relative to the project. Absent where the stub is missing. */
  file?: string;
  /** The text of a hand-written file. */
  code?: string;
}

export interface Layout {
  migrations: Entry[];
  seeders: Entry[];
  written: string[];
}

export interface Survey {
  paths: ProjectPaths;
  models: Models;
  /** Some model did not load, so it may declare any name. */
  incomplete: boolean;
  fix: boolean;
  report: Report;
}

/** Stubs that sequelize-cli passes over without a word. */
function ignoredStubs(folder: string, { paths, report }: Survey): Entry[] {
  if (!existsSync(folder)) return [];
  const glob = require('fast-glob') as typeof import('fast-glob');
  const others = [paths.models, paths.migrations, paths.seeders].filter(
    (other) => !join(folder, '/').startsWith(join(other, '/')),
  );
  return glob
    .sync(['*.{mjs,mts}', '*/**/*.{js,cjs,mjs,ts,cts,mts}'], {
      cwd: folder,
      ignore: ['**/node_modules/**'],
    })
    .sort()
    .map((file): MigrationFile => ({ name: parse(file).name, file, path: join(folder, file) }))
    .filter(({ path }) => !others.some((other) => path.startsWith(join(other, '/'))))
    .filter(isStub)
    .map(({ name, file, path }) => {
      const detail = file.includes('/')
        ? `sequelize-cli does not look in subfolders, so this stub never runs. Move it to ${projectPath(paths, folder)}.`
        : `sequelize-cli does not read ${parse(file).ext} files, so this stub never runs. Replace it with ${name}.cjs, holding: module.exports = require('lazy-migrate')(__filename);`;
      report.error('ignored-stub', detail, { file: projectPath(paths, path) });
      return { name, file: projectPath(paths, path) };
    });
}

function entriesIn(folder: string, survey: Survey): Entry[] {
  const { paths, models, report } = survey;
  const entries = new Map<string, Entry>();
  const files = listMigrationFiles(folder);
  for (const found of files) {
    const { name, path } = found;
    const file = projectPath(paths, path);
    const place = { file, migration: name };
    const text = readFileSync(path, 'utf8');
    const code = isStub(found) ? undefined : text;
    const twin = entries.get(name);
    entries.set(name, { name, file, code: twin?.code ?? code });
    const [declarer] = models.sources.get(name) ?? [];
    if (twin) {
      const detail = `${twin.file} has the same name, and sequelize-cli would run both. Delete or rename one.`;
      report.error('duplicate-name', detail, place);
    } else if (code !== undefined) {
      const detail = `This file is hand-written, so what ${declarer?.file} declares under its name never runs. Give the declaration a name and a stub of its own.`;
      if (declarer && !files.some((other) => other !== found && other.name === name))
        report.error('shadowed-declaration', detail, place);
    } else if (!declarer && !survey.incomplete) {
      const workspace = new Workspace(paths, models, [
        ...files,
        ...listMigrationFiles(paths.seeders),
      ]);
      report.error('undeclared-stub', workspace.undeclared(name).detail, place);
    } else if (path.endsWith('.js') && isInModulePackage(folder) && !hasModuleSyntax(text)) {
      const detail = `In a "type": "module" project this file cannot use require. Rename it to ${name}.cjs.`;
      report.error('stub-format', detail, place);
    }
  }
  for (const entry of ignoredStubs(folder, survey))
    if (!entries.has(entry.name)) entries.set(entry.name, entry);
  return [...entries.values()];
}

/** Matches the files in the migrations and seeders folders with what the models declare. */
export function checkFiles(survey: Survey): Layout {
  const { paths, models, report } = survey;
  const migrations = entriesIn(paths.migrations, survey);
  const names = new Set(migrations.map(({ name }) => name));
  const inSeeders = paths.seeders === paths.migrations ? [] : entriesIn(paths.seeders, survey);
  const seeders = inSeeders.filter(({ name, file, code }) => {
    if (!names.has(name)) return true;
    const detail =
      'A migration has the same name as this seeder, so both would run the same declarations. Rename one.';
    if (code === undefined) report.error('duplicate-name', detail, { file, migration: name });
    return false;
  });

  const written: string[] = [];
  for (const [name, [{ file }]] of models.sources) {
    if (names.has(name) || seeders.some((seeder) => seeder.name === name)) continue;
    migrations.push({ name });
    const place = { file, migration: name };
    const bare = name.replace(/\.[cm]?[jt]s$/, '');
    if (!isFileName(name)) {
      report.error('missing-stub', 'No stub can have this name. Choose a valid file name.', place);
    } else if (bare !== name) {
      const detail = `A migration's name is its stub's without the extension. Write '${bare}'.`;
      report.error('missing-stub', detail, place);
    } else if (survey.fix) written.push(writeStub(paths, name));
    else {
      const detail = `There is no stub of this name in ${projectPath(paths, paths.migrations)}, so it never runs. \`lazy-migrate check --fix\` writes one.`;
      report.error('missing-stub', detail, place);
    }
  }
  const inOrder = (a: Entry, b: Entry): number => compareNames(a.name, b.name);
  return { migrations: migrations.sort(inOrder), seeders: seeders.sort(inOrder), written };
}
