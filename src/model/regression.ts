// Bayesian linear regression on random features. The weights' prior covariance is s I, and their posterior
// covariance is s I − Rᵀ R, with s the `priorScale` and R the `reduction`.
import { type FeatureBlock, featureCount } from '../kernels/engine.js';
import {
  apply,
  applyTransposed,
  gram,
  inverseTransposed,
  products,
  solveRows,
} from '../kernels/float64/algebra.js';
import { evaluateFeatures } from '../kernels/float64/features.js';
import {
  concatRows,
  type Matrix,
  type Points,
  rowsOf,
  selectRows,
  transpose,
  zeros,
} from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';
import type { Prior, RandomFeatures } from './kernel.js';
import { type Covariance, factor, inChunks, scale } from './posterior.js';

export async function regressionCovariance(
  prior: Prior,
  { block, scale: s }: RandomFeatures,
  points: Points,
  breathe: Breathe,
): Promise<Covariance> {
  const common = { points, features: block, priorConstant: 0 };
  const m = featureCount(block);
  if (points.rows < m) {
    // R = s L⁻¹ Φ, with L Lᵀ = s Φ Φᵀ + noise I.
    const phi = evaluateFeatures(block, points);
    const { lower, shift: noise } = factor(scale(gram(phi), s), prior.noise);
    const reduction = scale(transpose(solveRows(transpose(phi), lower)), s);
    return { ...common, prior: { ...prior, noise }, priorScale: s, reduction };
  }
  const moment = zeros(m, m);
  for (const { phi } of inChunks(block, points)) {
    const { data } = gram(transpose(phi));
    for (let i = 0; i < data.length; i++) moment.data[i] += data[i];
    await breathe();
  }
  // The posterior covariance is noise s (s ΦᵀΦ + noise I)⁻¹, and Rᵀ R is s I less that.
  const { lower, shift: noise } = factor(scale(moment, s), prior.noise);
  await breathe();
  const explained = scale(gram(inverseTransposed(lower)), -noise * s);
  for (let i = 0; i < m; i++) explained.data[i * (m + 1)] += s;
  await breathe();
  const leading = leadingRows(explained, moment, block, points);
  const { data } = gram(transpose(leading));
  for (let i = 0; i < data.length; i++) explained.data[i] -= data[i];
  await breathe();
  const root = factor(explained, 1e-13 * s);
  const reduction = concatRows([leading, transpose(root.lower)]);
  return { ...common, prior: { ...prior, noise }, priorScale: s + root.shift, reduction };
}

/**
 * The first rows of a triangular R explain little variance, and so bound it poorly. These m / 8 rows go in front,
 * and explain most: with P near the principal directions of φ, found by one power step from a few observations,
 * they are (P G Pᵀ)^(−½) P G, whose square never exceeds G = Rᵀ R.
 */
function leadingRows(explained: Matrix, moment: Matrix, block: FeatureBlock, points: Points): Matrix {
  const count = 8 * Math.floor(explained.rows / 64);
  if (count === 0) return zeros(0, explained.rows);
  const some = Array.from({ length: count }, (_, i) => Math.floor((i * points.rows) / count));
  const orthonormal = (rows: Matrix) => whiten(rows, gram(rows), 1e-12);
  const start = orthonormal(evaluateFeatures(block, selectRows(points, some)));
  const directions = orthonormal(products(start, moment));
  const image = products(directions, explained);
  return whiten(image, products(image, directions), 1e-6);
}

/** L⁻¹ rows, where L Lᵀ is `inner` with this share of its first entry added to the diagonal. */
function whiten(rows: Matrix, inner: Matrix, jitter: number): Matrix {
  const { lower } = factor(inner, Math.max(jitter * inner.data[0], Number.MIN_VALUE));
  return transpose(solveRows(transpose(rows), lower));
}

/** Rotates further rows into the upper triangle that ends R, so that Rᵀ R gains their outer products. */
export function foldRows(reduction: Matrix, rows: Matrix): Matrix {
  const m = reduction.columns;
  const whole = reduction.data.slice();
  const data = whole.subarray(whole.length - m * m);
  for (const row of rowsOf({ ...rows, data: rows.data.slice() })) {
    for (let i = 0; i < m; i++) {
      const length = Math.hypot(data[i * m + i], row[i]);
      const cos = data[i * m + i] / length;
      const sin = row[i] / length;
      for (let k = i; k < m; k++) {
        const upper = data[i * m + k];
        data[i * m + k] = cos * upper + sin * row[k];
        row[k] = cos * row[k] - sin * upper;
      }
    }
  }
  return { ...reduction, data: whole };
}

/**
 * The weights' posterior mean. Multiplying by s I − Rᵀ R cancels digits when the noise is small, so the result
 * is refined on the residual of the normal equations until it settles.
 */
export function regressionWeights(covariance: Covariance, residuals: Float64Array): Float64Array {
  const { features, points, reduction, priorScale, prior } = covariance;
  const weights = new Float64Array(reduction.columns);
  for (let round = 0, last = Infinity; round < 8; round++) {
    const pull = weights.map((weight) => -weight / priorScale);
    for (const { from, phi } of inChunks(features, points)) {
      const misfit = apply(phi, weights).map((fitted, i) => (residuals[from + i] - fitted) / prior.noise);
      const part = applyTransposed(phi, misfit);
      for (let k = 0; k < pull.length; k++) pull[k] += part[k];
    }
    const known = applyTransposed(reduction, apply(reduction, pull));
    const step = pull.map((value, k) => priorScale * value - known[k]);
    const size = largest(step);
    if (size >= last) break;
    for (let k = 0; k < step.length; k++) weights[k] += step[k];
    if (size <= 1e-7 * largest(weights)) break;
    last = size;
  }
  return weights;
}

function largest(values: Float64Array): number {
  return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}
