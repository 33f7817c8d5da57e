import { show } from '../errors.js';

/** In fewer rows, text that differs in every row may well be a factor with one row a level. */
export const FEWEST_LABEL_ROWS = 20;

/** In fewer rows, text with a few repeats may well be a factor with some replicates. */
const FEWEST_ROWS_WITH_REPEATS = 100;

/** Whether over nine rows in ten bring a new value. */
export function isNearlyDistinct(distinct: number, rows: number): boolean {
  return 10 * distinct > 9 * rows;
}

/** Whether text with `distinct` values only names its rows. A level seen once tells a model nothing of others. */
export function isLabel(distinct: number, rows: number): boolean {
  return distinct === rows || (rows >= FEWEST_ROWS_WITH_REPEATS && isNearlyDistinct(distinct, rows));
}

/** What to do when labels are all that there is. */
export function onlyLabels(names: readonly string[]): string {
  return (
    `Text that differs in nearly every row is only a label: ${names.map(show).join(', ')}. ` +
    'Add columns that describe each candidate, such as its composition, descriptors or fingerprint bits.'
  );
}
