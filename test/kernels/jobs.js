// Seeded candidates and well-formed jobs for testing engines.
import seedrandom from 'seedrandom';
import { MINHASH_EMPTY } from '../../dist/kernels/engine.js';
import { featuresOf, multiply, readRows } from './oracle.js';

const range = (length, make) => Array.from({ length }, (_, i) => make(i));
const vector = (length, make) => Float64Array.from({ length }, (_, i) => make(i));
const normal = (random) => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

export function matrix(rows, columns, make) {
  return { rows, columns, data: vector(rows * columns, (i) => make(Math.floor(i / columns), i % columns)) };
}

/** Row 0 is empty, and row 1 has `fullest` of its bits set. */
function randomBits(rows, width, random, fullest = 1) {
  const columns = Math.ceil(width / 32);
  const data = new Uint32Array(rows * columns);
  for (let i = 1; i < rows; i++) {
    const density = fullest * (i === 1 ? 1 : 0.05 + 0.4 * random());
    for (let b = 0; b < width; b++) if (random() < density) data[i * columns + (b >>> 5)] |= 1 << (b & 31);
  }
  return { rows, columns, data };
}

/** Candidates that repeat every `period` rows. `rowsRead` counts the rows that were asked for. */
export function makeSource({ rows, width, layout = 'dense', period = rows, fullest = 1, seed = 'source' }) {
  const random = seedrandom(seed);
  const { columns, data } =
    layout === 'bits'
      ? randomBits(period, width, random, fullest)
      : matrix(period, width, () => 2 * random() - 1);
  const source = {
    rows,
    width,
    layout,
    rowsRead: 0,
    read(start, count, out) {
      if (start < 0 || start + count > rows)
        throw new RangeError(`Read ${count} rows from ${start} of ${rows}.`);
      source.rowsRead += count;
      for (let i = 0; i < count; i++) {
        const from = ((start + i) % period) * columns;
        out.set(data.subarray(from, from + columns), i * columns);
      }
    },
  };
  return source;
}

/** `name` is 'cosine', 'pairs' (of cosines, as the model makes them), 'minhash' or a covariance shape. */
function makeBlock({ layout, width }, name, size, random) {
  if (name === 'cosine') {
    const frequencies = matrix(size, width, () => normal(random) / Math.sqrt(width));
    return { kind: 'cosine', frequencies, phases: vector(size, random) };
  }
  if (name === 'pairs') {
    const { frequencies, phases } = makeBlock({ width }, 'cosine', size, random);
    return {
      kind: 'cosine',
      frequencies: matrix(size, width, (i, k) => frequencies.data[(i & ~1) * width + k]),
      phases: phases.map((_, i) => phases[i & ~1] + (i & 1) / 4),
    };
  }
  if (name === 'minhash') {
    const ranks = Float32Array.from({ length: width * size }, () => Math.floor(random() * MINHASH_EMPTY));
    return { kind: 'minhash', size, ranks };
  }
  if (layout === 'bits') {
    return {
      kind: 'bits',
      shape: name,
      centres: randomBits(size, width, random),
      scale: 2.5 / Math.sqrt(width),
    };
  }
  const scales = vector(width, () => (1 + 2 * random()) / Math.sqrt(width));
  return { kind: 'radial', shape: name, centres: matrix(size, width, () => 2 * random() - 1), scales };
}

/** `blocks` maps names to sizes, as in `{ cosine: 40, matern52: 13 }`. */
function makeFeatures(source, blocks, random) {
  const features = Object.entries(blocks).map(([name, size]) => makeBlock(source, name, size, random));
  return { features, m: Object.values(blocks).reduce((a, b) => a + b) };
}

/** Random rows, scaled so that the largest ‖rows φ‖² over `phis` is `energy`. */
function makeProjection({ rows, m, phis, energy, triangular, error }, random) {
  const outside = (r, j) => (triangular === 'lower' && j > r) || (triangular === 'upper' && j < r);
  const raw = matrix(rows, m, (r, j) => (outside(r, j) ? 0 : normal(random) / Math.sqrt(1 + r)));
  const largest = Math.max(...phis.map((phi) => Math.hypot(...multiply(raw, phi))));
  return {
    matrix: { ...raw, data: raw.data.map((value) => (value * Math.sqrt(energy)) / largest) },
    errors: vector(rows, () => error * (0.5 + random())),
  };
}

function makePosterior(source, sample, options, random) {
  const { blocks, reduction, triangular, stages, fantasies, sharedMean, error, slack } = options;
  const { features, m } = makeFeatures(source, blocks, random);
  const phis = sample.map((x) => featuresOf(features, x));
  const weights = vector(m, () => normal(random) / Math.sqrt(m));
  const sampled = 'cosine' in blocks || 'pairs' in blocks || 'minhash' in blocks;
  const posterior = {
    features,
    means: matrix(
      sharedMean ? 1 : fantasies,
      m,
      (_, j) => weights[j] + (0.2 * normal(random)) / Math.sqrt(m),
    ),
    priorConstant: sampled ? 0.15 : 0.25,
    priorScale: sampled ? 0.2 / m : 0,
    slack,
    reduction: makeProjection({ rows: reduction, m, phis, energy: 0.09, triangular, error }, random),
    updates: makeProjection({ rows: stages - 1, m, phis, energy: 0.03, error }, random),
    draws: matrix(stages - 1, fantasies, () => normal(random)),
  };
  const means = phis.map((phi) => multiply(posterior.means, phi)[0]).sort((a, b) => a - b);
  return { posterior, quantile: (q) => means[Math.floor(q * (means.length - 1))] };
}

