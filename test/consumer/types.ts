// Type-checked by scripts/check-package.js against the installed package, and never run.
import { BayescreenError, type ErrorCode, grid, type History, Policy, readTable } from 'bayescreen';
import { clusterBackend, clusterSimulator } from 'bayescreen/cluster';
import { renderReport } from 'bayescreen/report';

const table = await readTable('s5-210.csv');
const energy = table.numbers('gb_energy');
const simulator = (ids: number[]) => ids.map((id) => energy[id] ?? null);

const policy = await Policy.create(table.drop('gb_energy'), { goal: 'minimize', seed: 0 });
await policy.randomSearch({ steps: 2, batchSize: 10, simulator });
const history: History = await policy.bayesSearch({ steps: 8, batchSize: 10, simulator, score: 'EI' });
export const best: number | undefined = history.best?.value;
export const mean: Float64Array = (await policy.predict([0, 1])).mean;
export const page: string = await renderReport(policy);
policy.tell(await policy.ask({ batchSize: 2, signal: AbortSignal.timeout(1000) }), [1, null]);

const space = grid({ heat: [20, 40], solvent: ['water', 'THF'] });
const pareto = await Policy.create(space, { goal: ['maximize', 'minimize'], backend: clusterBackend({}) });
pareto.tell([0, 1], [[1, null], null]);
await pareto.bayesSearch({ simulator: await clusterSimulator(pareto, {}) });
export const front: number[][] = pareto.history.paretoFront().values;
export const resumed: Policy = await Policy.load('state.json', { data: new Float32Array(6), shape: [3, 2] });
export const codeOf = (error: unknown): ErrorCode | undefined =>
  error instanceof BayescreenError ? error.code : undefined;

// @ts-expect-error: not a score
await policy.ask({ score: 'ei' });
// @ts-expect-error: not an option
await Policy.create(space, { kernal: 'rbf' });
// @ts-expect-error: two objectives need an array
pareto.tell([0], [1]);
// @ts-expect-error: internal
policy.campaign;
