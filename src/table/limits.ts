import { BayescreenError } from '../errors.js';

/** The most candidates in a pool: ids fit a signed 32-bit integer on every engine. */
const MAX_ROWS = 2 ** 31 - 1;

/** The most encoded columns of a dense pool. A category takes one for each of its levels. */
export const MAX_DENSE_WIDTH = 4096;

/** The most columns of a pool of packed bits. */
export const MAX_BITS = 16384;

/** Data of 0s and 1s with more columns than this is packed without being asked. */
export const WIDE_BITS = 64;

/** A count with thousands separators. The first call of `toLocaleString` would take tens of milliseconds. */
export function grouped(count: number | bigint): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** Refuses more than {@link MAX_ROWS} rows. `subject` starts the message. */
export function checkRowLimit(subject: string, rows: number | bigint): void {
  if (rows <= MAX_ROWS) return;
  throw new BayescreenError(
    'LIMIT_EXCEEDED',
    `${subject} has ${grouped(rows)} rows, and the limit is ${grouped(MAX_ROWS)}.`,
  );
}

/** Refuses more columns than any layout takes. */
export function checkColumnLimit(subject: string, columns: number): void {
  if (columns <= MAX_BITS) return;
  throw new BayescreenError(
    'LIMIT_EXCEEDED',
    `${subject} has ${grouped(columns)} columns. The limit is ${grouped(MAX_DENSE_WIDTH)}, ` +
      `or ${grouped(MAX_BITS)} when every value is 0 or 1.`,
  );
}

/** A typed array whose length the input decides, or an error when it cannot be had. */
export function allocate<T>(Type: new (length: number) => T, length: number): T {
  try {
    return new Type(length);
  } catch (cause) {
    throw new BayescreenError('LIMIT_EXCEEDED', `${grouped(length)} values do not fit in memory.`, { cause });
  }
}
