import {
  type BitFeatures,
  type CosineFeatures,
  type FeatureBlock,
  MINHASH_EMPTY,
  type MinhashFeatures,
  type RadialFeatures,
} from '../engine.js';
import { type BitMatrix, isBits, type Matrix, type Points, setBits, zeros } from '../matrix.js';
import { roundUp } from '../wasm.js';
import { products, squaredDistances } from './algebra.js';
import { Scratch } from './scratch.js';

/** φ of each point, in float64: points × features. */
export function evaluateFeatures(block: FeatureBlock, points: Points): Matrix {
  switch (block.kind) {
    case 'cosine':
      return cosines(block, isBits(points) ? unpack(points, block.frequencies.columns) : points);
    case 'radial':
      return radial(block, points as Matrix);
    case 'bits':
      return bitCovariances(block, points as BitMatrix);
    case 'minhash':
      return minhashes(block, points as BitMatrix);
  }
}

function cosines({ frequencies, phases }: CosineFeatures, points: Matrix): Matrix {
  const width = roundUp(phases.length, 4);
  return products(points, frequencies, (scratch, at, count) => {
    const turns = scratch.floats(at, count);
    for (let row = 0; row < count; row += width) {
      for (let i = 0; i < phases.length; i++) turns[row + i] += phases[i];
    }
    scratch.kernels.applyCosine(at, count);
  });
}

function radial({ shape, centres, scales }: RadialFeatures, points: Matrix): Matrix {
  return squaredDistances(scaleColumns(points, scales), scaleColumns(centres, scales), (scratch, at, count) =>
    scratch.kernels.applyRadial(shape === 'matern52', at, count, 0),
  );
}

export function scaleColumns({ rows, columns, data }: Matrix, scales: Float64Array): Matrix {
  const out = zeros(rows, columns);
  for (let i = 0, at = 0; i < rows; i++)
    for (let k = 0; k < columns; k++, at++) out.data[at] = data[at] * scales[k];
  return out;
}

/** Replaces each r² by the kernel's value k. `slopes` receives −2 dk/d(r²). */
export function applyRadial(shape: 'rbf' | 'matern52', squares: Float64Array, slopes?: Float64Array): void {
  const scratch = new Scratch();
  const at = scratch.take(squares.length * 8);
  const slopesAt = slopes ? scratch.take(squares.length * 8) : 0;
  scratch.floats(at, squares.length).set(squares);
  scratch.kernels.applyRadial(shape === 'matern52', at, squares.length, slopesAt);
  squares.set(scratch.floats(at, squares.length));
  slopes?.set(scratch.floats(slopesAt, squares.length));
}

function bitCovariances({ shape, centres, scale }: BitFeatures, points: BitMatrix): Matrix {
  if (shape === 'tanimoto')
    return compareBits(points, centres, (both, either) => (either ? both / either : 1));
  const out = compareBits(points, centres, (both, either) => (either - both) * scale * scale);
  applyRadial(shape, out.data);
  return out;
}

/** The number of bits in which each pair of rows differs. */
export function hammingDistances(a: BitMatrix, b: BitMatrix): Matrix {
  return compareBits(a, b, (both, either) => either - both);
}

function compareBits(a: BitMatrix, b: BitMatrix, measure: (both: number, either: number) => number): Matrix {
  const scratch = new Scratch();
  const width = roundUp(a.columns, 2);
  const [left, right] = [a, b].map(({ rows, columns, data }) => {
    const at = scratch.take(rows * width * 4);
    const words = scratch.words(at, rows * width).fill(0);
    for (let i = 0; i < rows; i++) words.set(data.subarray(i * columns, (i + 1) * columns), i * width);
    return at;
  });
  const target = scratch.take(Math.max(1, b.rows) * 8);
  const overlaps = scratch.floats(target, Math.max(1, b.rows));
  const size = (at: number) => {
    scratch.kernels.overlaps(at, 1, at, 1, width * 4, target);
    return overlaps[0];
  };
  const sizes = Float64Array.from({ length: b.rows }, (_, j) => size(right + j * width * 4));
  const out = zeros(a.rows, b.rows);
  for (let i = 0; i < a.rows; i++) {
    const own = size(left + i * width * 4);
    scratch.kernels.overlaps(left + i * width * 4, 1, right, b.rows, width * 4, target);
    for (let j = 0; j < b.rows; j++)
      out.data[i * b.rows + j] = measure(overlaps[j], own + sizes[j] - overlaps[j]);
  }
  return out;
}

function unpack(points: BitMatrix, width: number): Matrix {
  const out = zeros(points.rows, width);
  for (let i = 0; i < points.rows; i++) for (const bit of setBits(points, i)) out.data[i * width + bit] = 1;
  return out;
}

function minhashes({ size, ranks }: MinhashFeatures, points: BitMatrix): Matrix {
  const out = zeros(points.rows, size);
  const least = new Int32Array(size);
  for (let i = 0; i < points.rows; i++) {
    least.fill(MINHASH_EMPTY);
    for (const bit of setBits(points, i)) {
      for (let k = 0, at = bit * size; k < size; k++, at++) if (ranks[at] < least[k]) least[k] = ranks[at];
    }
    for (let k = 0; k < size; k++) out.data[i * size + k] = 1 - 2 * (least[k] & 1);
  }
  return out;
}
