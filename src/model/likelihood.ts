import {
  apply,
  cholesky,
  gram,
  inverseTransposed,
  products,
  squaredDistances,
} from '../kernels/float64/algebra.js';
import {
  applyRadial,
  evaluateFeatures,
  hammingDistances,
  scaleColumns,
} from '../kernels/float64/features.js';
import { dot, isBits, type Matrix, type Points, transpose } from '../kernels/matrix.js';
import { covarianceFeatures, type Prior } from './kernel.js';
import { scale } from './posterior.js';

/** −log p(y), and its derivatives by the logarithms of the hyperparameters. */
export interface Evidence {
  readonly value: number;
  /** The constant mean that was given, or else the likeliest one. */
  readonly mean: number;
  /** By each encoded column's lengthscale; for bits, by the one that they share. */
  readonly lengthscales: Float64Array;
  readonly variance: number;
  readonly noise: number;
}

/** The exact model's marginal likelihood of some observations, as a function of the hyperparameters. */
export class Likelihood {
  readonly #points: Points;
  readonly #values: Float64Array;
  /** Hamming distances or Tanimoto similarities, which no hyperparameter changes. */
  #bitPairs: Matrix | undefined;

  constructor(points: Points, values: Float64Array) {
    this.#points = points;
    this.#values = values;
  }

  /**
   * With C = variance K + noise I and α = C⁻¹ (y − mean), the derivative by any θ is ½ Σ G ∘ ∂C/∂θ, where
   * G = C⁻¹ − α αᵀ. Returns undefined when C cannot be factored.
   */
  evaluate(prior: Omit<Prior, 'mean'> & { mean?: number }): Evidence | undefined {
    const y = this.#values;
    const n = y.length;
    const { correlations, slopes } = this.#correlations({ mean: 0, ...prior });
    const lower = cholesky(scale(correlations, prior.variance), prior.noise);
    if (!lower) return undefined;
    const inverse = gram(inverseTransposed(lower));
    const totals = apply(inverse, new Float64Array(n).fill(1));
    const mean = prior.mean ?? dot(totals, y) / totals.reduce((sum, total) => sum + total);
    const residuals = y.map((value) => value - mean);
    const alpha = apply(inverse, residuals);
    const misfit = dot(alpha, residuals);

    let value = 0.5 * (misfit + n * Math.log(2 * Math.PI));
    let trace = 0;
    for (let i = 0; i < n; i++) {
      value += Math.log(lower.data[i * (n + 1)]);
      trace += inverse.data[i * (n + 1)] - alpha[i] * alpha[i];
    }
    const noise = 0.5 * prior.noise * trace;
    // Σ G ∘ C is n − misfit, and the variance takes what the noise leaves of it.
    const variance = 0.5 * (n - misfit) - noise;
    if (!slopes) return { value, mean, lengthscales: new Float64Array(1), variance, noise };
    const weights = inverse.data;
    for (let i = 0, at = 0; i < n; i++) {
      for (let j = 0; j < n; j++, at++) weights[at] = (weights[at] - alpha[i] * alpha[j]) * slopes[at];
    }
    const lengthscales = this.#weightedSquares(inverse).map(
      (sum, k) => 0.5 * prior.variance * prior.scales[k] ** 2 * sum,
    );
    return { value, mean, lengthscales, variance, noise };
  }

  #correlations(prior: Prior): { correlations: Matrix; slopes?: Float64Array } {
    const points = this.#points;
    if (prior.kernel === 'tanimoto') {
      this.#bitPairs ??= evaluateFeatures(covarianceFeatures(prior, points), points);
      return { correlations: { ...this.#bitPairs, data: this.#bitPairs.data.slice() } };
    }
    let correlations: Matrix;
    if (isBits(points)) {
      this.#bitPairs ??= hammingDistances(points, points);
      correlations = scale({ ...this.#bitPairs, data: this.#bitPairs.data.slice() }, prior.scales[0] ** 2);
    } else {
      const scaled = scaleColumns(points, prior.scales);
      correlations = squaredDistances(scaled, scaled);
    }
    const slopes = new Float64Array(correlations.data.length);
    applyRadial(prior.kernel, correlations.data, slopes);
    return { correlations, slopes };
  }

  /** Σ_ij W_ij (x_ik − x_jk)² for each column k, as 2 Σ_i x_ik (x_ik Σ_j W_ij − (W x)_ik). */
  #weightedSquares(weights: Matrix): Float64Array {
    if (this.#bitPairs) return Float64Array.of(dot(weights.data, this.#bitPairs.data));
    const points = this.#points as Matrix;
    const { rows, columns, data } = points;
    const totals = apply(weights, new Float64Array(rows).fill(1));
    const mixed = products(weights, transpose(points)).data;
    const out = new Float64Array(columns);
    for (let i = 0, at = 0; i < rows; i++) {
      for (let k = 0; k < columns; k++, at++) out[k] += 2 * data[at] * (data[at] * totals[i] - mixed[at]);
    }
    return out;
  }
}
