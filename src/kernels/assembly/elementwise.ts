// Float64 feature shapes, two values at a time, from Taylor series that reach rounding error.

/** 1 / k! for k from 0 to 21. */
const FACTORIALS = memory.data(22 * 16, 16);
for (let k = 0, term: f64 = 1; k < 22; term /= ++k) v128.store(FACTORIALS + k * 16, f64x2.splat(term));

/** Three Horner steps, down through the coefficients that are `step` apart from `k`. */
function horner(p: v128, x: v128, k: i32, step: i32): v128 {
  p = f64x2.add(f64x2.mul(p, x), v128.load(FACTORIALS + k * 16));
  p = f64x2.add(f64x2.mul(p, x), v128.load(FACTORIALS + (k - step) * 16));
  return f64x2.add(f64x2.mul(p, x), v128.load(FACTORIALS + (k - 2 * step) * 16));
}

/** Replaces each t by cos(2πt), as the sine of an angle within ±π/2. */
export function applyCosine(at: usize, count: i32): void {
  for (const end = at + count * 8; at < end; at += 16) {
    const turns = v128.load(at);
    const folded = f64x2.abs(f64x2.sub(turns, f64x2.nearest(turns)));
    const x = f64x2.mul(f64x2.sub(f64x2.splat(0.25), folded), f64x2.splat(2 * Math.PI));
    const square = f64x2.neg(f64x2.mul(x, x));
    const top = v128.load(FACTORIALS + 19 * 16);
    v128.store(at, f64x2.mul(x, horner(horner(horner(top, square, 17, 2), square, 11, 2), square, 5, 2)));
  }
}

/** eˣ for x ≤ 0, and 0 from −200 down, so that no later product is subnormal. */
function exp(x: v128): v128 {
  const inRange = f64x2.gt(x, f64x2.splat(-200));
  const rounder = f64x2.splat(6755399441055744 + 1023);
  const shifted = f64x2.add(f64x2.mul(x, f64x2.splat(Math.LOG2E)), rounder);
  const whole = f64x2.sub(shifted, rounder);
  const head = f64x2.sub(x, f64x2.mul(whole, f64x2.splat(0.693145751953125)));
  const r = f64x2.sub(head, f64x2.mul(whole, f64x2.splat(1.4286068203094173e-6)));
  const p = horner(
    horner(horner(horner(v128.load(FACTORIALS + 12 * 16), r, 11, 1), r, 8, 1), r, 5, 1),
    r,
    2,
    1,
  );
  return v128.and(f64x2.mul(p, i64x2.shl(shifted, 52)), inRange);
}

/** Replaces each r² by the kernel's value k, and writes −2 dk/d(r²) to `slopes` unless that is 0. */
export function applyRadial(matern: bool, at: usize, count: i32, slopes: usize): void {
  for (let i: usize = 0, end: usize = count * 8; i < end; i += 16) {
    const square = v128.load(at + i);
    const s = matern ? f64x2.sqrt(f64x2.mul(square, f64x2.splat(5))) : f64x2.mul(square, f64x2.splat(0.5));
    const decay = exp(f64x2.neg(s));
    const linear = f64x2.add(s, f64x2.splat(1));
    const factor = f64x2.splat(5.0 / 3);
    v128.store(at + i, matern ? f64x2.mul(f64x2.add(linear, f64x2.mul(square, factor)), decay) : decay);
    if (slopes) v128.store(slopes + i, matern ? f64x2.mul(f64x2.mul(linear, factor), decay) : decay);
  }
}

/** out[i, j] = the number of bits set in both a_i and b_j. */
export function overlaps(a: usize, aRows: i32, b: usize, bRows: i32, stride: usize, out: usize): void {
  for (let i = 0; i < aRows; i++, a += stride) {
    for (let j = 0, row = b; j < bRows; j++, row += stride, out += 8) {
      let count: u64 = 0;
      for (let at: usize = 0; at < stride; at += 8) count += popcnt(load<u64>(a + at) & load<u64>(row + at));
      store<f64>(out, f64(i32(count)));
    }
  }
}
