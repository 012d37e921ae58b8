// Users' text as text in GitHub's Markdown.
import { withoutPasswords } from '../../support';

function safe(text: string): string {
  return (
    withoutPasswords(text)
      .replace(
        /\b(PASSWORD|IDENTIFIED\s+(?:WITH\s+\w+\s+)?(?:BY|AS))(\s*[=(]?\s*E?)'(?:[^'\\]|\\.|'')*'/gi,
        "$1$2'*****'",
      )
      .replace(/\r\n?/g, '\n')
      .replace(/[^\P{Cc}\n\t]/gu, ' ')
      // A CI runner obeys such lines in whatever a step prints.
      .replace(/^(\s*:):|##(?=\[)/gm, (match, head?: string) =>
        head ? `${head}\u200b:` : `${match}\u200b`,
      )
  );
}

function fenceFor(text: string, least: number): string {
  return '`'.repeat(
    (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least),
  );
}

/** Code on one line, which may stand in a table's cell. */
export function code(given: string): string {
  const text = safe(given).replace(/\s+/g, ' ').trim();
  if (text === '') return '';
  // A bar ends a cell even inside backticks, and renderers disagree on how to escape it.
  if (/[|`]/.test(text))
    return `<code>${text.replace(/[^\p{L}\p{N} ,]/gu, (char) => `&#${char.codePointAt(0)};`)}</code>`;
  return `\`${text}\``;
}

export function block(given: string, language = 'text'): string {
  const text = safe(given).trimEnd();
  const fence = fenceFor(text, 3);
  return `${fence}${language}\n${text}\n${fence}`;
}

export function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

export function folded(summary: string, body: string): string {
  return `<details>\n<summary>${summary}</summary>\n\n${body}\n\n</details>`;
}
