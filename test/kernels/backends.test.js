import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { BayescreenError } from '../../dist/errors.js';
import { autoRules, estimateWork } from '../../dist/kernels/auto-engine.js';
import { BACKENDS, listBackends, openEngine } from '../../dist/kernels/backends.js';
import { checkGpu, openFused } from '../../dist/kernels/gpus.js';
import { SimdEngine } from '../../dist/kernels/simd/engine.js';
import { findAdapter } from '../../dist/kernels/webgpu/device.js';
import { fails } from '../support/assertions.js';
import { needs } from '../support/needs.js';
import { needsAdapter } from '../support/webgpu.js';
import { checkLists } from './engine-suite.js';
import { improvementJob, makeSource, thompsonJob } from './jobs.js';
import { moduleAt, runChild } from './webgpu/child.js';

const test = suite('backends');
const onAdapter = needsAdapter(test);
const { adapter } = await findAdapter();
const RULES = { ...autoRules };
const OPTIONS = { threads: 1, memoryLimit: 2 ** 28 };
const source = makeSource({ rows: 300, width: 3 });
const job = improvementJob(source);

test.after.each(() => Object.assign(autoRules, RULES));

/** A GPU that is the CPU engine, whose answers for the pool, or for the known answer, go through a filter. */
function fakeGpu({ backend = 'webgpu', onPool = (answer) => answer(), onCheck = (answer) => answer() } = {}) {
  const gpu = {
    backend,
    device: 'a fake GPU',
    remedy: 'Replace it',
    released: 0,
    release: () => gpu.released++,
    async engine(candidates, options) {
      const engine = new SimdEngine(candidates, options);
      const filter = candidates === source ? onPool : onCheck;
      return {
        screen: async (...given) => filter(() => engine.screen(...given)),
        dispose: () => engine.dispose(),
      };
    },
  };
  return gpu;
}

/** Opens 'auto' with these GPUs, where every job is large. An error stands for a GPU that does not open. */
function autoWith(...gpus) {
  autoRules.leastWork = 0;
  autoRules.gpus = gpus.map(
    (gpu) => () => (gpu instanceof Error ? Promise.reject(gpu) : Promise.resolve(gpu)),
  );
  return openEngine('auto', source, OPTIONS);
}

async function answers(engine, name, control) {
  checkLists(source, job, await engine.screen(job, control));
  assert.is(engine.name, name);
}

for (const backend of ['simd', 'tfjs-cpu', 'webgpu']) {
  (backend === 'webgpu' ? onAdapter : test)(`opens '${backend}' by name`, async () => {
    const engine = await openEngine(backend, source, OPTIONS);
    await answers(engine, backend);
    await engine.dispose();
  });
}

test("'auto' on a small job loads neither TensorFlow.js nor Dawn", () => {
  const out = runChild(`
    import { createRequire } from 'node:module';
    import { openEngine } from ${moduleAt('dist/kernels/backends.js')};
    import { improvementJob, makeSource } from ${moduleAt('test/kernels/jobs.js')};
    const source = makeSource({ rows: 300, width: 3 });
    const engine = await openEngine('auto', source, { threads: 1, memoryLimit: 2 ** 28 });
    await engine.screen(improvementJob(source));
    const loaded = Object.keys(createRequire(process.cwd() + '/').cache);
    const count = (pattern) => loaded.filter((path) => pattern.test(path)).length;
    console.log(JSON.stringify([engine.name, engine.note ?? null, count(/tensorflow|dawn/), count(/seedrandom/) > 0]));`);
  assert.equal(JSON.parse(out), ['simd', null, 0, true]);
});

test("'auto' waits for a job that is large for its threads, and then stays on the GPU", async () => {
  const gpu = fakeGpu();
  const engine = await autoWith(undefined, gpu);
  const large = thompsonJob(source, { blocks: { cosine: 300 } });
  autoRules.leastWork = estimateWork(source, large);
  await answers(engine, 'simd');
  const threaded = await openEngine('auto', source, { ...OPTIONS, threads: 2 });
  for (const each of [engine, threaded]) checkLists(source, large, await each.screen(large));
  assert.equal([engine.name, threaded.name, engine.note], ['webgpu', 'simd', undefined]);
  await answers(engine, 'webgpu');
  await Promise.all([engine.dispose(), threaded.dispose()]);
  assert.is(gpu.released, 1);
});

test('with 500 features, 100,000 candidates are a small job and 10 million a large one', () => {
  const wide = makeSource({ rows: 20, width: 16 });
  const usual = improvementJob(wide, { blocks: { cosine: 500 }, reduction: 500, stages: 10, fantasies: 20 });
  assert.ok(estimateWork({ ...wide, rows: 1e5 }, usual) < RULES.leastWork);
  assert.ok(estimateWork({ ...wide, rows: 1e7 }, usual) > 16 * RULES.leastWork);
});

const changing = (change) => async (answer) => (await answer()).map(change);
const FAULTS = {
  'scores off by a thousandth': changing(({ ids, scores }) => ({
    ids,
    scores: scores.map((score) => score * 1.001),
  })),
  'scores of zero': changing(({ ids, scores }) => ({ ids, scores: scores.fill(0) })),
  'scores that are NaN': changing(({ ids, scores }) => ({ ids, scores: scores.fill(NaN) })),
  'the wrong ids': changing(({ ids, scores }) => ({ ids: ids.reverse(), scores })),
  'empty lists': changing(() => ({ ids: new Uint32Array(), scores: new Float32Array() })),
  'an error': () => Promise.reject(new Error('no shader')),
};

