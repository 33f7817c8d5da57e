// Float64 linear algebra on row-major matrices whose rows and columns are padded to multiples of 4.
// Strides and positions along a row are in bytes. One tile of 4 × 2 dot products does all the work.

const TILE = memory.data(4 * 16, 16);
const CORNER = memory.data(4 * 32, 16);

function term(distance: bool, x: v128, y: v128, sum: v128): v128 {
  if (!distance) return f64x2.add(f64x2.mul(x, y), sum);
  const difference = f64x2.sub(x, y);
  return f64x2.add(f64x2.mul(difference, difference), sum);
}

function sums(a: v128, b: v128): v128 {
  return f64x2.add(f64x2.shuffle(a, b, 0, 2), f64x2.shuffle(a, b, 1, 3));
}

/** Dot products, or squared distances, of four rows at `x` with two at `y`, written `step` apart. */
function tile(
  distance: bool,
  x: usize,
  y: usize,
  stride: usize,
  from: usize,
  to: usize,
  out: usize,
  step: usize,
): void {
  let a0 = f64x2.splat(0);
  let a1 = a0;
  let b0 = a0;
  let b1 = a0;
  let c0 = a0;
  let c1 = a0;
  let d0 = a0;
  let d1 = a0;
  const end = x + to;
  const twice = 2 * stride;
  const thrice = 3 * stride;
  for (x += from, y += from; x < end; x += 16, y += 16) {
    const first = v128.load(y);
    const second = v128.load(y + stride);
    let value = v128.load(x);
    a0 = term(distance, value, first, a0);
    a1 = term(distance, value, second, a1);
    value = v128.load(x + stride);
    b0 = term(distance, value, first, b0);
    b1 = term(distance, value, second, b1);
    value = v128.load(x + twice);
    c0 = term(distance, value, first, c0);
    c1 = term(distance, value, second, c1);
    value = v128.load(x + thrice);
    d0 = term(distance, value, first, d0);
    d1 = term(distance, value, second, d1);
  }
  v128.store(out, sums(a0, a1));
  v128.store(out + step, sums(b0, b1));
  v128.store(out + 2 * step, sums(c0, c1));
  v128.store(out + 3 * step, sums(d0, d1));
}

function anyAt(rows: usize, stride: usize): bool {
  const upper = v128.or(v128.load(rows), v128.load(rows + stride));
  return v128.any_true(v128.or(upper, v128.or(v128.load(rows + 2 * stride), v128.load(rows + 3 * stride))));
}

/** Where the first of four rows stops being zero. */
function startOf(rows: usize, stride: usize): usize {
  let at: usize = 0;
  while (at < stride && !anyAt(rows + at, stride)) at += 16;
  return at;
}

function endOf(rows: usize, stride: usize): usize {
  let at = stride;
  while (at > 0 && !anyAt(rows + at - 16, stride)) at -= 16;
  return at;
}

/**
 * out[i, j] = a_i · b_j, or ‖a_i − b_j‖². Zeros at the ends of b's rows are skipped, so a triangular b costs
 * half. With `upper`, blocks below the diagonal are left alone.
 */
export function pairs(
  distance: bool,
  upper: bool,
  a: usize,
  aRows: i32,
  b: usize,
  bRows: i32,
  stride: usize,
  out: usize,
): void {
  const outStride: usize = bRows * 8;
  // A band of a stays in the second-level cache while b streams past it.
  const band = max(4, i32(262144 / stride) & ~3);
  for (let top = 0; top < aRows; top += band) {
    for (let j = upper ? top : 0; j < bRows; j += 4) {
      const rows = b + j * stride;
      const from = distance ? 0 : startOf(rows, stride);
      const to = endOf(rows, stride);
      for (let i = top, bottom = min(upper ? j + 4 : aRows, top + band); i < bottom; i += 4) {
        for (let pair = 0; pair < 4; pair += 2) {
          const target = out + i * outStride + (j + pair) * 8;
          if (distance)
            tile(true, a + i * stride, rows + pair * stride, stride, 0, stride, target, outStride);
          else tile(false, a + i * stride, rows + pair * stride, stride, from, to, target, outStride);
        }
      }
    }
  }
}

/** Forward substitution for the first `columns` entries of four rows. */
function solveGroup(x: usize, lower: usize, columns: i32, stride: usize): void {
  const from = startOf(x, stride);
  for (let j = i32(from >> 3); j < columns; j += 2) {
    const row = lower + j * stride;
    tile(false, x, row, stride, from, j * 8, TILE, 16);
    const overFirst = 1 / load<f64>(row + j * 8);
    const between = load<f64>(row + stride + j * 8);
    const overSecond = 1 / load<f64>(row + stride + j * 8, 8);
    for (let r = 0; r < 4; r++) {
      const at = x + r * stride + j * 8;
      const first = (load<f64>(at) - load<f64>(TILE + r * 16)) * overFirst;
      const second = (load<f64>(at, 8) - load<f64>(TILE + r * 16, 8) - first * between) * overSecond;
      v128.store(at, f64x2(first, second));
    }
  }
}

/** Replaces each row x by L⁻¹ x. */
export function solveRows(x: usize, rows: i32, lower: usize, size: i32, stride: usize): void {
  for (let i = 0; i < rows; i += 4) solveGroup(x + i * stride, lower, size, stride);
}

/** Replaces the lower triangle of a matrix by its Cholesky factor, or returns false if it has none. */
export function cholesky(a: usize, size: i32, stride: usize): bool {
  for (let i = 0; i < size; i += 4) {
    const rows = a + i * stride;
    solveGroup(rows, a, i, stride);
    tile(false, rows, rows, stride, 0, i * 8, CORNER, 32);
    tile(false, rows, rows + 2 * stride, stride, 0, i * 8, CORNER + 16, 32);
    for (let r = 0; r < 4; r++) {
      const own = rows + r * stride + i * 8;
      for (let c = 0; c <= r; c++) {
        const other = rows + c * stride + i * 8;
        let value = load<f64>(own + c * 8) - load<f64>(CORNER + r * 32 + c * 8);
        for (let k = 0; k < c; k++) value -= load<f64>(own + k * 8) * load<f64>(other + k * 8);
        if (c === r && !(value > 0)) return false;
        store<f64>(own + c * 8, c === r ? Math.sqrt(value) : value / load<f64>(other + c * 8));
      }
      memory.fill(own + (r + 1) * 8, 0, stride - (i + r + 1) * 8);
    }
  }
  return true;
}
