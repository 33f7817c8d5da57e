// A campaign that outlives its process: each round loads the search, records results, proposes and saves.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { grid, Policy } from 'bayescreen';
import { simulate } from './coatings/simulator.js';

const nanometres = (from, to) => Array.from({ length: (to - from) / 5 + 1 }, (_, i) => from + 5 * i);
const designs = grid({
  material_1: ['MgF2', 'SiO2'],
  thickness_1: nanometres(70, 120),
  material_2: ['Y2O3', 'HfO2', 'Ta2O5'],
  thickness_2: nanometres(20, 160),
  material_3: ['SiO2', 'Al2O3', 'MgO'],
  thickness_3: nanometres(20, 160),
});

const folder = mkdtempSync(join(tmpdir(), 'coatings-'));
const path = join(folder, 'search.json');

for (let round = 1; round <= 8; round++) {
  const policy = existsSync(path)
    ? await Policy.load(path, designs)
    : await Policy.create(designs, { goal: 'minimize', seed: 0 });
  const { pending } = policy;
  policy.tell(
    pending,
    pending.map((id) => simulate(designs.row(id))),
  );
  await policy.ask({ batchSize: 8 });
  await policy.save(path);
  await policy.dispose();

  const { best, size } = policy.history;
  if (best)
    console.log(
      `${size} of ${designs.rows} measured, best ${best.value.toPrecision(3)}:`,
      JSON.stringify(designs.row(best.id)),
    );
}
rmSync(folder, { recursive: true });
