import { createInterface } from 'node:readline';
import type { GenerateResult, Prompt } from '../commands/generate';
import { flagText } from '../commands/generate/answers';
import { indented, wrote, type Report } from './reports';

/** The end of input, or Ctrl-C, gives no answer. */
function readLine(
  input: NodeJS.ReadableStream,
  output: NodeJS.WritableStream,
  text: string,
): Promise<string | undefined> {
  return new Promise((resolve) => {
    if (!input.readable) return resolve(undefined);
    const lines = createInterface({ input, output });
    lines.on('close', () => resolve(undefined));
    lines.question(text, (answer) => {
      resolve(answer);
      lines.close();
    });
  });
}

/** Asks on a pair of streams. */
export function promptOn(input: NodeJS.ReadableStream, output: NodeJS.WritableStream): Prompt {
  const read = (text: string): Promise<string | undefined> => readLine(input, output, text);
  return {
    async choose({ text, choices }) {
      const list = choices.map(({ label }, index) => `  ${index + 1}) ${label}`);
      output.write(`${[text, ...list].join('\n')}\n`);
      for (;;) {
        const answer = await read(`Choose 1-${choices.length}: `);
        if (answer === undefined) return undefined;
        const choice = choices[Number(answer) - 1];
        if (choice) return choice;
      }
    },
    enter({ text }, problem) {
      output.write(`${problem ?? text}\n`);
      return read('Value: ');
    },
  };
}

/** Questions go to standard error, which leaves standard output to the result. */
export function terminalPrompt(): Prompt | undefined {
  const { stdin, stderr } = process;
  return stdin.isTTY && stderr.isTTY ? promptOn(stdin, stderr) : undefined;
}

/** A question to be answered with yes or no, where there is a terminal to ask on. */
export function terminalConfirm(question: string): (() => Promise<boolean>) | undefined {
  const { stdin, stderr } = process;
  if (!stdin.isTTY || !stderr.isTTY) return undefined;
  return async () =>
    /^y(es)?$/i.test((await readLine(stdin, stderr, `${question} [y/N] `))?.trim() ?? '');
}

/** What `generate` did, with the flags that answer each question that is still open. */
export function generateReport({ ok, written, changes, questions, notes }: GenerateResult): Report {
  const asked = questions.flatMap(({ text, choices }) => {
    const width = Math.max(...choices.map((choice) => flagText(choice).length));
    return [
      text,
      ...choices.map((choice) => `  ${flagText(choice).padEnd(width)}  ${choice.label}`),
    ];
  });
  const outcome =
    written.length > 0
      ? wrote(written)
      : ok
        ? ['Nothing to generate: history agrees with the models.']
        : questions.length > 0
          ? ['Nothing was written. Run generate on a terminal, or answer with these flags.']
          : ['The models have changes that no migration has. Run: lazy-migrate generate <name>'];
  const listed = changes.length > 0 ? ['Changes:', ...changes.map(indented)] : [];
  return { lines: [...notes, ...listed, ...asked, ...outcome], failed: !ok };
}
