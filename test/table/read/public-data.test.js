import { deepStrictEqual as same } from 'node:assert';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import Papa from 'papaparse';
import { suite } from 'uvu';
import { readTable } from '../../../dist/table/read/index.js';
import { dataFile, needsData } from '../../support/needs.js';

const test = suite('readTable: public tables');

// The rows, the first letter of each column's kind, and for each note the column that it suggests leaving out.
const TABLES = {
  's5-210.csv': [17982, 'nnnn', []],
  'Crossed barrel_dataset.csv': [1800, 'nnnnn', []],
  'Perovskite_dataset.csv': [139, 'nnnn', []],
  'direct_arylation.csv': [1728, 'ncccnnn', ['entry']],
  'aryl_amination.csv': [3955, 'nccccn', ['entry']],
  'buchwald_plates.csv': [4599, 'nnnccccccnccncccn', []],
  'experiments_yield_and_cost.csv': [1728, 'ncccnnnn', ['new_index']],
  'Enamine10k_scores.csv.gz': [10449, 'ln', [undefined]],
  'nimo_candidates.csv': [121, 'nnn', []],
};

for (const [name, expected] of Object.entries(TABLES)) {
  needsData(test)(`reads every cell of ${name}`, async () => {
    const table = await readTable(dataFile(name));
    const kinds = table.columns.map(({ kind }) => kind[0]).join('');
    same([table.rows, kinds, table.notes.map((note) => /--ignore (\w+)/.exec(note)?.[1])], expected);

    const bytes = readFileSync(dataFile(name));
    const text = String(name.endsWith('.gz') ? gunzipSync(bytes) : bytes);
    const [names, ...rows] = Papa.parse(text, { delimiter: ',', skipEmptyLines: true }).data;
    same(table.names, names);
    table.columns.forEach(({ kind, values, levels, codes }, j) => {
      same(
        codes ? Array.from(codes, (code) => levels[code]) : [...values],
        rows.map((row) => (kind === 'number' ? Number.parseFloat(row[j]) : row[j].trim())),
      );
    });
  });
}

test.run();
