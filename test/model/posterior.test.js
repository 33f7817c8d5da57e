import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { evaluateFeatures } from '../../dist/kernels/float64/features.js';
import { fromRows } from '../../dist/kernels/matrix.js';
import { randomFeatures } from '../../dist/model/kernel.js';
import { isExact, moments } from '../../dist/model/posterior.js';
import { Random } from '../../dist/model/random.js';
import { close } from '../support/assertions.js';
import { covarianceOf, fit, kernelOf, range, sum, toArrays } from '../support/naive.js';
import { cloud, hills, started } from '../support/problems.js';

const modelOf = async (policy) => (await policy.campaign.situation({})).models[0];

function checkMoments(posterior, values, points, label) {
  const model = fit(covarianceOf(posterior), posterior.prior, toArrays(posterior.points), [...values]);
  const [expected, found] = [toArrays(points).map(model), moments(posterior, points)];
  for (const key of ['mean', 'variance'])
    close(
      found[key],
      expected.map((one) => one[key]),
      1e-7,
      `${key}, ${label}`,
    );
}

for (const [label, options] of [
  ['exact', { model: 'exact' }],
  ['random features, past n = m', { features: 23 }],
  ['auto, past its switch', { model: 'auto', features: 23 }],
]) {
  test(`rank-one updates agree with a plain refit to 1e-7, down to noise of 1e-6: ${label}`, async () => {
    for (const noise of [0.1, 1e-6]) {
      const hyperparameters = { lengthscales: [0.3, 0.5, 0.4], variance: 1, noise, mean: 0.3 };
      const { policy, simulator } = await started({ told: 5, hyperparameters, refitEvery: 0, ...options });
      await policy.ask();
      const points = policy.campaign.pool.gather(range(20).map((i) => 10 * i));
      for (let told = 5; told < 44; told += 3) {
        const ids = range(3).map((i) => told + i);
        policy.tell(ids, simulator(ids));
        const { posterior, values } = await modelOf(policy);
        assert.is(
          isExact(posterior),
          options.model === 'exact' || (options.model === 'auto' && told + 3 <= 23),
        );
        assert.is(posterior.reduction.rows, isExact(posterior) ? told + 3 : Math.min(told + 3, 23));
        checkMoments(posterior, values, points, `${told} told, noise ${noise}`);
      }
    }
  });
}

test('with many features and more observations, so does the reduction that leads with its principal rows', async () => {
  for (const noise of [0.1, 1e-6]) {
    const hyperparameters = { lengthscales: 0.4, variance: 1, noise, mean: 0 };
    const { policy, simulator } = await started({ told: 140, features: 131, hyperparameters, refitEvery: 0 });
    await policy.ask();
    policy.tell([150, 151], simulator([150, 151]));
    const { posterior, values } = await modelOf(policy);
    assert.is(posterior.reduction.rows, 16 + 131);
    checkMoments(posterior, values, policy.campaign.pool.gather([0, 150, 198, 199]), `noise ${noise}`);
  }
});

test('random features estimate their kernels to 0.03', () => {
  const dense = cloud(6, 3);
  const bits = [0b111111, 0b111000, 0b011110, 0b000001];
  for (const kernel of ['rbf', 'matern52', 'tanimoto']) {
    const width = kernel === 'tanimoto' ? 6 : 3;
    const prior = { kernel, scales: Float64Array.from(range(width), (k) => 1.5 + k), variance: 1.2 };
    const points =
      kernel === 'tanimoto' ? { rows: 4, columns: 1, data: Uint32Array.from(bits) } : fromRows(dense);
    const { block, scale } = randomFeatures(prior, 30_000, new Random(kernel));
    const [phi, xs] = [toArrays(evaluateFeatures(block, points)), toArrays(points, width)];
    for (const [i, x] of xs.entries()) {
      const estimates = phi.map((other) => scale * sum(other.map((value, k) => value * phi[i][k])));
      close(
        estimates,
        xs.map((y) => kernelOf(prior)(x, y)),
        0.03,
        kernel,
      );
    }
  }
});

test('hyperparameters are relearned every refitEvery model-based steps', async () => {
  for (const [refitEvery, expected] of [
    [1, [12, 14, 16, 18, 20]],
    [2, [12, 12, 16, 16, 20]],
    [0, [12, 12, 12, 12, 12]],
  ]) {
    const { policy, simulator } = await started({ refitEvery });
    const seen = [];
    const onStep = () => seen.push(policy.toJSON().fits[0].observations);
    await policy.bayesSearch({ steps: 5, batchSize: 2, simulator, onStep });
    assert.equal(seen, expected);
  }
});

test("learned hyperparameters are in the user's units: fixing them gives the same predictions", async () => {
  const candidates = cloud(80, 2).map(([a, b], i) => ({ a: 500 * a, b: b / 20, kind: 'xyz'[i % 3] }));
  const values = range(30).map(
    (id) => 40 * hills([candidates[id].a / 500, candidates[id].b * 20]) + 7 + (id % 3),
  );
  const predictions = [];
  let hyperparameters;
  for (let round = 0; round < 2; round++) {
    const policy = await Policy.create(candidates, { goal: 'minimize', warp: 'none', hyperparameters });
    policy.tell(range(30), values);
    predictions.push(await policy.predict());
    ({ hyperparameters } = policy);
  }
  assert.is(hyperparameters.lengthscales.length, 3);
  for (const key of ['mean', 'sd']) close(predictions[1][key], predictions[0][key], 1e-6);
});

test("importance finds the columns that matter, by the user's names", async () => {
  const candidates = cloud(90, 3).map(([a, b, c], i) => ({
    idle: a,
    strong: b,
    kind: c < 0.5 ? 'x' : 'y',
    fixed: 1,
    tag: `n${i}`,
  }));
  const policy = await Policy.create(candidates, { seed: 0 });
  policy.tell(
    range(60),
    candidates.slice(0, 60).map(({ strong, kind }) => 4 * strong + (kind === 'x' ? 1 : 0)),
  );
  const [idle, strong, kind, fixed, ...rest] = await policy.importance();
  assert.equal(
    [idle.column, strong.column, kind.column, fixed.column, rest],
    ['idle', 'strong', 'kind', 'fixed', []],
  );
  assert.ok(strong.importance > 1 && kind.importance > 0.1 && kind.importance < 1 && idle.importance < 0.05);
  assert.is(fixed.importance, 0);
});

test('importance finds the bit that matters in a packed pool', async () => {
  const candidates = cloud(150, 70).map((row) => row.map((u) => Number(u < 0.3)));
  const policy = await Policy.create(candidates, { seed: 0, kernel: 'tanimoto' });
  policy.tell(
    range(120),
    candidates.slice(0, 120).map((row) => row[63]),
  );
  const ranked = (await policy.importance()).sort((a, b) => b.importance - a.importance);
  assert.is(ranked[0].column, '63');
  assert.ok(ranked[0].importance > 10 * ranked[1].importance);
});

test.run();
