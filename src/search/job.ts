import type { Acquisition, ImprovementJob, Region, StagedPosterior } from '../kernels/engine.js';
import { products } from '../kernels/float64/algebra.js';
import {
  concatRows,
  fromRows,
  type Matrix,
  rowsOf,
  sliceRows,
  transpose,
  withColumns,
} from '../kernels/matrix.js';
import { featureErrors, productErrors, sumError, varianceSlack } from '../model/rounding.js';
import type { Fantasies } from './fantasies.js';
import type { Target } from './scores.js';
import type { Fantasized } from './track.js';

/** A job, and how to read its lists. */
export interface Request {
  readonly job: ImprovementJob;
  /** The list of the first stage that was asked for. */
  readonly first: number;
  /** What to add to a listed score to have an upper bound. */
  readonly allowance: number;
}

let lineages = 0;
/** Engines on other machines may serve several processes. This is an identifier, and decides nothing. */
const PROCESS = globalThis.crypto.randomUUID();

/** Turns stages of a batch into jobs for an engine, with the allowances that make its scores upper bounds. */
export class JobWriter {
  readonly #fantasies: Fantasies;
  readonly #prune: boolean;
  readonly #lineage = `${PROCESS}/${lineages++}`;
  readonly #baseErrors: Float64Array[];
  /** These first picks are no longer stages: they are part of the means and of the reduction. */
  #folded = 0;

  constructor(fantasies: Fantasies, prune: boolean) {
    this.#fantasies = fantasies;
    this.#prune = prune;
    this.#baseErrors = fantasies.objectives.map(({ updates: { base } }) =>
      productErrors(base.reduction, featureErrors([base.features])),
    );
  }

  /** Asks, for each stage from `stage` on, for those who may reach its floor. Earlier picks must be final. */
  write(stage: number, floors: readonly number[], keep: number, excluded: Uint32Array): Request {
    const source = this.#fantasies;
    // A mean for each fantasy replaces a row for each pick, once that is fewer rows.
    if (stage - this.#folded > Math.max(source.count, 8)) this.#folded = stage;
    const [from, last] = [this.#folded, stage + floors.length - 1];
    const fantasies = last === 0 ? 1 : source.count;
    const parts = source.objectives.map((objective, o) =>
      staged(objective, this.#baseErrors[o], from, last, fantasies),
    );
    const targets = Array.from({ length: last - from + 1 }, (_, s) =>
      source.target(Math.max(stage, from + s)),
    );
    const errors = parts.map((part) => part.meanError);
    const allowance = source.criterion.kind === 'UCB' ? errors[0] : 0;
    const job: ImprovementJob = {
      kind: 'improvement',
      objectives: parts.map((part) => part.posterior),
      fantasies,
      acquisition: lowered(targets, errors, fantasies),
      floors: Float64Array.from(targets, (_, s) =>
        from + s < stage ? Infinity : floors[from + s - stage] - allowance,
      ),
      keep,
      excluded,
      lineage: this.#lineage,
      prune: this.#prune,
    };
    return { job, first: stage - from, allowance };
  }
}

/** With fewer leading rows than this, the whole reduction is cheap enough. */
const FEWEST_LEADING = 64;

/**
 * The job with each reduction cut to its leading rows, if all have them. Its lists only suggest candidates, but it
 * costs a fraction, and later passes have floors high enough to spare most candidates the other rows.
 */
export function roughJob(job: ImprovementJob, { objectives }: Fantasies): ImprovementJob | undefined {
  const counts = objectives.map(({ updates: { base } }) => base.reduction.rows - base.reduction.columns);
  if (counts.some((count) => count < FEWEST_LEADING)) return undefined;
  const cut = ({ reduction: { matrix, errors }, ...rest }: StagedPosterior, o: number) => ({
    ...rest,
    reduction: { matrix: copy(sliceRows(matrix, 0, counts[o])), errors: errors.slice(0, counts[o]) },
  });
  return { ...job, objectives: job.objectives.map(cut) };
}

function staged(
  { updates, draws }: Fantasized,
  baseErrors: Float64Array,
  from: number,
  last: number,
  fantasies: number,
) {
  const { base } = updates;
  const features = [updates.features(last)];
  const errors = featureErrors(features);
  const [folded, rest] = [updates.rows(0, from, last), copy(updates.rows(from, last))];
  const means = foldedMeans(base.weights, folded, sliceRows(draws, 0, from));
  const reduction = {
    matrix:
      from === 0
        ? withColumns(base.reduction, rest.columns)
        : concatRows([withColumns(base.reduction, rest.columns), folded]),
    errors: Float64Array.from([...baseErrors, ...productErrors(folded, errors)]),
  };
  const updateErrors = productErrors(rest, errors);
  const outcomes = withColumns(copy(sliceRows(draws, from, last)), fantasies);
  const posterior: StagedPosterior = {
    features,
    means,
    priorConstant: base.priorConstant,
    priorScale: base.priorScale,
    slack: varianceSlack(base, errors, [reduction.errors, updateErrors]),
    reduction,
    updates: { matrix: rest, errors: updateErrors },
    draws: outcomes,
  };
  const shiftErrors = rowsOf(outcomes).map((row, i) => updateErrors[i] * Math.max(...row.map(Math.abs)));
  const summing = sumError(4 * Math.sqrt(base.prior.variance), rest.rows);
  return {
    posterior,
    meanError: Math.hypot(Math.max(...productErrors(means, errors)), ...shiftErrors, summing),
  };
}

/** A view would carry its whole buffer into another thread, and the stack's rows are later overwritten. */
function copy(matrix: Matrix): Matrix {
  return { ...matrix, data: matrix.data.slice() };
}

function foldedMeans(weights: Float64Array, rows: Matrix, outcomes: Matrix): Matrix {
  if (rows.rows === 0) return fromRows([weights], rows.columns);
  const means = products(transpose(outcomes), transpose(rows));
  for (const row of rowsOf(means)) for (let k = 0; k < weights.length; k++) row[k] += weights[k];
  return means;
}

/** Lowering a target by the error of a mean is the same as raising the mean by it. */
function lowered(targets: readonly Target[], errors: readonly number[], fantasies: number): Acquisition {
  const lower = (value: number, o: number) => value - errors[o] - sumError(Math.abs(value), 0);
  const each = <T>(values: ArrayLike<T>) =>
    Array.from({ length: fantasies }, (_, f) => values[f % values.length]);
  const [first] = targets;
  if (first.kind === 'UCB') return first;
  if ('incumbents' in first) {
    const rows = (targets as (typeof first)[]).map(({ incumbents }) =>
      each(incumbents.map((value) => lower(value, 0))),
    );
    return { kind: first.kind, incumbents: fromRows(rows) };
  }
  const move = ({ cuts, boxes }: Region): Region => ({
    cuts: { ...cuts, data: cuts.data.map((cut, at) => lower(cut, Math.floor(at / cuts.columns))) },
    boxes,
  });
  const all = targets as (typeof first)[];
  return {
    kind: first.kind,
    regions: all.flatMap(({ regions }) => each(regions.map(move))),
    outer: all.map(({ outer }) => move(outer)),
  };
}
