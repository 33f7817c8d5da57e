// A Gaussian process and a greedy batch, written as a textbook would: plain float64, and a full refit for
// every fantasy. It shares no arithmetic with the library but the normal tails, which have a test of their own.
import { cdf, excess, logCdf, logExcess } from '../../dist/model/normal.js';

export const range = (count) => Array.from({ length: count }, (_, i) => i);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
const dot = (a, b) => sum(a.map((value, i) => value * b[i]));

/** Encoded points as arrays of numbers, with bits unpacked. */
export function toArrays({ rows, columns, data }, width = columns) {
  const cell = (i, k) =>
    data instanceof Uint32Array ? (data[i * columns + (k >> 5)] >>> (k & 31)) & 1 : data[i * columns + k];
  return range(rows).map((i) => range(width).map((k) => cell(i, k)));
}

export function kernelOf({ kernel, scales, variance }) {
  return (x, y) => {
    if (kernel === 'tanimoto') return variance * (dot(x, y) / (sum(x) + sum(y) - dot(x, y)));
    const square = sum(x.map((value, k) => ((value - y[k]) * scales[k]) ** 2));
    const s = Math.sqrt(5 * square);
    return variance * (kernel === 'rbf' ? Math.exp(-square / 2) : (1 + s + (s * s) / 3) * Math.exp(-s));
  };
}

/** The prior covariance that a posterior of either model stands on. */
export function covarianceOf({ prior, features, priorScale }) {
  if (!priorScale) return kernelOf(prior);
  const frequencies = features.frequencies && toArrays(features.frequencies);
  const cosines = (x) => frequencies.map((w, i) => Math.cos(2 * Math.PI * (dot(w, x) + features.phases[i])));
  const least = (x, i) =>
    Math.min(...x.map((bit, b) => (bit ? features.ranks[b * features.size + i] : 2 ** 24)));
  const signs = (x) => range(features.size).map((i) => (least(x, i) % 2 ? -1 : 1));
  const known = new Map();
  const phi = (x) => known.get(x) ?? known.set(x, (frequencies ? cosines : signs)(x)).get(x);
  return (x, y) => priorScale * dot(phi(x), phi(y));
}

export function choleskyOf(matrix) {
  const lower = matrix.map(() => []);
  for (const [i, row] of lower.entries()) {
    for (let j = 0; j <= i; j++) {
      let value = matrix[i][j];
      for (let k = 0; k < j; k++) value -= row[k] * lower[j][k];
      row.push(i === j ? Math.sqrt(value) : value / lower[j][j]);
    }
  }
  return lower;
}

/** Fits from nothing, and returns a function from a point to its mean, variance and whitened covariances. */
export function fit(k, { noise, mean }, xs, ys) {
  const lower = choleskyOf(xs.map((a, i) => xs.map((b, j) => k(a, b) + (i === j ? noise : 0))));
  const solve = (b) => {
    for (const [i, row] of lower.entries()) {
      for (let j = 0; j < i; j++) b[i] -= row[j] * b[j];
      b[i] /= row[i];
    }
    return b;
  };
  const whitened = solve(ys.map((y) => y - mean));
  return (x) => {
    const v = solve(xs.map((other) => k(x, other)));
    return { mean: mean + dot(v, whitened), variance: k(x, x) - dot(v, v), v };
  };
}

function remembered(k) {
  const rows = new Map();
  return (x, y) => {
    const row = rows.get(x) ?? rows.set(x, new Map()).get(x);
    return row.get(y) ?? row.set(y, k(x, y)).get(y);
  };
}

function logAverage(logs) {
  const top = Math.max(...logs);
  return top + Math.log(sum(logs.map((value) => Math.exp(value - top))) / logs.length);
}

