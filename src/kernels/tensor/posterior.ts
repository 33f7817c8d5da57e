import { type Projection, type StagedPosterior, TINY_VARIANCE } from '../engine.js';
import type { Tensor } from './device.js';
import { type Chunk, entry, FeatureMap, type Workshop } from './features.js';
import { bucket, iterate } from './operations.js';

/** Consecutive stages that are scored in the same operations. */
export interface Stages {
  readonly first: number;
  readonly count: number;
}

/** One objective over some stages. */
export type Belief = {
  /** fantasies × stages × candidates */
  means: Tensor;
  /** stages × candidates */
  low: Tensor;
  high: Tensor;
};

/** One objective between two runs of stages. */
export type Cursor = {
  phi: Tensor;
  /** fantasies × candidates, or 1 × candidates while they share a mean. */
  means: Tensor;
  /** 2 × candidates: the variance that is left, and the sum under the root of its pad. */
  sums: Tensor;
};

/** Some rows of the reduction, without the zeros at their ends. */
interface Band {
  readonly from: number;
  readonly matrix: Tensor;
  /** Takes the squares of the band's products to the changes in `sums`. */
  readonly tally: Tensor;
}

/** The updates that follow each of a run of stages. */
interface Run {
  readonly matrix: Tensor;
  /** These take the run's products, or their squares, to the changes at each of its stages, */
  readonly draws: Tensor;
  readonly tally: Tensor;
  /** and these to the changes at the start of the next run. */
  readonly totalDraws: Tensor;
  readonly totalTally: Tensor;
}

/** The bounds use about this share of the reduction's rows. */
const HEAD_SHARE = 1 / 8;
const LEAST_BAND = 32;
const LARGEST_BAND = 256;

/** What the square of row r's product adds to `sums[sum]`. */
function tallyOf({ errors }: Projection, sum: number, r: number): number {
  return sum === 0 ? -1 : (errors[r] ?? 0) ** 2;
}

/** A {@link StagedPosterior} on the device. */
export class DevicePosterior {
  readonly #shop: Workshop;
  readonly #posterior: StagedPosterior;
  readonly #fantasies: number;
  readonly #features: FeatureMap;
  readonly #means: Tensor;
  readonly #prior: Tensor;
  readonly #priorScales: Tensor | undefined;
  readonly #bands: Band[] = [];
  readonly #runs: Run[];

  constructor(shop: Workshop, posterior: StagedPosterior, fantasies: number, runs: readonly Stages[]) {
    this.#shop = shop;
    this.#posterior = posterior;
    this.#fantasies = fantasies;
    this.#features = new FeatureMap(shop, posterior.features);
    const { origins } = this.#features;
    const { priorConstant, priorScale } = posterior;
    this.#means = this.#features.weights(posterior.means);
    this.#prior = shop.constant(2, 1, (sum) => (sum === 0 ? priorConstant : 0));
    this.#priorScales = priorScale
      ? shop.constant(2, origins.length, (sum, j) => (sum === 0 && origins[j] >= 0 ? priorScale : 0))
      : undefined;
    const { rows } = posterior.reduction.matrix;
    const height = Math.min(LARGEST_BAND, bucket(Math.min(rows, Math.max(LEAST_BAND, rows * HEAD_SHARE))));
    for (let first = 0; first < rows; first += height) this.#bands.push(this.#band(first, height));
    this.#runs = runs.map((stages) => this.#run(stages));
  }

  /** The posterior at stage 0. With `bound`, only the first band of the reduction is used. */
  start(chunk: Chunk, bound: boolean): Cursor {
    const { tf } = this.#shop;
    return tf.tidy(() => {
      const phi = this.#features.apply(chunk);
      const bands = bound ? this.#bands.slice(0, 1) : this.#bands;
      const start = this.#priorScales?.matMul(phi.mul(phi)) ?? tf.fill([2, chunk.x.shape[1] as number], 0);
      const sums = iterate(tf, start.add(this.#prior), bands.length, (before, i) => {
        const { from, matrix, tally } = bands[i];
        const v = matrix.matMul(phi.slice(from, matrix.shape[1]));
        return before.add(tally.matMul(v.mul(v)));
      });
      return { phi, means: this.#means.matMul(phi), sums };
    });
  }

  /** The belief over a run's stages, from the cursor at its start. */
  believe({ phi, means, sums }: Cursor, run: number, bound: boolean): Belief {
    const { tf } = this.#shop;
    const { matrix, draws, tally } = this.#runs[run];
    return tf.tidy(() => {
      // The first stage of a run feels none of its updates.
      const u = matrix.shape[0] > 1 ? matrix.matMul(phi) : undefined;
      const shape = [matrix.shape[0], phi.shape[1] as number];
      const moved = (start: Tensor, change: Tensor | undefined) =>
        change?.reshape([-1, ...shape]).add(start.expandDims(1)) ?? start.expandDims(1);
      const both = moved(sums, u && tally.matMul(u.mul(u)));
      const [left, spread] = [0, 1].map((sum) => both.slice(sum, 1).reshape(shape));
      const pad = spread.sqrt().mul(2).add(this.#posterior.slack);
      const least = bound && this.#bands.length > 1 ? left.mul(0) : left.sub(pad);
      return {
        means: moved(means, u ? draws.matMul(u) : tf.fill([this.#fantasies, shape[1]], 0)),
        low: least.maximum(TINY_VARIANCE).sqrt(),
        high: left.add(pad).maximum(TINY_VARIANCE).sqrt(),
      };
    });
  }

  /** The cursor at the start of the next run. It frees what it replaces. */
  advance({ phi, means, sums }: Cursor, run: number): Cursor {
    const { tf } = this.#shop;
    const { matrix, totalDraws, totalTally } = this.#runs[run];
    const next = tf.tidy(() => {
      const u = matrix.matMul(phi);
      return { means: totalDraws.matMul(u).add(means), sums: totalTally.matMul(u.mul(u)).add(sums) };
    });
    tf.dispose([means, sums]);
    return { phi, ...next };
  }

  #band(first: number, count: number): Band {
    const { reduction } = this.#posterior;
    const { origins } = this.#features;
    const used = (origin: number) => {
      for (let r = first; r < first + count; r++) if (entry(reduction.matrix, r, origin) !== 0) return true;
      return false;
    };
    const to = Math.min(origins.length, bucket(Math.max(1, origins.findLastIndex(used) + 1)));
    const from = Math.max(0, to - bucket(to - Math.max(0, origins.findIndex(used))));
    return {
      from,
      matrix: this.#features.weights(reduction.matrix, first, count, from, to),
      tally: this.#shop.constant(2, count, (sum, r) => tallyOf(reduction, sum, first + r)),
    };
  }

  #run({ first, count }: Stages): Run {
    const { constant, reserve } = this.#shop;
    const { updates, draws } = this.#posterior;
    type Effect = (row: number, update: number) => number;
    const draw: Effect = (f, i) => entry(draws, first + i, f);
    const tally: Effect = (sum, i) => tallyOf(updates, sum, first + i);
    // A stage feels only the updates before it.
    const staged = (rows: number, effect: Effect) =>
      constant(rows * count, count, (at, i) => (i < at % count ? effect(Math.floor(at / count), i) : 0));
    reserve(this.#fantasies * count);
    return {
      matrix: this.#features.weights(updates.matrix, first, count),
      draws: staged(this.#fantasies, draw),
      tally: staged(2, tally),
      totalDraws: constant(this.#fantasies, count, draw),
      totalTally: constant(2, count, tally),
    };
  }
}
