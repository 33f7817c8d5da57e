import { BayescreenError, messageOf, show } from '../../errors.js';
import type { Table } from '../table.js';
import { rawCell, tidy } from './cells.js';
import type { ColumnBuilder } from './column-builder.js';
import { invalid } from './messages.js';
import type { ReadOptions } from './options.js';
import { RowReader } from './rows.js';
import { buildTable, type TableBuilder } from './table-builder.js';
import type { TextFile } from './text-file.js';

/** The most characters in a file that is one JSON array, which cannot stream. */
const LONGEST_ARRAY = 1 << 28;

/** Parses JSON as Python writes it too: a bare `NaN` or `Infinity` becomes text, as does a very long integer. */
function parse(text: string, place: () => string): unknown {
  const quoted = /NaN|Infinity|(?<![\d.])\d{16}/.test(text)
    ? text.replace(
        /"[^"\\]*(?:\\.[^"\\]*)*"|(NaN|-?Infinity|(?<![\d.e+-])-?\d{16,}(?![\d.e]))/gi,
        (all, bare) => (bare ? `"${bare}"` : all),
      )
    : text;
  try {
    return JSON.parse(quoted);
  } catch (error) {
    throw invalid(place(), `${show(text)} is not valid JSON (${messageOf(error)}).`, error);
  }
}

/** Adds objects, whose keys name the columns, or arrays, which are read like the rows of a sheet. */
class RecordReader {
  private readonly byKey = new Map<string, ColumnBuilder>();
  private arrays?: RowReader;

  constructor(
    private readonly table: TableBuilder,
    private readonly options: ReadOptions,
  ) {}

  add(record: unknown, line: number): void {
    const { table, byKey } = this;
    if (Array.isArray(record) && byKey.size === 0) {
      this.arrays ??= new RowReader(table, this.options);
      this.arrays.add(record.map(rawCell), line);
      return;
    }
    if (typeof record !== 'object' || record === null || Array.isArray(record) || this.arrays) {
      const rule = 'Every row must be an object, or every row an array.';
      throw invalid(table.place(line), `${show(record)} is not a row of this table. ${rule}`);
    }
    const entries = Object.entries(record);
    const fresh = entries.map(([key]) => key).filter((key) => !byKey.has(key));
    if (fresh.length > 0) this.addKeys(fresh, line);
    for (const [key, value] of entries) {
      const column = byKey.get(key) as ColumnBuilder;
      if (column.rows > table.rows) throw invalid(table.place(line), `two keys name ${show(column.name)}.`);
      column.pad(table.rows);
      column.add(rawCell(value));
    }
    if (entries.length > 0) table.endRows(line);
  }

  end(): void {
    this.arrays?.end();
  }

  private addKeys(keys: string[], line: number): void {
    const { table, byKey } = this;
    const known = new Map(table.columns.map((column) => [column.name, column]));
    const added = keys.filter((key) => !known.has(tidy(key)));
    const start = table.columns.length;
    table.addColumns(added, table.place(line));
    let next = start;
    for (const key of keys) byKey.set(key, known.get(tidy(key)) ?? table.columns[next++]);
  }
}

/** Whether the text opens one array of rows, where JSON Lines has a row on each line. */
const opensArray = (text: string) => /^\s*\[\s*[{[]/.test(text);

async function readLines(file: TextFile, records: RecordReader, table: TableBuilder): Promise<void> {
  for await (const piece of file.pieces()) {
    piece.text.split('\n').forEach((written, index) => {
      const text = written.trim().replace(/,$/, '');
      if (text === '' || /^(#|\/\/|```)/.test(text)) return;
      const line = piece.line + index;
      records.add(
        parse(text, () => table.place(line)),
        line,
      );
    });
  }
}

async function readArray(file: TextFile, records: RecordReader): Promise<void> {
  const { path } = file.source;
  let text = '';
  for await (const piece of file.pieces()) {
    text += piece.text;
    if (text.length > LONGEST_ARRAY)
      throw new BayescreenError(
        'LIMIT_EXCEEDED',
        `${path}: the JSON array is too long. Save it as JSON Lines.`,
      );
  }
  for (const [index, record] of (parse(text, () => path) as unknown[]).entries())
    records.add(record, index + 1);
}

/** Reads JSON Lines, or one JSON array of rows. `start` is the file's first text. */
export function readJsonLines(file: TextFile, start: string, options: ReadOptions): Promise<Table> {
  const { path } = file.source;
  const array = opensArray(start);
  return file.decoded(() =>
    buildTable(path, `${path}, ${array ? 'record' : 'line'}`, options, async (table) => {
      const records = new RecordReader(table, options);
      await (array ? readArray(file, records) : readLines(file, records, table));
      table.notes.push(...file.notes);
      records.end();
    }),
  );
}
