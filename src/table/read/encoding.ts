import { isAscii, isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { invalidOption } from '../../options.js';
import { ambiguous, setting } from './messages.js';
import type { Source } from './source.js';

const MARKS = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** The encoding that a byte-order mark declares, or UTF-16 where every other byte is mostly zero. */
export function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  const marked = MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  const pairs = Math.min(head.length >> 1, 512);
  const zeros = [0, 0];
  for (let i = 0; i < 2 * pairs; i++) if (head[i] === 0) zeros[i & 1]++;
  if (Math.max(...zeros) <= pairs / 2 || Math.min(...zeros) > pairs / 16) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

/** Turns chunks of bytes into text. Bytes that are not valid become U+FFFD. */
export async function decoderFor(
  encoding: string,
): Promise<{ write(bytes: Buffer): string; end(): string | undefined }> {
  if (/^utf-?8$/i.test(encoding)) return new StringDecoder('utf8');
  const { default: iconv } = await import('iconv-lite');
  if (iconv.encodingExists(encoding)) return iconv.getDecoder(encoding);
  throw invalidOption('encoding', 'a known encoding, such as "windows-1252" or "shift_jis"', encoding);
}

/** Up to about 64 kB of the lines that are not plain ASCII, as one character a byte. */
async function foreignLines(source: Source): Promise<{ valid: string; broken: string }> {
  const found = { valid: '', broken: '' };
  const keep = (line: string) => {
    if (!/[\x80-\xff]/.test(line)) return;
    const kind = isUtf8(Buffer.from(line, 'latin1')) ? 'valid' : 'broken';
    if (found[kind].length < 1 << 16) found[kind] += `${line}\n`;
  };
  let rest = '';
  for await (const chunk of source.chunks(false)) {
    const lines = chunk.toString('latin1').split(/[\r\n]/);
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    if (!isAscii(chunk)) lines.forEach(keep);
    else if (lines.length > 0) keep(lines[0]);
    if (found.broken.length >= 1 << 16) return found;
  }
  keep(rest);
  return found;
}

export const isValidUtf8 = async (source: Source): Promise<boolean> => !(await foreignLines(source)).broken;

const occurrences = (text: string, pattern: RegExp) => text.match(pattern)?.length ?? 0;

/**
 * Finds the encoding of a file that stops being UTF-8 at `place`. A statistical detector needs more prose
 * than a table has, so the two commonest code pages are told by the shape of their bytes first.
 */
export async function detectEncoding(source: Source, place: string): Promise<string> {
  const { valid, broken } = await foreignLines(source);
  const raw = valid + broken;
  const bytes = Buffer.from(raw, 'latin1');
  const asUtf8 = bytes.toString();
  if (occurrences(asUtf8, /[^\p{ASCII}\ufffd]/gu) >= occurrences(asUtf8, /\ufffd/g)) {
    throw ambiguous(
      place,
      `this line is not valid UTF-8, though other text in the file is. Save the file as UTF-8, or name its encoding with ${setting('encoding')}.`,
    );
  }

  // Western text has accents and symbols one or two at a time, and none of these rare or unassigned bytes.
  const high = occurrences(raw, /[\x80-\xff]/g);
  const inRuns = (raw.match(/[\x80-\xff]{3,}/g) ?? []).join('').length;
  const rare = /[\x81-\x83\x86-\x88\x8b\x8d\x8f\x90\x98\x9b\x9d]/.test(raw);
  const western = !rare && inRuns < high / 4;
  const { default: iconv } = await import('iconv-lite');
  const japanese = iconv.decode(bytes, 'shift_jis');
  // Kana and common kanji start with 0x81 to 0x9f, which other code pages hardly use.
  const pairs = raw.match(/[\x81-\x9f\xe0-\xfc][^\n]|[\xa1-\xdf]/g) ?? [];
  const common = pairs.filter((pair) => pair < '\xa0').length;
  if (!japanese.includes('\ufffd') && common >= 0.7 * pairs.length) {
    if (!western || /[\u3040-\u9fff]{2}/.test(japanese)) return 'shift_jis';
  }
  if (western) return 'windows-1252';

  const { analyse } = await import('chardet');
  const guess = analyse(bytes).find(
    ({ name }) => iconv.encodingExists(name) && !iconv.decode(bytes, name).includes('\ufffd'),
  );
  // On a few words it is sure of wrong answers.
  if (guess && guess.confidence >= 80 && new Set(raw.match(/[\x80-\xff]./g)).size >= 100)
    return guess.name.toLowerCase();
  throw ambiguous(
    place,
    `the text is not UTF-8, and its encoding cannot be told. Save the file as UTF-8, or name the encoding with ${setting('encoding')}: windows-1252, windows-1250, windows-1251, shift_jis, gbk, big5 and euc-kr are common.`,
  );
}
