// The inputs of the speed benchmarks. All are made from fixed seeds.
import { closeSync, openSync, writeSync } from 'node:fs';
import { Random } from '../../dist/model/random.js';

export const COLUMNS = 16;

/** The model of the reference job. */
export const REFERENCE_MODEL = {
  features: 500,
  kernel: 'rbf',
  hyperparameters: { lengthscales: 4, variance: 1, noise: 0.01, mean: 0 },
};

function normals(count, random) {
  const data = new Float32Array(count);
  for (let i = 0; i < count; i++) data[i] = random.normal();
  return data;
}

function standardised(values) {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  const sd = Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
  return values.map((value) => (value - mean) / sd);
}

/** The reference job's outcome, standardised over the rows. Each `shift` moves it along the columns. */
export function referenceValues(rows, shift = 0) {
  const outcome = (x) =>
    Math.sin(x[shift]) + Math.cos(x[shift + 1] * x[shift + 2]) - 0.1 * Math.hypot(...x) ** 2;
  return standardised(rows.map(outcome));
}

export function firstRows({ data, shape: [, columns] }, count) {
  return Array.from({ length: count }, (_, id) => data.subarray(id * columns, (id + 1) * columns));
}

export function normalCandidates(rows) {
  return { data: normals(rows * COLUMNS, new Random('reference')), shape: [rows, COLUMNS] };
}

/** The same candidates as a NumPy file, written a part at a time. */
export function writeNormalFile(path, rows) {
  const fields = `{'descr': '<f4', 'fortran_order': False, 'shape': (${rows}, ${COLUMNS}), }`;
  const file = openSync(path, 'w');
  writeSync(file, Buffer.from(`\x93NUMPY\x01\x00\x76\x00${fields.padEnd(0x75)}\n`, 'latin1'));
  const random = new Random('reference');
  for (let done = 0; done < rows; done += 1e5)
    writeSync(file, normals(Math.min(1e5, rows - done) * COLUMNS, random));
  closeSync(file);
}

/** Bit vectors that each join 8 of 400 fragments of 12 bits, as molecules do, and an outcome linear in the bits. */
export function fingerprints(rows, bits, observed) {
  const random = new Random('fingerprints');
  const fragments = Array.from({ length: 400 }, () => random.sample(bits, 12));
  const candidates = { data: new Uint8Array(rows * bits), shape: [rows, bits] };
  for (let i = 0; i < rows; i++) {
    for (let k = 0; k < 8; k++)
      for (const bit of fragments[random.integer(400)]) candidates.data[i * bits + bit] = 1;
  }
  const effects = random.normals(bits);
  const outcome = (row) => row.reduce((sum, bit, b) => sum + bit * effects[b], 0);
  return { candidates, values: standardised(firstRows(candidates, observed).map(outcome)) };
}
