import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { grid, Policy } from '../../dist/index.js';
import { close, fails } from '../support/assertions.js';
import { range } from '../support/naive.js';
import { cloud, hills, started } from '../support/problems.js';

const SCORES = ['EI', 'PI', 'UCB', 'TS'];
const distinct = (ids) => new Set(ids).size;
const finite = (prediction) => Object.values(prediction).every((values) => values.every(Number.isFinite));

async function picksOf(candidates, values, options = {}, score = 'EI') {
  const policy = await Policy.create(candidates, { seed: 5, ...options });
  const simulator = (ids) => ids.map((id) => values[id]);
  await policy.randomSearch({ batchSize: 10, simulator });
  return (await policy.bayesSearch({ steps: 3, batchSize: 4, simulator, score })).ids;
}

test('a batch larger than the pool is all of it, then nothing, and a search says that it stopped early', async () => {
  for (const score of [...SCORES, 'random']) {
    for (const told of [0, 4]) {
      const { policy } = await started({ rows: told + 3, told });
      assert.equal((await policy.ask({ batchSize: 10, score })).sort(), [told, told + 1, told + 2]);
      assert.equal(await policy.ask({ batchSize: 10, score }), []);
    }
  }
  const { policy, simulator } = await started({ rows: 20 });
  assert.is((await policy.bayesSearch({ steps: 1, batchSize: 3, simulator })).stoppedEarly, false);
  const history = await policy.bayesSearch({ steps: 9, batchSize: 3, simulator });
  assert.equal([history.stoppedEarly, history.size, policy.remaining], [true, 20, 0]);
});

test('an id that was told without being asked leaves the pool', async () => {
  const { policy } = await started({ rows: 15 });
  policy.tell([13], [0]);
  assert.equal((await policy.ask({ batchSize: 5 })).sort(), [12, 14]);
});

test('a second batch is chosen knowing that the first is pending', async () => {
  const options = { rows: 3000, hyperparameters: { lengthscales: 0.8, variance: 1, noise: 1e-4, mean: 0 } };
  const [{ policy: aware }, { policy: blind }] = [await started(options), await started(options)];
  const first = await aware.ask({ batchSize: 3 });
  blind.exclude(await blind.ask({ batchSize: 3 }));
  const [near] = await blind.ask();
  const [scores, second] = [await aware.score(), await aware.ask({ batchSize: 3 })];
  assert.is(distinct([...first, ...second]), 6);
  assert.equal(aware.pending, [...first, ...second]);
  assert.ok(scores[near] < scores[second[0]] / 2, "a pending pick's neighbour keeps its score");
});

test('with no observation, or one, a batch is distinct and well spread', async () => {
  for (const told of [0, 1]) {
    const { policy, candidates } = await started({ rows: 2000, columns: 2, told });
    const batch = await policy.ask({ batchSize: 11 });
    const all = [...range(told), ...batch, ...(await policy.ask({ batchSize: 2 }))].map(
      (id) => candidates[id],
    );
    const gaps = all.flatMap((a, i) => all.slice(0, i).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1])));
    assert.is(distinct(batch), 11);
    assert.ok(Math.min(...gaps) > 0.18, `the closest pair is ${Math.min(...gaps)} apart`);
  }
});

test('a prediction includes what was just told, whether or not it refits', async () => {
  for (const options of [{}, { refitEvery: 0 }, { features: 200, refitEvery: 5 }]) {
    const { policy, simulator } = await started({ told: 30, ...options });
    const [id] = await policy.ask();
    const before = await policy.predict([id]);
    const value = before.mean[0] - 2 * before.sd[0];
    policy.tell([id], [value]);
    const after = await policy.predict([id]);
    assert.ok(after.mean[0] < before.mean[0] - before.sd[0] / 2 && after.sd[0] < before.sd[0]);
    assert.is((await policy.bayesSearch({ simulator })).size, 32);
  }
});

test('equal values give a valid batch and finite predictions', async () => {
  for (const options of [{}, { features: 50 }, { warp: 'yeo-johnson' }]) {
    const { policy } = await started({ told: 0, ...options });
    policy.tell([0, 1, 2], [-1, -1, -1]);
    for (const score of SCORES)
      assert.is(distinct([0, 1, 2, ...(await policy.ask({ batchSize: 4, score }))]), 7);
    const prediction = await policy.predict();
    assert.ok(finite(prediction));
    close(
      prediction.mean,
      range(200).map(() => -1),
      1e-9,
    );
  }
});

