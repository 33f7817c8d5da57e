import { BayescreenError, show } from '../errors.js';
import type { Cell, Column } from './column.js';

/** A plain record. A name such as `__proto__` becomes a property like any other. */
export function toRecord(names: readonly string[], cell: (column: number) => Cell): Record<string, Cell> {
  return Object.fromEntries(names.map((name, j) => [name, cell(j)]));
}

/** Returns `id` when it is one of `rows` rows. */
export function checkId(id: unknown, rows: number): number {
  if (typeof id === 'number' && Number.isInteger(id) && id >= 0 && id < rows) return id;
  throw new BayescreenError('INVALID_ID', `${show(id)} is not a row: ids run from 0 to ${rows - 1}.`);
}

/** A column's cell as the user wrote it: a mark is its text, and another missing number is `NaN`. */
export function cellOf(column: Column, id: number): Cell {
  if (column.kind === 'number') return column.marks?.get(id) ?? column.values[id];
  if (column.kind === 'boolean') return column.values[id] !== 0;
  return column.kind === 'category' ? column.levels[column.codes[id]] : column.values[id];
}
