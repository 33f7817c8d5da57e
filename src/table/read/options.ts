import { checkFunction, checkKeys, invalidOption, oneOf, wholeNumber } from '../../options.js';

const FORMATS = ['csv', 'tsv', 'xlsx', 'parquet', 'jsonl', 'npy'] as const;

/** How `readTable` reads a file. What is left out is detected. Column names match ignoring case. */
export interface ReadOptions {
  /** The file's format. By default its content tells. */
  format?: 'csv' | 'tsv' | 'xlsx' | 'parquet' | 'jsonl' | 'npy';
  /** The encoding of a text file that has no byte-order mark, such as `'windows-1250'` or `'gbk'`. */
  encoding?: string;
  /** The character between cells. `'tab'` is a tab, and `'space'` is any run of spaces and tabs. */
  delimiter?: string;
  /** The decimal mark. The other one may then separate thousands. */
  decimal?: '.' | ',';
  /** Whether the first row names the columns. Without a header they are `"0"`, `"1"`, … */
  header?: boolean;
  /** How many lines of the file, or rows of the sheet, come before the table. */
  skipRows?: number;
  /** The sheet of a workbook: its name, or its position from 1. */
  sheet?: string | number;
  /** Columns to read as text, whatever they hold. */
  text?: readonly string[];
  /**
   * Columns that will not be modelled, so nothing in them is an error. Each is read as numbers if that loses
   * nothing, and otherwise as text.
   * @internal
   */
  carried?: readonly string[];
  /** Columns that may hold only numbers, missing values, `pending` and `failed`. They need not exist. */
  outcomes?: readonly string[];
  /** Stops the reading with an `ABORTED` error. */
  signal?: AbortSignal;
  /** Gets the bytes read so far and the file's size. `done` starts again if a second pass is needed. */
  onProgress?: (progress: { done: number; total: number }) => void;
}

/** The options that say how a file is laid out. Each is also a flag, and a run remembers them. */
export const READ_KEYS = [
  'format',
  'encoding',
  'delimiter',
  'decimal',
  'header',
  'skipRows',
  'sheet',
] as const;

const KEYS: (keyof ReadOptions)[] = [...READ_KEYS, 'text', 'outcomes', 'signal', 'onProgress'];

const NAMED_DELIMITERS = new Map([
  ['tab', '\t'],
  ['\\t', '\t'],
  ['space', ' '],
]);

/** Checks the options, and returns them with the delimiter as one character. */
export function checkReadOptions(options: ReadOptions): ReadOptions {
  checkKeys('readTable', options, options?.carried ? [...KEYS, 'carried'] : KEYS);
  const { format, encoding, decimal, header, skipRows, sheet, signal, onProgress } = options;
  if (format !== undefined) oneOf('format', format, FORMATS);
  if (decimal !== undefined) oneOf('decimal', decimal, ['.', ',']);
  if (header !== undefined) oneOf('header', header, [true, false]);
  if (skipRows !== undefined) wholeNumber('skipRows', skipRows, 0);
  if (sheet !== undefined && typeof sheet !== 'string') wholeNumber('sheet', sheet, 1);
  if (encoding !== undefined && typeof encoding !== 'string')
    throw invalidOption('encoding', 'the name of an encoding', encoding);
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw invalidOption('signal', 'an AbortSignal', signal);
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  for (const key of ['text', 'carried', 'outcomes'] as const) {
    const names = options[key];
    if (names !== undefined && !(Array.isArray(names) && names.every((name) => typeof name === 'string')))
      throw invalidOption(key, 'an array of column names', names);
  }
  if (options.delimiter === undefined) return options;
  const delimiter = NAMED_DELIMITERS.get(options.delimiter) ?? options.delimiter;
  if (typeof delimiter !== 'string' || !/^[^"\r\n\ufeff]$/.test(delimiter))
    throw invalidOption('delimiter', 'one character other than a quote, or "tab" or "space"', delimiter);
  return { ...options, delimiter };
}
