// One seeded run of bayescreen on a problem.
import { Policy } from '../../dist/index.js';
import { measurements } from './problems.js';

async function start(problem, seed, options) {
  const { candidates, goals } = problem;
  const values = measurements(problem, seed);
  const several = goals.length > 1;
  const goal = several ? goals : goals[0];
  const policy = await Policy.create(candidates, { goal, seed, backend: 'simd', threads: 1, ...options });
  const simulator = (ids) => ids.map((id) => (several ? values.map((own) => own[id]) : values[0][id]));
  return { policy, simulator, values };
}

/** The evaluated ids, in order. Runs with one seed share their random evaluations, whatever their settings. */
export async function search(problem, seed, { score = problem.score, batch, ...options } = {}) {
  const { policy, simulator } = await start(problem, seed, options);
  const { protocol } = problem;
  const batchSize = batch ?? protocol.batch;
  const steps = Math.floor((protocol.steps * protocol.batch) / batchSize);
  await policy.randomSearch({ batchSize: protocol.random, simulator });
  const { ids } = await policy.bayesSearch({ steps, batchSize, score, simulator });
  await policy.dispose();
  return ids;
}

/**
 * For each objective, the percentage of unseen rows inside the 95% interval of a new measurement, after 100
 * random observations, or half of a smaller table.
 */
export async function coverage(problem, seed, options = {}) {
  const { policy, simulator, values } = await start(problem, seed, options);
  const batchSize = Math.min(100, values[0].length >> 1);
  const seen = new Set((await policy.randomSearch({ batchSize, simulator })).ids);
  const unseen = [...values[0].keys()].filter((id) => !seen.has(id));
  const predictions = [await policy.predict(unseen, { noise: true })].flat();
  await policy.dispose();
  return predictions.map(({ lower, upper }, o) => {
    const inside = unseen.filter((id, i) => lower[i] <= values[o][id] && values[o][id] <= upper[i]);
    return (100 * inside.length) / unseen.length;
  });
}
