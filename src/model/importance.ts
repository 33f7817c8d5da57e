import { isBits, type Points, selectRows } from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';
import { means } from './posterior.js';
import type { Random } from './random.js';
import type { Model } from './surrogate.js';

/** How much the model relies on one of the user's columns. */
export interface Importance {
  readonly column: string;
  /**
   * The rise in the model's mean squared error on the observations when the column is shuffled, as a share of
   * the variance of the warped outcomes. It is near 0 for a column that does not matter.
   */
  readonly importance: number;
  /** Its standard deviation over the shuffles. */
  readonly sd: number;
}

interface Span {
  readonly name: string;
  readonly start: number;
  readonly size: number;
}

const SHUFFLES = 8;
const MOST_ROWS = 512;

export async function permutationImportance(
  { posterior, values }: Model,
  columns: readonly Span[],
  random: Random,
  step: Breathe,
): Promise<Importance[]> {
  const rows = random.sample(values.length, Math.min(values.length, MOST_ROWS));
  const points = selectRows(posterior.points, rows);
  const errors = means(posterior, points).map((mean, i) => (mean - values[rows[i]]) ** 2);
  const orders = Array.from({ length: SHUFFLES }, () => random.sample(rows.length, rows.length));
  const average = values.reduce((sum, value) => sum + value) / values.length;
  const total =
    (values.reduce((sum, value) => sum + (value - average) ** 2, 0) / values.length || 1) * rows.length;
  const out: Importance[] = [];
  for (const column of columns) {
    const rises = orders.map((order) => {
      const { changed, shuffled } = shuffle(points, column, order);
      const after = means(posterior, shuffled);
      return changed.reduce((sum, i, at) => sum + (after[at] - values[rows[i]]) ** 2 - errors[i], 0) / total;
    });
    const importance = rises.reduce((sum, rise) => sum + rise) / SHUFFLES;
    const sd = Math.hypot(...rises.map((rise) => rise - importance)) / Math.sqrt(SHUFFLES - 1);
    out.push({ column: column.name, importance, sd });
    await step();
  }
  return out;
}

/** The rows that a shuffle of one column changes, which for a rare bit are few, and what they become. */
function shuffle(points: Points, { start, size }: Span, order: readonly number[]) {
  const { columns, data } = points;
  const bits = isBits(points);
  const [first, mask] = bits ? [start >>> 5, 1 << (start & 31)] : [start, 0];
  const cells = (row: number) => data.subarray(row * columns + first, row * columns + first + size);
  const differs = (i: number, j: number) =>
    bits
      ? ((data[i * columns + first] ^ data[j * columns + first]) & mask) !== 0
      : cells(i).some((value, k) => value !== data[j * columns + first + k]);
  const changed = [...order.keys()].filter((i) => differs(i, order[i]));
  const shuffled = selectRows(points, changed);
  for (const [at, i] of changed.entries()) {
    if (bits) shuffled.data[at * columns + first] ^= mask;
    else shuffled.data.set(cells(order[i]), at * columns + first);
  }
  return { changed, shuffled };
}
