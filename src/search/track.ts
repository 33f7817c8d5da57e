import { apply, products, squaredNorms } from '../kernels/float64/algebra.js';
import { evaluateFeatures } from '../kernels/float64/features.js';
import {
  concatRows,
  type Matrix,
  type Points,
  rowOf,
  selectRows,
  sliceRows,
  transpose,
  withColumns,
  zeros,
} from '../kernels/matrix.js';
import { covarianceFeatures } from '../model/kernel.js';
import { inChunks, type Posterior, variances } from '../model/posterior.js';
import type { Updates } from '../model/updates.js';
import type { Beliefs } from './scores.js';

/** One objective's fantasies: the update that each pick makes, and its standardised outcome in each fantasy. */
export interface Fantasized {
  readonly updates: Updates<Posterior>;
  /** picks × fantasies */
  readonly draws: Matrix;
}

/**
 * One objective's means and variances at some points, carried from stage to stage of a batch at the cost of one
 * product a stage. Means leave out the prior's constant.
 */
export class Track implements Beliefs {
  readonly fantasies: number;
  means: Float64Array;
  variances: Float64Array;
  readonly #source: Fantasized;
  #points: Points;
  /** Its buffer may have spare rows. */
  #phi: Matrix;
  #stage: number;
  #ahead: { readonly from: number; readonly u: Matrix } | undefined;

  /** Without `withVariances` they start from zero, and mean nothing. */
  constructor(source: Fantasized, points: Points, stage: number, withVariances: boolean) {
    const { updates, draws } = source;
    const { base } = updates;
    const fantasies = draws.columns;
    this.fantasies = fantasies;
    this.#source = source;
    this.#points = points;
    this.#stage = stage;
    this.#phi = zeros(points.rows, updates.width);
    this.means = new Float64Array(points.rows * fantasies);
    this.variances = new Float64Array(points.rows);
    const rows = updates.rows(0, stage);
    const outcomes = transpose(sliceRows(draws, 0, stage));
    for (const { from, phi } of inChunks(updates.features(stage), points)) {
      this.#phi.data.set(withColumns(phi, updates.width).data, from * updates.width);
      const mean = apply(phi, base.weights);
      const u = products(phi, rows);
      const shifts = products(u, outcomes).data;
      for (let i = 0, at = 0; i < phi.rows; i++) {
        for (let f = 0; f < fantasies; f++, at++) this.means[from * fantasies + at] = mean[i] + shifts[at];
      }
      if (!withVariances) continue;
      const taken = squaredNorms(u);
      const left = variances(base, withColumns(phi, base.weights.length));
      for (let i = 0; i < phi.rows; i++) this.variances[from + i] = left[i] - taken[i];
    }
  }

  /** Moves to the beliefs after `stage` picks, forward or back. */
  seek(stage: number): void {
    if (stage > this.#stage && !this.#ahead) this.#extend(stage);
    while (this.#stage < stage) this.#update(this.#stage++, 1);
    while (this.#stage > stage) this.#update(--this.#stage, -1);
  }

  /**
   * Finds u for every pick up to `stage` in one matrix product, which is several times faster than one at a time.
   * After it the track can only seek among those stages, and be appended to another.
   */
  lookAhead(stage: number): void {
    if (stage === this.#stage) return;
    this.#extend(stage);
    const rows = withColumns(this.#source.updates.rows(this.#stage, stage), this.#phi.columns);
    this.#ahead = { from: this.#stage, u: transpose(products(this.#phi, rows)) };
  }

  /** Gives the exact model's φ its features for the picks up to `stage`. */
  #extend(stage: number): void {
    const { updates } = this.#source;
    if (!updates.grows) return;
    const picks = covarianceFeatures(
      updates.base.prior,
      concatRows(updates.points.slice(this.#stage, stage)),
    );
    const { rows, columns, data } = evaluateFeatures(picks, this.#points);
    const first = updates.length(this.#stage);
    for (let i = 0; i < rows; i++) {
      for (let k = 0; k < columns; k++) this.#phi.data[i * updates.width + first + k] = data[i * columns + k];
    }
  }

  /** Takes on the points of a track that is at the same stage. */
  append(other: Track): void {
    const { rows, columns } = this.#phi;
    const total = rows + other.#phi.rows;
    let { data } = this.#phi;
    if (total * columns > data.length) {
      data = new Float64Array((total + 64) * columns);
      data.set(this.#phi.data.subarray(0, rows * columns));
    }
    data.set(other.#phi.data.subarray(0, other.#phi.rows * columns), rows * columns);
    this.#phi = { rows: total, columns, data };
    this.#points = concatRows([this.#points, other.#points]);
    this.means = joined(this.means, other.means);
    this.variances = joined(this.variances, other.variances);
  }

  /** Keeps the first `rows` points. */
  truncate(rows: number): void {
    this.#phi = { ...this.#phi, rows };
    this.#points = sliceRows(this.#points, 0, rows);
    this.means = this.means.subarray(0, rows * this.fantasies);
    this.variances = this.variances.subarray(0, rows);
  }

  /** Keeps the points at these positions. */
  select(positions: readonly number[]): void {
    this.means = selectRows(
      { rows: this.#phi.rows, columns: this.fantasies, data: this.means },
      positions,
    ).data;
    this.variances = Float64Array.from(positions, (i) => this.variances[i]);
    this.#phi = selectRows(this.#phi, positions);
    this.#points = selectRows(this.#points, positions);
  }

  #update(index: number, sign: number): void {
    const { fantasies, means, variances } = this;
    const { updates, draws } = this.#source;
    const ahead = this.#ahead;
    const u = ahead ? rowOf(ahead.u, index - ahead.from) : apply(this.#phi, updates.row(index));
    const outcomes = draws.data.subarray(index * fantasies);
    for (let i = 0, at = 0; i < u.length; i++) {
      const shift = sign * u[i];
      variances[i] -= shift * u[i];
      for (let f = 0; f < fantasies; f++, at++) means[at] += shift * outcomes[f];
    }
  }
}

function joined(a: Float64Array, b: Float64Array): Float64Array {
  const out = new Float64Array(a.length + b.length);
  out.set(a);
  out.set(b, a.length);
  return out;
}
