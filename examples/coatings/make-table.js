// Writes every three-layer coating below, with its reflectance, to data/coatings.csv or the given path.
//
//     node examples/coatings/make-table.js [FILE]
import { writeFileSync } from 'node:fs';
import { simulate } from './simulator.js';

const LEVELS = {
  material_1: ['MgF2', 'SiO2'],
  thickness_1: [70, 80, 90, 100, 110, 120],
  material_2: ['Y2O3', 'HfO2', 'Ta2O5', 'TiO2'],
  thickness_2: [20, 40, 60, 80, 100, 120, 140, 160],
  material_3: ['SiO2', 'Al2O3', 'MgO'],
  thickness_3: [20, 40, 60, 80, 100, 120, 140, 160],
};

let rows = [{}];
for (const [name, levels] of Object.entries(LEVELS)) {
  rows = rows.flatMap((row) => levels.map((level) => ({ ...row, [name]: level })));
}

const header = [...Object.keys(LEVELS), 'reflectance'];
const lines = [header, ...rows.map((row) => [...Object.values(row), simulate(row)])];
const path = process.argv[2] ?? new URL('../../data/coatings.csv', import.meta.url);
writeFileSync(path, lines.map((cells) => `${cells.join(',')}\n`).join(''));
