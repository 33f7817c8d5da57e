import { show } from '../../errors.js';
import { isBlank, type RawCell } from './cells.js';
import { findStart, isComment, type Row } from './header.js';
import { counted, invalid, setting } from './messages.js';
import type { ReadOptions } from './options.js';
import type { TableBuilder } from './table-builder.js';

/** How many rows, comments aside, are looked at to find the header. */
const SAMPLE = 60;

/** Takes the rows of a sheet or a delimited file, finds the table among them, and passes on its cells. */
export class RowReader {
  private sample: Row[] | undefined = [];
  private sampled = 0;
  /** The fewest cells that a row may have. */
  private width = 0;
  private comments = 0;

  constructor(
    private readonly table: TableBuilder,
    private readonly options: ReadOptions,
  ) {}

  add(cells: RawCell[], line: number): void {
    const first = cells[0];
    // Nearly every row starts with a printable character other than # / and `, and needs no closer look.
    const code = typeof first === 'string' ? first.charCodeAt(0) : 0;
    const ordinary = code > 35 && code < 127 && code !== 47 && code !== 96;
    if (!ordinary && cells.every(isBlank)) return;
    if (this.sample) {
      this.sample.push({ cells, line });
      if (!isComment({ cells, line }) && ++this.sampled === SAMPLE) this.start();
    } else if (!ordinary && this.isRemark({ cells, line })) this.comments++;
    else this.addCandidate(cells, line);
  }

  end(): void {
    this.start();
    if (this.comments > 0) this.table.notes.push(`Skipped ${counted(this.comments, 'comment line')}.`);
  }

  /** Any line that starts with `#` is a comment where it is too short to be a row. */
  private isRemark(row: Row): boolean {
    const { cells } = row;
    return isComment(row) || (cells.length === 1 && this.width > 1 && String(cells[0]).startsWith('#'));
  }

  private start(): void {
    const { sample, table, options } = this;
    if (!sample) return;
    this.sample = undefined;
    const rows = sample.filter((row) => !isComment(row));
    if (rows.length === 0) return;
    const place = (line: number) => table.place(line);
    // A header can start like a comment: NumPy writes "# x,y", and a name can be "# of layers".
    const above = sample[sample.indexOf(rows[0]) - 1];
    const filled = ({ cells }: Row) => cells.filter((cell) => !isBlank(cell)).length;
    const marked =
      above?.cells.length === rows[0].cells.length && filled(above) >= Math.max(2, filled(rows[0]));
    if (marked && options.header !== false && (options.header || !namesOnly(rows[0], rows))) {
      const name = String(above.cells[0]).replace(/^\s*#+\s+(?!of\b)/, '');
      above.cells = [name, ...above.cells.slice(1)];
      rows.unshift(above);
    }
    const { index, header } = findStart(rows, options, place);
    const first = rows[index];

    const titles = sample.slice(0, sample.indexOf(first));
    if (titles.length > 0) {
      const start = show(titles[0].cells.find((cell) => !isBlank(cell)));
      table.notes.push(`Skipped ${counted(titles.length, 'line')} above the table, from ${start}.`);
    }
    if (!header && options.header === undefined) {
      table.notes.push(
        `Found no header, so the columns are named 0, 1, … If the first row names them, give ${setting('header', true)}.`,
      );
    }
    const lastFilled = ({ cells }: Row) => cells.findLastIndex((cell) => !isBlank(cell)) + 1;
    this.width = header ? lastFilled(first) : Math.min(first.cells.length, Math.max(...rows.map(lastFilled)));
    const names = first.cells.map((cell, column) => String(header ? cell : column));
    table.addColumns(names, place(first.line), !header);
    for (const row of sample.slice(titles.length + (header ? 1 : 0))) this.add(row.cells, row.line);
  }

  private addCandidate(cells: RawCell[], line: number): void {
    const { table } = this;
    const { columns } = table;
    if (cells.length !== columns.length) this.checkLength(cells, line);
    for (let column = 0; column < columns.length; column++) columns[column].add(cells[column] ?? '');
    table.endRows(line);
  }

  private checkLength(cells: RawCell[], line: number): void {
    const { table } = this;
    const { columns } = table;
    const shape = `the row has ${counted(cells.length, 'cell')}, and the table has ${counted(this.width, 'column')}`;
    if (cells.length < this.width) {
      const place = `${table.place(line)}, column ${show(columns[cells.length].name)}`;
      throw invalid(place, `the cell is missing: ${shape}. A blank cell needs its delimiter too.`);
    }
    const extra = cells.slice(columns.length).find((cell) => !isBlank(cell));
    if (extra === undefined) return;
    throw invalid(
      table.place(line),
      `${show(extra)} is past the last column, ${show(columns[columns.length - 1].name)}: ${shape}. Name every column, and put quotes around a cell that holds the delimiter.`,
    );
  }
}

/** Whether `row` has no number, while some row has. */
function namesOnly(row: Row, rows: Row[]): boolean {
  const hasNumber = ({ cells }: Row) =>
    cells.some((cell) => /^\s*[-+]?[.,]?\d[\d.,e+-]*\s*$/i.test(`${cell}`));
  return !hasNumber(row) && rows.some(hasNumber);
}
