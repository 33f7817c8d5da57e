// Elementary functions of four float32 lanes. This folder is AssemblyScript, compiled by scripts/wasm.js.
import { COS_TURNS, EXCESS, EXP2, HALF_COSINE, HALF_SINE, MILLS, TAIL_SCALE } from '../approximations';

// Constants are read from memory, because V8 rebuilds a v128 literal from scalars at every use.
const COS = memory.data(7 * 16, 16);
const HALVES = memory.data(10 * 16, 16);
const POWER = memory.data(6 * 16, 16);
const MILLS_TERMS = memory.data(9 * 16, 16);
const EXCESS_TERMS = memory.data(9 * 16, 16);
const CEILING = memory.data(4 * 16, 16);
const SCALARS = memory.data(10 * 16, 16);

function spread(table: usize, values: f64[], factor: f64): void {
  for (let i = 0; i < values.length; i++) v128.store(table + i * 16, f32x4.splat(f32(values[i] * factor)));
}

const DENSITY_AT_ZERO = 1 / Math.sqrt(2 * Math.PI);
/** Adding this leaves round(x) + 127, a float32 exponent, in the low bits. */
const ROUNDER = 12582912 + 127;
spread(COS, COS_TURNS, 1);
spread(HALVES, HALF_SINE, Math.SQRT2);
spread(HALVES + 80, HALF_COSINE, -Math.SQRT2);
spread(POWER, EXP2, 1);
spread(MILLS_TERMS, MILLS, DENSITY_AT_ZERO);
spread(EXCESS_TERMS, EXCESS, DENSITY_AT_ZERO);
spread(SCALARS, [1, 0.5, 1 / 3, 1 / 5, 1 / 7, Math.LOG2E, Math.LN2, -127, f64(ROUNDER), f64(TAIL_SCALE)], 1);

export function zero(): v128 {
  return f32x4.splat(0);
}
export function one(): v128 {
  return v128.load(SCALARS);
}
export function half(): v128 {
  return v128.load(SCALARS, 16);
}
export function third(): v128 {
  return v128.load(SCALARS, 32);
}

/** a b + c, fused where the runtime has relaxed SIMD. */
export function madd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(a, b, c);
  return f32x4.add(f32x4.mul(a, b), c);
}

/** Lane i is the sum of the lanes of argument i. */
export function sums(a: v128, b: v128, c: v128, d: v128): v128 {
  const ab = f32x4.add(f32x4.shuffle(a, b, 0, 4, 1, 5), f32x4.shuffle(a, b, 2, 6, 3, 7));
  const cd = f32x4.add(f32x4.shuffle(c, d, 0, 4, 1, 5), f32x4.shuffle(c, d, 2, 6, 3, 7));
  return f32x4.add(f32x4.shuffle(ab, cd, 0, 1, 4, 5), f32x4.shuffle(ab, cd, 2, 3, 6, 7));
}

function degree5(table: usize, t: v128, top: v128): v128 {
  let p = madd(top, t, v128.load(table, 64));
  p = madd(p, t, v128.load(table, 48));
  p = madd(p, t, v128.load(table, 32));
  p = madd(p, t, v128.load(table, 16));
  return madd(p, t, v128.load(table));
}

function degree8(table: usize, t: v128): v128 {
  let p = madd(v128.load(table, 128), t, v128.load(table, 112));
  p = madd(p, t, v128.load(table, 96));
  return degree5(table, t, madd(p, t, v128.load(table, 80)));
}

/** cos(2π turns) */
export function cosTurns(turns: v128): v128 {
  const t = f32x4.sub(turns, f32x4.nearest(turns));
  const square = f32x4.mul(t, t);
  return degree5(COS, square, madd(v128.load(COS, 96), square, v128.load(COS, 80)));
}

function degree4(table: usize, t: v128): v128 {
  const p = madd(madd(v128.load(table, 64), t, v128.load(table, 48)), t, v128.load(table, 32));
  return madd(madd(p, t, v128.load(table, 16)), t, v128.load(table));
}

