import { show } from '../errors.js';
import { MOST_OBJECTIVES } from '../search/vocabulary.js';
import { isRecord } from '../table/cells.js';
import type { Cell } from '../table/column.js';
import { isSeconds } from './options.js';
import { OTHER_PROTOCOL, PROTOCOL } from './queues.js';

/** One evaluation, as it lies in the queue. It holds values only: nothing in it says what to run. */
export interface Task {
  readonly protocol: number;
  readonly id: number;
  readonly row: Record<string, Cell>;
  readonly objectives: number;
  /** Seconds */
  readonly timeout?: number | undefined;
}

/** One value for each objective, `null` where it was not obtained; or why there are none. */
export type Result = { values: (number | null)[] } | { error: string };

/** Does one task on a worker. The signal fires when the result is no longer wanted. */
export type Perform = (task: Task, signal: AbortSignal) => Promise<Result>;

const LONGEST_ERROR = 4000;

const isCell = (cell: unknown) => ['number', 'string', 'boolean'].includes(typeof cell);

/** What is wrong with a job's data, if it is not a task. */
export function taskFault(data: unknown): string | undefined {
  const { protocol, id, row, objectives, timeout } = (isRecord(data) ? data : {}) as Partial<Task>;
  if (typeof protocol === 'number' && protocol !== PROTOCOL) return OTHER_PROTOCOL;
  const below = (value: unknown, limit: number) =>
    Number.isInteger(value) && (value as number) >= 0 && (value as number) < limit;
  const sound =
    protocol === PROTOCOL &&
    below(id, 2 ** 31) &&
    below(objectives, MOST_OBJECTIVES + 1) &&
    (timeout === undefined || isSeconds(timeout)) &&
    isRecord(row) &&
    // JSON writes a missing number as null.
    Object.values(row).every((cell) => cell === null || isCell(cell));
  return sound ? undefined : 'The job is not an evaluation.';
}

/** The result for what a user's function returned. */
export function resultOf(outcome: unknown, objectives: number): Result {
  if (outcome === null || Number.isNaN(outcome)) return { values: Array(objectives).fill(null) };
  const list = Array.isArray(outcome) || ArrayBuffer.isView(outcome);
  const values = list ? Array.from(outcome as ArrayLike<unknown>) : [outcome];
  const told = values.map((value) => (Number.isNaN(value) ? null : value));
  if (areValues(told, objectives)) return { values: told };
  const wanted = objectives === 1 ? 'a finite number' : `${objectives} finite numbers`;
  return { error: `The worker gave ${show(list ? values : outcome)} in place of ${wanted}.` };
}

/** The result in a worker's answer. */
export function readResult(answer: unknown, objectives: number): Result {
  const { values, error } = (isRecord(answer) ? answer : {}) as Record<string, unknown>;
  if (typeof error === 'string') return { error: error.slice(0, LONGEST_ERROR) };
  return Array.isArray(values) ? resultOf(values, objectives) : { error: 'The answer is not a result.' };
}

function areValues(values: unknown[], objectives: number): values is (number | null)[] {
  return values.length === objectives && values.every((value) => value === null || Number.isFinite(value));
}
