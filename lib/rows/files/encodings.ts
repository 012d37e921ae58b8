import { isAscii, isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { MigrationError } from '../../support';

export interface Decoded {
  text: string;
  /** The position of the first character that was decoded wrongly, and why. */
  fault?: { at: number; cause: string };
}

/** Takes a file's bytes piece by piece, and an empty piece at the end. */
export type Decoder = (bytes: Buffer) => Decoded;

const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/;

/** What other code pages look like when read as Windows-1252, and Western text does not. */
const NOT_WESTERN = new RegExp(
  [
    // Bytes that it leaves unassigned.
    /\ufffd/,
    // Cyrillic, Greek, Hebrew, Arabic and East Asian words have no ASCII letters.
    /([¡-ÿ])(?!\1{3})[¡-ÿ]{3}|(?<![a-zA-Z¡-ÿ])[À-ÿ]{3}(?![a-zA-Z])/,
    // Central European, DOS and Mac letters turn into signs or capitals inside a word.
    /[a-zA-Z][„†‡‰‹›•˜™¡¢£¤¥¦§¨©¬¯±³¶¸¹¼¾¿÷][a-z]|[a-zA-Z][‚ƒˆ]|ƒ[a-zA-Z]|[£¥³][a-zà-ÿ]{2}|[a-z][ŠŒŽŸÀ-ÖØ-Þ]/,
  ]
    .map(({ source }) => source)
    .join('|'),
);

const loadIconv = (): typeof import('iconv-lite') => require('iconv-lite');

/** Detects UTF-16 with no byte-order mark, by the zero byte in each ASCII character. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [0, 0];
  const sample = head.subarray(0, 1024);
  sample.forEach((byte, index) => (zeros[index % 2] += byte === 0 ? 1 : 0));
  if (Math.max(...zeros) < Math.max(2, sample.length / 16)) return undefined;
  if (zeros[1] > zeros[0] * 2) return 'utf-16le';
  return zeros[0] > zeros[1] * 2 ? 'utf-16be' : undefined;
}

function utf8Decoder(cause: string): Decoder {
  const decoder = new StringDecoder('utf8');
  let held: Buffer = Buffer.alloc(0);
  return (piece) => {
    const text = piece.length > 0 ? decoder.write(piece) : decoder.end();
    const bytes = held.length > 0 ? Buffer.concat([held, piece]) : piece;
    const whole = piece.length > 0 ? wholeCharacters(bytes) : bytes.length;
    held = bytes.subarray(whole);
    if (isUtf8(bytes.subarray(0, whole))) return { text };
    return { text, fault: { at: Math.max(0, text.indexOf('\ufffd')), cause } };
  };
}

/** How many bytes come before a UTF-8 character that is cut short. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back];
    if (byte < 0x80) break;
    if (byte >= [0xc0, 0xe0, 0xf0][back - 1]) return bytes.length - back;
  }
  return bytes.length;
}

function namedDecoder(name: string): Decoder {
  const cause = `has bytes that are not ${name}.`;
  const key = name.toLowerCase().replace(/[^a-z\d]/g, '');
  if (key === 'utf8') return utf8Decoder(cause);
  // Files called Latin-1 use Windows-1252's quotes and euro sign, never the control codes there.
  // Node 20's own TextDecoder gives those control codes even for Windows-1252.
  const label = ['latin1', 'iso88591'].includes(key) ? 'windows-1252' : name;
  const iconv = loadIconv();
  if (!iconv.encodingExists(label) || ['hex', 'base64'].includes(key)) {
    throw new MigrationError(
      `insertData.encoding is ${name}, which is not a known encoding. Use a name such as utf-8, utf-16le, windows-1250 or shift_jis.`,
    );
  }
  const decoder = iconv.getDecoder(label, { stripBOM: false });
  const isUtf16 = key.startsWith('utf16');
  let length = 0;
  return (bytes) => {
    const text = bytes.length > 0 ? decoder.write(bytes) : (decoder.end() ?? '');
    length += bytes.length;
    if (isUtf16 && bytes.length === 0 && length % 2 === 1)
      return { text, fault: { at: text.length, cause: 'ends in the middle of a character.' } };
    const at = isUtf16 ? -1 : text.indexOf('\ufffd');
    return at < 0 ? { text } : { text, fault: { at, cause } };
  };
}

function westernDecoder(): Decoder {
  const decode = namedDecoder('windows-1252');
  return (bytes) => {
    const { text } = decode(bytes);
    if (isAscii(bytes)) return { text };
    const mixed = bytes.toString('latin1').search(UTF8_SEQUENCE);
    const foreign = text.search(NOT_WESTERN);
    if (foreign < 0 && mixed < 0) return { text };
    const cause =
      foreign < 0
        ? 'looks like UTF-8, but other parts of the file are not.'
        : 'is not UTF-8, and does not look like Windows-1252.';
    return { text, fault: { at: foreign < 0 ? mixed : foreign, cause } };
  };
}

/** A file with a few bad bytes still counts as UTF-8, so that the error points at those bytes. */
function isMostlyUtf8(bytes: Buffer): boolean {
  if (isUtf8(bytes)) return true;
  const special = bytes.toString().match(/[\x80-\uffff]/g) ?? [];
  return special.filter((character) => character === '\ufffd').length * 2 <= special.length;
}

/** ASCII reads the same either way, so the first piece with anything else decides. */
function guessingDecoder(): Decoder {
  let chosen: Decoder | undefined;
  let held: Buffer = Buffer.alloc(0);
  return (piece) => {
    if (chosen) return chosen(piece);
    const bytes = held.length > 0 ? Buffer.concat([held, piece]) : piece;
    const whole = piece.length > 0 ? wholeCharacters(bytes) : bytes.length;
    const sure = bytes.subarray(0, whole);
    held = bytes.subarray(whole);
    if (isAscii(sure)) return { text: sure.toString('latin1') };
    chosen = isMostlyUtf8(sure)
      ? utf8Decoder('has a byte that is not UTF-8, though other text in the file is.')
      : westernDecoder();
    return chosen(bytes);
  };
}

/** A byte-order mark outranks the option, which may date from before the file was saved again. */
export function decoderFor(head: Buffer, option: string | undefined): Decoder {
  const start = head.toString('hex', 0, 4);
  const marked = MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  const name = marked ?? option ?? unmarkedUtf16(head);
  return name === undefined ? guessingDecoder() : namedDecoder(name);
}
