import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { grid, Policy } from '../../dist/index.js';
import { Random } from '../../dist/model/random.js';
import { randomOpenIds, union } from '../../dist/search/id-sets.js';
import { close, fails } from '../support/assertions.js';
import { range } from '../support/naive.js';
import { cloud, hills, started } from '../support/problems.js';

test('the history follows evaluations and steps in the sign of the goal, and later results leave it alone', async () => {
  const policy = await Policy.create(cloud(30, 2), { goal: 'minimize', seed: 0 });
  policy.tell([4, 5], [null, 3]);
  const [a, b] = await policy.ask({ batchSize: 2, score: 'random' });
  policy.tell([b], [1]);
  policy.tell([5], [2]);
  policy.tell([a], [1]);
  const { history } = policy;
  policy.tell([5], [-9]);
  assert.equal([history.ids, history.values, history.size], [[4, 5, b, 5, a], [NaN, 3, 1, 2, 1], 5]);
  assert.equal(history.best, { id: b, value: 1 });
  assert.equal(history.bestPerEvaluation(), { ids: [-1, 5, b, b, b], values: [NaN, 3, 1, 1, 1] });
  assert.equal(history.bestPerStep(), { ids: [5, b, b], values: [3, 1, 1] });
  assert.equal(
    history.steps.map(({ score, ids }) => [score, ids]),
    [
      ['told', [4, 5]],
      ['random', [b, a]],
      ['told', [5]],
    ],
  );
});

test('a search reports its progress and steps, and times them', async () => {
  const { policy, simulator } = await started();
  const [events, reports] = [[], []];
  const slow = (ids) => new Promise((resolve) => setTimeout(resolve, 2, Float64Array.from(simulator(ids))));
  const options = { onProgress: (event) => events.push(event), onStep: (report) => reports.push(report) };
  const history = await policy.bayesSearch({ steps: 2, batchSize: 3, simulator: slow, ...options });
  assert.equal(
    [...new Set(events.map(({ step, steps, phase }) => `${step}/${steps} ${phase}`))],
    [1, 2].flatMap((step) => ['fit', 'screen', 'evaluate'].map((phase) => `${step}/2 ${phase}`)),
  );
  assert.ok(events.every(({ done, total }) => done >= 0 && done <= total));
  assert.equal(
    reports.map((report) => report.history.size),
    [15, 18],
  );
  assert.equal(
    reports.flatMap((report) => report.values),
    simulator(history.ids.slice(12)),
  );
  assert.ok(Object.values(history.steps.at(-1).seconds).every((seconds) => seconds > 0));
});

test('a drawn seed can be read, and repeats the search', async () => {
  const { policy } = await started({ seed: undefined });
  const [same, other] = [await started({ seed: policy.seed }), await started({ seed: 'another' })];
  const ask = (one) => one.ask({ batchSize: 8, score: 'random' });
  const batch = await ask(policy);
  assert.equal(await ask(same.policy), batch);
  assert.not.equal(await ask(other.policy), batch);
});

test('looking at the model never changes a search', async () => {
  for (const refitEvery of [0, 1, 2]) {
    const [plain, watched] = [await started({ refitEvery }), await started({ refitEvery })];
    const { policy, simulator } = watched;
    const look = () =>
      Promise.all([
        policy.predict([0]),
        policy.score({ score: 'TS' }),
        policy.importance(),
        policy.leaveOneOut(),
      ]);
    await look();
    for (const one of [plain, watched]) one.policy.tell([99], simulator([99]));
    const options = { steps: 4, batchSize: 3, simulator };
    assert.equal(
      (await policy.bayesSearch({ ...options, onStep: look })).ids,
      (await plain.policy.bayesSearch(options)).ids,
    );
  }
});

test('points outside the pool inform the model as candidates would, and take none from it', async () => {
  const { policy, candidates, simulator } = await started({ told: 0 });
  policy.tellPoints(candidates.slice(0, 12), simulator(range(12)));
  close((await policy.predict()).mean, (await (await started()).policy.predict()).mean, 1e-9);
  assert.equal(
    [policy.remaining, policy.history.size, policy.history.points[3]],
    [200, 0, { point: candidates[3], value: hills(candidates[3]) }],
  );
  policy.tellPoints([[5, -3, 1e6]], [0]);
  assert.is((await policy.ask({ batchSize: 3 })).length, 3);
});

