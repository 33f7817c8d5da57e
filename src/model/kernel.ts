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

const OVERSAMPLING = 8;

/**
 * Random Fourier features (Rahimi and Recht 2007), whose frequencies are normal for RBF and Student's t with
 * five degrees of freedom for Matérn 5/2. Each frequency serves two features a quarter of a turn apart, so the
 * prior variance is the same everywhere. Two bit vectors share a minimum hash with probability equal to their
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
  const pairs = Math.ceil(size / 2);
  const stretches = kernel === 'matern52' ? studentStretches(pairs, random) : new Float64Array(pairs).fill(1);
  for (let i = 0; i < size; i += 2) {
    const stretch = stretches[i / 2] / (2 * Math.PI);
    for (let k = 0; k < width; k++) frequencies.data[i * width + k] = random.normal() * stretch * scales[k];
    phases[i] = random.uniform() / 2 - 0.5;
    if (i + 1 === size) break;
    frequencies.data.copyWithin((i + 1) * width, i * width, (i + 1) * width);
    phases[i + 1] = phases[i] + 0.25;
  }
  return { block: { kind: 'cosine', frequencies, phases }, scale: (2 * variance) / size };
}

/**
 * The factors √(5 / χ²₅) that turn normal vectors into Student's t. A few large ones carry all the fine detail, so
 * they are taken evenly from a larger sorted sample, which never leaves them out by chance.
 */
function studentStretches(count: number, random: Random): Float64Array {
  const chiSquared = () =>
    random.normal() ** 2 - 2 * Math.log((1 - random.uniform()) * (1 - random.uniform()));
  const sorted = Float64Array.from({ length: OVERSAMPLING * count }, chiSquared).sort();
  const offset = random.integer(OVERSAMPLING);
  return Float64Array.from(random.sample(count, count), (i) =>
    Math.sqrt(5 / sorted[OVERSAMPLING * i + offset]),
  );
}
