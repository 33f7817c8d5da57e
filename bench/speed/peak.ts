// AssemblyScript: independent chains of multiplications and additions that never leave the registers.

/**
 * Returns a value that depends on all the work. A round is 16 vector operations. Additions finish
 * sooner than products, so they need fewer chains to keep their units busy.
 */
export function spin(rounds: i32, seed: f32): f32 {
  const factor = f32x4.splat(seed);
  let a = f32x4.splat(seed + 1);
  let b = f32x4.splat(seed + 2);
  let c = f32x4.splat(seed + 3);
  let d = f32x4.splat(seed + 4);
  let e = f32x4.splat(seed + 5);
  let f = f32x4.splat(seed + 6);
  let g = f32x4.splat(seed + 7);
  let h = f32x4.splat(seed + 8);
  let i = f32x4.splat(seed + 9);
  let j = f32x4.splat(seed + 10);
  let k = f32x4.splat(seed + 11);
  let l = f32x4.splat(seed + 12);
  for (; rounds > 0; rounds--) {
    a = times(a, factor);
    i = plus(i, factor);
    b = times(b, factor);
    j = plus(j, factor);
    c = times(c, factor);
    k = plus(k, factor);
    d = times(d, factor);
    l = plus(l, factor);
    e = times(e, factor);
    i = plus(i, factor);
    f = times(f, factor);
    j = plus(j, factor);
    g = times(g, factor);
    k = plus(k, factor);
    h = times(h, factor);
    l = plus(l, factor);
  }
  const first = f32x4.add(f32x4.add(f32x4.add(a, b), f32x4.add(c, d)), f32x4.add(e, f));
  const second = f32x4.add(f32x4.add(f32x4.add(g, h), f32x4.add(i, j)), f32x4.add(k, l));
  return f32x4.extract_lane(f32x4.add(first, second), 0);
}

function times(x: v128, y: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(y, y, x);
  return f32x4.mul(x, y);
}

function plus(x: v128, y: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(y, y, x);
  return f32x4.add(x, y);
}