test('a point that differs in a column which no candidate varies is refused, not mistaken for one', async () => {
  const policy = await Policy.create(grid({ kelvin: [25], hours: range(5), solvent: ['THF'] }));
  policy.tell([0, 1, 4], [1, 2, 5]);
  policy.tellPoints([{ kelvin: 25, hours: 9, solvent: 'THF' }], [7]);
  await fails(
    () => policy.tellPoints([[500, 2, 'THF']], [100]),
    'INVALID_CANDIDATES',
    /"kelvin", which is 25/,
  );
  await fails(() => policy.predict([[25, 2, 'water']]), 'INVALID_CANDIDATES', /"solvent"/);
});

test('a batch with one bad value can be recovered from the error', async () => {
  const { policy } = await started();
  const { cause } = await fails(
    () => policy.bayesSearch({ batchSize: 3, simulator: () => [1, 2, -Infinity] }),
    'INVALID_VALUE',
    /values\[2\]/,
  );
  policy.tell(cause.ids, cause.values.with(2, null));
  policy.exclude(policy.failed);
  policy.release(policy.failed);
  assert.equal([policy.history.values.slice(12), policy.remaining], [[1, 2, NaN], 185]);
  assert.is(JSON.parse(JSON.stringify(policy.history)).size, 15);
});

test('values and metadata that cannot be held are errors that say so', async () => {
  const { policy } = await started({ hyperparameters: { lengthscales: 1, variance: 1, noise: 1, mean: 0 } });
  policy.tell([50], [1e40]);
  await fails(() => policy.ask({ score: 'TS' }), 'INVALID_VALUE', /1e\+40/);
  policy.metadata.count = 1n;
  await fails(() => policy.toJSON(), 'INVALID_OPTION', /metadata/);
  const small = await started({ rows: 2000, memoryLimit: 2 ** 22 });
  await fails(() => small.policy.ask({ batchSize: 1000 }), 'LIMIT_EXCEEDED', /1000 picks/);
});

test('replicates narrow a prediction, and reserved ids count as pending', async () => {
  const hyperparameters = { lengthscales: 0.01, variance: 1, noise: 1, mean: 0 };
  const { policy } = await started({ hyperparameters, told: 0 });
  policy.tell([0, 0, 0], [1, 2, 5]);
  const { mean, sd } = await policy.predict([0]);
  close(
    [mean[0], sd[0], (await policy.predict([0], { noise: true })).sd[0]],
    [2, 0.5, Math.sqrt(1.25)],
    1e-12,
  );
  policy.reserve([7, 7, 0]);
  policy.exclude([8]);
  assert.equal([policy.pending, policy.remaining], [[7, 0], 197]);
  policy.release([0]);
  assert.equal([policy.pending, policy.remaining], [[7], 197]);
  await fails(() => policy.reserve([8]), 'INVALID_ID', /excluded/);
});

test('overlapping calls give what the same calls give one after another', async () => {
  const [{ policy }, { policy: calm }] = [await started(), await started()];
  const calls = (one) => [
    () => one.ask({ batchSize: 3 }),
    () => one.predict([50]),
    () => one.ask({ batchSize: 2, score: 'TS' }),
    () => one.score({ ids: [60] }),
  ];
  const expected = [];
  for (const call of calls(calm)) expected.push(await call());
  assert.equal(await Promise.all(calls(policy).map((call) => call())), expected);
});

test('a candidate that is told or excluded while a batch is being chosen is not in it', async () => {
  const [favourite] = await (await started()).policy.ask();
  for (const meddle of [(policy) => policy.tell([favourite], [0]), (policy) => policy.exclude([favourite])]) {
    const { policy } = await started();
    let done = false;
    const onProgress = ({ phase }) => {
      if (phase === 'screen' && !done) done = !meddle(policy);
    };
    const batch = await policy.ask({ batchSize: 3, onProgress });
    assert.ok(done && batch.length === 3 && !batch.includes(favourite));
  }
});

