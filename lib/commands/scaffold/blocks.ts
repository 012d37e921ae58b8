import { readFileSync, statSync } from 'node:fs';
import { decoderFor } from '../../rows/files/encodings';
import { countLineBreaks } from '../../rows/files/records';
import { MigrationError } from '../../support';
import type { LineErrors } from './errors';

export interface Line {
  number: number;
  text: string;
}

const OPENING = /^#{3,}\s*/;
/** A closing ###. After a colon it is a value instead, as in `dv: ###`. */
const CLOSING = /(?<=[^:#\s])\s*#{3,}$/;
const COMMENT = /^(#|\/\/)/;

function readText(path: string, errors: LineErrors): string {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile())
    throw new MigrationError(`There is no file at ${errors.file}. Name a lean schema file.`);
  const bytes = readFileSync(path);
  const decode = decoderFor(bytes, undefined);
  let whole = '';
  for (const piece of [bytes, Buffer.alloc(0)]) {
    const { text, fault } = decode(piece);
    const at = fault?.at ?? text.indexOf('\0');
    if (at >= 0) {
      errors.add(
        1 + countLineBreaks(whole + text.slice(0, at)),
        `This line ${fault?.cause ?? 'has a NUL character.'} Save the file as plain text in UTF-8.`,
      );
      errors.throwIfAny();
    }
    whole += text;
  }
  // DOS programs end a file with Ctrl-Z.
  return whole.trimEnd().endsWith('\x1a') ? whole.trimEnd().slice(0, -1) : whole;
}

/** The lines of each block, with no blank lines, comments or empty blocks. */
export function readBlocks(path: string, errors: LineErrors): Line[][] {
  const blocks: Line[][] = [[]];
  const lines = readText(path, errors).split(/\r\n|[\n\r]/);
  for (const [index, written] of lines.entries()) {
    // A spreadsheet pads short rows with commas, and pasted text brings zero-width spaces.
    const line = written.replace(/^[\s\u200b]+|(?<![\s\u200b,])[\s\u200b,]+$/g, '');
    if (OPENING.test(line)) blocks.push([]);
    const rest = line.replace(OPENING, '');
    if (COMMENT.test(rest)) continue;
    const text = rest.replace(CLOSING, '');
    if (text !== '') blocks[blocks.length - 1].push({ number: index + 1, text });
    if (text !== rest) blocks.push([]);
  }
  return blocks.filter((block) => block.length > 0);
}
