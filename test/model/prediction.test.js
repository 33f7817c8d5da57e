import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { quantile } from '../../dist/model/normal.js';
import { moments } from '../../dist/model/posterior.js';
import { Random } from '../../dist/model/random.js';
import { close } from '../support/assertions.js';

const test = suite('predictions');
const FIELDS = ['mean', 'sd', 'lower', 'upper'];

const random = new Random('cube');
const cube = Array.from({ length: 600 }, () => [random.uniform(), random.uniform(), random.uniform()]);
const smooth = cube.map(([x, y, z]) => Math.sin(3 * x) * Math.cos(2 * y) + z);
const noisy = smooth.map((value) => value + 0.15 * random.normal());
const skewed = noisy.map((value) => Math.exp(2 * value));
const first = (count) => Array.from({ length: count }, (_, id) => id);

async function told(ids, values, options) {
  const policy = await Policy.create(cube, { seed: 0, backend: 'simd', ...options });
  policy.tell(
    ids,
    ids.map((id) => values[id]),
  );
  return policy;
}

for (const [name, options] of [
  ['the exact model', { model: 'exact' }],
  ['more features than observations', { features: 64 }],
  ['fewer features than observations', { features: 10, goal: 'minimize' }],
]) {
  test(`leave-one-out is within 1e-8 of refitting without each observation: ${name}`, async () => {
    const fixed = { ...options, hyperparameters: { lengthscales: 0.6, variance: 2, noise: 0.05, mean: 0.4 } };
    const ids = first(24);
    const all = await (await told(ids, noisy, fixed)).leaveOneOut();
    for (const id of ids) {
      const one = await (await told(ids.toSpliced(id, 1), noisy, fixed)).predict([id], { noise: true });
      for (const field of FIELDS) close(all[field][id], one[field][0], 1e-8, field);
    }
  });
}

test('the defaults predict a smooth function to 3% of its standard deviation from 60 observations', async () => {
  const { mean } = await (await told(first(60), smooth)).predict();
  const centre = smooth.reduce((sum, value) => sum + value) / smooth.length;
  const distance = (other) => Math.hypot(...smooth.map((value, id) => value - other(id)));
  assert.ok(distance((id) => mean[id]) < 0.03 * distance(() => centre));
});

for (const [name, values, goal] of [
  ['normal noise', noisy, 'maximize'],
  ['skewed outcomes', skewed, 'minimize'],
]) {
  test(`intervals with noise cover 88 to 99% of unseen measurements: ${name}`, async () => {
    const policy = await told(first(100), values, { goal });
    const [{ lower, upper }, latent] = [
      await policy.predict(undefined, { noise: true }),
      await policy.predict(),
    ];
    const inside = values.filter((value, id) => id >= 100 && lower[id] <= value && value <= upper[id]);
    assert.ok(inside.length >= 440 && inside.length <= 495, `${inside.length} of 500 are inside`);
    assert.ok(latent.lower.every((low, id) => low > lower[id] && latent.upper[id] < upper[id]));
  });
}

for (const warp of ['rank', 'yeo-johnson']) {
  test(`under the ${warp} warp, moments are within 5% of a deviation of those of 4,000 quantiles`, async () => {
    const policy = await told(first(60), skewed, { warp, goal: 'minimize' });
    const ids = [100, 200, 300, 400, 500];
    const got = await policy.predict(ids, { noise: true });
    const [model] = (await policy.campaign.models.fit({})).models;
    const { mean, variance } = moments(model.posterior, policy.campaign.pool.gather(ids));
    for (const i of ids.keys()) {
      const at = (p) =>
        -model.warp.inverse(mean[i] - Math.sqrt(variance[i] + model.posterior.prior.noise) * quantile(p));
      const outcomes = first(4000).map((k) => at((k + 0.5) / 4000));
      const centre = outcomes.reduce((sum, y) => sum + y) / 4000;
      const sd = Math.sqrt(outcomes.reduce((sum, y) => sum + (y - centre) ** 2, 0) / 4000);
      close([(got.mean[i] - centre) / sd, got.sd[i] / sd - 1], [0, 0], 0.05, 'moments');
      close([got.lower[i], got.upper[i]], [at(0.025), at(0.975)], 1e-9, 'interval');
    }
  });
}

test.run();
