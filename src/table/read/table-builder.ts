import { BayescreenError, show } from '../../errors.js';
import { nearest } from '../../options.js';
import type { Column } from '../column.js';
import { FEWEST_LABEL_ROWS } from '../labels.js';
import { Table } from '../table.js';
import { Spelling, tidy } from './cells.js';
import { ColumnBuilder } from './column-builder.js';
import { checkPercents, finishColumn, kindOf, type Locate } from './column-kind.js';
import { decimalMark } from './decimal.js';
import { invalid, setting } from './messages.js';
import type { ReadOptions } from './options.js';
import { remarksOn } from './remarks.js';

/** What one pass over a file learned, and the next must know from the start. */
interface Plan {
  decimal?: '.' | ',';
  /** The positions of columns that are text, though some cells read as numbers. */
  text: Set<number>;
  notes: string[];
}

/** Gathers one pass over a file. A format adds columns, and then rows of cells. */
export class TableBuilder {
  readonly columns: ColumnBuilder[] = [];
  readonly notes: string[] = [];
  rows = 0;
  /** Whether semicolons separate the cells, which hints at decimal commas. */
  semicolons = false;
  private readonly unnamed = new Set<ColumnBuilder>();
  private readonly dispensable = new Set<ColumnBuilder>();
  private readonly outcomes = new Set<ColumnBuilder>();
  private readonly askedAsText = new Set<ColumnBuilder>();
  private readonly carried = new Set<ColumnBuilder>();
  /** From each of these rows on, rows are on consecutive lines. */
  private readonly runs: { row: number; line: number }[] = [];
  private nextLine = -1;

  constructor(
    /** The start of a place in the file, which a number completes: `data.csv, line`. */
    private readonly lineOf: string,
    private readonly options: ReadOptions,
    private readonly plan: Plan,
  ) {}

  place(line: number): string {
    return `${this.lineOf} ${line}`;
  }

  /**
   * Adds columns. A blank name is replaced by one from its position. Such a column, and any whose name is
   * `madeUp`, is dropped if it stays empty and is no outcome.
   */
  addColumns(names: string[], place: string, madeUp = false): void {
    const taken = new Map(this.columns.map(({ name }, position) => [name, position]));
    const all = new Set([...taken.keys(), ...names.map(tidy)]);
    // A name that matches one column exactly does not also match those that differ in case.
    const among = (wanted: readonly string[] | undefined, name: string) =>
      wanted
        ?.map(tidy)
        .some((one) => (all.has(one) ? one === name : one.toLowerCase() === name.toLowerCase()));
    for (const written of names.map(tidy)) {
      const position = this.columns.length;
      let name = written || `column_${position + 1}`;
      while (!written && all.has(name)) name += '_';
      const twin = taken.get(name);
      if (twin !== undefined)
        throw invalid(
          place,
          `columns ${twin + 1} and ${position + 1} are both named ${show(name)}. Rename one.`,
        );
      taken.set(name, position);
      const outcome = among(this.options.outcomes, name);
      const asked = !outcome && among(this.options.text, name);
      const carried = !outcome && among(this.options.carried, name);
      const numerals = asked || this.plan.text.has(position) ? 'none' : carried ? 'plain' : 'any';
      const column = new ColumnBuilder(name, numerals, this.plan.decimal);
      if (carried) this.carried.add(column);
      if (outcome) this.outcomes.add(column);
      if (asked) this.askedAsText.add(column);
      if (!written) this.unnamed.add(column);
      if ((madeUp || !written) && !outcome) this.dispensable.add(column);
      this.columns.push(column);
    }
  }

  /** Counts rows whose cells have been added, and which start at `line`. */
  endRows(line: number, count = 1): void {
    if (line !== this.nextLine) this.runs.push({ row: this.rows, line });
    this.nextLine = line + count;
    this.rows += count;
  }

  /** The table, or nothing if the plan has changed and the file must be read again. */
  finish(path: string): Table | undefined {
    const { rows, plan } = this;
    if (rows === 0) {
      const empty = this.options.skipRows
        ? `nothing is left after ${setting('skipRows')}.`
        : 'the file is empty.';
      throw invalid(path, this.columns.length > 0 ? 'the table has no rows.' : empty);
    }
    for (const column of this.columns) column.pad(rows);
    const builders = this.columns.filter(
      (column) => !this.dispensable.has(column) || column.numberCount > 0 || column.words.some(Boolean),
    );
    if (builders.length === 0) throw invalid(path, 'the table has no columns.');
    this.checkAskedNames(path);
    this.checkTotals(builders);
    const kinds = builders.map((column) => kindOf(column, this.outcomes.has(column), this.locate));
    const numeric = builders.filter((_, index) => kinds[index] === 'number');
    const mixed = builders.filter((column, index) => kinds[index] === 'text' && column.numberCount > 0);
    for (const column of mixed) {
      plan.text.add(this.columns.indexOf(column));
      if (2 * column.numberCount >= rows && !this.carried.has(column))
        plan.notes.push(`Column ${show(column.name)} mixes numbers and words, and is read as text.`);
    }
    const misread = plan.decimal === undefined && this.settleDecimal(numeric);
    if (misread || mixed.length > 0) return undefined;

    const notes = [...this.notes, ...plan.notes];
    for (const column of numeric) notes.push(...this.numberNotes(column));
    const columns = builders.map((builder, index) => {
      const column = finishColumn(builder, kinds[index]);
      builder.release();
      if (this.unnamed.has(builder)) notes.push(`A column has no name, and is called ${show(column.name)}.`);
      return column;
    });
    if (rows < FEWEST_LABEL_ROWS) this.keepRowsApart(columns, builders);
    builders.forEach((builder, index) => {
      if (this.isFeature(builder) && !this.askedAsText.has(builder))
        notes.push(...remarksOn(columns[index], builder.words));
    });
    return new Table(columns, rows, notes);
  }

