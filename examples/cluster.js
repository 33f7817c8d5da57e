// A search whose evaluations and scoring are both done by workers. With BAYESCREEN_REDIS_URL set, start
//
//     node examples/cluster.js worker      on any number of machines
//     node examples/cluster.js             once
import { grid, Policy } from 'bayescreen';
import { clusterBackend, clusterSimulator, startWorker } from 'bayescreen/cluster';

const cluster = { campaign: 'example', onNote: console.error };
const range = (from, step, count) => Array.from({ length: count }, (_, i) => from + i * step);

/** A made-up yield, best in ethanol at 340 K after 55 minutes. */
function evaluate({ kelvin, minutes, solvent }) {
  const peak = solvent === 'ethanol' ? 95 : 70;
  return peak * Math.exp(-(((kelvin - 340) / 40) ** 2) - ((minutes - 55) / 50) ** 2);
}

if (process.argv[2] === 'worker') {
  const worker = await startWorker({ ...cluster, evaluate, jobs: 2 });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => worker.close());
} else {
  const space = grid({
    kelvin: range(280, 1, 120),
    minutes: range(5, 1, 120),
    solvent: ['water', 'ethanol', 'toluene'],
  });
  const policy = await Policy.create(space, { seed: 0, backend: clusterBackend(cluster) });
  const simulator = await clusterSimulator(policy, cluster);
  await policy.randomSearch({ batchSize: 10, simulator });
  const { best } = await policy.bayesSearch({ steps: 4, batchSize: 5, simulator });
  console.log(policy.row(best.id), best.value);
  await simulator.close();
  await policy.dispose();
}
