// Builds φ for a tile of candidates, one row each. Counts of candidates are multiples of 4, strides are in
// bytes, and features come in panels of 8.
import { cosTurns, exp, half, madd, one, storeCosinePairs, sums, third, zero } from './lanes';

const COSINE = 0;
const RBF = 1;
const MATERN = 2;
const TANIMOTO = 3;
/** Cosines in pairs that share an angle, a quarter of a turn apart. The table holds only the first of each. */
const PAIRED = 4;

/** For `MATERN`, `square` is 5 r². */
function applyShape(shape: i32, square: v128): v128 {
  if (shape === COSINE) return cosTurns(square);
  if (shape === RBF) return exp(f32x4.neg(f32x4.mul(square, half())));
  const s = f32x4.sqrt(square);
  return f32x4.mul(madd(square, third(), f32x4.add(s, one())), exp(f32x4.neg(s)));
}

function accumulate(shape: i32, x: v128, y: v128, sum: v128): v128 {
  if (shape === COSINE || shape === PAIRED) return madd(x, y, sum);
  const difference = f32x4.sub(x, y);
  return madd(difference, difference, sum);
}

function shapeRow(shape: i32, row: usize, panels: i32): void {
  for (const end = row + panels * 32; row < end; row += 32) {
    v128.store(row, applyShape(shape, v128.load(row)));
    v128.store(row, applyShape(shape, v128.load(row, 16)), 16);
  }
}

/** Spreads the angles at the front of a row over the whole of it, from the back. */
function pairRow(row: usize, panels: i32): void {
  for (let from = row + panels * 16, to = row + panels * 32; from > row; ) {
    from -= 16;
    to -= 32;
    storeCosinePairs(to, v128.load(from));
  }
}

/** Four candidates, interleaved at `x`, against every panel. A panel is 8 starting sums, then width × 8. */
function denseGroup(
  shape: i32,
  x: usize,
  width: i32,
  panel: usize,
  panels: i32,
  out: usize,
  stride: usize,
): void {
  const end = x + width * 16;
  for (let at = out, last = out + panels * (shape === PAIRED ? 16 : 32); at < last; at += 32) {
    let a0 = v128.load(panel);
    let a1 = v128.load(panel, 16);
    let b0 = a0;
    let b1 = a1;
    let c0 = a0;
    let c1 = a1;
    let d0 = a0;
    let d1 = a1;
    panel += 32;
    let k = x;
    do {
      const low = v128.load(panel);
      const high = v128.load(panel, 16);
      let value = v128.load32_splat(k);
      a0 = accumulate(shape, value, low, a0);
      a1 = accumulate(shape, value, high, a1);
      value = v128.load32_splat(k, 4);
      b0 = accumulate(shape, value, low, b0);
      b1 = accumulate(shape, value, high, b1);
      value = v128.load32_splat(k, 8);
      c0 = accumulate(shape, value, low, c0);
      c1 = accumulate(shape, value, high, c1);
      value = v128.load32_splat(k, 12);
      d0 = accumulate(shape, value, low, d0);
      d1 = accumulate(shape, value, high, d1);
      panel += 32;
      k += 16;
    } while (k < end);
    v128.store(at, a0);
    v128.store(at, a1, 16);
    v128.store(at + stride, b0);
    v128.store(at + stride, b1, 16);
    v128.store(at + 2 * stride, c0);
    v128.store(at + 2 * stride, c1, 16);
    v128.store(at + 3 * stride, d0);
    v128.store(at + 3 * stride, d1, 16);
  }
  for (let c = 0; c < 4; c++) {
    if (shape === PAIRED) pairRow(out + c * stride, panels);
    else shapeRow(shape, out + c * stride, panels);
  }
}

/** Cosine or radial features of dense rows, which are multiplied by `scales` first. */
export function denseFeatures(
  shape: i32,
  x: usize,
  count: i32,
  width: i32,
  scales: usize,
  scratch: usize,
  panel: usize,
  panels: i32,
  out: usize,
  stride: usize,
): void {
  for (let first = 0; first < count; first += 4) {
    for (let c = 0; c < 4; c++) {
      for (let k = 0; k < width; k++, x += 4) {
        store<f32>(scratch + k * 16 + c * 4, load<f32>(x) * load<f32>(scales + k * 4));
      }
    }
    const rows = out + first * stride;
    // A literal shape lets each inlined copy drop the other shapes' branches.
    if (shape === COSINE) denseGroup(COSINE, scratch, width, panel, panels, rows, stride);
    else if (shape === PAIRED) denseGroup(PAIRED, scratch, width, panel, panels, rows, stride);
    else if (shape === RBF) denseGroup(RBF, scratch, width, panel, panels, rows, stride);
    else denseGroup(MATERN, scratch, width, panel, panels, rows, stride);
  }
}

/** Lists the set bits of a row as byte offsets, `step` a bit, and returns the end of the list. */
function listBits(row: usize, words: i32, step: i32, list: usize): usize {
  for (let w = 0; w < words; w++) {
    for (let word = load<u32>(row + w * 4); word !== 0; word &= word - 1, list += 4) {
      store<u32>(list, (w * 32 + ctz(word)) * step);
    }
  }
  return list;
}