  private readonly locate: Locate = (row, column) => {
    const run = this.runs.findLast((run) => run.row <= row) ?? { row: 0, line: 1 };
    return `${this.place(run.line + row - run.row)}, column ${show(column)}`;
  };

  private isFeature(column: ColumnBuilder): boolean {
    return !this.outcomes.has(column) && !this.carried.has(column);
  }

  private checkAskedNames(path: string): void {
    const names = this.columns.map(({ name }) => name);
    for (const wanted of [...(this.options.text ?? []), ...(this.options.carried ?? [])]) {
      if (names.some((name) => name.toLowerCase() === tidy(wanted).toLowerCase())) continue;
      const near = nearest(wanted, names);
      const hint = near ? `Did you mean ${show(near)}?` : `Its columns are ${show(names)}.`;
      throw new BayescreenError('UNKNOWN_COLUMN', `${path} has no column ${show(wanted)}. ${hint}`);
    }
  }

  /** A row of totals would pass for the best candidate of all. */
  private checkTotals(builders: ColumnBuilder[]): void {
    const last = this.rows - 1;
    const column = builders.find(({ codes, words }) => words[codes[last] - 1] !== '');
    if (!column || last < 2) return;
    const word = column.words[column.codes[last] - 1] ?? '';
    // In a short table, sum and mean may be the levels of a factor.
    const statistic = last >= 10 && /^(sum|mean|average):?$/i.test(word);
    if (!statistic && !/^((grand )?totals?|gesamt|summe|合計|合计):?$/i.test(word)) return;
    if (column.codes.indexOf(column.codes[last]) < last) return;
    const problem = `${show(word)} starts a row of totals, which is no candidate. Delete the row, or rename the cell.`;
    throw invalid(this.locate(last, column.name), problem);
  }

  /** Returns whether some numbers were read with the wrong decimal mark. */
  private settleDecimal(numeric: ColumnBuilder[]): boolean {
    const { mark, misread } = decimalMark(numeric, this.semicolons, this.locate);
    this.plan.decimal = mark;
    if (mark === ',') this.plan.notes.push('Numbers are read with a decimal comma.');
    if (misread) {
      const example = mark === '.' ? '1,234' : '1.234';
      this.plan.notes.push(
        `A number such as ${example} is read as 1234. If not, give ${setting('decimal')}.`,
      );
    }
    return misread;
  }

  private numberNotes(column: ColumnBuilder): string[] {
    checkPercents(column, this.locate);
    const [percent, rounded] = [column.spellings[Spelling.percent], column.spellings[Spelling.rounded]];
    const subject = `Column ${show(column.name)}`;
    const notes = [];
    if (percent) notes.push(`${subject} is in percent: ${show(percent.text)} is read without its sign.`);
    if (rounded) {
      notes.push(
        `${subject} has whole numbers too long to keep exactly, such as ${show(rounded.text)}. If they are names, give ${setting('text', column.name)}.`,
      );
    }
    return notes;
  }

  /** Makes a label a category where the columns that are modelled do not tell the rows apart. */
  private keepRowsApart(columns: Column[], builders: ColumnBuilder[]): void {
    const modelled = columns.flatMap((column, index) => {
      if (column.kind === 'label' || !this.isFeature(builders[index])) return [];
      const cells = column.kind === 'category' ? column.codes : column.values;
      return cells.some(Number.isNaN) ? [] : [cells];
    });
    const keys = Array.from({ length: this.rows }, (_, row) => modelled.map((cells) => cells[row]).join());
    if (modelled.length > 0 && new Set(keys).size === this.rows) return;
    const labels = columns
      .filter((_, index) => this.isFeature(builders[index]))
      .filter((one) => one.kind === 'label');
    const label = labels.find((one) => !this.askedAsText.has(builders[columns.indexOf(one)])) ?? labels[0];
    if (!label) return;
    const codes = Uint8Array.from(label.values, (_, row) => row);
    columns[columns.indexOf(label)] = { kind: 'category', name: label.name, levels: label.values, codes };
  }
}

/**
 * Builds a table from what `pass` adds. Numbers are stored as they stream by, without their text, so a column
 * that turns out to be text, or a mark that turns out to separate thousands, takes a second pass.
 */
export async function buildTable(
  path: string,
  lineOf: string,
  options: ReadOptions,
  pass: (table: TableBuilder) => Promise<void> | void,
): Promise<Table> {
  const plan: Plan = { decimal: options.decimal, text: new Set(), notes: [] };
  for (;;) {
    const builder = new TableBuilder(lineOf, options, plan);
    await pass(builder);
    const table = builder.finish(path);
    if (table) return table;
  }
}
