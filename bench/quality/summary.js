// From runs to means and standard errors.
import { bestIds } from './problems.js';

/** The standard error is null for a single value. */
export function meanAndError(values) {
  const n = values.length;
  const mean = values.reduce((sum, value) => sum + value, 0) / n;
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  return { mean, error: n > 1 ? Math.sqrt(squares / (n - 1) / n) : null };
}

/** `runs` holds the evaluated ids of each seed. The curve has a point at the end of each of the protocol's batches. */
export function summarise(problem, runs) {
  const { random, steps, batch } = problem.protocol;
  const longest = Math.max(...runs.map((ids) => ids.length));
  const ends = Array.from({ length: steps + 1 }, (_, step) => Math.min(longest, random + step * batch));
  const curve = [...new Set(ends)].map((evaluations) => ({
    evaluations,
    ...meanAndError(runs.map((ids) => problem.measure(ids.slice(0, evaluations)))),
  }));
  const values = runs.map(problem.measure);
  const summary = { seeds: runs.length, ...meanAndError(values), values, curve };
  if (problem.goals.length > 1) return summary;
  const top = bestIds(problem, 30);
  return { ...summary, runsWithTop30: runs.filter((ids) => ids.some((id) => top.has(id))).length };
}

export const format = ({ mean, error }) =>
  `${mean.toFixed(1)}${error === null ? '' : ` ± ${error.toFixed(1)}`}`;
