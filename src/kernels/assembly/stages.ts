// Walks four candidates at a time through the stages of a batch, and drops those that reach no threshold.
import {
  EXCESS,
  LIMITS,
  logAverage,
  logExpectedImprovement,
  logImprovementCeiling,
  logOddsOfImprovement,
  MEANS,
  Moments,
  overBoxes,
  REACH,
  Region,
  SURVIVAL,
  TOP,
} from './acquisitions';
import { madd, one, zero } from './lanes';
import { padList } from './products';

// Kind 4 is HVPI.
const EI = 0;
const PI = 1;
const UCB = 2;
const EHVI = 3;

/** Below this log EI the cheap ceiling is too loose to be worth trying. */
const CEILING_REACH: f32 = -12;

/** simd/plan.ts writes this record and the next, field by field. */
@unmanaged
class Objective {
  /** For each candidate, its `meanRows` means and then its updates. */
  head: usize;
  headStride: usize;
  meanRows: i32;
  states: usize;
  norms: usize;
  draws: usize;
  updateErrors: usize;
  priorConstant: f32;
  priorScale: f32;
  slack: f32;
}

@unmanaged
class Scoring {
  kind: i32;
  objectives: usize;
  objectiveCount: i32;
  stages: i32;
  fantasies: i32;
  /** Incumbents, or for each stage its fantasies' regions and then the outer one. */
  targets: usize;
  thresholds: usize;
  scores: usize;
  moments: usize;
  momentsSize: usize;
  scratch: usize;
  stageScores: usize;
  beta: f32;
  tinyVariance: f32;
  largestZ: f32;
  tinyScore: f32;
  hvpiOffset: f32;
}

/** The float at `base` + index × `stride`, for the four indices at `group`. */
function gather(base: usize, stride: usize, group: usize): v128 {
  let lanes = v128.load32_splat(base + load<usize>(group) * stride);
  lanes = v128.load32_lane(base + load<usize>(group, 4) * stride, lanes, 1);
  lanes = v128.load32_lane(base + load<usize>(group, 8) * stride, lanes, 2);
  return v128.load32_lane(base + load<usize>(group, 12) * stride, lanes, 3);
}

function begin(objective: Objective, at: usize, group: usize, fantasies: i32): void {
  const moments = changetype<Moments>(at);
  const norms = gather(objective.norms, 4, group);
  const prior = madd(norms, f32x4.splat(objective.priorScale), f32x4.splat(objective.priorConstant));
  moments.left = f32x4.sub(prior, gather(objective.states, 12, group));
  moments.spread = gather(objective.states + 4, 12, group);
  let mean = gather(objective.head, objective.headStride, group);
  let top = mean;
  for (let f = 0; f < fantasies; f++) {
    if (f < objective.meanRows) mean = gather(objective.head + f * 4, objective.headStride, group);
    v128.store(at + MEANS + f * 16, mean);
    top = f32x4.pmax(top, mean);
  }
  moments.top = top;
}

function advance(objective: Objective, at: usize, group: usize, fantasies: i32, update: i32): void {
  const moments = changetype<Moments>(at);
  const u = gather(objective.head + (objective.meanRows + update) * 4, objective.headStride, group);
  const error = f32x4.mul(u, v128.load32_splat(objective.updateErrors + update * 4));
  moments.left = f32x4.sub(moments.left, f32x4.mul(u, u));
  moments.spread = madd(error, error, moments.spread);
  let top = f32x4.splat(-f32.MAX_VALUE);
  let draw = objective.draws + update * fantasies * 4;
  for (let mean = at + MEANS, end = mean + fantasies * 16; mean < end; mean += 16, draw += 4) {
    const moved = madd(u, v128.load32_splat(draw), v128.load(mean));
    v128.store(mean, moved);
    top = f32x4.pmax(top, moved);
  }
  moments.top = top;
}

function setDeviations(moments: Moments, slack: f32, tiny: v128, complete: bool): void {
  const root = f32x4.sqrt(moments.spread);
  const pad = f32x4.add(f32x4.add(root, root), f32x4.splat(slack));
  moments.high = f32x4.sqrt(f32x4.pmax(f32x4.add(moments.left, pad), tiny));
  moments.overHigh = f32x4.div(one(), moments.high);
  const low = complete ? f32x4.pmax(f32x4.sub(moments.left, pad), tiny) : tiny;
  moments.overLow = f32x4.div(one(), f32x4.sqrt(low));
}