test('failures are recorded, not modelled, and not proposed until they are released', async () => {
  const { policy } = await started({ rows: 16, refitEvery: 0 });
  const before = await policy.predict();
  policy.tell([12, 13], [Number.NaN, null], { errors: ['diverged', undefined] });
  assert.equal(await policy.predict(), before);
  assert.equal(
    [policy.failed, policy.history.values.slice(12), policy.history.errors[12]],
    [[12, 13], [NaN, NaN], 'diverged'],
  );
  assert.equal((await policy.ask({ batchSize: 4 })).sort(), [14, 15]);
  policy.release([13]);
  assert.equal([await policy.ask({ batchSize: 4 }), policy.failed], [[13], [12]]);
});

test('a search whose every evaluation fails goes on to new candidates', async () => {
  const { policy } = await started({ told: 0 });
  const history = await policy.bayesSearch({
    steps: 3,
    batchSize: 4,
    simulator: (ids) => ids.map(() => null),
  });
  assert.equal(
    [distinct(history.ids), history.best, history.bestPerStep().ids],
    [12, undefined, [-1, -1, -1]],
  );
  await fails(() => policy.predict(), 'NO_OBSERVATIONS');
});

test('a bad item is named, and nothing of its call is recorded', async () => {
  const { policy } = await started();
  const before = policy.toJSON();
  await fails(() => policy.tell([20, 21], [1, Infinity]), 'INVALID_VALUE', /values\[1\] is Infinity/);
  await fails(() => policy.tell([20, 21], [1, '2']), 'INVALID_VALUE', /values\[1\] is "2"/);
  await fails(() => policy.tell([20, 21], [1, undefined]), 'INVALID_VALUE', /values\[1\] is undefined/);
  await fails(() => policy.tell([20, 21], [1]), 'INVALID_VALUE', /2 ids, but 1 values/);
  await fails(() => policy.tell(20, 1), 'INVALID_ID', /array/);
  for (const id of [200, -1, 1.5, '3', Number.NaN]) {
    for (const call of ['tell', 'release', 'exclude', 'reserve', 'predict']) {
      await fails(
        () => policy[call]([20, id], call === 'tell' ? [1, 2] : undefined),
        'INVALID_ID',
        /ids\[1\]/,
        /0 to 199/,
      );
    }
  }
  await fails(() => policy.release([3]), 'INVALID_ID', /3 has been measured/);
  await fails(
    () =>
      policy.tellPoints(
        [
          [0, 0, 0],
          [0, Number.NaN, 0],
        ],
        [1, 2],
      ),
    'INVALID_CANDIDATES',
    /Row 1/i,
  );
  await fails(() => policy.tellPoints([[0, 0, 0]], [1, 2]), 'INVALID_VALUE', /1 points/);
  assert.equal(policy.toJSON(), before);
});

test('when step 5 throws, returns rubbish or is aborted, steps 1 to 4 are kept and the search goes on', async () => {
  const boom = new Error('boom');
  for (const fault of ['throw', 'rubbish', 'hang', 'screen']) {
    const { policy, simulator } = await started({ told: 0 });
    const controller = new AbortController();
    let step = 0;
    const faulty = (ids) => {
      if (++step < 5) return simulator(ids);
      if (fault === 'throw') throw boom;
      return fault === 'rubbish' ? [1] : new Promise(() => setTimeout(() => controller.abort()));
    };
    const onProgress = (progress) =>
      fault === 'screen' && progress.step === 5 && progress.phase === 'screen' && controller.abort();
    const search = policy.bayesSearch({
      steps: 8,
      batchSize: 3,
      simulator: faulty,
      signal: controller.signal,
      onProgress,
    });
    if (fault === 'throw') assert.is(await search.catch((error) => error), boom);
    else await fails(() => search, fault === 'rubbish' ? 'INVALID_VALUE' : 'ABORTED');
    assert.equal([policy.history.size, policy.pending, policy.remaining], [12, [], 188], fault);
    assert.is(distinct((await policy.bayesSearch({ steps: 2, batchSize: 3, simulator })).ids), 18);
  }
});