/** Every cell of the grid through the points' coordinates, above the reference, and whether it is dominated. */
export function gridCells(points, reference) {
  const axes = reference.map((least, o) => [
    ...new Set(
      [least, ...points.map((point) => point[o]).filter((value) => value > least)].sort((a, b) => a - b),
    ),
    Infinity,
  ]);
  let cells = [[]];
  for (const axis of axes) {
    cells = cells.flatMap((cell) => axis.slice(1).map((upper, i) => [...cell, [axis[i], upper]]));
  }
  const covered = (edges) => points.some((point) => edges.every(([, upper], o) => point[o] >= upper));
  return cells.map((edges) => ({ edges, dominated: covered(edges) }));
}

export const dominates = (a, b) => a.every((value, o) => value >= b[o]) && a.some((value, o) => value > b[o]);

function fantasyScore({ score, beta, reference }, anchors) {
  if (score === 'UCB') return ([{ mean, sd }]) => mean + beta * sd;
  if (score === 'EI' || score === 'PI') {
    const incumbent = Math.max(...anchors.flat());
    const z = ({ mean, sd }) => (mean - incumbent) / sd;
    return ([own]) =>
      score === 'EI' ? Math.log(own.sd) + logExcess(z(own)) : [logCdf(z(own)), logCdf(-z(own))];
  }
  const front = anchors.filter((point) => !anchors.some((other) => dominates(other, point)));
  const open = gridCells(front, reference).filter((cell) => !cell.dominated);
  return (beliefs) => {
    const total = (g) => {
      const at = (edge, o) => (edge === Infinity ? 0 : g(beliefs[o].mean - edge, beliefs[o].sd));
      return sum(
        open.map(({ edges }) => edges.reduce((p, [low, high], o) => p * (at(low, o) - at(high, o)), 1)),
      );
    };
    if (score === 'EHVI') return total((gap, sd) => sd * excess(gap / sd));
    return (1e-15 + total((gap) => Math.max(gap, 0))) * total((gap, sd) => cdf(gap / sd));
  };
}

function combine(score, each) {
  if (score === 'EI') return logAverage(each);
  if (score === 'PI') return logAverage(each.map(([hit]) => hit)) - logAverage(each.map(([, miss]) => miss));
  return score === 'UCB' ? sum(each) / each.length : Math.log(sum(each) / each.length);
}

/**
 * Picks after the `pending` ids. Each objective is `{ k, prior, xs, ys, draws }`, where `draws[pick][fantasy]`
 * is a standardised outcome.
 */
export function naiveBatch({ candidates, open, pending, observed, objectives, size, ...criterion }) {
  const picks = [];
  const kernels = objectives.map(({ k }) => remembered(k));
  const outcomes = range(objectives[0].draws[0]?.length ?? 1).map(() => objectives.map(() => []));
  while (picks.length < pending.length + size) {
    const points = picks.map((id) => candidates[id]);
    const fits = outcomes.map((own) =>
      objectives.map(({ prior, xs, ys }, o) =>
        fit(kernels[o], prior, [...xs, ...points], [...ys, ...own[o]]),
      ),
    );
    let pick = pending[picks.length];
    if (pick === undefined) {
      const scorers = fits.map((models) => {
        const anchors = [...observed, ...points].map((x) => models.map((model) => model(x).mean));
        const score = fantasyScore(criterion, anchors);
        const belief = ({ mean, variance }) => ({ mean, sd: Math.sqrt(Math.max(variance, 1e-20)) });
        return (x) => score(models.map((model) => belief(model(x))));
      });
      const ids = open.filter((id) => !picks.includes(id));
      const scores = ids.map((id) =>
        combine(
          criterion.score,
          scorers.map((score) => score(candidates[id])),
        ),
      );
      const top = Math.max(...scores);
      pick = ids[scores.findIndex((score) => score >= top - 1e-9 * (1 + Math.abs(top)))];
    }
    for (const [f, models] of fits.entries()) {
      for (const [o, { prior, draws }] of objectives.entries()) {
        const { mean, variance } = models[o](candidates[pick]);
        outcomes[f][o].push(mean + Math.sqrt(variance + prior.noise) * draws[picks.length]?.[f]);
      }
    }
    picks.push(pick);
  }
  return picks.slice(pending.length);
}
