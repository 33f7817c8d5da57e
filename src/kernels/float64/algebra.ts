import { type Matrix, sliceRows, zeros } from '../matrix.js';
import { type Placed, Scratch } from './scratch.js';

/** Tall matrices pass through the scratch memory in bands of about this many values. */
const BAND_VALUES = 2 ** 18;

/** Runs on a band of results while it is still in the scratch memory. */
export type Finish = (scratch: Scratch, at: number, count: number) => void;

function inBands(
  a: Matrix,
  width: number,
  scratch: Scratch,
  step: (band: Placed, from: number, to: number) => void,
) {
  const height = Math.min(a.rows, Math.max(64, Math.floor(BAND_VALUES / Math.max(width, a.columns)) & ~3));
  const room = scratch.room(height, a.columns);
  for (let from = 0; from < a.rows; from += height) {
    const to = Math.min(a.rows, from + height);
    step(scratch.place(sliceRows(a, from, to), room), from, to);
  }
}

function pairs(distance: boolean, a: Matrix, b: Matrix, finish?: Finish): Matrix {
  const out = zeros(a.rows, b.rows);
  if (out.data.length === 0) return out;
  const scratch = new Scratch();
  const right = scratch.place(b);
  let at = 0;
  inBands(a, b.rows, scratch, (band, from, to) => {
    at ||= scratch.take(band.rows * right.rows * 8);
    scratch.kernels.pairs(distance, false, band.at, band.rows, right.at, right.rows, band.stride, at);
    finish?.(scratch, at, band.rows * right.rows);
    scratch.read({ at, stride: right.rows * 8 }, sliceRows(out, from, to));
  });
  return out;
}

/** A Bᵀ: every row of `a` times every row of `b`. A triangular `b` costs half. */
export function products(a: Matrix, b: Matrix, finish?: Finish): Matrix {
  if (finish || (a.rows > 1 && b.rows > 1)) return pairs(false, a, b, finish);
  return { rows: a.rows, columns: b.rows, data: a.rows === 1 ? apply(b, a.data) : apply(a, b.data) };
}

/** ‖a_i − b_j‖², from differences, so that close rows lose no digits. */
export function squaredDistances(a: Matrix, b: Matrix, finish?: Finish): Matrix {
  return pairs(true, a, b, finish);
}

/** A Aᵀ, at half the cost of `products`. */
export function gram(a: Matrix): Matrix {
  const scratch = new Scratch();
  const { at, rows, stride } = scratch.place(a);
  const target = scratch.take(rows * rows * 8);
  scratch.kernels.pairs(false, true, at, rows, at, rows, stride, target);
  const out = scratch.copyOut({ at: target, rows, stride: rows * 8 }, a.rows, a.rows);
  const { data, columns: n } = out;
  for (let left = 0; left < n; left += 32) {
    for (let i = left; i < n; i++) {
      for (let j = left, end = Math.min(i, left + 32); j < end; j++) data[i * n + j] = data[j * n + i];
    }
  }
  return out;
}

/** Places a square matrix with ones on the diagonal of its padding. */
function placeSquare(scratch: Scratch, a: Matrix): Placed {
  const placed = scratch.place(a);
  for (let i = a.rows; i < placed.rows; i++) scratch.floats(placed.at + i * placed.stride, i + 1)[i] = 1;
  return placed;
}

/** The lower triangular L with L Lᵀ = A + `shift` I, or undefined when that is not positive definite. */
export function cholesky(a: Matrix, shift = 0): Matrix | undefined {
  const scratch = new Scratch();
  const placed = placeSquare(scratch, a);
  const width = placed.stride / 8;
  const values = scratch.floats(placed.at, placed.rows * width);
  for (let i = 0; i < a.rows; i++) values[i * width + i] += shift;
  if (!scratch.kernels.cholesky(placed.at, placed.rows, placed.stride)) return undefined;
  return scratch.copyOut(placed, a.rows, a.rows);
}

/** B L⁻ᵀ: solves L x = b for each row b. */
export function solveRows(b: Matrix, lower: Matrix): Matrix {
  const out = zeros(b.rows, b.columns);
  const scratch = new Scratch();
  const factor = placeSquare(scratch, lower);
  inBands(b, b.columns, scratch, (band, from, to) => {
    scratch.kernels.solveRows(band.at, band.rows, factor.at, factor.rows, factor.stride);
    scratch.read(band, sliceRows(out, from, to));
  });
  return out;
}

/** L⁻ᵀ, which is upper triangular. */
export function inverseTransposed(lower: Matrix): Matrix {
  const identity = zeros(lower.rows, lower.rows);
  for (let i = 0; i < lower.rows; i++) identity.data[i * (lower.rows + 1)] = 1;
  return solveRows(identity, lower);
}

/** A x, over the length of x. One product cannot repay a copy, so it stays in JavaScript. */
export function apply({ rows, columns, data }: Matrix, x: Float64Array): Float64Array {
  const out = new Float64Array(rows);
  let i = 0;
  for (; i + 4 <= rows; i += 4) {
    let a = 0;
    let b = 0;
    let c = 0;
    let d = 0;
    for (let k = 0, at = i * columns; k < x.length; k++, at++) {
      const value = x[k];
      a += data[at] * value;
      b += data[at + columns] * value;
      c += data[at + 2 * columns] * value;
      d += data[at + 3 * columns] * value;
    }
    out[i] = a;
    out[i + 1] = b;
    out[i + 2] = c;
    out[i + 3] = d;
  }
  for (; i < rows; i++) for (let k = 0; k < x.length; k++) out[i] += data[i * columns + k] * x[k];
  return out;
}

/** Aᵀ x */
export function applyTransposed({ rows, columns, data }: Matrix, x: Float64Array): Float64Array {
  const out = new Float64Array(columns);
  let i = 0;
  for (; i + 4 <= rows; i += 4) {
    const a = x[i];
    const b = x[i + 1];
    const c = x[i + 2];
    const d = x[i + 3];
    for (let k = 0, at = i * columns; k < columns; k++, at++) {
      out[k] +=
        data[at] * a + data[at + columns] * b + (data[at + 2 * columns] * c + data[at + 3 * columns] * d);
    }
  }
  for (; i < rows; i++) for (let k = 0; k < columns; k++) out[k] += data[i * columns + k] * x[i];
  return out;
}

/** The squared length of each row. */
export function squaredNorms({ rows, columns, data }: Matrix): Float64Array {
  const out = new Float64Array(rows);
  for (let i = 0, at = 0; i < rows; i++) {
    let sum = 0;
    for (const end = at + columns; at < end; at++) sum += data[at] * data[at];
    out[i] = sum;
  }
  return out;
}
