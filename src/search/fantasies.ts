import { concatRows, type Matrix, type Points, rowOf, sliceRows, zeros } from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';
import { quantile } from '../model/normal.js';
import type { Posterior } from '../model/posterior.js';
import type { Random } from '../model/random.js';
import { Updates } from '../model/updates.js';
import { openRegion } from './pareto.js';
import type { Target } from './scores.js';
import { type Fantasized, Track } from './track.js';

/** A score that is averaged over fantasies. `reference` is on the models' scale. */
export type Criterion =
  | { readonly kind: 'EI' | 'PI' }
  | { readonly kind: 'UCB'; readonly beta: number }
  | { readonly kind: 'EHVI' | 'HVPI'; readonly reference: readonly number[] };

/**
 * Standardised outcomes, picks × fantasies. A pick's outcomes come in opposite pairs, and their sizes are
 * spread one to each stratum of the normal distribution, which removes most of the sampling noise.
 */
export function drawOutcomes(picks: number, fantasies: number, random: Random): Matrix {
  const out = zeros(picks, fantasies);
  const pairs = fantasies >> 1;
  for (let pick = 0; pick < picks; pick++) {
    const row = rowOf(out, pick);
    for (const [f, stratum] of random.sample(pairs, pairs).entries()) {
      row[f] = quantile((stratum + 1 - random.uniform()) / (2 * pairs)) * (random.uniform() < 0.5 ? 1 : -1);
      row[pairs + f] = -row[f];
    }
    if (fantasies % 2 === 1) row[fantasies - 1] = random.normal();
  }
  return out;
}

/**
 * The models as they would be after each pick of a batch had been measured, in every fantasy. Stage s is the
 * moment after s picks. The incumbent, or the Pareto front, is that of the posterior means at the anchors: the
 * observed points and the picks.
 */
export class Fantasies {
  readonly objectives: readonly Fantasized[];
  readonly criterion: Criterion;
  readonly count: number;
  readonly #observed: Points;
  #anchors: Track[] = [];
  readonly #targets: Target[] = [];

  /** `draws` holds each objective's outcomes, with a row for every pick that will be pushed. */
  constructor(
    posteriors: readonly Posterior[],
    observed: Points,
    criterion: Criterion,
    draws: readonly Matrix[],
  ) {
    this.criterion = criterion;
    this.count = draws[0].columns;
    this.objectives = posteriors.map((posterior, o) => ({
      updates: new Updates(posterior, draws[o].rows),
      draws: draws[o],
    }));
    this.#observed = observed;
  }

  /** Starts with the pending points as picks. Nothing is chosen before they end, so those stages have no target. */
  async begin(pending: Points, breathe: Breathe): Promise<void> {
    for (let i = 0; i < pending.rows; i++) {
      for (const { updates } of this.objectives) updates.push(sliceRows(pending, i, i + 1));
      await breathe();
    }
    if (this.criterion.kind !== 'UCB')
      this.#anchors = this.track(concatRows([this.#observed, pending]), pending.rows, false);
    this.#targets.length = pending.rows;
    this.#targets.push(this.#target());
  }

  get stage(): number {
    return this.#targets.length - 1;
  }

  target(stage: number): Target {
    return this.#targets[stage];
  }

  /** Each objective's beliefs about the points at a stage. */
  track(points: Points, stage: number, withVariances = true): Track[] {
    return this.objectives.map((objective) => new Track(objective, points, stage, withVariances));
  }

  push(point: Points): void {
    const stage = this.stage + 1;
    for (const { updates } of this.objectives) updates.push(point);
    for (const [o, anchors] of this.#anchors.entries()) {
      anchors.seek(stage);
      anchors.append(new Track(this.objectives[o], point, stage, false));
    }
    this.#targets.push(this.#target());
  }

  /** Takes back the picks after the first `stage`. Other tracks must have moved back to it already. */
  truncate(stage: number): void {
    for (const anchors of this.#anchors) {
      anchors.truncate(this.#observed.rows + stage);
      anchors.seek(stage);
    }
    for (const { updates } of this.objectives) updates.truncate(stage);
    this.#targets.length = stage + 1;
  }

  #target(): Target {
    const { criterion, count } = this;
    // Before the first pick all fantasies are the same.
    const distinct = this.#targets.length === 0 ? 1 : count;
    if (criterion.kind === 'UCB') return criterion;
    if (!('reference' in criterion)) {
      const { means } = this.#anchors[0];
      const incumbents = new Float64Array(distinct).fill(-Infinity);
      for (let at = 0; at < means.length; at += count) {
        for (let f = 0; f < distinct; f++) incumbents[f] = Math.max(incumbents[f], means[at + f]);
      }
      return { kind: criterion.kind, incumbents };
    }
    const reference = this.objectives.map(
      ({ updates }, o) => criterion.reference[o] - updates.base.prior.mean,
    );
    const points = zeros(this.#anchors[0].variances.length, reference.length);
    const worst = { ...points, data: points.data.slice().fill(Infinity) };
    const regions = Array.from({ length: distinct }, (_, f) => {
      for (const [o, { means }] of this.#anchors.entries()) {
        for (let i = 0, at = o; i < points.rows; i++, at += points.columns) {
          points.data[at] = means[i * count + f];
          worst.data[at] = Math.min(worst.data[at], points.data[at]);
        }
      }
      return openRegion(points, reference);
    });
    return {
      kind: criterion.kind,
      regions,
      outer: distinct === 1 ? regions[0] : openRegion(worst, reference),
    };
  }
}