function scoreSingle(job: Scoring, stage: i32, threshold: v128, complete: bool): v128 {
  const fantasies = job.fantasies;
  const means = job.moments + MEANS;
  if (job.kind === UCB) {
    let sum = zero();
    for (let f = 0; f < fantasies; f++) sum = f32x4.add(sum, v128.load(means + f * 16));
    const average = f32x4.div(sum, f32x4.splat(f32(fantasies)));
    return madd(f32x4.splat(job.beta), changetype<Moments>(job.moments).high, average);
  }
  const gaps = job.scratch + 16;
  const incumbents = job.targets + stage * fantasies * 4;
  let largest = f32x4.splat(-f32.MAX_VALUE);
  for (let f = 0; f < fantasies; f++) {
    const gap = f32x4.sub(v128.load(means + f * 16), v128.load32_splat(incumbents + f * 4));
    v128.store(gaps + f * 16, gap);
    largest = f32x4.pmax(largest, gap);
  }
  v128.store(job.scratch, largest);
  const moments = changetype<Moments>(job.moments);
  // Bounds of rising cost, each tried only if the one before lets a candidate through.
  if (job.kind === EI && f32x4.extract_lane(threshold, 0) > CEILING_REACH) {
    let ceiling = logImprovementCeiling(job.scratch, 1, moments);
    if (!reaches(ceiling, threshold)) return ceiling;
    if (fantasies > 1) {
      ceiling = logImprovementCeiling(gaps, fantasies, moments);
      if (!complete || !reaches(ceiling, threshold)) return ceiling;
    }
  } else if (fantasies > 1) {
    const bound = improvement(job.kind, job.scratch, 1, largest, moments);
    if (!reaches(bound, threshold)) return bound;
  }
  return improvement(job.kind, gaps, fantasies, largest, moments);
}

function improvement(kind: i32, gaps: usize, count: i32, largest: v128, moments: Moments): v128 {
  if (kind === PI) return logOddsOfImprovement(gaps, count, largest, moments);
  return logExpectedImprovement(gaps, count, largest, moments);
}

function reaches(bound: v128, threshold: v128): bool {
  return v128.any_true(f32x4.ge(bound, threshold));
}

function gain(job: Scoring, record: usize, mean: usize): v128 {
  const region = changetype<Region>(record);
  const count = job.objectiveCount;
  if (job.kind === EHVI)
    return overBoxes(EXCESS, region, job.moments, job.momentsSize, count, mean, job.scratch);
  const volume = overBoxes(REACH, region, job.moments, job.momentsSize, count, mean, job.scratch);
  const chance = overBoxes(SURVIVAL, region, job.moments, job.momentsSize, count, mean, job.scratch);
  return f32x4.mul(f32x4.add(volume, v128.load(LIMITS, 48)), chance);
}

function scoreSeveral(job: Scoring, stage: i32, threshold: v128): v128 {
  const fantasies = job.fantasies;
  const regions = job.targets + stage * (fantasies + 1) * offsetof<Region>();
  if (fantasies > 1) {
    const bound = logAverage(gain(job, regions + fantasies * offsetof<Region>(), TOP), 1);
    if (!reaches(bound, threshold)) return bound;
  }
  let sum = zero();
  for (let f = 0; f < fantasies; f++) {
    sum = f32x4.add(sum, gain(job, regions + f * offsetof<Region>(), MEANS + f * 16));
  }
  return logAverage(sum, fantasies);
}

/**
 * Keeps in `list` the candidates whose score reaches the threshold at some stage, and returns their count.
 * When the reduction is `complete` it also writes their scores, one row of stages each.
 */
export function score(job: Scoring, list: usize, count: i32, complete: bool): i32 {
  v128.store(LIMITS, f32x4.splat(job.largestZ));
  v128.store(LIMITS, f32x4.splat(-job.largestZ), 16);
  v128.store(LIMITS, f32x4.splat(job.tinyScore), 32);
  v128.store(LIMITS, f32x4.splat(job.hvpiOffset), 48);
  padList(list, count);
  let kept = 0;
  for (let first = 0; first < count; first += 4) {
    const group = list + first * 4;
    let alive = 0;
    // One live lane is no reason to stop, since the others may only reach a later stage's threshold.
    for (let stage = 0; stage < job.stages && (complete || alive !== 15); stage++) {
      const threshold = load<f32>(job.thresholds + stage * 4);
      const wanted = threshold < f32.POSITIVE_INFINITY;
      for (let o = 0; o < job.objectiveCount; o++) {
        const objective = changetype<Objective>(job.objectives + o * offsetof<Objective>());
        const at = job.moments + o * job.momentsSize;
        if (stage === 0) begin(objective, at, group, job.fantasies);
        else advance(objective, at, group, job.fantasies, stage - 1);
        if (wanted)
          setDeviations(changetype<Moments>(at), objective.slack, f32x4.splat(job.tinyVariance), complete);
      }
      if (!wanted) continue;
      const limit = f32x4.splat(threshold);
      const value =
        job.kind < EHVI ? scoreSingle(job, stage, limit, complete) : scoreSeveral(job, stage, limit);
      v128.store(job.stageScores + stage * 16, value);
      alive |= i32x4.bitmask(f32x4.ge(value, limit));
    }
    for (let lane = 0, lanes = min(4, count - first); lane < lanes; lane++) {
      if ((alive & (1 << lane)) === 0) continue;
      for (let stage = 0; complete && stage < job.stages; stage++) {
        store<f32>(
          job.scores + (kept * job.stages + stage) * 4,
          load<f32>(job.stageScores + stage * 16 + lane * 4),
        );
      }
      store<i32>(list + kept++ * 4, load<i32>(group + lane * 4));
    }
  }
  return kept;
}