test('scaling, shifting or negating the values changes no pick', async () => {
  const candidates = cloud(400, 3);
  // Multiples of 2⁻²⁰ survive an offset of 1e9 exactly.
  const y = candidates.map((x) => Math.round(Math.exp(hills(x)) * 2 ** 20) / 2 ** 20);
  for (const [options, score] of [
    [{}, 'EI'],
    [{ warp: 'none' }, 'UCB'],
    [{ warp: 'yeo-johnson' }, 'PI'],
    [{ features: 64 }, 'TS'],
  ]) {
    const expected = await picksOf(candidates, y, options, score);
    for (const change of [(v) => v * 1e9, (v) => v * 1e-9, (v) => v + 1e9]) {
      assert.equal(await picksOf(candidates, y.map(change), options, score), expected, `${score} ${change}`);
    }
    assert.equal(
      await picksOf(
        candidates,
        y.map((v) => -v),
        { ...options, goal: 'minimize' },
        score,
      ),
      expected,
    );
  }
});

test('an offset of 1e9 in a column, or a constant column, changes no pick', async () => {
  const candidates = cloud(300, 2).map(([a, b]) => [Math.floor(40 * a), b]);
  const y = candidates.map(([a, b]) => hills([a / 40, b]));
  const expected = await picksOf(candidates, y);
  assert.equal(
    await picksOf(
      candidates.map(([a, b]) => [a + 1e9, b]),
      y,
    ),
    expected,
  );
  assert.equal(
    await picksOf(
      candidates.map(([a, b]) => [a, 7, b]),
      y,
    ),
    expected,
  );
});

test('a column that is constant among the observations, or a pool of equal rows, does not blow up', async () => {
  const partly = cloud(100, 2).map(([a, b], i) => [a, i < 10 ? 0.5 : b]);
  for (const candidates of [partly, range(100).map(() => [1, 2])]) {
    for (const features of [undefined, 40]) {
      const policy = await Policy.create(candidates, { seed: 0, features });
      policy.tell(range(10), range(10).map(Math.sin));
      for (const score of SCORES) assert.is(distinct(await policy.ask({ batchSize: 3, score })), 3);
      const { mean, sd } = await policy.predict();
      assert.ok([...mean, ...sd].every((value) => Math.abs(value) < 5));
    }
  }
});

test('equal and nearly equal rows with different values are noise', async () => {
  const candidates = cloud(40, 2).flatMap(([a, b]) => [
    [a, b],
    [a, b],
    [a + 1e-9, b],
  ]);
  const noiseless = { lengthscales: 0.3, variance: 1, noise: 0, mean: 0 };
  for (const options of [
    { warp: 'none' },
    { hyperparameters: noiseless },
    { hyperparameters: noiseless, features: 16 },
  ]) {
    const policy = await Policy.create(candidates, { seed: 0, ...options });
    policy.tell(
      range(24),
      range(24).map((id) => 3 * hills(candidates[id]) + 0.3 * ((id % 3) - 1)),
    );
    for (const score of SCORES) assert.is(distinct(await policy.ask({ batchSize: 3, score })), 3);
    const prediction = await policy.predict(range(24));
    assert.ok(finite(prediction));
    close(
      prediction.mean,
      range(24).map((id) => 3 * hills(candidates[id])),
      options.hyperparameters ? 1e-3 : 0.15,
    );
  }
});

test('candidates whose every z is below −40 still rank in order', async () => {
  const candidates = [[0], ...range(300).map((i) => [4 - i / 100])];
  for (const score of ['EI', 'PI']) {
    const hyperparameters = { lengthscales: 1, variance: 1, noise: 1e-4, mean: 0 };
    const policy = await Policy.create(candidates, { kernel: 'rbf', hyperparameters, seed: 0 });
    policy.tell([0, 0], [500, 500]);
    const logs = (await policy.score({ score, log: true })).slice(1);
    assert.ok(logs.every((value, i) => value < -800 && (i === 0 || value > logs[i - 1])));
    assert.equal(await policy.ask({ score }), [300]);
  }
});

