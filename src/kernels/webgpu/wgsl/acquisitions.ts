import { type Acquisition, HVPI_OFFSET, LARGEST_Z, TINY_SCORE } from '../../engine.js';
import { float } from './common.js';

/**
 * An acquisition is a fold over the fantasies, in a vec4f that starts at `START`:
 *
 *     add(sum, at, mean) -> vec4f      `at` is stage × fantasies + fantasy
 *     finish(sum) -> f32
 *
 * Its bound folds `optimism(at, mean)` by `max` instead, and is `bound(stage, best)`. The lanes of `mean`,
 * `high` and `low` are the objectives.
 */
export function acquisition(kind: Acquisition['kind']): string {
  return `${SHARED}${SOURCES[kind]}`;
}

const SHARED = /* wgsl */ `
var<private> high: vec4f;
var<private> low: vec4f;

// |z|, clamped before the division can overflow.
fn distanceOf(gap: f32, deviation: f32) -> f32 {
  return min(abs(gap), ${float(LARGEST_Z)} * deviation) / deviation;
}`;

/** A pair (e, c) stands for c × exp(e), which holds the far tails. */
const IMPROVEMENT = /* wgsl */ `
const START = vec4f(-1e30, 0.0, -1e30, 0.0);

fn plus(a: vec2f, b: vec2f) -> vec2f {
  let ratio = decay(-abs(a.x - b.x));
  return select(vec2f(b.x, b.y + a.y * ratio), vec2f(a.x, a.y + b.y * ratio), a.x >= b.x);
}

fn optimism(at: u32, mean: vec4f) -> vec4f { return mean - number(job.acquisition + at); }`;

const EI = /* wgsl */ `${IMPROVEMENT}
fn excess(gap: f32) -> vec2f {
  let a = distanceOf(gap, high.x);
  let tail = vec2f(-0.5 * a * a, excessTail(a));
  return select(tail, vec2f(0.0, a + tail.y * decay(tail.x)), gap > 0.0);
}

fn add(sum: vec4f, at: u32, mean: vec4f) -> vec4f {
  return vec4f(plus(sum.xy, excess(optimism(at, mean).x)), 0.0, 0.0);
}

fn finish(sum: vec4f) -> f32 { return sum.x + log(high.x * sum.y / f32(job.fantasies)); }

fn bound(stage: u32, best: vec4f) -> f32 {
  let one = excess(best.x);
  return one.x + log(high.x * one.y);
}`;

const PI = /* wgsl */ `${IMPROVEMENT}
// p and 1 − p.
fn chances(gap: f32) -> vec4f {
  let a = distanceOf(gap, select(high.x, low.x, gap > 0.0));
  let tail = vec2f(-0.5 * a * a, survivalTail(a));
  let both = vec4f(tail, 0.0, 1.0 - tail.y * decay(tail.x));
  return select(both, both.zwxy, gap > 0.0);
}

fn add(sum: vec4f, at: u32, mean: vec4f) -> vec4f {
  let one = chances(optimism(at, mean).x);
  return vec4f(plus(sum.xy, one.xy), plus(sum.zw, one.zw));
}

fn finish(sum: vec4f) -> f32 { return sum.x - sum.z + log(sum.y / sum.w); }
fn bound(stage: u32, best: vec4f) -> f32 { return finish(chances(best.x)); }`;

const UCB = /* wgsl */ `
const START = vec4f();
fn optimism(at: u32, mean: vec4f) -> vec4f { return mean; }
fn add(sum: vec4f, at: u32, mean: vec4f) -> vec4f { return sum + mean; }
fn finish(sum: vec4f) -> f32 { return bound(0u, sum / f32(job.fantasies)); }
fn bound(stage: u32, best: vec4f) -> f32 { return best.x + number(job.acquisition) * high.x; }`;

/**
 * A region in `tables` is its count of cuts, its count of boxes, the cuts, and then one word for each edge
 * pair of each box. Boxes share cuts, so the tails at the first cuts are worked out once.
 */
const regions = (tail: string, value: string): string => /* wgsl */ `
const START = vec4f();
const REMEMBERED = 48u;
var<private> remembered: array<f32, REMEMBERED * OBJECTIVES>;

fn tail(gap: f32, o: u32) -> f32 { ${tail} }

fn tailAt(region: u32, cuts: u32, o: u32, cut: u32, mean: f32) -> f32 {
  if (cut == cuts) { return 0.0; }
  if (cut < REMEMBERED) { return remembered[o * REMEMBERED + cut]; }
  return tail(mean - number(region + 2u + o * cuts + cut), o);
}

fn measure(region: u32, mean: vec4f) -> f32 {
  let cuts = tables[region];
  for (var o = 0u; o < OBJECTIVES; o++) {
    for (var cut = 0u; cut < min(cuts, REMEMBERED); cut++) {
      remembered[o * REMEMBERED + cut] = tail(mean[o] - number(region + 2u + o * cuts + cut), o);
    }
  }
  // The tails' integral over the region, and the volume of it that the mean dominates.
  var total = vec2f();
  let boxes = region + 2u + OBJECTIVES * cuts;
  for (var box = 0u; box < tables[region + 1u]; box++) {
    var part = vec2f(1.0);
    for (var o = 0u; o < OBJECTIVES; o++) {
      let edges = tables[boxes + box * OBJECTIVES + o];
      let lower = edges & 0xffffu;
      let upper = edges >> 16u;
      let row = region + 2u + o * cuts;
      let top = select(min(mean[o], number(row + upper)), mean[o], upper == cuts);
      let mass = tailAt(region, cuts, o, lower, mean[o]) - tailAt(region, cuts, o, upper, mean[o]);
      part *= vec2f(mass, max(0.0, top - number(row + lower)));
    }
    total += part;
  }
  return max(0.0, ${value});
}

fn optimism(at: u32, mean: vec4f) -> vec4f { return mean; }
fn add(sum: vec4f, at: u32, mean: vec4f) -> vec4f { return sum + measure(tables[job.acquisition + at], mean); }
fn finish(sum: vec4f) -> f32 { return log(${float(TINY_SCORE)} + sum.x / f32(job.fantasies)); }
fn bound(stage: u32, best: vec4f) -> f32 {
  return log(${float(TINY_SCORE)} + measure(tables[job.outer + stage], best));
}`;

const SOURCES = {
  EI,
  PI,
  UCB,
  EHVI: regions(
    `let a = distanceOf(gap, high[o]);
     return max(gap, 0.0) + high[o] * excessTail(a) * decay(-0.5 * a * a);`,
    'total.x',
  ),
  HVPI: regions(
    `let a = distanceOf(gap, select(high[o], low[o], gap > 0.0));
     let small = survivalTail(a) * decay(-0.5 * a * a);
     return select(small, 1.0 - small, gap > 0.0);`,
    `(${float(HVPI_OFFSET)} + total.y) * total.x`,
  ),
};
