// The loop of `run`: choose, save, evaluate, save.

import type { Result } from '../cluster/tasks.js';
import { type BayescreenError, throwIfAborted } from '../errors.js';
import type { Policy } from '../search/policy.js';
import { type Evaluation, succeeded } from '../search/records.js';
import type { Outcome } from '../search/vocabulary.js';
import type { Evaluator } from './evaluator.js';
import { budgetOf } from './flags.js';
import type { Input } from './input.js';
import type { Plan, Remembered } from './remembered.js';
import { batchProgress, noteBackend } from './search.js';
import { rounded, standing } from './summary.js';
import type { Terminal } from './terminal.js';

export interface Run {
  readonly policy: Policy<Outcome>;
  readonly input: Input;
  /** The policy's own `metadata.cli`. */
  readonly kept: Remembered;
  readonly evaluator: Evaluator;
  readonly jobs: number;
  readonly refill: boolean;
  readonly keepGoing: boolean;
  readonly terminal: Terminal;
  readonly signal: AbortSignal;
  /** Resolves once the policy, as it is at the call, is on disk. */
  save(): Promise<void>;
}

/** How far the campaign has come. */
interface Count {
  readonly share: number;
  readonly text: string;
}

/** Whether so many evaluations have failed, and none succeeded, that the command is the likely cause. */
export function allFailed(evaluations: readonly Evaluation[], plan: Plan, rows: number): boolean {
  const patience = Math.min(Math.max(plan.batch, 5), 10, budgetOf(plan), rows);
  return evaluations.length >= Math.max(patience, 1) && !evaluations.some(succeeded);
}

export class Runner {
  readonly #run: Run;
  /** Pending, and not yet started. */
  readonly #waiting: number[];
  /** When each step's evaluations started. */
  readonly #started = new Map<number, number>();
  /** Whatever stops the run. Evaluations under way are still waited for and recorded. */
  readonly #faults: unknown[] = [];
  #running = 0;
  #wake = () => {};

  constructor(run: Run) {
    this.#run = run;
    this.#waiting = run.policy.pending;
  }

  /** Returns when the plan is done, the pool is empty, or the first evaluations have all failed. */
  async finish(): Promise<void> {
    for (;;) {
      while (this.#mayStart() && this.#running < this.#run.jobs && this.#waiting.length > 0) {
        this.#start(this.#waiting.shift() as number);
      }
      const size = this.#mayStart() ? this.#room() : 0;
      if (size > 0) await this.#choose(size).catch((fault) => this.#faults.push(fault));
      else if (this.#running > 0) await new Promise<void>((resolve) => (this.#wake = resolve));
      else break;
    }
    // A result that could not be saved matters more than an interruption.
    const unsaved = this.#faults.find((fault) => (fault as BayescreenError).code === 'FILE_ACCESS');
    if (!unsaved) throwIfAborted(this.#run.signal);
    if (this.#faults.length > 0) throw unsaved ?? this.#faults[0];
  }

  get #ledger() {
    return this.#run.policy.campaign.ledger;
  }

  get #chosen(): number {
    return this.#ledger.evaluations.length + this.#ledger.pending.size;
  }

  get #isRandom(): boolean {
    const { randomSteps, batch } = this.#run.kept.plan;
    return this.#chosen < randomSteps * batch;
  }

  #mayStart(): boolean {
    const { signal, keepGoing, kept, input } = this.#run;
    if (signal.aborted || this.#faults.length > 0) return false;
    return keepGoing || !allFailed(this.#ledger.evaluations, kept.plan, input.table.rows);
  }

  /** How many candidates to choose now. */
  #room(): number {
    const { refill, jobs, kept, policy } = this.#run;
    const { randomSteps, batch } = kept.plan;
    const busy = this.#running + this.#waiting.length;
    const free = refill ? jobs - busy : busy === 0 ? batch : 0;
    const end = this.#isRandom ? randomSteps * batch : budgetOf(kept.plan);
    return Math.min(free, end - this.#chosen, policy.remaining);
  }

  async #choose(batchSize: number): Promise<void> {
    const { policy, kept, refill, signal, terminal, save } = this.#run;
    const onProgress = batchProgress((_, text) => terminal.progress(this.#count().share, text));
    const score = this.#isRandom ? 'random' : kept.plan.score;
    const ids = await policy.ask({ batchSize, score, signal, onProgress });
    noteBackend(policy, terminal);
    kept.order = refill ? [] : ids;
    await save();
    for (const id of ids) this.#waiting.push(id);
  }

  #start(id: number): void {
    this.#running++;
    this.#evaluate(id)
      .catch((fault) => this.#faults.push(fault))
      .finally(() => {
        this.#running--;
        this.#wake();
      });
    const { share, text } = this.#count();
    this.#run.terminal.waiting(share, `${text}, ${this.#running} running`);
  }

  async #evaluate(id: number): Promise<void> {
    const { policy, evaluator, input, kept, signal, save } = this.#run;
    const step = this.#ledger.pending.get(id) as number;
    const { seconds } = this.#ledger.steps[step];
    const started = this.#started.get(step) ?? performance.now() - 1e3 * seconds.evaluate;
    this.#started.set(step, started);
    const key = `${kept.token}-${kept.retries}-${id}`;
    const result = await evaluator.evaluate({ key, id, row: input.table.row(id) }, signal);
    seconds.evaluate = (performance.now() - started) / 1e3;
    if ('error' in result) policy.tell([id], [null], { errors: [result.error] });
    else policy.tell([id], [result.values]);
    this.#restoreOrder();
    const count = this.#count();
    await save();
    this.#announce(id, result, count);
    await evaluator.recorded(key);
  }

  /**
   * Moves the latest result to its place in its batch, so that the next model does not depend on which program
   * ended first. Models cache points by position, but none has seen these results: `order` is empty with `--refill`,
   * and otherwise nothing is chosen until the whole batch is in.
   */
  #restoreOrder(): void {
    const { evaluations } = this.#ledger;
    const place = (one: Evaluation) => ('id' in one ? this.#run.kept.order.indexOf(one.id) : -1);
    let at = evaluations.length - 1;
    const own = place(evaluations[at]);
    while (own >= 0 && at > 0 && place(evaluations[at - 1]) > own) at--;
    evaluations.splice(at, 0, evaluations.pop() as Evaluation);
  }

  #count(): Count {
    const { kept, policy } = this.#run;
    const done = this.#ledger.evaluations.length;
    const total = Math.max(this.#chosen, Math.min(budgetOf(kept.plan), this.#chosen + policy.remaining));
    return { share: done / total, text: `${done} of ${total} evaluated` };
  }

  #announce(id: number, result: Result, { share, text }: Count): void {
    const { terminal, policy, input } = this.#run;
    if ('error' in result) terminal.note(`Candidate ${id} failed: ${gist(result.error)}`);
    const values =
      'error' in result ? ['no value'] : result.values.map((one) => (one === null ? NaN : rounded(one)));
    const stand = standing(policy.history, input.objectives);
    terminal.milestone(share, `${text}: candidate ${id} gave ${values.join(', ')}; ${stand}`);
  }
}

/** An error's first line, which says what happened, and its last, where programs say why. */
function gist(error: string): string {
  const lines = error.trim().split(/\s*[\r\n]\s*/);
  return lines.length > 1 ? `${lines[0]} ${lines[lines.length - 1].slice(0, 200)}` : lines[0];
}
