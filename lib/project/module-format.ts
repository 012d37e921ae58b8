import { existsSync, readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { compileFunction } from 'node:vm';

export const COMMONJS_SCOPE = ['exports', 'require', 'module', '__filename', '__dirname'];

/** Whether source has ES module syntax. Compiling it runs nothing, and ignores comments and strings. */
export function hasModuleSyntax(source: string): boolean {
  if (!/\b(?:import|export|await)\b/.test(source)) return false;
  try {
    compileFunction(source, COMMONJS_SCOPE);
    return false;
  } catch {
    return true;
  }
}

export function isInModulePackage(folder: string): boolean {
  const manifest = join(folder, 'package.json');
  if (!existsSync(manifest))
    return dirname(folder) !== folder && isInModulePackage(dirname(folder));
  return (JSON.parse(readFileSync(manifest, 'utf8').trim()) as { type?: string }).type === 'module';
}

export function isTypeScript(path: string): boolean {
  return /\.[cm]?ts$/.test(path);
}

/** Whether plain `require` can load a file. This is decided first, since trying it would run the file. */
export function isCommonJs(path: string): boolean {
  const extension = extname(path);
  if (extension === '.mjs' || isTypeScript(path)) return false;
  if (extension !== '.js') return true;
  return !isInModulePackage(dirname(path)) && !hasModuleSyntax(readFileSync(path, 'utf8'));
}
