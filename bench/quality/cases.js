// The named cases. docs/quality.md says where each table comes from.
import { ackley, branin, hartmann6, sparse } from './functions.js';
import { functionProblem, makeProblem, tableProblem } from './problems.js';

/** The noise of a noisy function, as a share of the function's standard deviation. */
const NOISE = 0.25;

const table = (file, reading, changes) => ({
  file,
  load: async (path) => ({ ...(await tableProblem(path, reading)), ...changes }),
});

const functions = Object.entries({ branin, hartmann6, ackley, sparse }).flatMap(([name, own]) => [
  [name, { load: () => functionProblem(own, 0) }],
  [`${name}-noisy`, { load: () => functionProblem(own, NOISE) }],
]);

async function molecules(path) {
  const { fingerprints, readMolecules, topScoresFound } = await import('../../examples/molecules.js');
  const { smiles, scores } = await readMolecules(path);
  const batch = Math.round(smiles.length / 100);
  return makeProblem({
    candidates: await fingerprints(smiles),
    truths: [scores],
    goals: ['minimize'],
    protocol: { random: batch, steps: 5, batch },
    score: 'UCB',
    unit: 'of the top 100 scores',
    measure: (ids) => topScoresFound(scores, ids),
  });
}

/** `load` takes the path of `file`, and returns a problem. A `slow` case gets a quarter of the seeds. */
export const CASES = {
  'grain-boundary': table('s5-210.csv', { objectives: { gb_energy: 'minimize' } }),
  'crossed-barrel': table('Crossed barrel_dataset.csv', {
    objectives: { toughness: 'maximize' },
    averageRepeats: true,
  }),
  arylation: table('direct_arylation.csv', { objectives: { yield: 'maximize' }, ignore: ['entry'] }),
  amination: table('aryl_amination.csv', { objectives: { yield: 'maximize' }, ignore: ['entry'] }),
  plates: table('buchwald_plates.csv', {
    objectives: { yield: 'maximize' },
    keep: ['base', 'ligand', 'aryl_halide', 'additive'],
  }),
  // 100 evaluations would take the whole table.
  perovskite: table(
    'Perovskite_dataset.csv',
    { objectives: { 'Instability index': 'minimize' } },
    { protocol: { random: 10, steps: 6, batch: 5 } },
  ),
  'yield-and-cost': table('experiments_yield_and_cost.csv', {
    objectives: { yield: 'maximize', cost: 'minimize' },
    ignore: ['new_index'],
  }),
  molecules: { file: 'Enamine10k_scores.csv.gz', load: molecules, slow: true },
  ...Object.fromEntries(functions),
};
