import { readFileSync } from 'node:fs';
import path from 'node:path';
import { attempt, withoutPasswords } from '../../support';
import type { CheckResult, Finding } from '../check';

export interface PlacedFinding extends Finding {
  level: 'error' | 'warning' | 'notice';
  line?: number;
}

/** The line of the migration's name, or of the column's after it. */
function lineOf(root: string, { file, migration, column }: Finding): number | undefined {
  const text = file && attempt(() => readFileSync(path.resolve(root, file), 'utf8'));
  if (!text) return undefined;
  const keyAfter = (start: number, name?: string): number => {
    const pattern = new RegExp(
      `(?<![\\w$-])${name?.replace(/\W/g, '\\W')}['"\`\\]]*\\s*[:,\\]]`,
      'g',
    );
    pattern.lastIndex = start;
    return (name && pattern.exec(text)?.index) || start;
  };
  return text.slice(0, keyAfter(keyAfter(0, migration), migration && column)).split('\n').length;
}

export function placedFindings(
  root: string,
  { errors, warnings, notes = [] }: CheckResult,
): PlacedFinding[] {
  const levels = [
    ['error', errors],
    ['warning', warnings],
    ['notice', notes],
  ] as const;
  return levels.flatMap(([level, list]) =>
    list.map((finding) => ({ ...finding, level, line: lineOf(root, finding) })),
  );
}

/** A workflow command of GitHub Actions, whose paths start at the checkout. */
export function annotationOf(
  root: string,
  { level, code, message, file, line }: PlacedFinding,
): string {
  const escaped = (text: string, special: RegExp): string =>
    text.replace(special, encodeURIComponent);
  const shown =
    file &&
    path
      .relative(process.env.GITHUB_WORKSPACE ?? root, path.resolve(root, file))
      .replaceAll(path.sep, '/');
  const properties = Object.entries({
    file: shown?.startsWith('../') ? file : shown,
    line,
    title: code,
  })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${escaped(String(value), /[%\r\n:,]/g)}`);
  return `::${level} ${properties.join(',')}::${escaped(withoutPasswords(message), /[%\r\n]/g)}`;
}
