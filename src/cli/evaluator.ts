import type { Result } from '../cluster/tasks.js';
import type { Cell } from '../table/column.js';

/** One evaluation to be done. */
export interface Task {
  /** Unique to one evaluation of one campaign, and the same after a restart. Letters, digits and hyphens. */
  readonly key: string;
  readonly id: number;
  readonly row: Record<string, Cell>;
}

/** Where `run` sends its candidates: a program on this machine, or a cluster's queue. */
export interface Evaluator {
  /**
   * A candidate that fails resolves with `error`. The promise rejects when the signal fires, or when nothing
   * could be evaluated at all; that stops the run and leaves the candidate pending.
   */
  evaluate(task: Task, signal: AbortSignal): Promise<Result>;
  /** Called once the result for `key` is on disk. */
  recorded(key: string): Promise<void>;
  /** `finished` says that the campaign has nothing pending, so nothing needs to be kept for a restart. */
  close(finished: boolean): Promise<void>;
}
