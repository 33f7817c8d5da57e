import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { GLASS, meanReflectance, reflectanceAt } from '../../examples/coatings/simulator.js';
import { close } from '../support/assertions.js';

const test = suite('coatings');
const script = (name) => fileURLToPath(new URL(`../../examples/coatings/${name}`, import.meta.url));
const committed = () => readFileSync(new URL('../../data/coatings.csv', import.meta.url), 'utf8');
const fresnel = (index) => ((1 - index) / (1 + index)) ** 2;
const quarter = (index) => ({ index, thickness: 550 / 4 / index });
const evaluate = (input) => spawnSync(process.execPath, [script('evaluate.js')], { input, encoding: 'utf8' });

test('bare glass reflects 4.26%, and a half-wave layer changes nothing', () => {
  close(meanReflectance([]), 0.04258, 1e-6);
  close(reflectanceAt([{ index: 2, thickness: 137.5 }], 550), fresnel(GLASS), 1e-14);
});

test('a quarter-wave layer reflects 1.26% in MgF2, and nothing at the root of the glass index', () => {
  close(reflectanceAt([quarter(1.38)], 550), 0.0126, 1e-5);
  close(reflectanceAt([quarter(Math.sqrt(GLASS))], 550), 0, 1e-14);
});

test('quarter-wave layers count from the air', () => {
  close(reflectanceAt([quarter(1.38), quarter(2.1)], 550), fresnel((1.38 / 2.1) ** 2 * GLASS), 1e-14);
});

test("a layer of any thickness follows Airy's sum of reflections", () => {
  const [index, thickness, wavelength] = [2.1, 83, 470];
  const [top, bottom] = [(1 - index) / (1 + index), (index - GLASS) / (index + GLASS)];
  const cross = 2 * top * bottom * Math.cos((4 * Math.PI * index * thickness) / wavelength);
  const expected = (top ** 2 + bottom ** 2 + cross) / (1 + (top * bottom) ** 2 + cross);
  close(reflectanceAt([{ index, thickness }], wavelength), expected, 1e-14);
  const split = [30, 53].map((part) => ({ index, thickness: part }));
  close(reflectanceAt(split, wavelength), expected, 1e-14);
});

test('the committed table is what the simulator gives', () => {
  const folder = mkdtempSync(join(tmpdir(), 'bayescreen-'));
  try {
    execFileSync(process.execPath, [script('make-table.js'), join(folder, 'made.csv')]);
    const same = readFileSync(join(folder, 'made.csv'), 'utf8') === committed().replaceAll('\r\n', '\n');
    assert.ok(same, 'data/coatings.csv is stale: run examples/coatings/make-table.js');
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test("evaluate.js prints a row's reflectance, and names a bad cell", () => {
  const lines = committed().split(/\r?\n/);
  const cells = lines[5000].split(',').map((cell) => Number(cell) || cell);
  const { reflectance, ...row } = Object.fromEntries(lines[0].split(',').map((name, j) => [name, cells[j]]));
  assert.is(evaluate(JSON.stringify(row)).stdout, `${reflectance}\n`);
  const failed = evaluate(JSON.stringify({ ...row, material_2: 'cheese' }));
  assert.is(failed.status, 1);
  assert.match(failed.stderr, /material_2.*cheese/);
});

test.run();
