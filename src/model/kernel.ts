import {
  type BitFeatures,
  type CosineFeatures,
  MINHASH_EMPTY,
  type MinhashFeatures,
  type RadialFeatures,
} from '../kernels/engine.js';
import { isBits, type Points, zeros } from '../kernels/matrix.js';
import type { Random } from './random.js';

export const KERNELS = ['matern52', 'rbf', 'tanimoto'] as const;

/** The covariance function: Matérn 5/2, the squared exponential, or Tanimoto similarity of bit vectors. */
export type KernelName = (typeof KERNELS)[number];

/** A Gaussian process prior over encoded points and warped outcomes. */
export interface Prior {
  readonly kernel: KernelName;
  /** One over the lengthscale of each encoded column. Bits all share one value. */
  readonly scales: Float64Array;
  readonly variance: number;
  readonly noise: number;
  readonly mean: number;
}

/** φ(x) as the correlations of x with the `centres`. */
export function covarianceFeatures({ kernel, scales }: Prior, centres: Points): RadialFeatures | BitFeatures {
  if (isBits(centres)) return { kind: 'bits', shape: kernel, centres, scale: scales[0] };
  return { kind: 'radial', shape: kernel === 'rbf' ? 'rbf' : 'matern52', centres, scales };
}

/** Features for which `scale` φ(x) · φ(y) is an unbiased estimate of the covariance of x and y. */
export interface RandomFeatures {
  readonly block: CosineFeatures | MinhashFeatures;
  readonly scale: number;
}

/**
 * Random Fourier features (Rahimi and Recht 2007), whose frequencies are normal for RBF and Student's t with
 * five degrees of freedom for Matérn 5/2. Two bit vectors share a minimum hash with probability equal to their
 * Tanimoto similarity, so a random sign for each hash gives that kernel's features.
 */
export function randomFeatures(prior: Prior, size: number, random: Random): RandomFeatures {
  const { kernel, scales, variance } = prior;
  const width = scales.length;
  if (kernel === 'tanimoto') {
    const ranks = new Float32Array(width * size);
    for (let i = 0; i < ranks.length; i++) ranks[i] = random.integer(MINHASH_EMPTY);
    return { block: { kind: 'minhash', size, ranks }, scale: variance / size };
  }
  const frequencies = zeros(size, width);
  const phases = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    let stretch = 1 / (2 * Math.PI);
    if (kernel === 'matern52') stretch *= Math.sqrt(5) / Math.hypot(...random.normals(5));
    for (let k = 0; k < width; k++) frequencies.data[i * width + k] = random.normal() * stretch * scales[k];
    phases[i] = random.uniform() - 0.5;
  }
  return { block: { kind: 'cosine', frequencies, phases }, scale: (2 * variance) / size };
}
