import { BayescreenError, show } from '../errors.js';
import type { Cell } from './column.js';

/** A plain record. A name such as `__proto__` becomes a property like any other. */
export function toRecord(names: readonly string[], cell: (column: number) => Cell): Record<string, Cell> {
  return Object.fromEntries(names.map((name, j) => [name, cell(j)]));
}

/** Returns `id` when it is one of `rows` rows. */
export function checkId(id: unknown, rows: number): number {
  if (typeof id === 'number' && Number.isInteger(id) && id >= 0 && id < rows) return id;
  throw new BayescreenError('INVALID_ID', `${show(id)} is not a row: ids run from 0 to ${rows - 1}.`);
}

/** Refuses a run of rows that does not lie within `rows`. */
export function checkSpan(start: number, count: number, rows: number): void {
  const whole = Number.isInteger(start) && Number.isInteger(count);
  if (whole && start >= 0 && count >= 0 && start + count <= rows) return;
  throw new BayescreenError('INVALID_ID', `${count} rows from row ${start} do not lie within ${rows} rows.`);
}

/** Whether `value` is an array or a typed array. */
export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

/** Whether `value` is an object that is not a list. */
export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !isList(value);
}

/** The kind of column that can hold `value`, if any can. */
export function kindOf(value: unknown): 'number' | 'boolean' | 'category' | undefined {
  if (typeof value === 'number') return Number.isFinite(value) ? 'number' : undefined;
  if (typeof value === 'boolean') return 'boolean';
  return typeof value === 'string' ? 'category' : undefined;
}

/** What a message calls the cells of each kind of column. */
export const EXPECTED = {
  number: 'a finite number',
  boolean: 'true or false',
  category: 'text',
  any: 'a finite number, text, true or false',
} as const;

export function invalidCandidates(message: string): BayescreenError {
  return new BayescreenError('INVALID_CANDIDATES', message);
}

/** The error for a cell of the candidates, or of some points, that is not what it `must` be. */
export function badCell(
  row: number,
  name: string,
  value: unknown,
  must: string,
  of = 'candidates',
): BayescreenError {
  const found = Number.isNaN(value) ? 'is missing (blank or NaN)' : `is ${show(value)}`;
  return invalidCandidates(
    `In row ${row} of the ${of} (counting from 0), column ${show(name)} ${found}. It must be ${must}.`,
  );
}
