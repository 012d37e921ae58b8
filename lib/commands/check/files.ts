import { existsSync, readFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { compareNames } from '../../plan/history';
import { UTF_16 } from '../../project/encoding';
import { isStub, listMigrationFiles } from '../../project/migration-files';
import { filesUnder } from '../../project/model-files';
import { hasModuleSyntax, isInModulePackage } from '../../project/module-format';
import { isFileName, projectPath, writeStub } from '../../project/style';
import type { MigrationFile, Models, ProjectPaths } from '../../project/types';
import { Workspace } from '../../project/workspace';
import type { Report } from './findings';

/** One migration or seeder, as it would run once the errors in its files were fixed. */
export interface MigrationEntry {
  name: string;
  /** Relative to the project. Absent where the stub is missing. */
  file?: string;
  /** The text of a hand-written file. */
  code?: string;
}

type Layout = Record<'migrations' | 'seeders', MigrationEntry[]> & { written: string[] };

interface FileCheck {
  paths: ProjectPaths;
  models: Models;
  /** Some model did not load, so it may declare any name. */
  incomplete?: boolean;
  fix?: boolean;
  report: Report;
}

/** Stubs that sequelize-cli silently ignores. */
function ignoredStubs(folder: string, { paths, report }: FileCheck): MigrationEntry[] {
  if (!existsSync(folder)) return [];
  const others = [paths.models, paths.migrations, paths.seeders].filter(
    (other) => !join(folder, '/').startsWith(join(other, '/')),
  );
  return filesUnder(folder)
    .filter((file) => /\.m[jt]s$|\/.*\.c?[jt]s$/.test(file))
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

function entriesIn(folder: string, options: FileCheck): MigrationEntry[] {
  const { paths, models, report } = options;
  const entries = new Map<string, MigrationEntry>();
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
    } else if (text.slice(0, 4).includes('\0')) {
      report.error('stub-format', UTF_16, place);
    } else if (code !== undefined) {
      const detail = `This file is hand-written, so what ${declarer?.file} declares under its name never runs. Give the declaration a name and a stub of its own.`;
      if (declarer && !files.some((other) => other !== found && other.name === name))
        report.error('shadowed-declaration', detail, place);
    } else if (!declarer && !options.incomplete) {
      const all = [...files, ...listMigrationFiles(paths.seeders)];
      const workspace = new Workspace(paths, models, all);
      report.error('undeclared-stub', workspace.undeclared(name).detail, place);
    } else if (path.endsWith('.js') && isInModulePackage(folder) && !hasModuleSyntax(text)) {
      const detail = `In a "type": "module" project this file cannot use require. Rename it to ${name}.cjs.`;
      report.error('stub-format', detail, place);
    }
  }
  for (const entry of ignoredStubs(folder, options))
    if (!entries.has(entry.name)) entries.set(entry.name, entry);
  return [...entries.values()];
}

/** Matches the files in the migrations and seeders folders with what the models declare. */
export function checkFiles(options: FileCheck): Layout {
  const { paths, models, report } = options;
  const migrations = entriesIn(paths.migrations, options);
  const names = new Set(migrations.map(({ name }) => name));
  const inSeeders = paths.seeders === paths.migrations ? [] : entriesIn(paths.seeders, options);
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
    } else if (options.fix) written.push(writeStub(paths, name));
    else {
      const detail = `There is no stub of this name in ${projectPath(paths, paths.migrations)}, so it never runs. \`lazy-migrate check --fix\` writes one.`;
      report.error('missing-stub', detail, place);
    }
  }
  const inOrder = (a: MigrationEntry, b: MigrationEntry): number => compareNames(a.name, b.name);
  return { migrations: migrations.sort(inOrder), seeders: seeders.sort(inOrder), written };
}