/** What lies above `reference` and under no point of `front`: a column over each cell of a grid. */
function makeRegion(front, reference) {
  const last = reference.length - 1;
  const cuts = reference.map((low, o) => [low, ...front.map((point) => point[o])].sort((a, b) => a - b));
  const size = front.length + 1;
  const boxes = range(size ** last, (cell) => {
    const lower = range(last, (o) => Math.floor(cell / size ** o) % size);
    const over = front.filter((point) => lower.every((c, o) => point[o] > cuts[o][c]));
    const height = Math.max(reference[last], ...over.map((point) => point[last]));
    return [...lower, cuts[last].indexOf(height), ...lower.map((c) => c + 1), size];
  });
  return { cuts: matrix(last + 1, size, (o, c) => cuts[o][c]), boxes: Uint16Array.from(boxes.flat()) };
}

function makeAcquisition({ score, stages, fantasies, lift, front }, quantiles, random) {
  if (score === 'UCB') return { kind: score, beta: 1.7 };
  if (score === 'EI' || score === 'PI') {
    return {
      kind: score,
      incumbents: matrix(stages, fantasies, () => quantiles[0](0.9) + lift + 0.2 * random()),
    };
  }
  const reference = quantiles.map((quantile) => quantile(0.1) - 0.1 + lift);
  const point = () => quantiles.map((quantile) => quantile(0.2 + 0.75 * random()) + 0.05 * random() + lift);
  const fronts = range(stages, () => range(front, point));
  return {
    kind: score,
    regions: fronts.flatMap((base) =>
      range(fantasies, (f) => makeRegion([...base, ...range(f % 3, point)], reference)),
    ),
    outer: fronts.map((base) => makeRegion(base, reference)),
  };
}

const selection = (lists, { keep = 12, floors = Array(lists).fill(-Infinity), excluded = [] }) => ({
  keep,
  floors: Float64Array.from(floors),
  excluded: Uint32Array.from(excluded),
});

let lineages = 0;

/** A job of a new lineage. `lift` raises the incumbents or fronts; `triangular` is 'lower' or 'upper'. */
export function improvementJob(source, given = {}) {
  const options = {
    score: 'EI',
    blocks: { [source.layout === 'bits' ? 'tanimoto' : 'matern52']: 21 },
    objectives: 1,
    reduction: 21,
    stages: 3,
    fantasies: 5,
    sharedMean: true,
    error: 2e-4,
    slack: 2e-4,
    lift: 0,
    front: 3,
    prune: true,
    seed: 'job',
    ...given,
  };
  const random = seedrandom(options.seed);
  const sample = readRows({ ...source, rows: Math.min(source.rows, 1000) });
  const parts = range(options.objectives, () => makePosterior(source, sample, options, random));
  return {
    kind: 'improvement',
    objectives: parts.map((part) => part.posterior),
    fantasies: options.fantasies,
    acquisition: makeAcquisition(
      options,
      parts.map((part) => part.quantile),
      random,
    ),
    lineage: `lineage ${lineages++}`,
    prune: options.prune,
    ...selection(options.stages, options),
  };
}

export function thompsonJob(
  source,
  { blocks = { cosine: 37 }, objectives = 1, draws = 5, seed = 'job', ...rest } = {},
) {
  const random = seedrandom(seed);
  const objective = () => {
    const { features, m } = makeFeatures(source, blocks, random);
    const weights = matrix(draws, m, () => normal(random) / Math.sqrt(m));
    return { features, weights, offsets: vector(draws, () => 0.3 * normal(random)) };
  };
  return { kind: 'thompson', objectives: range(objectives, objective), ...selection(draws, rest) };
}

/**
 * An earlier job of the same lineage, with the first `rows` of each reduction. Given `m`, φ is cut to its first
 * `m` centres too, which needs one covariance block and a lower triangular reduction.
 */
export function earlierJob(job, rows, m = job.objectives[0].means.columns) {
  const corner = (from, height = from.rows) => matrix(height, m, (r, j) => from.data[r * from.columns + j]);
  const cut = ({ centres, ...block }) => ({
    ...block,
    centres: { rows: m, columns: centres.columns, data: centres.data.slice(0, m * centres.columns) },
  });
  const objectives = job.objectives.map(({ features, means, reduction, updates, ...rest }) => ({
    ...rest,
    features: m === means.columns ? features : features.map(cut),
    means: corner(means),
    reduction: { matrix: corner(reduction.matrix, rows), errors: reduction.errors.slice(0, rows) },
    updates: { matrix: corner(updates.matrix), errors: updates.errors },
  }));
  return { ...job, objectives };
}