/** Stores cos(2π turns) and cos(2π (turns + ¼)) for each lane in turn, from the sine and cosine of half the angle. */
export function storeCosinePairs(at: usize, turns: v128): void {
  const t = f32x4.sub(turns, f32x4.nearest(turns));
  const square = f32x4.mul(t, t);
  const sine = f32x4.mul(t, degree4(HALVES, square));
  const first = f32x4.sub(one(), f32x4.mul(sine, sine));
  const second = f32x4.mul(sine, degree4(HALVES + 80, square));
  v128.store(at, f32x4.shuffle(first, second, 0, 4, 1, 5));
  v128.store(at, f32x4.shuffle(first, second, 2, 6, 3, 7), 16);
}

/** 2ˣ for x ≤ 0, and exactly 0 from −126.5 down. */
function exp2(x: v128): v128 {
  const clamped = f32x4.pmax(x, v128.load(SCALARS, 112));
  const rounder = v128.load(SCALARS, 128);
  const shifted = f32x4.add(clamped, rounder);
  const fraction = f32x4.sub(clamped, f32x4.sub(shifted, rounder));
  return f32x4.mul(degree5(POWER, fraction, v128.load(POWER, 80)), i32x4.shl(shifted, 23));
}

/** eˣ for x ≤ 0. */
export function exp(x: v128): v128 {
  return exp2(f32x4.mul(x, v128.load(SCALARS, 80)));
}

/** The natural logarithm of a positive normal number, as 2 atanh((m − 1) / (m + 1)) of its mantissa. */
export function log(x: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(x, i32x4.splat(0x3f3504f3)), 23);
  const mantissa = i32x4.sub(x, i32x4.shl(exponent, 23));
  const s = f32x4.div(f32x4.sub(mantissa, one()), f32x4.add(mantissa, one()));
  const square = f32x4.mul(s, s);
  let p = madd(v128.load(SCALARS, 64), square, v128.load(SCALARS, 48));
  p = madd(madd(p, square, third()), square, one());
  return madd(f32x4.convert_i32x4_s(exponent), v128.load(SCALARS, 96), f32x4.mul(f32x4.add(s, s), p));
}

function tailVariable(a: v128): v128 {
  const scale = v128.load(SCALARS, 144);
  return f32x4.div(scale, f32x4.add(scale, a));
}

/** exp((shift² − a²) / 2), for a ≥ shift ≥ 0. The factored form keeps the difference exact. */
function shiftedGaussian(a: v128, shift: v128): v128 {
  return exp(f32x4.mul(f32x4.mul(f32x4.sub(shift, a), f32x4.add(shift, a)), half()));
}

/** h(z) exp(shift² / 2). `shift` is 0, or else z ≤ −shift. */
export function shiftedExcess(z: v128, shift: v128): v128 {
  const a = f32x4.abs(z);
  const t = tailVariable(a);
  const ratio = f32x4.mul(f32x4.mul(t, t), degree8(EXCESS_TERMS, t));
  return madd(shiftedGaussian(a, shift), ratio, f32x4.pmax(z, zero()));
}

/** Φ(z) exp(shift² / 2). `shift` is 0, or else z ≤ −shift. */
export function shiftedCdf(z: v128, shift: v128): v128 {
  const a = f32x4.abs(z);
  const t = tailVariable(a);
  const tail = f32x4.mul(shiftedGaussian(a, shift), f32x4.mul(t, degree8(MILLS_TERMS, t)));
  return v128.bitselect(f32x4.sub(one(), tail), tail, f32x4.gt(z, zero()));
}

// For z ≤ 0, log h lies under its second-order Taylor polynomial at 0, here in base 2. The constant is rounded up,
// and carries 383 so that the sum's mantissa holds the bits of the power.
spread(CEILING, [383 - 1.325, 1.808, -0.4117, 257], 1);

/** An upper bound on h(z) at a quarter of its cost: within 10% from z = −1 to 0, and a factor of 2 at −3. */
export function excessCeiling(z: v128): v128 {
  const below = f32x4.pmin(z, zero());
  const power = madd(madd(v128.load(CEILING, 32), below, v128.load(CEILING, 16)), below, v128.load(CEILING));
  // Moving the mantissa into the exponent gives the negative of the chord of 2ˣ, which lies above the curve.
  return f32x4.sub(f32x4.sub(z, below), i32x4.shl(f32x4.pmax(power, v128.load(CEILING, 48)), 8));
}
