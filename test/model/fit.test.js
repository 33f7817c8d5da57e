import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { evaluateFeatures } from '../../dist/kernels/float64/features.js';
import { dot, rowOf } from '../../dist/kernels/matrix.js';
import { fitPrior, logPosterior } from '../../dist/model/fit.js';
import { Hyperprior } from '../../dist/model/hyperprior.js';
import { covarianceFeatures, randomFeatures } from '../../dist/model/kernel.js';
import { minimize } from '../../dist/model/lbfgs.js';
import { Likelihood } from '../../dist/model/likelihood.js';
import { Random } from '../../dist/model/random.js';
import { structureOf } from '../../dist/search/hyperparameters.js';
import { openPool } from '../../dist/table/candidates.js';
import { close } from '../support/assertions.js';

const test = suite('fitting');
const breathe = async () => {};
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

function table(rows, make) {
  const random = new Random('table');
  return Array.from({ length: rows }, () => make(random));
}

const numbers = (rows, columns) => table(rows, (random) => range(0, columns).map(() => random.uniform()));
const mixed = table(40, (random) => ({
  x: random.uniform(),
  level: random.integer(3),
  constant: 7,
  flag: random.uniform() < 0.5,
  kind: 'abcd'[random.integer(4)],
}));
const bits = table(40, (random) => range(0, 70).map(() => Number(random.uniform() < 0.3)));

async function setUp(candidates, kernel = 'matern52', ard = 'auto') {
  const pool = await openPool(candidates, { bits: 'wide' });
  return { pool, structure: structureOf(pool, kernel, ard), points: pool.gather(range(0, pool.rows)) };
}

for (const [name, candidates, kernel, ard] of [
  ['mixed columns, Matérn', mixed, 'matern52', true],
  ['mixed columns, RBF', mixed, 'rbf', true],
  ['one shared lengthscale', mixed, 'matern52', false],
  ['bits, Matérn', bits, 'matern52', 'auto'],
  ['bits, Tanimoto', bits, 'tanimoto', 'auto'],
]) {
  test(`the gradient of the log posterior is within 1e-5 of central differences: ${name}`, async () => {
    const { pool, structure, points } = await setUp(candidates, kernel, ard);
    const random = new Random(name);
    const hyperprior = new Hyperprior(structure, points);
    const block = (from, to) => new Likelihood(pool.gather(range(from, to)), random.normals(to - from));
    for (const blocks of [[block(0, 40)], [block(0, 15), block(15, 40)]]) {
      const objective = logPosterior(structure, hyperprior, blocks);
      // At the lower noise, the floor's share of the variance is a part of the gradient.
      for (const noise of [-2, -9]) {
        const theta = hyperprior.mode.map((value) => value + random.normal()).with(-1, noise);
        const at = (k, step) => objective(theta.with(k, theta[k] + step)).value;
        const slopes = theta.map((_, k) => (at(k, 1e-4) - at(k, -1e-4)) / 2e-4);
        close(objective(theta).gradient, slopes, 1e-5, 'gradient');
      }
    }
  });
}

test('the hyperprior is flat at its mode, and lets lengthscales move together more easily than apart', async () => {
  const { structure, points } = await setUp(numbers(30, 6));
  const hyperprior = new Hyperprior(structure, points);
  const gradient = new Float64Array(8);
  close([hyperprior.penalty(hyperprior.mode, gradient), ...gradient], new Array(9).fill(0), 1e-12);
  const moved = (by) =>
    hyperprior.penalty(
      hyperprior.mode.map((value, k) => value + (by[k] ?? 0)),
      gradient,
    );
  assert.ok(4 * moved([1, 1, 1, 1, 1, 1]) < moved([1, -1, 1, -1, 1, -1]));
});

test('the fewer values a column has, the longer its expected lengthscale', async () => {
  const { structure, points } = await setUp(mixed);
  const [continuous, threeLevels, flag, category] = new Hyperprior(structure, points).mode;
  assert.ok(continuous < threeLevels && threeLevels < flag);
  assert.is(flag, category);
});

test("L-BFGS finds the minimum of Rosenbrock's valley, and stays inside a domain", async () => {
  const valley = (x) => {
    const [a, gap] = [x[0], x[1] - x[0] ** 2];
    if (a > 1.5) return undefined;
    const gradient = Float64Array.of(-4e5 * a * gap - 2e3 * (1 - a), 2e5 * gap);
    return { x, value: 1e5 * gap ** 2 + 1e3 * (1 - a) ** 2, gradient };
  };
  close((await minimize(valley, Float64Array.of(-1.2, 1), breathe)).x, [1, 1], 1e-2);
  assert.is(await minimize(valley, Float64Array.of(2, 1), breathe), undefined);
});

for (const [rows, columns] of [
  [80, 20],
  [700, 3],
]) {
  test(`finds the one column that matters, and the noise, in ${rows} observations of ${columns} columns`, async () => {
    const candidates = numbers(rows, columns);
    const { structure, points } = await setUp(candidates);
    const random = new Random('noise');
    const values = Float64Array.from(candidates, ([x]) => 1.4 * Math.sin(7 * x) + 0.1 * random.normal());
    const { scales, noise } = await fitPrior(structure, points, values, undefined, random, breathe);
    assert.ok(scales[0] > 5 * Math.max(...scales.subarray(1)), `scales are ${scales}`);
    assert.ok(noise > 0.004 && noise < 0.02, `noise is ${noise}`);
  });
}

test('learned noise keeps its share of the variance when there is no noise', async () => {
  const candidates = numbers(60, 2);
  const { structure, points } = await setUp(candidates);
  const values = Float64Array.from(candidates, ([x, y]) => 5 * (x * x + y - 0.8));
  const { variance, noise } = await fitPrior(structure, points, values, undefined, new Random(0), breathe);
  assert.ok(noise >= 1e-5 * variance && noise < 1e-4 * variance, `noise ${noise}, variance ${variance}`);
});

for (const kernel of ['matern52', 'rbf']) {
  test(`random features average to the ${kernel} covariance, whether their number is odd or even`, async () => {
    const { points } = await setUp(numbers(6, 3));
    const prior = { kernel, scales: Float64Array.of(1, 2, 3), variance: 1, noise: 0, mean: 0 };
    const exact = rowOf(evaluateFeatures(covarianceFeatures(prior, points), points), 0);
    for (const size of [7, 8]) {
      const mean = new Float64Array(points.rows);
      for (let seed = 0; seed < 2000; seed++) {
        const { block, scale } = randomFeatures(prior, size, new Random(seed));
        const phi = evaluateFeatures(block, points);
        for (const i of mean.keys()) mean[i] += (scale * dot(rowOf(phi, 0), rowOf(phi, i))) / 2000;
      }
      close(mean, exact, 0.025, `${size} features`);
    }
  });
}

for (const observations of [50, 300]) {
  test(`60 random features count what they miss of ${observations} observations as noise`, async () => {
    const candidates = numbers(600, 4);
    const values = candidates.map((row) => row.reduce((sum, x) => sum + Math.sin(6 * x), 0));
    const policy = await Policy.create(candidates, { seed: 0, features: 60, warp: 'none', backend: 'simd' });
    policy.tell(range(0, observations), values.slice(0, observations));
    const { lower, upper } = await policy.predict(range(300, 600), { noise: true });
    const inside = values.slice(300).filter((value, i) => lower[i] <= value && value <= upper[i]).length;
    assert.ok(inside >= 240, `${inside} of 300 are inside their intervals`);
  });
}

test.run();
