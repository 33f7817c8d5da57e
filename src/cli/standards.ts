// What a whole table holds, against which a replay is measured. Memory stays small beside the outcomes.
import { concatRows, type Matrix, selectRows, zeros } from '../kernels/matrix.js';
import { frontOf, hypervolume } from '../search/pareto.js';
import { type Goal, signOf } from '../search/vocabulary.js';

const CHUNK = 65_536;

/** 1 for the best value. Equal values share a rank. */
export function rankOf(value: number, values: Float64Array, goal: Goal): number {
  const sign = signOf(goal);
  let rank = 1;
  for (let i = 0; i < values.length; i++) if (sign * values[i] > sign * value) rank++;
  return rank;
}

/** How many rows are in the best 1%, rounded up and with all that tie for its last place, and how many of `ids`. */
export function topPercent(ids: readonly number[], values: Float64Array, goal: Goal) {
  const [sign, count] = [signOf(goal), Math.ceil(values.length / 100)];
  const losses = new Float64Array(2 * count);
  let [kept, bound] = [0, Infinity];
  const cut = () => {
    [bound, kept] = [losses.subarray(0, kept).sort()[count - 1], count];
  };
  for (let i = 0; i < values.length; i++) {
    if (-sign * values[i] < bound) losses[kept++] = -sign * values[i];
    if (kept === losses.length) cut();
  }
  cut();
  let size = 0;
  for (let i = 0; i < values.length; i++) if (-sign * values[i] <= bound) size++;
  return { size, found: ids.filter((id) => -sign * values[id] <= bound).length };
}

export function worstOf(values: Float64Array, goal: Goal): number {
  return values.reduce((a, b) => (goal === 'maximize' ? Math.min(a, b) : Math.max(a, b)));
}

/** The hypervolume of all the rows. */
export function tableHypervolume(
  columns: readonly Float64Array[],
  goals: readonly Goal[],
  reference: readonly number[],
): number {
  const [rows, signs] = [columns[0].length, goals.map(signOf)];
  let front: Matrix = zeros(0, goals.length);
  for (let start = 0; start < rows; start += CHUNK) {
    const chunk = zeros(Math.min(CHUNK, rows - start), goals.length);
    for (const [o, column] of columns.entries()) {
      for (let i = 0; i < chunk.rows; i++) chunk.data[i * goals.length + o] = signs[o] * column[start + i];
    }
    const points = concatRows([front, chunk]);
    front = selectRows(points, frontOf(points, true));
  }
  return hypervolume(
    front,
    reference.map((value, o) => signs[o] * value),
  );
}
