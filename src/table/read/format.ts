import { invalid } from './messages.js';
import type { ReadOptions } from './options.js';

type Format = NonNullable<ReadOptions['format']>;

/** First bytes, in hexadecimal. */
const SIGNATURES: [RegExp, Format][] = [
  [/^504b0304/, 'xlsx'],
  [/^50415231[01][^9ad]/, 'parquet'],
  [/^934e554d5059/, 'npy'],
];

const UNSUPPORTED: [RegExp, string][] = [
  [
    /^d0cf11e0/,
    'a legacy .xls workbook, or one with a password. Save it as .xlsx without a password, or as CSV',
  ],
  [/^(425a683.3141|fd377a585a|28b52ffd|377abcaf)/, 'compressed, but not with gzip. Unpack it first'],
  [/^255044462d/, 'a PDF. Save the table as CSV'],
];

/** The binary format that a file's first bytes announce, if any. */
export function binaryFormat(path: string, head: Buffer): Format | undefined {
  const start = head.toString('hex', 0, 8);
  const unsupported = UNSUPPORTED.find(([signature]) => signature.test(start));
  if (unsupported) throw invalid(path, `the file is ${unsupported[1]}.`);
  return SIGNATURES.find(([signature]) => signature.test(start))?.[1];
}

/** The format of a text file that begins with `start`. */
export function textFormat(path: string, start: string): Format {
  const controls = start.replace(/[\s\P{Cc}]/gu, '').length;
  if (controls > 8 && controls > start.length / 20)
    throw invalid(path, 'the file is not text, nor xlsx, Parquet or .npy. Save the table as CSV.');
  if (/^\s*<(!doctype|html|table|\?xml)/i.test(start))
    throw invalid(path, 'the file is HTML or XML. Save the table as CSV.');
  const first = start.replace(/^(\s*(#|\/\/|```).*)*\s*/, '');
  if (/^(\{\s*["}]|\[\s*[{["]|\[[^\]\n]*,[^\]\n]*\]\s*[\r\n])/.test(first)) return 'jsonl';
  return /^[{[]/.test(first) && /\.(jsonl?|ndjson)(\.gz)?$/i.test(path) ? 'jsonl' : 'csv';
}
