// The Pareto front and its hypervolume, as the report shows them.
import { fromRows } from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';
import type { History } from '../search/history.js';
import { frontOf, hypervolume } from '../search/pareto.js';
import { signOf } from '../search/vocabulary.js';
import { extent } from './format.js';

export interface TradeOff {
  /** Positions in the history: of the evaluations with every objective measured, and of the front. */
  readonly complete: number[];
  readonly front: number[];
  readonly reference: readonly number[];
  readonly inferred: boolean;
  /** The hypervolume after each of `counts` evaluations. The last count is the history's size. */
  readonly counts: number[];
  readonly volumes: number[];
}

/** A hypervolume costs about the square of the front's size. This bounds the sum over those that are drawn. */
const MOST_WORK = 2e8;

/** Undefined until an evaluation has every objective. */
export async function tradeOffOf(
  history: History<number[]>,
  given: readonly number[] | undefined,
  breathe: Breathe,
): Promise<TradeOff | undefined> {
  const { goals, values, size } = history;
  const complete = [...values.keys()].filter((i) => !values[i].some(Number.isNaN));
  if (complete.length === 0) return undefined;
  const signed = (row: readonly number[]) => row.map((value, o) => signOf(goals[o]) * value);
  const matrix = (positions: number[]) =>
    fromRows(
      positions.map((i) => signed(values[i])),
      goals.length,
    );
  const front = frontOf(matrix(complete)).map((at) => complete[at]);
  const reference = given ?? inferReference(history);
  const found = { complete, front, reference, inferred: given === undefined };
  if (size * front.length ** 2 <= MOST_WORK) {
    return {
      ...found,
      counts: values.map((_, i) => i + 1),
      volumes: history.hypervolumePerEvaluation(reference),
    };
  }
  const stops = Math.max(4, Math.min(100, Math.floor(MOST_WORK / (size * front.length))));
  const counts = Array.from({ length: stops }, (_, k) => Math.ceil(((k + 1) * size) / stops));
  const volumes: number[] = [];
  for (const count of counts) {
    volumes.push(hypervolume(matrix(complete.filter((i) => i < count)), signed(reference)));
    await breathe();
  }
  return { ...found, counts, volumes };
}

/** Each objective's worst value, less a tenth of its range; if it never varies, of its size, or else of 1. */
function inferReference({ goals, values }: History<number[]>): number[] {
  return goals.map((goal, o) => {
    const [least, most] = extent(values.map((row) => row[o]));
    const margin = (most - least || Math.abs(most) || 1) / 10;
    return goal === 'maximize' ? least - margin : most + margin;
  });
}
