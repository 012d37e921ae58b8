import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { parse, resolve } from 'node:path';
import { withoutComments } from './comments';
import type { MigrationFile } from './types';

export const STUB = "module.exports = require('lazy-migrate')(__filename);\n";

/** The pattern that sequelize-cli gives to umzug. */
const MIGRATION_FILE = /^(?!.*\.d\.ts$).*\.(cjs|js|cts|ts)$/;

const PACKAGE = String.raw`['"\x60](?:lazy-migrate|@migration)['"\x60]`;
const REQUIRE = String.raw`require\s*\(\s*${PACKAGE}\s*\)`;
const CALL = String.raw`(?:\s*\.default)?\s*\(`;
const DIRECT_CALL = new RegExp(REQUIRE + CALL);

/** The forms of import that bind the package's default export to a name. */
const BINDINGS = [
  String.raw`\b(?:const|let|var|import)\s+([\w$]+)\s*=\s*${REQUIRE}(?!\s*\.(?!default\b))`,
  String.raw`\bimport\s+(?:\*\s*as\s+)?([\w$]+)\s*(?:,\s*\{[^}]*\}\s*)?from\s*${PACKAGE}`,
  String.raw`\bimport\s*\{[^}]*\bdefault\s+as\s+([\w$]+)[^}]*\}\s*from\s*${PACKAGE}`,
].map((pattern) => new RegExp(pattern));

/** The files that sequelize-cli would run, in its order: a plain sort, so `10-x` comes before `2-x`. */
export function listMigrationFiles(folder: string): MigrationFile[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => !entry.isDirectory() && MIGRATION_FILE.test(entry.name))
    .map((entry) => entry.name)
    .sort()
    .map((file) => ({ name: parse(file).name, file, path: resolve(folder, file) }));
}

/** Whether a file calls the package itself, as a stub does. It is read, never run. */
export function isStub(file: MigrationFile): boolean {
  const text = readFileSync(file.path, 'utf8');
  if (!text.includes('lazy-migrate') && !text.includes('@migration')) return false;
  const source = withoutComments(text);
  if (DIRECT_CALL.test(source)) return true;
  return BINDINGS.some((binding) => {
    const name = binding.exec(source)?.[1].replaceAll('$', '\\$');
    return name !== undefined && new RegExp(String.raw`(?<![\w$.])${name}${CALL}`).test(source);
  });
}

type FileKind = 'stub' | 'wrapper' | 'hand-written';

const kinds = new WeakMap<MigrationFile, FileKind>();

/** A wrapper has its own `up` or `down` around a stub. It is run as written, and the stub takes the lock. */
export function kindOfFile(file: MigrationFile): FileKind {
  if (!kinds.has(file)) {
    const isWrapper = (): boolean =>
      /\b(up|down)\s*[(:=]/.test(withoutComments(readFileSync(file.path, 'utf8')));
    const isPlain = readFileSync(file.path, 'utf8') === STUB;
    kinds.set(
      file,
      isPlain ? 'stub' : !isStub(file) ? 'hand-written' : isWrapper() ? 'wrapper' : 'stub',
    );
  }
  return kinds.get(file) as FileKind;
}
