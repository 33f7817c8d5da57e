import { hammingDistances } from '../kernels/float64/features.js';
import { isBits, type Points, sliceRows } from '../kernels/matrix.js';

/** A normal distribution on a logarithm. */
interface LogNormal {
  readonly mean: number;
  readonly sd: number;
}

const VARIANCE: LogNormal = { mean: 0, sd: 1 };
const NOISE: LogNormal = { mean: -4, sd: 2 };
const LENGTHSCALE_SD = 1;

/** Beliefs about θ = (log lengthscales…, log variance, log noise), for outcomes with variance 1. */
export class Hyperprior {
  /** The likeliest θ. */
  readonly mode: Float64Array;
  readonly #sds: Float64Array;

  /** Distances grow with the root of the number of columns, and so does the lengthscale that is expected. */
  constructor(lengthscales: number, columns: number, points: Points) {
    const typical = isBits(points)
      ? Math.log(meanHamming(points)) / 2
      : Math.log(Math.max(columns, 1)) / 2 - 1;
    this.mode = Float64Array.of(...new Array(lengthscales).fill(typical), VARIANCE.mean, NOISE.mean);
    this.#sds = Float64Array.of(...new Array(lengthscales).fill(LENGTHSCALE_SD), VARIANCE.sd, NOISE.sd);
  }

  /** −log p(θ) up to a constant. Its derivatives are added to `gradient`. */
  penalty(theta: Float64Array, gradient: Float64Array): number {
    let sum = 0;
    for (let k = 0; k < theta.length; k++) {
      const z = (theta[k] - this.mode[k]) / this.#sds[k];
      sum += 0.5 * z * z;
      gradient[k] += z / this.#sds[k];
    }
    return sum;
  }
}

function meanHamming(points: Points & { data: Uint32Array }): number {
  const first = sliceRows(points, 0, Math.min(points.rows, 64));
  const { data } = hammingDistances(first, first);
  return Math.max(1, data.reduce((sum, distance) => sum + distance) / data.length);
}
