import { squaredDistances } from '../kernels/float64/algebra.js';
import { hammingDistances } from '../kernels/float64/features.js';
import { type BitMatrix, isBits, type Matrix, type Points, sliceRows } from '../kernels/matrix.js';
import type { Random } from '../model/random.js';
import { randomOpenIds } from './id-sets.js';
import type { Screening } from './screening.js';

/** Choosing among a sample of this many a pick spreads a batch without sending it all to the pool's outliers. */
const SAMPLE_PER_PICK = 32;
const MOST_SAMPLED = 4096;
const MOST_AVOIDED = 1024;

/** A batch for when there is nothing to model: each pick is the farthest from those before and from `tried`. */
export async function spreadBatch(
  { pool, closed, breathe }: Pick<Screening, 'pool' | 'closed' | 'breathe'>,
  tried: Points,
  size: number,
  random: Random,
): Promise<number[]> {
  const wanted = Math.max(size, Math.min(MOST_SAMPLED, SAMPLE_PER_PICK * (size + tried.rows)));
  const ids = randomOpenIds(pool.rows, closed, Math.min(wanted, pool.rows - closed.length), random);
  if (size >= MOST_SAMPLED) return ids;
  const sample = pool.gather(ids);
  const nearest = new Float64Array(ids.length).fill(Infinity);
  const avoid = async (points: Points, row: number) => {
    const point = sliceRows(points, row, row + 1);
    const { data } = isBits(sample)
      ? hammingDistances(point as BitMatrix, sample)
      : squaredDistances(point as Matrix, sample);
    for (let i = 0; i < data.length; i++) nearest[i] = Math.min(nearest[i], data[i]);
    await breathe();
  };
  for (let row = Math.max(0, tried.rows - MOST_AVOIDED); row < tried.rows; row++) await avoid(tried, row);
  const picks: number[] = [];
  while (picks.length < size) {
    let farthest = 0;
    // Of equal distances the first wins, whatever rounding says, and the sample is in random order.
    for (let i = 1; i < ids.length; i++) if (nearest[i] > nearest[farthest] + 1e-9) farthest = i;
    picks.push(ids[farthest]);
    nearest[farthest] = -1;
    await avoid(sample, farthest);
  }
  return picks;
}
