// The scores of engine.ts, for four candidates at a time.
import { excessCeiling, half, log, madd, one, shiftedCdf, shiftedExcess, zero } from './lanes';

/** One objective's means and deviations at the current stage. `fantasies` means follow `top`. */
@unmanaged
export class Moments {
  left: v128;
  spread: v128;
  high: v128;
  overHigh: v128;
  overLow: v128;
  /** The largest of the means. */
  top: v128;
}

export const MEANS: usize = offsetof<Moments>();
export const TOP: usize = offsetof<Moments>('top');

/** The clamp on z, and its negative, then TINY_SCORE and HVPI_OFFSET. */
export const LIMITS = memory.data(4 * 16, 16);

function clamp(z: v128): v128 {
  return f32x4.pmax(f32x4.pmin(z, v128.load(LIMITS)), v128.load(LIMITS, 16));
}

/** The z that makes a probability of exceeding as large as the deviation's bounds allow. */
function hopefulZ(gap: v128, moments: Moments): v128 {
  return clamp(f32x4.mul(gap, v128.bitselect(moments.overLow, moments.overHigh, f32x4.gt(gap, zero()))));
}

function unshiftedLog(sum: v128, shift: v128): v128 {
  return f32x4.sub(log(sum), f32x4.mul(f32x4.mul(shift, shift), half()));
}

function shiftFor(largest: v128): v128 {
  return f32x4.pmax(f32x4.neg(largest), zero());
}

/** `gaps` holds `count` values of mean − incumbent, of which `largest` is the largest. */
export function logExpectedImprovement(gaps: usize, count: i32, largest: v128, moments: Moments): v128 {
  const overHigh = moments.overHigh;
  const shift = shiftFor(clamp(f32x4.mul(largest, overHigh)));
  let sum = zero();
  for (let f = 0; f < count; f++) {
    sum = f32x4.add(sum, shiftedExcess(clamp(f32x4.mul(v128.load(gaps + f * 16), overHigh)), shift));
  }
  return unshiftedLog(f32x4.div(f32x4.mul(sum, moments.high), f32x4.splat(f32(count))), shift);
}

/** An upper bound on the logarithm of the expected improvement. */
export function logImprovementCeiling(gaps: usize, count: i32, moments: Moments): v128 {
  const overHigh = moments.overHigh;
  let sum = zero();
  for (const end = gaps + count * 16; gaps < end; gaps += 16) {
    sum = f32x4.add(sum, excessCeiling(f32x4.mul(v128.load(gaps), overHigh)));
  }
  return log(madd(sum, f32x4.div(moments.high, f32x4.splat(f32(count))), v128.load(LIMITS, 32)));
}

export function logOddsOfImprovement(gaps: usize, count: i32, largest: v128, moments: Moments): v128 {
  let least = largest;
  for (let f = 0; f < count; f++) least = f32x4.pmin(least, v128.load(gaps + f * 16));
  const hitShift = shiftFor(hopefulZ(largest, moments));
  const missShift = shiftFor(f32x4.neg(hopefulZ(least, moments)));
  let hit = zero();
  let miss = hit;
  for (let f = 0; f < count; f++) {
    const z = hopefulZ(v128.load(gaps + f * 16), moments);
    hit = f32x4.add(hit, shiftedCdf(z, hitShift));
    miss = f32x4.add(miss, shiftedCdf(f32x4.neg(z), missShift));
  }
  return f32x4.sub(unshiftedLog(hit, hitShift), unshiftedLog(miss, missShift));
}

/** A box is the byte offsets of its edges in a table that has `cutCount` + 1 entries an objective. */
@unmanaged
export class Region {
  cuts: usize;
  cutCount: i32;
  boxes: usize;
  boxCount: i32;
}

export const EXCESS = 0;
export const SURVIVAL = 1;
export const REACH = 2;

/**
 * Σ_boxes Π_objectives (g(lower) − g(upper)), where g is the expected excess over an edge, the chance of
 * passing it, or how far the mean reaches past it. Each objective's mean is `mean` bytes into its moments.
 */
export function overBoxes(
  measure: i32,
  region: Region,
  moments: usize,
  momentsSize: usize,
  objectives: i32,
  mean: usize,
  table: usize,
): v128 {
  let cut = region.cuts;
  let entry = table;
  for (let o = 0; o < objectives; o++, moments += momentsSize, entry += 16) {
    const own = changetype<Moments>(moments);
    const centre = v128.load(moments + mean);
    for (const end = cut + region.cutCount * 4; cut < end; cut += 4, entry += 16) {
      const gap = f32x4.sub(centre, v128.load32_splat(cut));
      if (measure === EXCESS) {
        v128.store(entry, f32x4.mul(own.high, shiftedExcess(clamp(f32x4.mul(gap, own.overHigh)), zero())));
      } else if (measure === SURVIVAL) v128.store(entry, shiftedCdf(hopefulZ(gap, own), zero()));
      else v128.store(entry, f32x4.pmax(gap, zero()));
    }
    v128.store(entry, zero());
  }
  let sum = zero();
  const uppers: usize = objectives * 4;
  for (let b = 0, edge = region.boxes; b < region.boxCount; b++, edge += uppers) {
    let product = one();
    for (const end = edge + uppers; edge < end; edge += 4) {
      const side = f32x4.sub(
        v128.load(table + load<usize>(edge)),
        v128.load(table + load<usize>(edge + uppers)),
      );
      product = f32x4.mul(product, f32x4.pmax(side, zero()));
    }
    sum = f32x4.add(sum, product);
  }
  return sum;
}

/** log(TINY_SCORE + sum / count) */
export function logAverage(sum: v128, count: i32): v128 {
  return log(madd(sum, f32x4.splat(1 / f32(count)), v128.load(LIMITS, 32)));
}
