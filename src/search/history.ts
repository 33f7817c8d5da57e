import { BayescreenError } from '../errors.js';
import { fromRows } from '../kernels/matrix.js';
import { invalidOption, wholeNumber } from '../options.js';
import type { Cell } from '../table/column.js';
import { frontOf, hypervolume } from './pareto.js';
import type { Evaluation, StepRecord } from './records.js';
import { type Goal, type Outcome, type ScoreName, signOf } from './vocabulary.js';

/** Ids and values, side by side. */
export interface Series<Value = number> {
  readonly ids: number[];
  readonly values: Value[];
}

/** One batch: the candidates of one `ask`, or those of one `tell` that were never asked for. */
export interface Step {
  /** What chose it. `spread` is a first batch without a model, and `told` was chosen outside the policy. */
  readonly score: ScoreName | 'spread' | 'told';
  /** Those of its candidates that have been evaluated. */
  readonly ids: number[];
  /** Time spent on the model, on choosing the batch, and in the simulator. */
  readonly seconds: { readonly fit: number; readonly select: number; readonly evaluate: number };
}

/**
 * The evaluations of a search at one moment, in the order that they were told, in the user's units and sign.
 * A value is a number, or with several objectives an array. `NaN` marks a value that was not obtained.
 */
export class History<Value extends Outcome = number> {
  readonly goals: readonly Goal[];
  readonly ids: number[];
  readonly values: Value[];
  /** The number of evaluations, failed ones and replicates included. */
  readonly size: number;
  /** The best evaluation; the first, among equals. Undefined without a success, or with several objectives. */
  readonly best: { readonly id: number; readonly value: number } | undefined;
  /** For each evaluation, the error text that it was told with, if any. */
  readonly errors: (string | undefined)[];
  /** For each evaluation, its index in `steps`. */
  readonly stepOf: number[];
  /** The batches that have results. */
  readonly steps: Step[];
  /** Measurements outside the pool, with one cell for each modelled column. They count toward nothing here. */
  readonly points: { readonly point: Cell[]; readonly value: Value }[];
  /** Whether the search that returned this ran out of candidates before it had done all that was asked. */
  readonly stoppedEarly: boolean;
  readonly #evaluations: readonly Evaluation[];
  readonly #steps: readonly StepRecord[];
  readonly #rows: readonly (readonly number[])[];

  /** @internal */
  constructor(
    goals: readonly Goal[],
    evaluations: readonly Evaluation[],
    steps: readonly StepRecord[],
    stoppedEarly = false,
  ) {
    const own = evaluations.filter((evaluation) => 'id' in evaluation);
    const value = ({ values }: Evaluation) => (goals.length === 1 ? values[0] : [...values]) as Value;
    const used = [...new Set(own.map(({ step }) => step))].sort((a, b) => a - b);
    const position = new Map(used.map((step, at) => [step, at]));
    this.goals = [...goals];
    this.ids = own.map(({ id }) => id);
    this.values = own.map(value);
    this.errors = own.map(({ error }) => error);
    this.stepOf = own.map(({ step }) => position.get(step) ?? 0);
    this.steps = used.map((step) => ({
      score: steps[step].score,
      ids: [],
      seconds: { ...steps[step].seconds },
    }));
    for (const [i, step] of this.stepOf.entries()) this.steps[step].ids.push(this.ids[i]);
    this.points = evaluations.flatMap((one) =>
      'point' in one ? [{ point: [...one.point], value: value(one) }] : [],
    );
    this.stoppedEarly = stoppedEarly;
    this.#evaluations = [...evaluations];
    this.#steps = steps;
    this.#rows = own.map(({ values }) => values.map((number, o) => signOf(goals[o]) * number));
    this.size = own.length;
    const top = goals.length === 1 ? this.#bestSoFar([[...own.keys()]]) : undefined;
    this.best = top && top.ids[0] >= 0 ? { id: top.ids[0], value: top.values[0] } : undefined;
  }

  /** The best so far after each evaluation. Until one succeeds the id is −1 and the value `NaN`. */
  bestPerEvaluation(): Series {
    return this.#bestSoFar(this.ids.map((_, i) => [i]));
  }

  /** The best so far after each step. */
  bestPerStep(): Series {
    const groups = this.steps.map((): number[] => []);
    for (const [i, step] of this.stepOf.entries()) groups[step].push(i);
    return this.#bestSoFar(groups);
  }

  /** The history of one of several objectives alone. */
  objective(index: number): History {
    wholeNumber('The objective', index, 0, this.goals.length - 1);
    const evaluations = this.#evaluations.map((one) => ({ ...one, values: [one.values[index]] }));
    return new History([this.goals[index]], evaluations, this.#steps, this.stoppedEarly);
  }

  /** The evaluations that no other dominates, in order, among those with every objective measured. */
  paretoFront(): Series<Value> {
    const complete = this.#complete();
    const front = frontOf(this.#matrix(complete)).map((at) => complete[at]);
    return { ids: front.map((i) => this.ids[i]), values: front.map((i) => structuredClone(this.values[i])) };
  }

  /** The volume that the front dominates, up to a `reference` point that is worse than it in every objective. */
  hypervolume(reference: readonly number[]): number {
    return hypervolume(this.#matrix(this.#complete()), this.#signed(reference));
  }

  /** The hypervolume after each evaluation. */
  hypervolumePerEvaluation(reference: readonly number[]): number[] {
    const corner = this.#signed(reference);
    let front: number[] = [];
    let volume = 0;
    return this.#rows.map((row, i) => {
      if (row.some(Number.isNaN)) return volume;
      const members = [...front, i];
      front = frontOf(this.#matrix(members), true).map((at) => members[at]);
      if (front.at(-1) === i) volume = hypervolume(this.#matrix(front), corner);
      return volume;
    });
  }

  #bestSoFar(groups: readonly (readonly number[])[]): Series {
    if (this.goals.length > 1) {
      const advice = 'Use paretoFront(), or objective(index) for one of them.';
      throw new BayescreenError('INVALID_OPTION', `Several objectives have no single best. ${advice}`);
    }
    const out: Series = { ids: [], values: [] };
    let [best, top] = [-1, -Infinity];
    for (const group of groups) {
      for (const i of group) if (this.#rows[i][0] > top) [best, top] = [i, this.#rows[i][0]];
      out.ids.push(best < 0 ? -1 : this.ids[best]);
      out.values.push(best < 0 ? NaN : signOf(this.goals[0]) * top);
    }
    return out;
  }

  #complete(): number[] {
    return [...this.#rows.keys()].filter((i) => !this.#rows[i].some(Number.isNaN));
  }

  #matrix(indices: readonly number[]) {
    return fromRows(
      indices.map((i) => this.#rows[i]),
      this.goals.length,
    );
  }

  #signed(reference: readonly number[]): number[] {
    return checkReference(reference, this.goals.length).map((value, o) => signOf(this.goals[o]) * value);
  }
}

export function checkReference(reference: unknown, objectives: number): number[] {
  if (Array.isArray(reference) && reference.length === objectives && [...reference].every(Number.isFinite)) {
    return [...reference];
  }
  throw invalidOption(
    'reference',
    `an array of ${objectives} finite numbers, one for each objective`,
    reference,
  );
}