for (const [fault, onCheck] of Object.entries(FAULTS)) {
  test(`the known answer catches ${fault}`, async () => {
    for (const layout of ['dense', 'bits']) {
      const gpu = fakeGpu({ onCheck });
      await fails(() => checkGpu(gpu, layout), 'BACKEND_UNAVAILABLE', /a fake GPU/, /Replace it/);
      assert.is(gpu.released, 1);
    }
  });
}

test("'auto' passes over GPUs that are missing or wrong, and says why", async () => {
  const wrong = fakeGpu({ backend: 'cuda', onCheck: FAULTS['scores of zero'] });
  const second = await autoWith(wrong, fakeGpu());
  await answers(second, 'webgpu');
  assert.match(second.note, /'cuda' failed its check/);

  const none = await autoWith(wrong, new Error('No adapter.'));
  await answers(none, 'simd');
  await answers(none, 'simd');
  assert.match(none.note, /^The backend 'cuda' failed its check .* No adapter\.$/);
  assert.is(wrong.released, 2);
});

test("'auto' redoes a failed job on 'simd' and stays there, and progress never goes back", async () => {
  let calls = 0;
  const gpu = fakeGpu({
    async onPool(answer) {
      const lists = await answer();
      if (++calls > 1) throw new BayescreenError('BACKEND_FAILED', 'It ran out of memory.');
      return lists;
    },
  });
  const engine = await autoWith(gpu, fakeGpu());
  await answers(engine, 'webgpu');
  const seen = [];
  await answers(engine, 'simd', { onProgress: (done) => seen.push(done) });
  await answers(engine, 'simd');
  assert.is(engine.note, "Left 'webgpu' for 'simd': It ran out of memory.");
  assert.equal([calls, gpu.released, seen], [2, 1, seen.toSorted((a, b) => a - b)]);
});

test("an abort, or a callback that throws, does not cost 'auto' its GPU", async () => {
  const engine = await autoWith(fakeGpu());
  const controller = new AbortController();
  await fails(
    () => engine.screen(job, { signal: controller.signal, onProgress: () => controller.abort() }),
    'ABORTED',
  );
  const onProgress = () => {
    throw new Error('mine');
  };
  assert.is(await engine.screen(job, { onProgress }).catch((error) => error.message), 'mine');
  await answers(engine, 'webgpu');
  assert.is(engine.note, undefined);
});

onAdapter("'auto' survives a device that is destroyed during a pass", async () => {
  const gpu = await openFused();
  const engine = await autoWith(gpu);
  await answers(engine, 'webgpu');
  await answers(engine, 'simd', { onProgress: () => gpu.handle.device.destroy() });
  assert.match(engine.note, /^Left 'webgpu' for 'simd'/);
});

needs(
  test,
  'a software adapter (install chromium-common)',
  adapter?.software,
)("'auto' never takes a software adapter", async () => {
  autoRules.leastWork = 0;
  autoRules.gpus = RULES.gpus.slice(1);
  const engine = await openEngine('auto', source, OPTIONS);
  await answers(engine, 'simd');
  assert.match(engine.note, /is software/);
});

onAdapter('lists every backend, with a device or with advice', async () => {
  const list = await listBackends();
  assert.equal(
    list.map(({ name }) => name),
    [...BACKENDS],
  );
  for (const { name, usable, device, advice } of list) {
    assert.ok(usable ? device : name === 'cuda' && device === null && advice, name);
  }
  assert.is(list[2].device, adapter.name);
  if (adapter.software && !list[1].usable) assert.is(list[0].device, list[3].device);
});

if (process.platform === 'linux') {
  test("without a driver 'webgpu' is an error that says what to install, and 'auto' goes on", () => {
    const out = runChild(
      `import { autoRules } from ${moduleAt('dist/kernels/auto-engine.js')};
      import { listBackends, openEngine } from ${moduleAt('dist/kernels/backends.js')};
      import { makeSource, thompsonJob } from ${moduleAt('test/kernels/jobs.js')};
      const source = makeSource({ rows: 30, width: 3 });
      const options = { threads: 1, memoryLimit: 2 ** 28 };
      const error = await openEngine('webgpu', source, options).catch((error) => error);
      Object.assign(autoRules, { leastWork: 0, gpus: autoRules.gpus.slice(1) });
      const engine = await openEngine('auto', source, options);
      await engine.screen(thompsonJob(source));
      console.log(JSON.stringify([error.code, error.message, engine.name, engine.note, (await listBackends())[2]]));`,
      { VK_ICD_FILENAMES: '/nonexistent.json' },
    );
    const [code, message, ...rest] = JSON.parse(out);
    assert.is(code, 'BACKEND_UNAVAILABLE');
    assert.match(message, /Install a GPU driver/);
    assert.equal(rest, ['simd', message, { name: 'webgpu', usable: false, device: null, advice: message }]);
  });
}

test.run();
