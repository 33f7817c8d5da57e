import { quantile } from './normal.js';

export const WARPS = ['none', 'rank', 'yeo-johnson'] as const;

/** A transform of the outcomes: none, ranks to normal scores, or the Yeo-Johnson power transform. */
export type WarpName = (typeof WARPS)[number];

/** An increasing map from outcomes, signed so that more is better, to the values that the model sees. */
export interface Warp {
  readonly name: WarpName;
  /** The outcomes' mean and standard deviation. Without a transform, outcome = centre + spread × value. */
  readonly centre: number;
  readonly spread: number;
  forward(outcome: number): number;
  inverse(value: number): number;
}

type Curve = Pick<Warp, 'forward' | 'inverse'>;

export function linearWarp(centre: number, spread: number): Warp {
  return {
    name: 'none',
    centre,
    spread,
    forward: (y) => (y - centre) / spread,
    inverse: (z) => centre + spread * z,
  };
}

/** The warp that takes these outcomes to mean 0 and variance 1. */
export function fitWarp(name: WarpName, outcomes: Float64Array): Warp {
  const outer = standardiser(outcomes);
  const sorted = outcomes.map(outer.forward).sort();
  if (name === 'none' || sorted[0] === sorted[sorted.length - 1]) return { ...outer, name };
  const curve = name === 'rank' ? normalScores(sorted) : yeoJohnson(sorted);
  const inner = standardiser(sorted.map(curve.forward));
  return {
    ...outer,
    name,
    forward: (y) => inner.forward(curve.forward(outer.forward(y))),
    inverse: (z) => outer.inverse(curve.inverse(inner.inverse(z))),
  };
}

function standardiser(values: Float64Array): Warp {
  // Measuring from one of the values, in units of the widest gap, keeps an offset exact and squares finite.
  const first = values[0];
  const unit = values.reduce((most, value) => Math.max(most, Math.abs(value - first)), 0);
  if (unit === 0) return linearWarp(first, Math.abs(first) || 1);
  const { mean, variance } = meanAndVariance(values.map((value) => (value - first) / unit));
  return linearWarp(first + unit * mean, unit * Math.sqrt(variance));
}

function meanAndVariance(values: Float64Array): { mean: number; variance: number } {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return { mean, variance: values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length };
}

/** Each distinct outcome goes to the normal quantile of its mid-rank, with straight lines between them. */
function normalScores(sorted: Float64Array): Curve {
  const outcomes: number[] = [];
  const scores: number[] = [];
  for (let from = 0, to = 0; from < sorted.length; from = to) {
    while (sorted[to] === sorted[from]) to++;
    outcomes.push(sorted[from]);
    scores.push(quantile((from + to) / 2 / sorted.length));
  }
  return { forward: polyline(outcomes, scores), inverse: polyline(scores, outcomes) };
}

/** Past the ends it follows the chord of the outer quarter, since the last gap alone is erratic. */
function polyline(xs: readonly number[], ys: readonly number[]): (x: number) => number {
  const last = xs.length - 1;
  const reach = Math.ceil(last / 4);
  const along = (x: number, i: number, j: number) =>
    ys[i] + ((x - xs[i]) * (ys[j] - ys[i])) / (xs[j] - xs[i]);
  return (x) => {
    if (x <= xs[0]) return along(x, 0, reach);
    if (x >= xs[last]) return along(x, last, last - reach);
    let low = 0;
    for (let high = last; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (xs[middle] <= x) low = middle;
      else high = middle;
    }
    return along(x, low, low + 1);
  };
}

/** The power is the likeliest on a grid. Past the outcomes the curve goes straight, so it has no asymptote. */
function yeoJohnson(sorted: Float64Array): Curve {
  const exponent = (x: number, lambda: number) => (x >= 0 ? lambda : 2 - lambda);
  const bend = (x: number, lambda: number) => {
    const [power, log] = [exponent(x, lambda), Math.log1p(Math.abs(x))];
    return Math.sign(x) * (power === 0 ? log : Math.expm1(power * log) / power);
  };
  const jacobian = sorted.reduce((sum, x) => sum + Math.sign(x) * Math.log1p(Math.abs(x)), 0);
  let [lambda, best] = [1, -Infinity];
  for (let trial = -2; trial <= 4; trial += 0.125) {
    const { variance } = meanAndVariance(sorted.map((x) => bend(x, trial)));
    const likelihood = (trial - 1) * jacobian - (sorted.length / 2) * Math.log(variance);
    if (likelihood > best + 1e-6) [lambda, best] = [trial, likelihood];
  }
  const [least, most] = [sorted[0], sorted[sorted.length - 1]];
  const [bottom, top] = [bend(least, lambda), bend(most, lambda)];
  const slope = (x: number) => (1 + Math.abs(x)) ** (exponent(x, lambda) - 1);
  return {
    forward(x) {
      const inside = Math.min(most, Math.max(least, x));
      return bend(inside, lambda) + (x - inside) * slope(inside);
    },
    inverse(z) {
      const inside = Math.min(top, Math.max(bottom, z));
      const [power, size] = [exponent(inside, lambda), Math.abs(inside)];
      const x = Math.sign(inside) * Math.expm1(power === 0 ? size : Math.log1p(power * size) / power);
      return x + (z - inside) / slope(x);
    },
  };
}
