import { BayescreenError, show } from '../errors.js';
import { nearest } from '../options.js';
import { checkId, toRecord } from './cells.js';
import type { Cell, Column } from './column.js';
import { pickStreamed } from './streamed.js';

/** Named, typed columns of equal length, as `readTable` returns them. Methods never change a table. */
export class Table {
  /** The number of rows. */
  readonly rows: number;
  /** The columns, in order. */
  readonly columns: readonly Column[];
  /** The columns' names, in order. */
  readonly names: readonly string[];
  /** The reader's remarks on how the file was read. */
  readonly notes: readonly string[];

  /** Wraps `columns`, each `rows` long, without copying them. */
  constructor(columns: readonly Column[], rows: number, notes: readonly string[] = []) {
    this.rows = rows;
    this.columns = columns;
    this.names = columns.map((column) => column.name);
    this.notes = notes;
  }

  /** The column of this name, or else the one that has it when case and surrounding spaces are ignored. */
  column(name: string): Column {
    const wanted = String(name);
    const exact = this.names.indexOf(wanted);
    if (exact >= 0) return this.columns[exact];
    const loose = this.columns.filter((column) => fold(column.name) === fold(wanted));
    if (loose.length === 1) return loose[0];
    const near = nearest(wanted.trim(), this.names);
    let hint = `The columns are ${list(this.names)}.`;
    if (loose.length > 1) hint = `It could be any of ${list(loose.map((column) => column.name))}.`;
    else if (near !== undefined) hint = `Did you mean ${show(near)}?`;
    throw new BayescreenError('UNKNOWN_COLUMN', `The table has no column ${show(name)}. ${hint}`);
  }

  /** A column's numbers, `NaN` where a cell is missing, and not a copy. Booleans are 1 and 0. */
  numbers(name: string): Float64Array {
    const column = this.column(name);
    if (column.kind === 'number') return column.values;
    if (column.kind === 'boolean') return Float64Array.from(column.values);
    const texts = column.kind === 'category' ? column.levels : column.values;
    const example = texts.find((text) => Number.isNaN(Number(text))) ?? texts[0];
    throw new BayescreenError(
      'INVALID_TABLE',
      `Column ${show(column.name)} holds text such as ${show(example)}, not numbers.`,
    );
  }

  /** A table without the named columns. It shares the others with this one. */
  drop(...names: readonly (string | readonly string[])[]): Table {
    const dropped = new Set(names.flat().map((name) => this.column(name)));
    const kept = this.columns.filter((column) => !dropped.has(column));
    return new Table(kept, this.rows, this.notes);
  }

  /** A table of the given rows, in the given order. Each column keeps its kind. */
  take(ids: ArrayLike<number>): Table {
    const rows = Array.from(ids, (id) => checkId(id, this.rows));
    const streamed = pickStreamed(this.columns, rows);
    const columns = this.columns.map((column) => streamed.get(column) ?? takeColumn(column, rows));
    return new Table(columns, rows.length, this.notes);
  }

  /** One row by column name. A missing number is `NaN`; a `pending` or `failed` mark is that text. */
  row(id: number): Record<string, Cell> {
    checkId(id, this.rows);
    const streamed = pickStreamed(this.columns, [id]);
    return toRecord(this.names, (j) => {
      const picked = streamed.get(this.columns[j]);
      return picked ? cellOf(picked, 0) : cellOf(this.columns[j], id);
    });
  }
}

const fold = (name: string) => name.trim().toLowerCase();

function list(names: readonly string[]): string {
  const shown = names.slice(0, 12).map(show).join(', ');
  return names.length > 12 ? `${shown} and ${names.length - 12} more` : shown;
}

function cellOf(column: Column, id: number): Cell {
  if (column.kind === 'number') return column.marks?.get(id) ?? column.values[id];
  if (column.kind === 'boolean') return column.values[id] !== 0;
  return column.kind === 'category' ? column.levels[column.codes[id]] : column.values[id];
}

function takeColumn(column: Column, ids: readonly number[]): Column {
  const { kind, name } = column;
  if (kind === 'label') return { kind, name, values: ids.map((id) => column.values[id]) };
  if (kind === 'boolean') return { kind, name, values: Uint8Array.from(ids, (id) => column.values[id]) };
  if (kind === 'category') {
    const recoded = new Map<number, number>();
    const codes = Uint32Array.from(ids, (id) => {
      const code = column.codes[id];
      if (!recoded.has(code)) recoded.set(code, recoded.size);
      return recoded.get(code) as number;
    });
    return { kind, name, levels: Array.from(recoded.keys(), (code) => column.levels[code]), codes };
  }
  const values = Float64Array.from(ids, (id) => column.values[id]);
  const marks = new Map<number, 'pending' | 'failed'>();
  ids.forEach((id, i) => {
    const mark = column.marks?.get(id);
    if (mark) marks.set(i, mark);
  });
  return marks.size > 0 ? { kind, name, values, marks } : { kind, name, values };
}
