// The scores of kernels/engine.ts in float64, with the true standard deviation in place of its bounds.
import { HVPI_OFFSET, LARGEST_Z, type Region, TINY_VARIANCE } from '../kernels/engine.js';
import { cdf, excess, logCdf, logExcess } from '../model/normal.js';

/** What a candidate is scored against at one stage of a batch, with one incumbent or region a fantasy. */
export type Target =
  | { readonly kind: 'EI' | 'PI'; readonly incumbents: Float64Array }
  | { readonly kind: 'UCB'; readonly beta: number }
  | { readonly kind: 'EHVI' | 'HVPI'; readonly regions: readonly Region[]; readonly outer: Region };

/** One objective's beliefs about some candidates. */
export interface Beliefs {
  readonly fantasies: number;
  /** candidates × fantasies */
  readonly means: Float64Array;
  readonly variances: Float64Array;
}

/** Scores candidates by their position. `bound` is never below `exact`, and costs one fantasy's work. */
export interface Scorer {
  bound(i: number): number;
  exact(i: number): number;
}

export function scorer(target: Target, beliefs: readonly Beliefs[]): Scorer {
  if ('regions' in target) return volumeScorer(target, beliefs);
  const [{ fantasies, means, variances }] = beliefs;
  if (target.kind === 'UCB') {
    const exact = (i: number) => {
      let sum = 0;
      for (let f = 0; f < fantasies; f++) sum += means[i * fantasies + f];
      return sum / fantasies + target.beta * deviation(variances[i]);
    };
    return { bound: exact, exact };
  }
  const { incumbents } = target;
  const average = target.kind === 'EI' ? logExpectedImprovement : logOddsOfImprovement;
  const [gaps, largest] = [new Float64Array(incumbents.length), new Float64Array(1)];
  return {
    bound(i) {
      let most = -Infinity;
      for (let f = 0; f < gaps.length; f++) most = Math.max(most, means[i * fantasies + f] - incumbents[f]);
      largest[0] = most;
      return average(largest, deviation(variances[i]));
    },
    exact(i) {
      for (let f = 0; f < gaps.length; f++) gaps[f] = means[i * fantasies + f] - incumbents[f];
      return average(gaps, deviation(variances[i]));
    },
  };
}

function deviation(variance: number): number {
  return Math.sqrt(Math.max(variance, TINY_VARIANCE));
}

function clamp(z: number): number {
  return Math.max(-LARGEST_Z, Math.min(LARGEST_Z, z));
}

/** log Σ tail(gap / unit), with the largest term's exponent taken out first. */
function logSum(tail: typeof cdf, gaps: Float64Array, unit: number): number {
  let top = -Infinity;
  for (let f = 0; f < gaps.length; f++) top = Math.max(top, clamp(gaps[f] / unit));
  const shift = Math.max(0, -top);
  let sum = 0;
  for (let f = 0; f < gaps.length; f++) sum += tail(clamp(gaps[f] / unit), shift);
  return Math.log(sum) - 0.5 * shift * shift;
}

function logExpectedImprovement(gaps: Float64Array, sd: number): number {
  return logSum(excess, gaps, sd) + Math.log(sd / gaps.length);
}

/** Odds keep their order where the probability itself rounds to 0 or to 1. */
function logOddsOfImprovement(gaps: Float64Array, sd: number): number {
  return logSum(cdf, gaps, sd) - logSum(cdf, gaps, -sd);
}

/** Below this a sum of products may have lost terms to underflow. */
const LEAST_GAIN = 1e-250;

function volumeScorer(
  { kind, regions, outer }: Extract<Target, { outer: Region }>,
  beliefs: readonly Beliefs[],
): Scorer {
  const [centre, sds] = [new Float64Array(beliefs.length), new Float64Array(beliefs.length)];
  const table = new Float64Array(
    beliefs.length * (1 + Math.max(...[outer, ...regions].map((r) => r.cuts.columns))),
  );
  const logGain = (region: Region) => {
    const sum = (edge: Edge) => overBoxes(region, edge, centre, sds, table);
    const factor = kind === 'EHVI' ? 0 : Math.log(HVPI_OFFSET + sum(reach));
    const gain = sum(kind === 'EHVI' ? expectedExcess : survival);
    return factor + (gain > LEAST_GAIN ? Math.log(gain) : logOverCorners(region, kind, centre, sds));
  };
  return {
    bound(i) {
      for (let o = 0; o < beliefs.length; o++) {
        const { fantasies, means, variances } = beliefs[o];
        sds[o] = deviation(variances[i]);
        centre[o] = -Infinity;
        for (let f = 0; f < regions.length; f++) centre[o] = Math.max(centre[o], means[i * fantasies + f]);
      }
      return logGain(outer);
    },
    exact(i) {
      for (let o = 0; o < beliefs.length; o++) sds[o] = deviation(beliefs[o].variances[i]);
      const logs = regions.map((region, f) => {
        for (let o = 0; o < beliefs.length; o++) centre[o] = beliefs[o].means[i * beliefs[o].fantasies + f];
        return logGain(region);
      });
      return logSumExp(logs) - Math.log(logs.length);
    },
  };
}

/** A decreasing function of a box's edge, given how far the mean lies above it. */
type Edge = (gap: number, sd: number) => number;
const expectedExcess: Edge = (gap, sd) => sd * excess(gap / sd);
const survival: Edge = (gap, sd) => cdf(gap / sd);
const reach: Edge = (gap) => Math.max(gap, 0);

/** Σ_boxes Π_objectives (edge(lower) − edge(upper)) */
function overBoxes(
  { cuts, boxes }: Region,
  edge: Edge,
  centre: Float64Array,
  sds: Float64Array,
  table: Float64Array,
) {
  const { rows: objectives, columns, data } = cuts;
  const step = columns + 1;
  for (let o = 0; o < objectives; o++) {
    for (let c = 0; c < columns; c++) table[o * step + c] = edge(centre[o] - data[o * columns + c], sds[o]);
    table[o * step + columns] = 0;
  }
  let sum = 0;
  for (let at = 0; at < boxes.length; at += 2 * objectives) {
    let product = 1;
    for (let o = 0; o < objectives; o++) {
      product *= table[o * step + boxes[at + o]] - table[o * step + boxes[at + objectives + o]];
    }
    sum += product;
  }
  return sum;
}

/** So deep in the tails all of a box's weight is at its lowest corner, and the best corner outweighs the rest. */
function logOverCorners(
  { cuts, boxes }: Region,
  kind: 'EHVI' | 'HVPI',
  centre: Float64Array,
  sds: Float64Array,
) {
  let best = -Infinity;
  for (let at = 0; at < boxes.length; at += 2 * cuts.rows) {
    let sum = 0;
    for (let o = 0; o < cuts.rows; o++) {
      const z = clamp((centre[o] - cuts.data[o * cuts.columns + boxes[at + o]]) / sds[o]);
      sum += kind === 'EHVI' ? Math.log(sds[o]) + logExcess(z) : logCdf(z);
    }
    best = Math.max(best, sum);
  }
  return best;
}

function logSumExp(logs: readonly number[]): number {
  const top = Math.max(...logs);
  return top + Math.log(logs.reduce((sum, value) => sum + Math.exp(value - top), 0));
}
