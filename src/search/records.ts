import type { Cell } from '../table/column.js';
import type { ScoreName } from './vocabulary.js';

/** One result, for a candidate or for a point outside the pool. `NaN` is a value that was not obtained. */
export type Evaluation =
  | {
      readonly id: number;
      readonly step: number;
      readonly values: readonly number[];
      readonly error?: string;
    }
  | { readonly point: readonly Cell[]; readonly values: readonly number[] };

export interface StepRecord {
  readonly score: ScoreName | 'spread' | 'told';
  readonly seconds: { fit: number; select: number; evaluate: number };
}

/** All that has happened in a search. */
export interface Records {
  readonly evaluations: readonly Evaluation[];
  readonly steps: readonly StepRecord[];
  readonly pending: readonly { readonly id: number; readonly step: number }[];
  /** Ids with no success that have not been released since they failed. */
  readonly failed: readonly number[];
  readonly excluded: readonly number[];
}

export function succeeded({ values }: Evaluation): boolean {
  return values.some((value) => !Number.isNaN(value));
}
