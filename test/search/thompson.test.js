import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { transpose } from '../../dist/kernels/matrix.js';
import { Random } from '../../dist/model/random.js';
import { referenceOf } from '../../dist/search/reference.js';
import { drawer, drawnValues } from '../../dist/search/thompson.js';
import { covarianceOf, fit, range, sum, toArrays } from '../support/naive.js';
import { fingerprints, started } from '../support/problems.js';

const hyperparameters = { lengthscales: 0.4, variance: 2, noise: 0.3, mean: 0.5 };

/** Draws at a few candidates have the posterior's means and covariances, to 4.5 standard errors. */
async function checkMoments(policy, label) {
  const DRAWS = 1200;
  const { pool } = policy.campaign;
  const [{ posterior, values }] = (await policy.campaign.situation({})).models;
  const points = pool.gather([0, 1, 60, 61, 62]);
  const samples = range(DRAWS / 100).flatMap((round) => {
    const draws = drawer([posterior], [0], new Random(label, round))(range(100));
    return toArrays(transpose(drawnValues(draws, points)));
  });
  const k = covarianceOf(posterior);
  const model = fit(k, posterior.prior, toArrays(posterior.points, pool.width), [...values]);
  const xs = toArrays(points, pool.width);
  const beliefs = xs.map(model);
  for (const [i, a] of beliefs.entries()) {
    const mean = sum(samples.map((sample) => sample[i])) / DRAWS;
    assert.ok(Math.abs(mean - a.mean) < 4.5 * Math.sqrt(a.variance / DRAWS), `${label}: mean ${i}`);
    for (const [j, b] of beliefs.entries()) {
      const expected = k(xs[i], xs[j]) - sum(a.v.map((value, r) => value * b.v[r]));
      const found = sum(samples.map((sample) => (sample[i] - a.mean) * (sample[j] - b.mean))) / DRAWS;
      const error = Math.sqrt((a.variance * b.variance + expected ** 2) / DRAWS);
      assert.ok(
        Math.abs(found - expected) < 4.5 * error,
        `${label}: covariance ${i}, ${j}: ${found} for ${expected}`,
      );
    }
  }
}

for (const [label, options] of [
  ['the exact Matérn model', { kernel: 'matern52' }],
  ['the exact RBF model', { kernel: 'rbf' }],
  ['more features than observations', { features: 60 }],
  ['fewer features than observations', { features: 9 }],
]) {
  test(`draws have the posterior's mean and covariance: ${label}`, async () => {
    await checkMoments((await started({ columns: 2, hyperparameters, ...options })).policy, label);
  });
}

test("draws have the posterior's mean and covariance: the exact Tanimoto model", async () => {
  const policy = await Policy.create(fingerprints(70, 12), { kernel: 'tanimoto', hyperparameters, seed: 0 });
  policy.tell(range(12), range(12).map(Math.sin));
  await checkMoments(policy, 'tanimoto');
});

for (const [label, size, options] of [
  ['the exact model', 8, {}],
  [
    'noise of 1e-9',
    5,
    { told: 60, kernel: 'rbf', hyperparameters: { ...hyperparameters, lengthscales: 3, noise: 1e-9 } },
  ],
  ['more slots than one pass takes', 300, { features: 21, hyperparameters }],
  ['two objectives', 8, { features: 50, goal: ['maximize', 'minimize'] }],
]) {
  test(`each slot takes the best open candidate of its own draw: ${label}`, async () => {
    const { policy } = await started({ rows: 403, ...options });
    const { pool, ledger, settings } = policy.campaign;
    const { models, random } = await policy.campaign.situation({});
    const posteriors = models.map((model) => model.posterior);
    const draws = drawer(posteriors, referenceOf(models, settings), random)(range(size));
    const open = new Set(range(403).filter((id) => ledger.isOpen(id)));
    const all = toArrays(transpose(drawnValues(draws, pool.gather(range(403)))));
    const expected = range(size).map((s) => {
      const values = all[s];
      const pick = [...open].reduce((best, id) => (values[id] > values[best] ? id : best));
      open.delete(pick);
      return pick;
    });
    assert.equal(await policy.ask({ batchSize: size, score: 'TS' }), expected);
  });
}

test.run();
