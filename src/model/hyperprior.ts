import { hammingDistances } from '../kernels/float64/features.js';
import { isBits, type Points, sliceRows } from '../kernels/matrix.js';
import type { KernelName } from './kernel.js';

/** Which lengthscales there are to learn. */
export interface Structure {
  readonly kernel: KernelName;
  /** For each encoded column, the index of its lengthscale, or −1 when the column never varies. */
  readonly groups: Int32Array;
  readonly lengthscales: number;
  /** The user's columns that vary. */
  readonly columns: number;
}

/** A belief about a logarithm. */
interface Belief {
  readonly centre: number;
  readonly width: number;
}

/**
 * What is expected when columns are continuous, and when they are categories. A lengthscale is given over the root
 * of the number of columns. A number can turn several times within its range. Changing one category mostly leaves
 * the effects of the others in place, which takes a long lengthscale, and its few levels say little about it. Points
 * that are closely correlated show little of the variance, so a longer lengthscale goes with a larger one.
 */
const CONTINUOUS = { lengthscale: { centre: -1.25, width: 0.5 }, variance: { centre: 0.4, width: 1 } };
const CATEGORICAL = { lengthscale: { centre: 1.3, width: 0.3 }, variance: { centre: 2.8, width: 1 } };
const NOISE: Belief = { centre: -4, width: 2 };
/** The standard deviation of the shift that all log lengthscales share. */
const SHARED_WIDTH = 0.7;
/** A column with this many values is as good as continuous. */
const MOST_LEVELS = 32;

/**
 * Beliefs about θ = (log lengthscales…, log variance, log noise), for outcomes with variance 1.
 *
 * The variance and the noise are log-normal. A log lengthscale is its centre, plus a normal shift that they all
 * share, plus a deviation of its own with the hyperbolic density exp(−√(1 + z²)). Its peak keeps lengthscales
 * together while the data are few, and its tails let the few columns that matter leave the rest.
 */
export class Hyperprior {
  /** The likeliest θ. */
  readonly mode: Float64Array;
  readonly #widths: Float64Array;

  /** Distances grow with the root of the number of columns, and so does the lengthscale that is expected. */
  constructor(structure: Structure, points: Points) {
    const root = Math.log(isBits(points) ? meanHamming(points) : Math.max(structure.columns, 1)) / 2;
    const shares = coarseness(structure, points);
    const lengthscales = shares.map((share) => between('lengthscale', share, root));
    const share = shares.reduce((sum, own) => sum + own / shares.length, 0);
    const beliefs = [...lengthscales, between('variance', share, 0), NOISE];
    this.mode = Float64Array.from(beliefs, ({ centre }) => centre);
    this.#widths = Float64Array.from(beliefs, ({ width }) => width);
  }

  /** −log p(θ) at the likeliest shared shift, up to a constant. Its derivatives are added to `gradient`. */
  penalty(theta: Float64Array, gradient: Float64Array): number {
    const gaps = theta.map((value, k) => value - this.mode[k]);
    const count = gaps.length - 2;
    const shift = this.#sharedShift(gaps.subarray(0, count));
    let sum = 0.5 * (shift / SHARED_WIDTH) ** 2;
    for (const [k, width] of this.#widths.entries()) {
      const z = (k < count ? gaps[k] - shift : gaps[k]) / width;
      const root = Math.sqrt(1 + z * z);
      sum += k < count ? root - 1 : 0.5 * z * z;
      gradient[k] += (k < count ? z / root : z) / width;
    }
    return sum;
  }

  /** The penalty is convex in the shift, and reweighted means descend to its minimum. */
  #sharedShift(gaps: Float64Array): number {
    let shift = 0;
    for (let round = 0, step = 1; round < 500 && Math.abs(step) > 1e-10; round++) {
      let [pull, total] = [0, 1 / SHARED_WIDTH ** 2];
      for (let k = 0; k < gaps.length; k++) {
        const width = this.#widths[k];
        const weight = 1 / (width * Math.sqrt(width ** 2 + (gaps[k] - shift) ** 2));
        pull += weight * gaps[k];
        total += weight;
      }
      step = pull / total - shift;
      shift += step;
    }
    return shift;
  }
}

function between(what: keyof typeof CONTINUOUS, share: number, offset: number): Belief {
  const mix = (key: keyof Belief) => (1 - share) * CONTINUOUS[what][key] + share * CATEGORICAL[what][key];
  return { centre: offset + mix('centre'), width: mix('width') };
}

/**
 * For each lengthscale, how like a category its columns are: one over the steps between the values observed. That
 * is 1 for a level of a category, a boolean or a bit, ½ for a factor at three levels, and near 0 for a continuum.
 */
function coarseness({ groups, lengthscales }: Structure, points: Points): number[] {
  if (isBits(points)) return new Array(lengthscales).fill(1);
  const [sums, counts] = [new Float64Array(lengthscales), new Float64Array(lengthscales)];
  for (const [k, group] of groups.entries()) {
    if (group < 0) continue;
    const seen = new Set<number>();
    for (let i = 0; i < points.rows && seen.size < MOST_LEVELS; i++)
      seen.add(points.data[i * points.columns + k]);
    sums[group] += 1 / Math.max(1, seen.size - 1);
    counts[group]++;
  }
  return Array.from(sums, (sum, group) => sum / counts[group]);
}

function meanHamming(points: Points & { data: Uint32Array }): number {
  const first = sliceRows(points, 0, Math.min(points.rows, 64));
  const { data } = hammingDistances(first, first);
  return Math.max(1, data.reduce((sum, distance) => sum + distance) / data.length);
}
