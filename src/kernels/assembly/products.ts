// Multiplies rows of φ by a matrix that is packed in panels of 8 rows. A panel's record is three integers:
// the address of its values (column after column), and the bytes of a row of φ at which they start and end.
import { madd, sums, zero } from './lanes';

const PRODUCTS = memory.data(4 * 32, 16);

/** Writes the 8 products of each of four rows of φ, `step` bytes apart from `out`. */
function multiplyGroup(record: usize, a: usize, b: usize, c: usize, d: usize, out: usize, step: usize): void {
  let panel = load<usize>(record);
  const from = load<usize>(record, 4);
  const end = a + load<usize>(record, 8);
  let a0 = zero();
  let a1 = a0;
  let b0 = a0;
  let b1 = a0;
  let c0 = a0;
  let c1 = a0;
  let d0 = a0;
  let d1 = a0;
  a += from;
  b += from;
  c += from;
  d += from;
  for (; a < end; a += 8, b += 8, c += 8, d += 8, panel += 64) {
    let low = v128.load(panel);
    let high = v128.load(panel, 16);
    let value = v128.load32_splat(a);
    a0 = madd(value, low, a0);
    a1 = madd(value, high, a1);
    value = v128.load32_splat(b);
    b0 = madd(value, low, b0);
    b1 = madd(value, high, b1);
    value = v128.load32_splat(c);
    c0 = madd(value, low, c0);
    c1 = madd(value, high, c1);
    value = v128.load32_splat(d);
    d0 = madd(value, low, d0);
    d1 = madd(value, high, d1);
    low = v128.load(panel, 32);
    high = v128.load(panel, 48);
    value = v128.load32_splat(a, 4);
    a0 = madd(value, low, a0);
    a1 = madd(value, high, a1);
    value = v128.load32_splat(b, 4);
    b0 = madd(value, low, b0);
    b1 = madd(value, high, b1);
    value = v128.load32_splat(c, 4);
    c0 = madd(value, low, c0);
    c1 = madd(value, high, c1);
    value = v128.load32_splat(d, 4);
    d0 = madd(value, low, d0);
    d1 = madd(value, high, d1);
  }
  v128.store(out, a0);
  v128.store(out, a1, 16);
  v128.store(out + step, b0);
  v128.store(out + step, b1, 16);
  v128.store(out + 2 * step, c0);
  v128.store(out + 2 * step, c1, 16);
  v128.store(out + 3 * step, d0);
  v128.store(out + 3 * step, d1, 16);
}

/** Every row of the tile times every panel. */
export function multiply(
  phi: usize,
  count: i32,
  stride: usize,
  records: usize,
  panels: i32,
  out: usize,
  outStride: usize,
): void {
  for (let p = 0; p < panels; p++) {
    for (let c = 0; c < count; c += 4) {
      const row = phi + c * stride;
      const target = out + c * outStride + p * 32;
      multiplyGroup(
        records + p * 12,
        row,
        row + stride,
        row + 2 * stride,
        row + 3 * stride,
        target,
        outStride,
      );
    }
  }
}

/** Every row of the tile times one plain vector, which is cheaper than a nearly empty panel. */
export function multiplyVector(
  phi: usize,
  count: i32,
  stride: usize,
  vector: usize,
  out: usize,
  step: usize,
): void {
  for (let first = 0; first < count; first += 4, out += 4 * step) {
    let a = zero();
    let b = a;
    let c = a;
    let d = a;
    for (let at = phi + first * stride, end = at + stride, k = vector; at < end; at += 16, k += 16) {
      const weights = v128.load(k);
      a = madd(v128.load(at), weights, a);
      b = madd(v128.load(at + stride), weights, b);
      c = madd(v128.load(at + 2 * stride), weights, c);
      d = madd(v128.load(at + 3 * stride), weights, d);
    }
    const total = sums(a, b, c, d);
    store<f32>(out, f32x4.extract_lane(total, 0));
    store<f32>(out + step, f32x4.extract_lane(total, 1));
    store<f32>(out + 2 * step, f32x4.extract_lane(total, 2));
    store<f32>(out + 3 * step, f32x4.extract_lane(total, 3));
  }
}

/** Fills a list of indices to a multiple of 4 by repeating its last. */
export function padList(list: usize, count: i32): void {
  for (let i = count; (i & 3) !== 0; i++) store<i32>(list + i * 4, load<i32>(list + (count - 1) * 4));
}

/**
 * Takes the listed candidates through the reduction's panels `from` up to `to`. A candidate's state is Σ v²,
 * Σ (v error)² and the number of panels that it has been through, so none is counted twice.
 */
export function reduce(
  phi: usize,
  stride: usize,
  list: usize,
  count: i32,
  due: usize,
  records: usize,
  squaredErrors: usize,
  from: i32,
  to: i32,
  states: usize,
): void {
  for (let p = from; p < to; p++) {
    let size = 0;
    for (let i = 0; i < count; i++) {
      const candidate = load<i32>(list + i * 4);
      store<i32>(due + size * 4, candidate);
      size += i32(load<i32>(states + candidate * 12, 8) === p);
    }
    padList(due, size);
    for (let i = 0; i < size; i += 4) {
      const at = due + i * 4;
      multiplyGroup(
        records + p * 12,
        phi + load<usize>(at) * stride,
        phi + load<usize>(at, 4) * stride,
        phi + load<usize>(at, 8) * stride,
        phi + load<usize>(at, 12) * stride,
        PRODUCTS,
        32,
      );
      for (let lane = 0, lanes = min(4, size - i); lane < lanes; lane++) {
        let low = v128.load(PRODUCTS + lane * 32);
        let high = v128.load(PRODUCTS + lane * 32, 16);
        low = f32x4.mul(low, low);
        high = f32x4.mul(high, high);
        const errors = squaredErrors + p * 32;
        const weighted = madd(low, v128.load(errors), f32x4.mul(high, v128.load(errors, 16)));
        const plain = f32x4.add(low, high);
        const state = states + load<usize>(at + lane * 4) * 12;
        v128.store64_lane(
          state,
          f32x4.add(v128.load64_zero(state), sums(plain, weighted, plain, weighted)),
          0,
        );
        store<i32>(state, p + 1, 8);
      }
    }
  }
}