/**
 * Covariances of bit rows with centres, which are stored by bit: `table` holds one byte for each bit and
 * centre, in bands of 64 centres. Adding the rows of the set bits counts 64 overlaps at a time.
 */
export function bitFeatures(
  shape: i32,
  x: usize,
  count: i32,
  words: i32,
  factor: f32,
  scratch: usize,
  table: usize,
  sizes: usize,
  panels: i32,
  out: usize,
  stride: usize,
): void {
  const bytes: usize = panels * 32;
  for (let c = 0; c < count; c++, out += stride) {
    const end = listBits(x + c * words * 4, words, 64, scratch);
    memory.fill(out, 0, bytes);
    for (let at: usize = 0, band = table; at < bytes; at += 256, band += words * 32 * 64) {
      // A byte counts to 255, so longer lists go in runs.
      for (let run = scratch; run < end; run += 255 * 4) {
        let a = zero();
        let b = a;
        let d = a;
        let e = a;
        for (let bit = run, stop = min(end, run + 255 * 4); bit < stop; bit += 4) {
          const row = band + load<u32>(bit);
          a = i8x16.add(a, v128.load(row));
          b = i8x16.add(b, v128.load(row, 16));
          d = i8x16.add(d, v128.load(row, 32));
          e = i8x16.add(e, v128.load(row, 48));
        }
        addCounts(a, out + at, out + bytes);
        addCounts(b, out + at + 64, out + bytes);
        addCounts(d, out + at + 128, out + bytes);
        addCounts(e, out + at + 192, out + bytes);
      }
    }
    const own = f32x4.splat(f32((end - scratch) >> 2));
    for (let at: usize = 0; at < bytes; at += 16) {
      const both = f32x4.convert_i32x4_s(v128.load(out + at));
      const either = f32x4.sub(f32x4.add(own, v128.load(sizes + at)), both);
      const value =
        shape === TANIMOTO
          ? v128.bitselect(one(), f32x4.div(both, either), f32x4.eq(either, zero()))
          : f32x4.mul(f32x4.sub(either, both), f32x4.splat(factor));
      v128.store(out + at, value);
    }
    if (shape === RBF) shapeRow(RBF, out, panels);
    else if (shape === MATERN) shapeRow(MATERN, out, panels);
  }
}

/** Adds 16 byte counts to the 32-bit counts at `at`, stopping at `end`. */
function addCounts(counts: v128, at: usize, end: usize): void {
  if (at < end) addPanel(i16x8.extend_low_i8x16_u(counts), at);
  if (at + 32 < end) addPanel(i16x8.extend_high_i8x16_u(counts), at + 32);
}

function addPanel(counts: v128, at: usize): void {
  v128.store(at, i32x4.add(v128.load(at), i32x4.extend_low_i16x8_u(counts)));
  v128.store(at, i32x4.add(v128.load(at, 16), i32x4.extend_high_i16x8_u(counts)), 16);
}

/**
 * Random features of bit rows. `table` has a row of starting values, then a row for each bit. Cosine features
 * add the rows of the set bits; minhash features take their least, and then its parity.
 */
export function sparseFeatures(
  minhash: bool,
  x: usize,
  count: i32,
  words: i32,
  scratch: usize,
  table: usize,
  panels: i32,
  out: usize,
  stride: usize,
): void {
  const bytes: usize = panels * 32;
  for (let c = 0; c < count; c++, out += stride) {
    memory.copy(out, table, bytes);
    const end = listBits(x + c * words * 4, words, i32(bytes), scratch);
    for (let bit = scratch; bit < end; bit += 4) {
      const row = table + bytes + load<u32>(bit);
      for (let at: usize = 0; at < bytes; at += 16) {
        const sofar = v128.load(out + at);
        const next = v128.load(row + at);
        v128.store(out + at, minhash ? f32x4.pmin(sofar, next) : f32x4.add(sofar, next));
      }
    }
    if (!minhash) shapeRow(COSINE, out, panels);
    for (let at: usize = 0; minhash && at < bytes; at += 16) {
      v128.store(out + at, v128.or(one(), i32x4.shl(i32x4.trunc_sat_f32x4_s(v128.load(out + at)), 31)));
    }
  }
}

/** Zeroes the floats from byte `from` to byte `to` of each row: the padding of a block's last panel. */
export function clearPadding(phi: usize, count: i32, stride: usize, from: usize, to: usize): void {
  for (let c = 0; c < count; c++, phi += stride) {
    for (let at = from; at < to; at += 4) store<f32>(phi + at, 0);
  }
}

/** ‖φ‖² of each row. */
export function squaredNorms(phi: usize, count: i32, stride: usize, out: usize): void {
  for (let first = 0; first < count; first += 4) {
    let a = zero();
    let b = a;
    let c = a;
    let d = a;
    for (let at = phi + first * stride, end = at + stride; at < end; at += 16) {
      a = madd(v128.load(at), v128.load(at), a);
      b = madd(v128.load(at + stride), v128.load(at + stride), b);
      c = madd(v128.load(at + 2 * stride), v128.load(at + 2 * stride), c);
      d = madd(v128.load(at + 3 * stride), v128.load(at + 3 * stride), d);
    }
    v128.store(out + first * 4, sums(a, b, c, d));
  }
}
