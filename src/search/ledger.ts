import { BayescreenError } from '../errors.js';
import { lowerBound } from '../kernels/top-list.js';
import type { Cell } from '../table/column.js';
import { union } from './id-sets.js';
import { type Evaluation, type Records, type StepRecord, succeeded } from './records.js';

/** The bookkeeping of a search: what was evaluated, and which candidates are still open. It trusts its input. */
export class Ledger {
  readonly evaluations: Evaluation[] = [];
  readonly steps: StepRecord[] = [];
  /** Each pending id's step. */
  readonly pending = new Map<number, number>();
  readonly failed = new Set<number>();
  readonly #measured = new Set<number>();
  #excluded: Uint32Array = new Uint32Array(0);
  /** Exclusions wait here until they are needed, so that many small calls cost one merge. */
  #toExclude: number[] = [];
  #closed: Uint32Array | undefined;

  constructor(records?: Records) {
    if (!records) return;
    for (const evaluation of records.evaluations) {
      this.evaluations.push(evaluation);
      if ('id' in evaluation && succeeded(evaluation)) this.#measured.add(evaluation.id);
    }
    for (const step of records.steps) this.steps.push(step);
    for (const { id, step } of records.pending) this.pending.set(id, step);
    for (const id of records.failed) this.failed.add(id);
    this.exclude(records.excluded);
  }

  get records(): Records {
    return {
      evaluations: this.evaluations,
      steps: this.steps,
      pending: Array.from(this.pending, ([id, step]) => ({ id, step })),
      failed: [...this.failed],
      excluded: [...this.#exclusions()],
    };
  }

  /** The ids that cannot be proposed, ascending. */
  get closed(): Uint32Array {
    this.#closed ??= union(this.#exclusions(), [...this.#measured, ...this.failed, ...this.pending.keys()]);
    return this.#closed;
  }

  isOpen(id: number): boolean {
    return !(this.#measured.has(id) || this.failed.has(id) || this.pending.has(id) || this.isExcluded(id));
  }

  /** Marks ids pending as a new step, and returns its record. */
  propose(ids: readonly number[], score: StepRecord['score'], fit = 0, select = 0): StepRecord {
    const step = { score, seconds: { fit, select, evaluate: 0 } };
    for (const id of ids) this.pending.set(id, this.steps.length);
    this.steps.push(step);
    this.#closed = undefined;
    return step;
  }

  record(ids: readonly number[], rows: readonly number[][], errors: readonly (string | undefined)[]): void {
    const asked = ids.map((id) => this.pending.get(id));
    const unasked = this.steps.length;
    if (asked.includes(undefined)) this.propose([], 'told');
    for (const [i, id] of ids.entries()) {
      const error = errors[i];
      const evaluation = {
        id,
        step: asked[i] ?? unasked,
        values: rows[i],
        ...(error === undefined ? {} : { error }),
      };
      this.evaluations.push(evaluation);
      this.pending.delete(id);
      if (succeeded(evaluation)) this.#measured.add(id);
      if (this.#measured.has(id)) this.failed.delete(id);
      else this.failed.add(id);
    }
    this.#closed = undefined;
  }

  recordPoints(points: readonly Cell[][], rows: readonly number[][]): void {
    for (const [i, point] of points.entries()) this.evaluations.push({ point, values: rows[i] });
  }

  /** An id that is open already is left so. */
  release(ids: readonly number[]): void {
    for (const id of ids) {
      if (this.pending.has(id) || this.failed.has(id) || !(this.#measured.has(id) || this.isExcluded(id)))
        continue;
      const state = this.#measured.has(id) ? 'has been measured' : 'was excluded';
      throw new BayescreenError(
        'INVALID_ID',
        `Only pending and failed ids can be released, and ${id} ${state}.`,
      );
    }
    for (const id of ids) {
      this.pending.delete(id);
      this.failed.delete(id);
    }
    this.#closed = undefined;
  }

  exclude(ids: readonly number[]): void {
    for (const id of ids) {
      this.#toExclude.push(id);
      this.pending.delete(id);
    }
    this.#closed = undefined;
  }

  isExcluded(id: number): boolean {
    const excluded = this.#exclusions();
    return excluded[lowerBound(excluded, id)] === id;
  }

  #exclusions(): Uint32Array {
    if (this.#toExclude.length > 0) this.#excluded = union(this.#excluded, this.#toExclude.splice(0));
    return this.#excluded;
  }
}
