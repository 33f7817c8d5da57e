// Searches the demo table twice, and writes a page for each search and one plot on its own.
//   node examples/report.js [folder]
import { mkdir, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Policy, readTable } from 'bayescreen';
import { renderPlots, renderReport } from 'bayescreen/report';

const folder = process.argv[2] ?? tmpdir();
await mkdir(folder, { recursive: true });

const table = await readTable(fileURLToPath(new URL('../data/coatings.csv', import.meta.url)));
const reflectance = table.numbers('reflectance');
const layers = [1, 2, 3].map((layer) => table.numbers(`thickness_${layer}`));
const thickness = (id) => layers.reduce((sum, layer) => sum + layer[id], 0);

async function search(goal, evaluate) {
  const policy = await Policy.create(table.drop('reflectance'), { goal, seed: 0 });
  const simulator = (ids) => ids.map(evaluate);
  await policy.randomSearch({ steps: 2, batchSize: 10, simulator });
  await policy.bayesSearch({ steps: 8, batchSize: 10, simulator });
  await policy.ask({ batchSize: 5 }); // Pending candidates are shown as the next ones.
  return policy;
}

async function write(name, text) {
  await writeFile(join(folder, name), text);
  console.log(join(folder, name));
}

const single = await search('minimize', (id) => reflectance[id]);
const options = { title: 'Anti-reflection coatings', objectives: ['reflectance'] };
await write('coatings.html', await renderReport(single, options));
await write('search.svg', (await renderPlots(single, options)).evaluations);

const several = await search(['minimize', 'minimize'], (id) => [reflectance[id], thickness(id)]);
const names = { title: 'Thin anti-reflection coatings', objectives: ['reflectance', 'thickness (nm)'] };
await write('thin-coatings.html', await renderReport(several, names));
