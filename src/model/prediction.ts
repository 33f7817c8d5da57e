import { squaredNorms } from '../kernels/float64/algebra.js';
import { type Points, transpose } from '../kernels/matrix.js';
import { quantile } from './normal.js';
import { isExact, moments, type Posterior } from './posterior.js';
import type { Model } from './surrogate.js';
import type { Warp } from './warp.js';

/** Beliefs about an outcome at several points, in the user's units. */
export interface Prediction {
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  /** The ends of the central 95% interval. After a warp it need not be symmetric about the mean. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

const Z_95 = quantile(0.975);

/** The trapezoid rule against the normal density. */
const NODES = Float64Array.from({ length: 21 }, (_, k) => (k - 10) / 2);
const DENSITIES = NODES.map((z) => Math.exp(-0.5 * z * z));
const WEIGHTS = DENSITIES.map((density) => density / DENSITIES.reduce((sum, other) => sum + other));

/** The latent function at the points or, with `noise`, a new measurement. `sign` is −1 when minimising. */
export function predict(
  { posterior, warp }: Model,
  sign: number,
  points: Points,
  noise: boolean,
): Prediction {
  const { mean, variance } = moments(posterior, points);
  return unwarp(warp, sign, mean, noise ? variance.map((value) => value + posterior.prior.noise) : variance);
}

/** Each observation as the others predict it, noise included, under the same hyperparameters and warp. */
export function leaveOneOut({ posterior, warp, values }: Model, sign: number): Prediction {
  const { means, variances } = heldOut(posterior, values);
  return unwarp(warp, sign, means, variances);
}

/** The same on the model's scale. */
export function heldOut(
  posterior: Posterior,
  values: Float64Array,
): { means: Float64Array; variances: Float64Array } {
  const { variance: signal, noise } = posterior.prior;
  // With C the covariance of the observations, these are the diagonal of C⁻¹, and C⁻¹ (y − mean).
  let precisions: Float64Array;
  let alpha: Float64Array;
  if (isExact(posterior)) {
    precisions = squaredNorms(transpose(posterior.reduction)).map((square) => square / signal ** 2);
    alpha = posterior.weights.map((weight) => weight / signal);
  } else {
    const { mean, variance } = moments(posterior, posterior.points);
    precisions = variance.map((value) => Math.max((1 - value / noise) / noise, 1 / (2 * signal + noise)));
    alpha = mean.map((value, i) => (values[i] - value) / noise);
  }
  const means = values.map((value, i) => value - alpha[i] / precisions[i]);
  return { means, variances: precisions.map((precision) => 1 / precision) };
}

export function emptyPrediction(size: number): Prediction {
  const blank = () => new Float64Array(size);
  return { mean: blank(), sd: blank(), lower: blank(), upper: blank() };
}

function unwarp(warp: Warp, sign: number, means: Float64Array, variances: Float64Array): Prediction {
  const out = emptyPrediction(means.length);
  for (let i = 0; i < means.length; i++) {
    const sd = Math.sqrt(variances[i]);
    const median = warp.inverse(means[i]);
    // Moments about the median, in units of the outcomes' spread, lose nothing to an offset or a scale.
    let first = 0;
    let second = variances[i];
    if (warp.name !== 'none') {
      second = 0;
      for (let k = 0; k < NODES.length; k++) {
        const gap = (warp.inverse(means[i] + sd * NODES[k]) - median) / warp.spread;
        first += WEIGHTS[k] * gap;
        second += WEIGHTS[k] * gap * gap;
      }
    }
    out.mean[i] = sign * (median + warp.spread * first);
    out.sd[i] = warp.spread * Math.sqrt(Math.max(0, second - first * first));
    out.lower[i] = sign * warp.inverse(means[i] - sign * Z_95 * sd);
    out.upper[i] = sign * warp.inverse(means[i] + sign * Z_95 * sd);
  }
  return out;
}
