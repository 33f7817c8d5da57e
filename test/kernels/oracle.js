// The engine contract in plain float64, one candidate at a time. It shares no arithmetic with the engines.
import {
  HVPI_OFFSET,
  LARGEST_Z,
  MINHASH_EMPTY,
  TINY_SCORE,
  TINY_VARIANCE,
} from '../../dist/kernels/engine.js';

const range = (length, make) => Array.from({ length }, (_, i) => make(i));
const sum = (values) => values.reduce((a, b) => a + b, 0);
const average = (values) => sum(values) / values.length;
const logDensity = (z) => (-z * z) / 2 - Math.log(2 * Math.PI) / 2;

/** Φ(−a) / φ(a) and h(−a) / φ(a) for a ≥ 0: a power series near zero, and a continued fraction beyond. */
export function tailRatios(a) {
  if (a < 2.5) {
    let series = 0;
    for (let term = a, k = 3; term > 1e-18; term *= (a * a) / k, k += 2) series += term;
    const mills = 0.5 * Math.exp(-logDensity(a)) - series;
    return { mills, excess: 1 - a * mills };
  }
  let rest = 0;
  for (let k = 90; k >= 1; k--) rest = k / (a + rest);
  return { mills: 1 / (a + rest), excess: rest / (a + rest) };
}

export function logCdf(z) {
  const tail = logDensity(z) + Math.log(tailRatios(Math.abs(z)).mills);
  return z <= 0 ? tail : Math.log1p(-Math.exp(tail));
}

/** log(φ(z) + z Φ(z)) */
export function logExcess(z) {
  const tail = logDensity(z) + Math.log(tailRatios(Math.abs(z)).excess);
  return z <= 0 ? tail : Math.log(z + Math.exp(tail));
}

function logAverage(logs) {
  const top = Math.max(...logs);
  return top + Math.log(average(logs.map((value) => Math.exp(value - top))));
}

const unpack = (words, row, width) =>
  range(width, (b) => (words[row * Math.ceil(width / 32) + (b >>> 5)] >>> (b & 31)) & 1);

/** Every candidate as an array of numbers; bits are 0 and 1. */
export function readRows(source) {
  const { rows, width, layout } = source;
  const out =
    layout === 'bits' ? new Uint32Array(rows * Math.ceil(width / 32)) : new Float32Array(rows * width);
  source.read(0, rows, out);
  return range(rows, (i) =>
    layout === 'bits' ? unpack(out, i, width) : Array.from(out.subarray(i * width, (i + 1) * width)),
  );
}

export function multiply({ rows, columns, data }, vector) {
  return range(rows, (r) => {
    let total = 0;
    for (let j = 0; j < columns; j++) total += data[r * columns + j] * vector[j];
    return total;
  });
}

function radial(shape, squared) {
  const s = Math.sqrt(5 * squared);
  return shape === 'rbf' ? Math.exp(-squared / 2) : (1 + s + (s * s) / 3) * Math.exp(-s);
}

const BLOCKS = {
  cosine: ({ frequencies, phases }, x) =>
    multiply(frequencies, x).map((turns, i) => Math.cos(2 * Math.PI * (turns + phases[i]))),
  radial: ({ shape, centres, scales }, x) =>
    range(centres.rows, (i) =>
      radial(shape, sum(x.map((value, k) => (scales[k] * (value - centres.data[i * x.length + k])) ** 2))),
    ),
  bits: ({ shape, centres, scale }, x) =>
    range(centres.rows, (i) => {
      let [both, either] = [0, 0];
      for (let b = 0; b < x.length; b++) {
        const bit = (centres.data[i * centres.columns + (b >>> 5)] >>> (b & 31)) & 1;
        both += x[b] & bit;
        either += x[b] | bit;
      }
      if (shape === 'tanimoto') return either === 0 ? 1 : both / either;
      return radial(shape, scale * scale * (either - both));
    }),
  minhash: ({ size, ranks }, x) =>
    range(size, (i) => {
      const least = x.reduce(
        (low, bit, b) => (bit ? Math.min(low, ranks[b * size + i]) : low),
        MINHASH_EMPTY,
      );
      return least % 2 === 0 ? 1 : -1;
    }),
};

export const featuresOf = (blocks, x) => blocks.flatMap((block) => BLOCKS[block.kind](block, x));

