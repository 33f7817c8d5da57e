// What `warp: 'auto'` does.
import { type Points, selectRows } from '../kernels/matrix.js';
import { exactCovariance, exactWeights } from './exact.js';
import { BLOCK_SIZE } from './fit.js';
import type { Prior } from './kernel.js';
import { heldOut } from './prediction.js';
import type { Random } from './random.js';
import { fitWarp, type Warp } from './warp.js';

/** A warp, and the hyperparameters that were learned under it. */
export interface Warped {
  readonly warp: Warp;
  readonly prior: Prior;
}

/** Fewer observations than this cannot tell two warps apart. */
const LEAST_OBSERVATIONS = 8;
/** With more, a second fit is not worth its time unless the error is small enough for the kinks to matter. */
const QUICKLY_FITTED = 40;
const SMALL_ERROR = 0.3;
/** The warp that is not the preferred one has to cut the error to this share. */
const CLEAR_GAIN = 0.7;

/**
 * Ranks withstand outliers and long tails, but they put kinks into a smooth function and distort trade-offs.
 * So one objective prefers ranks, several prefer the outcomes as they are, and either choice gives way when the
 * other predicts the order of held-out observations clearly better. `learn` fits hyperparameters under a warp.
 */
export async function chooseWarp(
  points: Points,
  outcomes: Float64Array,
  objectives: number,
  learn: (warp: Warp) => Promise<Warped>,
  random: Random,
): Promise<Warped> {
  const [ranks, plain] = [fitWarp('rank', outcomes), fitWarp('none', outcomes)];
  const preferred = await learn(objectives > 1 ? plain : ranks);
  if (points.rows < LEAST_OBSERVATIONS || outcomes.every((y) => y === outcomes[0])) return preferred;
  const rows = random.sample(points.rows, Math.min(points.rows, BLOCK_SIZE));
  const [sample, measured] = [selectRows(points, rows), Float64Array.from(rows, (row) => outcomes[row])];
  const error = orderError(preferred, ranks, sample, measured);
  if (objectives === 1 && points.rows > QUICKLY_FITTED && error > SMALL_ERROR) return preferred;
  const other = await learn(objectives > 1 ? ranks : plain);
  return orderError(other, ranks, sample, measured) < CLEAR_GAIN * error ? other : preferred;
}

/** The mean absolute error of leave-one-out predictions, as normal scores. They stay within the observed range. */
function orderError({ warp, prior }: Warped, ranks: Warp, points: Points, outcomes: Float64Array): number {
  const values = outcomes.map(warp.forward);
  const covariance = exactCovariance(prior, points);
  const weights = exactWeights(
    covariance,
    values.map((value) => value - prior.mean),
  );
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const errors = heldOut({ ...covariance, weights }, values).means.map((mean, i) => {
    const predicted = warp.inverse(Math.min(most, Math.max(least, mean)));
    return Math.abs(ranks.forward(predicted) - ranks.forward(outcomes[i]));
  });
  return errors.reduce((sum, error) => sum + error) / errors.length;
}
