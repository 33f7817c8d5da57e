// Run by scripts/check-package.js against the installed package: a search large enough to start a thread.
import { grid, Policy } from 'bayescreen';

let workers = 0;
process.on('worker', () => workers++);
const levels = Array.from({ length: 60 }, (_, i) => i / 10);
const policy = await Policy.create(grid({ a: levels, b: levels, c: levels }), {
  seed: 0,
  threads: 2,
  backend: 'simd',
});
const value = ({ a, b, c }) => Math.sin(a) * Math.cos(b) + c / 9;
const simulator = (ids) => ids.map((id) => value(policy.row(id)));
await policy.randomSearch({ batchSize: 40, simulator });
const { ids } = await policy.bayesSearch({ steps: 3, batchSize: 4, simulator });
console.log(JSON.stringify({ node: process.versions.node, workers, ids }));
