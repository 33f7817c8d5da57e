import type { FeatureBlock } from '../kernels/engine.js';
import { apply, applyTransposed } from '../kernels/float64/algebra.js';
import { evaluateFeatures } from '../kernels/float64/features.js';
import {
  concatRows,
  dot,
  type Matrix,
  type Points,
  rowOf,
  sliceRows,
  withColumns,
  zeros,
} from '../kernels/matrix.js';
import { covarianceFeatures } from './kernel.js';
import { type Covariance, isExact } from './posterior.js';
import { foldRows } from './regression.js';

/**
 * A stack of rank-one updates to a covariance, for new observations and for fantasies alike. Observing p
 * takes u(x)² from every variance, and adds u(x) z to every mean, where z is the standardised outcome and
 *
 *     u(x) = cov(x, p) / √(var(p) + noise) = row · φ(x).
 *
 * The exact model's φ gains the correlation with p as one more feature.
 */
export class Updates<Base extends Covariance = Covariance> {
  readonly base: Base;
  readonly points: Points[] = [];
  /** Whether each update adds a feature. */
  readonly grows: boolean;
  readonly #rows: Matrix;

  constructor(base: Base, capacity: number) {
    this.base = base;
    this.grows = isExact(base);
    this.#rows = zeros(capacity, this.length(capacity));
  }

  /** The length of φ after `count` updates. */
  length(count: number): number {
    return this.base.reduction.columns + (this.grows ? count : 0);
  }

  /** The length of φ when the stack is full. */
  get width(): number {
    return this.#rows.columns;
  }

  /** φ after `count` updates. */
  features(count: number): FeatureBlock {
    const { prior, points, features } = this.base;
    if (!this.grows || count === 0) return features;
    return covarianceFeatures(prior, concatRows([points, ...this.points.slice(0, count)]));
  }

  row(index: number): Float64Array {
    return rowOf(this.#rows, index).subarray(0, this.length(index + 1));
  }

  /** Rows `from` up to `to`, as wide as φ is after `count` updates. */
  rows(from: number, to: number, count = to): Matrix {
    return withColumns(sliceRows(this.#rows, from, to), this.length(count));
  }

  push(point: Points): void {
    const { reduction, priorConstant, priorScale, prior } = this.base;
    const count = this.points.length;
    const stack = sliceRows(this.#rows, 0, count);
    const phi = evaluateFeatures(this.features(count), point).data;
    const reduced = apply(reduction, phi.subarray(0, reduction.columns));
    const earlier = apply(stack, phi);
    const variance =
      priorConstant + priorScale * dot(phi, phi) - dot(reduced, reduced) - dot(earlier, earlier);
    const known = applyTransposed(stack, earlier);
    for (const [k, value] of applyTransposed(reduction, reduced).entries()) known[k] += value;

    const row = rowOf(this.#rows, count).fill(0);
    const deviation = Math.sqrt(Math.max(variance, 0) + prior.noise);
    for (let k = 0; k < phi.length; k++) row[k] = (priorScale * phi[k] - known[k]) / deviation;
    if (this.grows) row[phi.length] = priorConstant / deviation;
    this.points.push(point);
  }

  truncate(count: number): void {
    this.points.length = count;
  }

  /** The covariance that has observed every point. */
  merged(): Covariance {
    const { base } = this;
    const count = this.points.length;
    const rows = this.rows(0, count);
    const full = !this.grows && base.reduction.rows >= base.reduction.columns;
    return {
      ...base,
      points: concatRows([base.points, ...this.points]),
      features: this.features(count),
      reduction: full
        ? foldRows(base.reduction, rows)
        : concatRows([withColumns(base.reduction, rows.columns), rows]),
    };
  }
}
