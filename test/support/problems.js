import { readFileSync } from 'node:fs';
import { Policy } from '../../dist/index.js';
import { Random } from '../../dist/model/random.js';
import { range, sum } from './naive.js';

export const fixture = (name) =>
  JSON.parse(readFileSync(new URL(`../fixtures/${name}`, import.meta.url), 'utf8'));

/** Uniform points in the unit cube. */
export function cloud(rows, columns, seed = 0) {
  const random = new Random('cloud', seed);
  return range(rows).map(() => range(columns).map(() => random.uniform()));
}

/** Bit vectors, of which none is empty. */
export function fingerprints(rows, bits, seed = 0) {
  return cloud(rows, bits, seed).map((row, i) => row.map((u, b) => Number(u < 0.2 || b === i % bits)));
}

/** A smooth function with a few peaks. Each `phase` gives another. */
export function hills(x, phase = 0) {
  return sum(x.map((value, k) => Math.sin(4 * value + k + 2 * phase) / (1 + k / 4)));
}

/** A policy on a cloud whose first `told` rows have been measured. */
export async function started({ rows = 200, columns = 3, told = 12, ...options } = {}) {
  const candidates = cloud(rows, columns);
  const outcome = (x) => (Array.isArray(options.goal) ? options.goal.map((_, o) => hills(x, o)) : hills(x));
  const simulator = (ids) => ids.map((id) => outcome(candidates[id]));
  const policy = await Policy.create(candidates, { seed: 1, backend: 'simd', ...options });
  policy.tell(range(told), simulator(range(told)));
  return { policy, candidates, simulator };
}