test('Thompson sampling on the exact model of 50,000 × 35 asks for nothing of size N × N', async () => {
  const data = Float32Array.from(cloud(50_000, 35).flat());
  const policy = await Policy.create(
    { data, shape: [50_000, 35] },
    { model: 'exact', backend: 'simd', seed: 0 },
  );
  policy.tell(
    range(20),
    range(20).map((id) => data[35 * id]),
  );
  const before = process.memoryUsage().arrayBuffers;
  let peak = before;
  const onProgress = () => {
    peak = Math.max(peak, process.memoryUsage().arrayBuffers);
  };
  assert.is(distinct(await policy.ask({ batchSize: 5, score: 'TS', onProgress })), 5);
  assert.ok(peak - before < 50_000 * 1000, `${peak - before} bytes`);
  await policy.dispose();
});

test("booleans, text and numbers work together, and rows show the user's own values", async () => {
  const space = grid({
    stirred: [false, true],
    solvent: ['water', 'DMSO', 'THF'],
    heat: range(15).map((i) => 20 + 5 * i),
  });
  const policy = await Policy.create(
    range(space.rows).map((id) => space.row(id)),
    { seed: 0 },
  );
  const value = ({ stirred, solvent, heat }) =>
    3 * stirred + 4 * (solvent === 'DMSO') - ((heat - 60) / 20) ** 2;
  const simulator = (ids) => ids.map((id) => value(policy.row(id)));
  const { best } = await policy.bayesSearch({ steps: 8, batchSize: 4, simulator });
  assert.equal(policy.row(best.id), { stirred: true, solvent: 'DMSO', heat: 60 });
  close((await policy.predict([{ stirred: true, solvent: 'DMSO', heat: 62 }])).mean[0], 7, 0.05);
});

test('bad candidates and misspelt or wrong options are named', async () => {
  await fails(
    () =>
      Policy.create([
        [1, 2],
        [3, Number.NaN],
      ]),
    'INVALID_CANDIDATES',
    /row 1/i,
    /column "?1/,
  );
  await fails(() => Policy.create([[1, 2], [3]]), 'INVALID_CANDIDATES', /row 1/i);
  await fails(() => Policy.create([]), 'INVALID_CANDIDATES', /empty/);
  await fails(
    () => grid(Object.fromEntries(range(10).map((k) => [`x${k}`, range(20)]))),
    'LIMIT_EXCEEDED',
    /10,240,000,000,000/,
  );
  await fails(() => started({ kernal: 'rbf' }), 'INVALID_OPTION', /"kernal"/, /"kernel"/);
  const fixed = { lengthscales: 1, variance: 1, noise: 0.1, mean: 0 };
  for (const [name, value] of [
    ['goal', 'max'],
    ['goal', []],
    ['seed', {}],
    ['backend', 'gpu'],
    ['model', 'gp'],
    ['features', 0],
    ['features', 1e9],
    ['ard', 'yes'],
    ['warp', 'log'],
    ['refitEvery', -1],
    ['fantasies', 0],
    ['threads', 0],
    ['memoryLimit', '1GB'],
    ['beta', -1],
    ['reference', [0]],
    ['hyperparameters', { ...fixed, noise: -1 }],
    ['hyperparameters', { ...fixed, lengthscales: [1, 2] }],
    ['hyperparameters', { ...fixed, lengthscale: 1 }],
  ]) {
    await fails(() => started({ [name]: value }), 'INVALID_OPTION', name);
  }
  const { policy, simulator } = await started();
  await fails(() => policy.ask({ batchsize: 2 }), 'INVALID_OPTION', /"batchSize"/);
  await fails(() => policy.ask(2), 'INVALID_OPTION', /object/);
  await fails(() => policy.ask({ batchSize: 0 }), 'INVALID_OPTION', /batchSize/);
  await fails(() => policy.bayesSearch({ step: 2, simulator }), 'INVALID_OPTION', /"steps"/);
  await fails(() => policy.randomSearch({ steps: 2 }), 'INVALID_OPTION', /simulator/);
  await fails(() => policy.score({ id: [1] }), 'INVALID_OPTION', /"ids"/);
});

test.run();
