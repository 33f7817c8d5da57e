import { type FeatureBlock, featureCount } from '../kernels/engine.js';
import { apply, cholesky, products, squaredNorms } from '../kernels/float64/algebra.js';
import { evaluateFeatures } from '../kernels/float64/features.js';
import { type Matrix, type Points, sliceRows } from '../kernels/matrix.js';
import type { Prior } from './kernel.js';

/**
 * What either model believes about covariances, which does not depend on the outcomes:
 *
 *     variance(x) = priorConstant + priorScale ‖φ(x)‖² − ‖reduction φ(x)‖²
 *
 * The exact model's φ is the column of correlations with the observations, and its `priorScale` is zero.
 * Random features have a `priorConstant` of zero.
 */
export interface Covariance {
  readonly prior: Prior;
  /** The observed points. */
  readonly points: Points;
  readonly features: FeatureBlock;
  readonly priorConstant: number;
  readonly priorScale: number;
  /** n × m while n < m, and after that up to m / 8 rows above an upper triangle. */
  readonly reduction: Matrix;
}

/** A covariance and a mean: mean(x) = prior.mean + weights · φ(x). */
export interface Posterior extends Covariance {
  readonly weights: Float64Array;
}

export function isExact({ features }: Covariance): boolean {
  return features.kind === 'radial' || features.kind === 'bits';
}

/** The latent variance of each row of φ. Rounding can leave it a little below zero. */
export function variances({ priorConstant, priorScale, reduction }: Covariance, phi: Matrix): Float64Array {
  const explained = squaredNorms(products(phi, reduction));
  const norms = priorScale ? squaredNorms(phi) : undefined;
  return explained.map((value, i) => priorConstant + (norms ? priorScale * norms[i] : 0) - value);
}

/** The latent function's mean at each point. */
export function means({ features, weights, prior }: Posterior, points: Points): Float64Array {
  const out = new Float64Array(points.rows);
  for (const { from, phi } of inChunks(features, points)) out.set(apply(phi, weights), from);
  return out.map((value) => value + prior.mean);
}

/** The latent function's mean and variance at each point. */
export function moments(
  posterior: Posterior,
  points: Points,
): { mean: Float64Array; variance: Float64Array } {
  const [mean, variance] = [new Float64Array(points.rows), new Float64Array(points.rows)];
  for (const { from, phi } of inChunks(posterior.features, points)) {
    mean.set(apply(phi, posterior.weights), from);
    variance.set(variances(posterior, phi), from);
  }
  return {
    mean: mean.map((value) => value + posterior.prior.mean),
    variance: variance.map((v) => Math.max(v, 0)),
  };
}

/** The points to take at a time, so that their φ fills a few megabytes. */
export function chunkRows(features: number): number {
  return Math.max(256, Math.min(4096, Math.floor(2 ** 18 / features)));
}

/** φ of the points, a chunk at a time. */
export function* inChunks(features: FeatureBlock, points: Points): Generator<{ from: number; phi: Matrix }> {
  const size = chunkRows(featureCount(features));
  for (let from = 0; from < points.rows; from += size) {
    yield {
      from,
      phi: evaluateFeatures(features, sliceRows(points, from, Math.min(points.rows, from + size))),
    };
  }
}

/** Factors A + shift I, for a positive semi-definite A, raising the shift if rounding makes that necessary. */
export function factor(a: Matrix, shift: number): { lower: Matrix; shift: number } {
  for (; Number.isFinite(shift); shift *= 10) {
    const lower = cholesky(a, shift);
    if (lower) return { lower, shift };
  }
  throw new RangeError('A covariance matrix holds a value that is not finite.');
}

/** Multiplies a matrix by a number, in place. */
export function scale(matrix: Matrix, by: number): Matrix {
  const { data } = matrix;
  for (let i = 0; i < data.length; i++) data[i] *= by;
  return matrix;
}
