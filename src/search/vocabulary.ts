// The names and small types that the parts of a search share.

export const GOALS = ['maximize', 'minimize'] as const;

/** Whether more or less of an objective is better. */
export type Goal = (typeof GOALS)[number];

/** Outcomes are multiplied by this on the way in, so that the models always maximise. */
export function signOf(goal: Goal): number {
  return goal === 'maximize' ? 1 : -1;
}

/** The first of each is the default. */
export const SINGLE_SCORES = ['EI', 'PI', 'TS', 'UCB', 'random'] as const;
export const PARETO_SCORES = ['EHVI', 'HVPI', 'TS', 'random'] as const;

/**
 * How candidates are ranked: expected improvement, probability of improvement, Thompson sampling, upper
 * confidence bound, or at random. Several objectives use expected hypervolume improvement and the
 * hypervolume-weighted probability of improvement in place of `EI`, `PI` and `UCB`.
 */
export type ScoreName = (typeof SINGLE_SCORES)[number] | (typeof PARETO_SCORES)[number];

/** An evaluation's value: a number, or one number for each of several objectives. */
export type Outcome = number | number[];

/** A value as it is told. `null` or `NaN` stands for one that was not obtained. */
export type Told<Value extends Outcome> = Value extends number
  ? number | null
  : ArrayLike<number | null> | null;

/** One `T`, or with several objectives one for each. */
export type PerObjective<Value extends Outcome, T> = Value extends number ? T : T[];

/** How far a long call has come. */
export interface Progress {
  /**
   * `fit` is learning the model. `screen` is a pass over the candidates, of which a batch takes a few.
   * `evaluate` is the simulator. `predict` and `importance` are those calls' own work, and `score` counts as
   * `predict`.
   */
  readonly phase: 'fit' | 'screen' | 'evaluate' | 'predict' | 'importance';
  /** Of this phase or pass, in objectives, candidates or columns. */
  readonly done: number;
  readonly total: number;
  /** While screening: how many of the batch's picks are final. */
  readonly picked?: number;
  /** In a search: the current step, from 1, and the number asked for. */
  readonly step?: number;
  readonly steps?: number;
}

/** What every long call takes. */
export interface CallOptions {
  /** Rejects the call with `ABORTED`. Nothing that was recorded is lost, and the policy stays usable. */
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

export const MOST_OBJECTIVES = 4;
export const MOST_OBSERVATIONS = 100_000;
/** The most picks and pending candidates that one batch may fantasize. */
export const MOST_FANTASIZED = 4096;
/** Larger values would overflow when they are subtracted or squared. */
export const LARGEST_VALUE = 1e150;
