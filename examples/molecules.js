// Screens a library of molecules for the best docking scores, as MolPAL does (Graff et al. 2021): a random 1%,
// then five batches of 1% that the model chooses.
//
//     node examples/molecules.js Enamine10k_scores.csv.gz [SEED]
//
// The table has the columns `smiles` and `score`. docs/quality.md says where to get this one.
import { realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import initRDKit from '@rdkit/rdkit';
import { Policy, readTable } from 'bayescreen';
import seedrandom from 'seedrandom';

const BITS = 2048;

/** Atom-pair fingerprints as candidates: a row of zeros and ones for each molecule. */
export async function fingerprints(smiles) {
  const rdkit = await initRDKit();
  const settings = JSON.stringify({ nBits: BITS, minLength: 1, maxLength: 3 });
  const data = new Uint8Array(smiles.length * BITS);
  for (const [i, text] of smiles.entries()) {
    const molecule = rdkit.get_mol(text);
    if (!molecule) throw new Error(`RDKit cannot read the molecule ${text}`);
    const bits = molecule.get_atom_pair_fp(settings);
    molecule.delete();
    for (let k = 0; k < BITS; k++) data[i * BITS + k] = bits[k] === '1' ? 1 : 0;
  }
  return { data, shape: [smiles.length, BITS] };
}

/** The file is sorted best first, and equal acquisition scores go to the earlier row, so it is shuffled. */
export async function readMolecules(path) {
  const table = await readTable(path);
  const keys = Array.from({ length: table.rows }, seedrandom('molecules'));
  const shuffled = table.take([...keys.keys()].sort((a, b) => keys[a] - keys[b]));
  return { smiles: keys.map((_, id) => shuffled.row(id).smiles), scores: shuffled.numbers('score') };
}

/** How many of the 100 lowest scores were found. Molecules with the same score stand in for each other. */
export function topScoresFound(scores, ids) {
  const wanted = [...scores.toSorted().subarray(0, 100)];
  for (const id of ids) {
    const at = wanted.indexOf(scores[id]);
    if (at >= 0) wanted.splice(at, 1);
  }
  return Math.min(100, scores.length) - wanted.length;
}

async function main(path, seed = '0') {
  const { smiles, scores } = await readMolecules(path);
  const policy = await Policy.create(await fingerprints(smiles), { goal: 'minimize', seed });
  const batch = {
    batchSize: Math.max(1, Math.round(smiles.length / 100)),
    // A real screen would dock these molecules here.
    simulator: (ids) => ids.map((id) => scores[id]),
    onStep: ({ history: { size, ids } }) =>
      console.log(`${size} docked: ${topScoresFound(scores, ids)} of the top 100 scores`),
  };
  await policy.randomSearch({ ...batch, steps: 1 });
  const { best } = await policy.bayesSearch({ ...batch, steps: 5, score: 'UCB' });
  console.log(`The best is ${smiles[best.id]}, at ${best.value}.`);
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) {
  if (process.argv[2]) await main(...process.argv.slice(2));
  else {
    console.error('Usage: node examples/molecules.js TABLE [SEED]');
    process.exitCode = 2;
  }
}