/** `{ means, low, high }` at each stage. */
function stagesOf(posterior, fantasies, x) {
  const phi = featuresOf(posterior.features, x);
  const v = multiply(posterior.reduction.matrix, phi);
  const u = multiply(posterior.updates.matrix, phi);
  const base = multiply(posterior.means, phi);
  const squares = (values) => sum(values.map((value) => value * value));
  const prior = posterior.priorConstant + posterior.priorScale * squares(phi);
  return range(u.length + 1, (stage) => {
    const used = u.slice(0, stage);
    const left = prior - squares(v) - squares(used);
    const spread =
      squares(v.map((value, r) => value * posterior.reduction.errors[r])) +
      squares(used.map((value, i) => value * posterior.updates.errors[i]));
    const pad = posterior.slack + 2 * Math.sqrt(spread);
    return {
      means: range(
        fantasies,
        (f) =>
          base[f % base.length] +
          sum(used.map((value, i) => value * posterior.draws.data[i * fantasies + f])),
      ),
      low: Math.sqrt(Math.max(left - pad, TINY_VARIANCE)),
      high: Math.sqrt(Math.max(left + pad, TINY_VARIANCE)),
    };
  });
}

const clamp = (z) => Math.max(-LARGEST_Z, Math.min(LARGEST_Z, z));
const excessZ = ({ mean, high }, a) => clamp((mean - a) / high);
const survivalZ = ({ mean, low, high }, a) => clamp((mean - a) / (mean > a ? low : high));
const excess = (belief, a) => belief.high * Math.exp(logExcess(excessZ(belief, a)));
const survival = (belief, a) => Math.exp(logCdf(survivalZ(belief, a)));
const lead = ({ mean }, a) => Math.max(0, mean - a);

/** Σ_boxes Π_objectives (at(lower) − at(upper)), where `at` is zero at +∞. */
function overBoxes({ cuts, boxes }, beliefs, at) {
  const count = beliefs.length;
  const values = beliefs.map((belief, o) => [
    ...range(cuts.columns, (c) => at(belief, cuts.data[o * cuts.columns + c])),
    0,
  ]);
  let total = 0;
  for (let box = 0; box < boxes.length; box += 2 * count) {
    total += values.reduce(
      (product, row, o) => product * (row[boxes[box + o]] - row[boxes[box + count + o]]),
      1,
    );
  }
  return total;
}

/** `beliefs[f][o]` is fantasy f's `{ mean, low, high }` for objective o. */
function acquire(acquisition, stage, beliefs) {
  const { kind } = acquisition;
  const each = (score) => beliefs.map((belief, f) => score(belief, stage * beliefs.length + f));
  if (kind === 'UCB') return average(each(([{ mean, high }]) => mean + acquisition.beta * high));
  if (kind === 'EI') {
    return logAverage(
      each(([b], at) => Math.log(b.high) + logExcess(excessZ(b, acquisition.incumbents.data[at]))),
    );
  }
  if (kind === 'PI') {
    const z = each(([b], at) => survivalZ(b, acquisition.incumbents.data[at]));
    return logAverage(z.map(logCdf)) - logAverage(z.map((value) => logCdf(-value)));
  }
  const gains = each((belief, at) => {
    const region = acquisition.regions[at];
    if (kind === 'EHVI') return overBoxes(region, belief, excess);
    return (HVPI_OFFSET + overBoxes(region, belief, lead)) * overBoxes(region, belief, survival);
  });
  return Math.log(TINY_SCORE + average(gains));
}

/** `scores[shift][list][id]`: every candidate's score with each of `shifts` added to all means. */
export function scoreAll(source, job, shifts = [0]) {
  const scores = shifts.map(() => range(job.floors.length, () => new Float64Array(source.rows)));
  for (const [id, x] of readRows(source).entries()) {
    const objectives = job.objectives.map((objective) =>
      job.kind === 'thompson'
        ? multiply(objective.weights, featuresOf(objective.features, x)).map(
            (y, s) => y + objective.offsets[s],
          )
        : stagesOf(objective, job.fantasies, x),
    );
    for (let s = 0; s < job.floors.length; s++) {
      const stage = objectives.map((stages) => stages[s]);
      for (const [k, shift] of shifts.entries()) {
        const beliefs = (f) => stage.map(({ means, low, high }) => ({ mean: means[f] + shift, low, high }));
        scores[k][s][id] =
          job.kind === 'thompson'
            ? Math.min(...stage) + shift
            : acquire(job.acquisition, s, range(job.fantasies, beliefs));
      }
    }
  }
  return scores;
}