test('two searches at once share the pool, and a simulator may use its policy', async () => {
  const { policy, simulator } = await started();
  const curious = async (ids) => (await policy.predict(ids)) && simulator(ids);
  await Promise.all([0, 1].map(() => policy.bayesSearch({ steps: 3, batchSize: 2, simulator: curious })));
  assert.equal([new Set(policy.history.ids).size, policy.history.size, policy.pending], [24, 24, []]);
});

test('an aborted call changes nothing, and results that arrive after an abort are kept', async () => {
  const [{ policy, simulator }, { policy: calm }] = [await started(), await started()];
  const signal = AbortSignal.abort('enough');
  for (const call of [
    () => policy.ask({ signal }),
    () => policy.predict(undefined, { signal }),
    () => policy.importance({ signal }),
  ]) {
    assert.is((await fails(call, 'ABORTED')).cause, 'enough');
  }
  const controller = new AbortController();
  await fails(
    () =>
      policy.ask({
        batchSize: 4,
        signal: controller.signal,
        onProgress: ({ phase }) => phase === 'screen' && controller.abort(),
      }),
    'ABORTED',
  );
  assert.equal(await policy.ask({ batchSize: 4 }), await calm.ask({ batchSize: 4 }));

  const late = new AbortController();
  let finish;
  const slow = (ids) =>
    new Promise((resolve) => {
      finish = () => resolve(simulator(ids));
      late.abort();
    });
  await fails(
    () => policy.bayesSearch({ steps: 5, batchSize: 2, simulator: slow, signal: late.signal }),
    'ABORTED',
  );
  finish();
  await new Promise(setImmediate);
  assert.is(policy.history.size, 14);
});

test('a disposed policy still takes results and saves them', async () => {
  const { policy } = await started();
  const asked = policy.ask();
  await policy.dispose();
  policy.tell(await asked, [1]);
  assert.is(policy.toJSON().evaluations.length, 13);
  await fails(() => policy.ask(), 'DISPOSED');
});

test('work past a stated limit is refused before it starts', async () => {
  const huge = await Policy.create(grid({ a: range(1000), b: range(1000), c: range(1000) }), {
    memoryLimit: 2 ** 20,
  });
  huge.tell(range(400), range(400));
  await fails(() => huge.predict(), 'LIMIT_EXCEEDED', /in parts/);
  await fails(() => huge.ask({ batchSize: 5000 }), 'LIMIT_EXCEEDED', /4096/);
  await fails(() => huge.ask(), 'LIMIT_EXCEEDED', /memoryLimit is 1 MiB/);
  huge.tell(range(100_000), range(100_000));
  await fails(() => huge.ask(), 'LIMIT_EXCEEDED', /100000/);
  assert.is(new Set(await huge.ask({ batchSize: 5000, score: 'random' })).size, 5000);
});

test('random ids are a uniform sample of the open ones', () => {
  const property = fc.property(fc.array(fc.nat(39)), fc.array(fc.nat(39)), (some, more) => {
    const closed = union(union(new Uint32Array(), some), more);
    const open = range(40).filter((id) => !some.includes(id) && !more.includes(id));
    assert.equal(
      randomOpenIds(40, closed, open.length, new Random(0)).sort((a, b) => a - b),
      open,
    );
  });
  fc.assert(property, { seed: 0 });
  const [counts, random] = [new Array(6).fill(0), new Random(1)];
  for (let i = 0; i < 8000; i++) counts[randomOpenIds(6, Uint32Array.of(0, 3), 2, random)[1]]++;
  close(counts, [0, 2000, 2000, 0, 2000, 2000], 0.07);
});

test('a small pool starts no threads; a large one does, prints nothing and lets the process exit', () => {
  const script = `
    import { grid, Policy } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url))};
    const levels = (count) => Array.from({ length: count }, (_, i) => i);
    let started = 0;
    process.on('worker', () => started++);
    for (const size of [10, 64]) {
      const space = grid({ a: levels(size), b: levels(size), c: levels(size) });
      const policy = await Policy.create(space, { backend: 'simd', threads: 3 });
      await policy.bayesSearch({ steps: 2, batchSize: 40, score: "TS", simulator: (ids) => ids.map(Math.sin) });
      console.log(String(started));
    }`;
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    encoding: 'utf8',
    timeout: 120_000,
  });
  assert.equal([status, stdout, stderr], [0, '0\n2\n', '']);
});

test.run();
