import { createRequire } from 'node:module';
import type * as Papa from 'papaparse';
import type { Table } from '../table.js';
import { invalid } from './messages.js';
import type { ReadOptions } from './options.js';
import { RowReader } from './rows.js';
import { buildTable, type TableBuilder } from './table-builder.js';
import { countLines, type TextFile } from './text-file.js';

/** A quoted cell that runs on for more characters than this lacks its closing quote. */
const LONGEST_QUOTE = 1 << 22;
/** In order of preference: a comma comes last, since it is also common inside cells. */
const DELIMITERS = ['\t', ';', '|', ','];
const QUOTED = '"[^"]*(?:""[^"]*)*(?:"|$)';

/** Splits whole lines into rows. A row whose quote is still open is left, from `meta.cursor` on. */
function split(lines: string, delimiter: string): Papa.ParseResult<string[]> & { text: string } {
  // `import` would first scan this CommonJS package for its exports, which takes five times as long.
  const { Parser } = createRequire(import.meta.url)('papaparse') as typeof Papa;
  let text = lines;
  if (delimiter === ' ') {
    const gaps = new RegExp(
      `(${QUOTED})|((?<=^|\\n)[ \\t]+|[ \\t]+(?=\\n))|(?<=^|\\n)(#)[ \\t]+|[ \\t]+`,
      'g',
    );
    text = text.replace(gaps, (_, quoted, edge, hash) => quoted ?? (edge ? '' : hash ? '#\t' : ' '));
  } else if (text.includes(' "')) {
    // The parser knows a quote only as a cell's very first character.
    const escaped = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}`;
    text = text.replace(new RegExp(`(^|[\\n${escaped}]) *(${QUOTED})`, 'g'), '$1$2');
  }
  return { ...new Parser({ delimiter, newline: '\n' }).parse(text, 0, true), text };
}

/** The delimiter that gives the longest run of lines the same number of cells. */
function detectDelimiter(text: string, otherwise: string): string {
  const lines = text.split('\n').filter((line) => !/^\s*($|# |```)/.test(line));
  const sample = `${lines.slice(0, 100).join('\n')}\n`;
  const regularRows = (delimiter: string) => {
    const widths = split(sample, delimiter).data.map((cells) => cells.length);
    if (3 * widths.filter((width) => width > 1).length < widths.length) return 0;
    let [run, longest] = [0, 0];
    widths.forEach((width, row) => {
      run = width === widths[row - 1] ? run + 1 : 1;
      if (width > 1) longest = Math.max(longest, run);
    });
    return longest;
  };
  const scores = DELIMITERS.map((delimiter) => (sample.includes(delimiter) ? regularRows(delimiter) : 0));
  const best = Math.max(...scores);
  if (best > 0) return DELIMITERS[scores.indexOf(best)];
  // Spaces separate cells only in what a program printed: rows that end in numbers, and are not one number.
  const printed = lines.filter((line) => /\S\s+[-+.]?\d[\d.e+-]*\s*$/i.test(line) && /\d\s+\S/.test(line));
  const grouped = lines.slice(1).every((line) => /^\s*-?\d{1,3}( \d{3})*([.,]\d+)?\s*$/.test(line));
  const spaced = 2 * printed.length >= lines.length && !(grouped && !/\S\s+\S/.test(lines[0] ?? ''));
  return spaced ? ' ' : otherwise;
}

async function pass(file: TextFile, options: ReadOptions, table: TableBuilder): Promise<void> {
  const rows = new RowReader(table, options);
  let delimiter: string | undefined;
  let open = '';
  let line = 0;
  const unclosed = (at: number) =>
    invalid(
      table.place(at),
      'a cell starts with a quote that is not closed at its end. Inside quotes, write a quote twice.',
    );
  const parse = (lines: string) => {
    let text = lines;
    if (delimiter === undefined) {
      const declared = /^"?sep=([^\n"])"?[^\p{L}\p{N}\n]*\n/iu.exec(text);
      if (declared) [text, line] = [text.slice(declared[0].length), line + 1];
      const given = options.delimiter ?? declared?.[1] ?? (options.format === 'tsv' ? '\t' : undefined);
      delimiter = given ?? detectDelimiter(text, /\.tsv(\.gz)?$/i.test(file.source.path) ? '\t' : ',');
      table.semicolons = delimiter === ';';
    }
    const result = split(text, delimiter);
    const [error] = result.errors;
    if (error) throw unclosed(line + countLines(result.text, error.index));
    open = result.text.slice(result.meta.cursor);
    const spansLines = countLines(result.text, result.meta.cursor) > result.data.length;
    for (const cells of result.data) {
      rows.add(cells, line++);
      if (spansLines) for (const cell of cells) line += countLines(cell);
    }
    if (open.length > LONGEST_QUOTE) throw unclosed(line);
  };

  for await (const piece of file.pieces()) {
    line ||= piece.line;
    open += piece.text;
    // The delimiter is chosen from enough lines to get past any title.
    if (delimiter !== undefined || open.length > LONGEST_QUOTE || countLines(open) > 100) parse(open);
  }
  if (open) parse(open);
  if (open) throw unclosed(line);
  table.notes.push(...file.notes);
  rows.end();
}

/** Reads CSV, TSV and their kin. */
export function readDelimited(file: TextFile, options: ReadOptions): Promise<Table> {
  const { path } = file.source;
  return file.decoded(() =>
    buildTable(path, `${path}, line`, options, (table) => pass(file, options, table)),
  );
}
