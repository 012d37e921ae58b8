import fs from 'node:fs';
import { MigrationError } from '../../support';
import { type Decoded, type Decoder, decoderFor } from './encodings';
import { countLineBreaks, excerpt, faultAt, type Input } from './records';

const PIECE_BYTES = 64 * 1024;

/** The first bytes of a zip (.xlsx, .ods), an old Excel workbook and a gzip. */
const NOT_TEXT = /^(?:504b0304|d0cf11e0|1f8b)/;

function* bytesOf(input: Input): Generator<Buffer> {
  const descriptor = fs.openSync(input.absolutePath, 'r');
  try {
    for (;;) {
      const piece = Buffer.allocUnsafe(PIECE_BYTES);
      const length = fs.readSync(descriptor, piece);
      yield piece.subarray(0, length);
      if (length === 0) return;
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

function faultIn({ text, fault }: Decoded): Decoded['fault'] {
  const at = text.indexOf('\0');
  return fault ?? (at < 0 ? undefined : { at, cause: 'has a NUL character, so it is not text.' });
}

/**
 * The file's text in pieces, none of which splits a CRLF. Reading is synchronous so that a value
 * can look ahead in the file without every cell paying for a promise.
 */
export function* fileText(input: Input): Generator<string> {
  let decode: Decoder | undefined;
  let line = 1;
  let held = '';
  for (const bytes of bytesOf(input)) {
    const isFirst = !decode;
    if (isFirst && NOT_TEXT.test(bytes.toString('hex', 0, 4))) {
      throw new MigrationError(
        `${input.path} is a workbook or an archive, whatever its name says. Unpack it, or save it as CSV UTF-8.`,
      );
    }
    decode ??= decoderFor(bytes, input.encoding);
    const decoded = decode(bytes);
    const fault = faultIn(decoded);
    if (fault) {
      const before = decoded.text.slice(0, fault.at);
      const [lead] = /[^\r\n]*$/.exec(before.slice(-20)) ?? [''];
      const [rest] = decoded.text.slice(fault.at, fault.at + 30).split(/[\r\n]/);
      throw faultAt(
        input,
        line + countLineBreaks(held + before),
        `${excerpt(lead + rest)} ${fault.cause} Save the file as UTF-8, or name its encoding beside file, as in encoding: 'windows-1252' (Western) or 'windows-1250' (Central European).`,
      );
    }
    let text = held + (isFirst ? decoded.text.replace(/^\ufeff+/, '') : decoded.text);
    // DOS programs end a file with Ctrl-Z.
    held = text.endsWith('\r') || text.endsWith('\x1a') ? text.slice(-1) : '';
    if (held && (bytes.length > 0 || held !== '\r')) text = text.slice(0, -1);
    line += countLineBreaks(text);
    if (text) yield text;
  }
}
