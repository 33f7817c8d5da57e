import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { Random } from '../../dist/model/random.js';
import { fitWarp, WARPS } from '../../dist/model/warp.js';
import { close } from '../support/assertions.js';

const test = suite('warps');

/** Ties, skews and outliers, with at least two values. */
const samples = fc
  .array(fc.oneof(fc.integer({ min: -3, max: 3 }), fc.integer({ min: -1e4, max: 1e4 })), {
    minLength: 2,
    maxLength: 50,
  })
  .filter((values) => new Set(values).size > 1)
  .map((values) => Float64Array.from(values));
const check = (property) => fc.assert(fc.property(samples, property), { seed: 1, numRuns: 150 });
const average = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

for (const name of WARPS) {
  test(`${name} gives mean 0 and variance 1, whatever the offset and the scale`, () => {
    check((outcomes) => {
      const values = outcomes.map(fitWarp(name, outcomes).forward);
      close([average(values), average(values.map((z) => z * z))], [0, 1], 1e-9);
      for (const change of [(y) => y + 1e9, (y) => y * 1e200, (y) => y * 1e-200]) {
        const changed = outcomes.map(change);
        close(changed.map(fitWarp(name, changed).forward), values, 1e-5);
      }
    });
  });

  test(`${name} increases, is inverted, and goes straight past the outcomes`, () => {
    check((outcomes) => {
      const { forward, inverse } = fitWarp(name, outcomes);
      const scores = Array.from({ length: 81 }, (_, k) => (k - 40) / 4);
      const back = scores.map(inverse);
      assert.ok(back.every((y, k) => Number.isFinite(y) && (k === 0 || y > back[k - 1])));
      close(back.map(forward), scores, 1e-7);
      close(outcomes.map(forward).map(inverse), outcomes, 1e-7);
      for (const side of [-1, 1])
        close(inverse(30 * side) + inverse(10 * side), 2 * inverse(20 * side), 1e-7);
    });
  });

  test(`${name} takes equal outcomes to 0`, () => {
    for (const value of [0, -1, 1e300]) {
      const warp = fitWarp(name, Float64Array.of(value, value, value));
      assert.equal([warp.forward(value), warp.inverse(0)], [0, value]);
    }
  });
}

test('the transforms pull in a long tail, and put three deviations near the outcomes', () => {
  const outcomes = new Random('tail').normals(200).map(Math.exp);
  const [least, most] = [Math.min(...outcomes), Math.max(...outcomes)];
  const skew = (name) => average(outcomes.map(fitWarp(name, outcomes).forward).map((z) => z ** 3));
  for (const name of ['rank', 'yeo-johnson']) {
    assert.ok(Math.abs(skew(name)) < skew('none') / 3, name);
    const { inverse } = fitWarp(name, outcomes);
    assert.ok(inverse(-3) > least - 2 && inverse(3) > most && inverse(3) < 3 * most, name);
  }
});

const random = new Random('square');
const square = Array.from({ length: 200 }, () => [random.uniform(), random.uniform()]);
const smooth = ([x, y]) => Math.sin(4 * x) + y * y;
const spiked = (point, id) => smooth(point) - (id % 9 === 0 ? 1000 : 0);

async function campaign(objective, options) {
  const policy = await Policy.create(square, { seed: 0, backend: 'simd', ...options });
  const simulator = (ids) => ids.map((id) => objective(square[id], id));
  await policy.randomSearch({ batchSize: 50, simulator });
  const { ids } = await policy.bayesSearch({ steps: 2, batchSize: 3, simulator });
  return { ids, warps: policy.toJSON().fits.map((fit) => fit.warp) };
}

test('auto leaves a smooth function alone, and ranks one with outliers', async () => {
  assert.equal((await campaign(smooth)).warps, ['none']);
  assert.equal((await campaign(spiked)).warps, ['rank']);
  const both = await campaign((...at) => [smooth(...at), spiked(...at)], { goal: ['minimize', 'maximize'] });
  assert.equal(both.warps, ['none', 'rank']);
});

test('auto makes the same picks in any units, whichever warp it takes', async () => {
  for (const objective of [smooth, spiked]) {
    const expected = await campaign(objective);
    assert.equal(await campaign((...at) => 1e9 * objective(...at)), expected);
    assert.equal(await campaign((...at) => 1e9 + objective(...at)), expected);
    assert.equal(await campaign((...at) => -objective(...at), { goal: 'minimize' }), expected);
  }
});

test.run();
