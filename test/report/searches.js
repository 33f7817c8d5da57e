// Searches for the report's tests to draw.
import { grid, Policy } from '../../dist/index.js';

const levels = Array.from({ length: 20 }, (_, i) => i / 19);

/** A policy over 400 candidates that has been told `values` for its first ones, spread over the pool. */
export async function told(values, options = {}, errors = undefined) {
  const policy = await Policy.create(grid({ x: levels, y: levels }), {
    seed: 0,
    backend: 'simd',
    threads: 1,
    ...options,
  });
  if (values.length > 0)
    policy.tell(
      values.map((_, i) => (37 * i) % 400),
      values,
      { errors },
    );
  return policy;
}

/** 10 random and 10 model-chosen evaluations of `outcome(row)`, then 3 pending candidates. */
export async function searched(outcome, options = {}) {
  const policy = await told([], options);
  const simulator = (ids) => ids.map((id) => outcome(policy.row(id)));
  await policy.randomSearch({ steps: 2, batchSize: 5, simulator });
  await policy.bayesSearch({ steps: 2, batchSize: 5, simulator });
  await policy.ask({ batchSize: 3 });
  return policy;
}

export const ATTACK = `</title></pre></svg>"'><img id=injected src=missing.png onerror=alert(1)><script>alert(2)</script>]]>&amp;`;

/** Two objectives, with markup wherever a user's text can go. */
export async function marked() {
  const rows = Array.from({ length: 40 }, (_, i) => ({
    [`column ${ATTACK}`]: i % 7,
    '<b id=injected>': `${i % 3} cell ${ATTACK}`,
    '温度 \u0000\ud800': i,
    smiles: `${'CC(=O)Oc1ccccc1'.repeat(20)}${i}`,
  }));
  const goal = ['maximize', 'minimize'];
  const policy = await Policy.create(rows, { goal, seed: `seed ${ATTACK}`, backend: 'simd', threads: 1 });
  const ids = Array.from({ length: 12 }, (_, i) => 3 * i);
  policy.tell(
    ids,
    ids.map((id) => [id % 7, id + (id % 7) ** 2]),
  );
  policy.tell([1, 2], [null, [3, null]], { errors: [`error ${ATTACK}\n  at line 2\u001b[0m`, undefined] });
  const objectives = [`objective ${ATTACK}`, '<i id=injected>'];
  return {
    policy,
    options: { title: `title ${ATTACK}`, objectives, notes: [`note ${ATTACK}`], next: [4, 5] },
  };
}

const wave = (i) => Math.sin(1 + 1.7 * i);
const series = (count, value) => Array.from({ length: count }, (_, i) => value(i));
const both = { goal: ['maximize', 'minimize'] };

/** Searches at the edges of what can be drawn, by name. */
export const AWKWARD = {
  empty: () => told([]),
  one: () => told([3]),
  two: () => told([3, 4]),
  'only failures': () => told([null, null, null], {}, ['out of memory', 'out of memory', undefined]),
  constant: () => told(series(8, () => 5)),
  zeros: () => told(series(8, () => 0)),
  tiny: () => told(series(12, (i) => 1e-9 * wave(i))),
  huge: () => told(series(12, (i) => 1e9 * wave(i))),
  offset: () => told(series(12, (i) => 1e9 + 1e-3 * wave(i))),
  'one ulp': () => told(series(6, (i) => 1 + (i % 2) * Number.EPSILON)),
  decades: () =>
    told(
      series(12, (i) => 10 ** (100 * wave(i))),
      { goal: 'minimize' },
    ),
  'two objectives, empty': () => told([], both),
  'two objectives, one evaluation': () => told([[1, 0]], both),
  'two objectives, one never measured': () =>
    told(
      series(5, (i) => [wave(i), null]),
      both,
    ),
  'four objectives, overflowing': () =>
    told(
      series(12, (i) => series(4, (o) => 1e149 * wave(i * (o + 1)))),
      { goal: [...both.goal, ...both.goal] },
    ),
};
