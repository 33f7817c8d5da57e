import * as tf from '@tensorflow/tfjs';
import seedrandom from 'seedrandom';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy, readTable } from '../../dist/index.js';
import { autoRules } from '../../dist/kernels/auto-engine.js';
import { openFused } from '../../dist/kernels/gpus.js';
import { hasCudaPackage } from '../../dist/kernels/tensor/cuda.js';
import { compute, openCpuDevice } from '../../dist/kernels/tensor/device.js';
import { moduleAt, runChild } from '../kernels/webgpu/child.js';
import { fails } from '../support/assertions.js';
import { dataFile, needsData } from '../support/needs.js';
import { needsAdapter } from '../support/webgpu.js';

const test = suite('searches on every backend');
const onAdapter = needsAdapter(test);
const testOn = (backend) => (backend === 'webgpu' ? onAdapter : test);
const RULES = { ...autoRules };
test.after.each(() => Object.assign(autoRules, RULES));

const random = seedrandom('backends');
const points = Array.from({ length: 1200 }, () => [random(), random(), random()].map(Math.fround));
const hills = (id) => Math.sin(5 * points[id][0]) * Math.cos(3 * points[id][1]) + points[id][2];
const bits = { data: Uint8Array.from({ length: 300 * 96 }, () => random() < 0.15), shape: [300, 96] };
const activity = (id) =>
  bits.data.subarray(96 * id, 96 * id + 24).reduce((sum, bit, b) => sum + bit * Math.sin(b), 0);

const SMALL = { candidates: points, simulator: hills, steps: 2, batchSize: 3, options: {} };

/** The ids of a whole search, and the policy after it. */
async function search(backend, given) {
  const { candidates, simulator, steps, batchSize, score, options, onStep } = { ...SMALL, ...given };
  const policy = await Policy.create(candidates, { seed: 0, fantasies: 4, ...options, backend });
  try {
    const evaluate = (ids) => ids.map(simulator);
    await policy.randomSearch({ steps: 2, batchSize: 10, simulator: evaluate });
    const history = await policy.bayesSearch({
      steps,
      batchSize,
      score,
      simulator: evaluate,
      onStep: () => onStep?.(policy),
    });
    assert.is(history.size, 20 + steps * batchSize);
    return { ids: [...history.ids], backend: policy.backend, note: policy.backendNote };
  } finally {
    await policy.dispose();
  }
}

async function agrees(backend, given, asked = backend) {
  assert.equal(await search(asked, given), { ...(await search('simd', given)), backend });
}

const SEARCHES = {
  TS: { score: 'TS' },
  PI: { score: 'PI' },
  UCB: { score: 'UCB' },
  'random features': { options: { features: 48 } },
  Tanimoto: { candidates: bits, simulator: activity, options: { kernel: 'tanimoto' } },
  'TS with Tanimoto features': {
    candidates: bits,
    simulator: activity,
    score: 'TS',
    options: { kernel: 'tanimoto', features: 48 },
  },
  EHVI: {
    simulator: (id) => [hills(id), points[id][2]],
    steps: 1,
    options: { goal: ['maximize', 'minimize'] },
  },
};

for (const backend of ['tfjs-cpu', 'webgpu']) {
  needsData(testOn(backend))(
    `'${backend}' picks the batches of 'simd' over a search of s5-210.csv`,
    async () => {
      const table = await readTable(dataFile('s5-210.csv'));
      const energy = table.numbers('gb_energy');
      const options = { goal: 'minimize', fantasies: 20 };
      await agrees(backend, {
        candidates: table.drop('gb_energy'),
        simulator: (id) => energy[id],
        steps: 3,
        batchSize: 5,
        options,
      });
    },
  );
}

// These share a device, and with it the compiled shaders.
let shared;
test.after(() => shared?.release());

for (const [title, given] of Object.entries(SEARCHES)) {
  test(`'tfjs-cpu' picks the batches of 'simd' with ${title}`, () => agrees('tfjs-cpu', given));

  onAdapter(`'webgpu' picks the batches of 'simd' with ${title}`, async () => {
    shared ??= await openFused();
    Object.assign(autoRules, { leastWork: 0, gpus: [async () => ({ ...shared, release() {} })] });
    await agrees('webgpu', given, 'auto');
  });
}

/** Makes 'auto' take this WebGPU device, software or not, at its first job. */
async function offerGpu() {
  const gpu = await openFused();
  Object.assign(autoRules, { leastWork: 0, gpus: [async () => gpu] });
  return gpu.handle.device;
}

onAdapter("a search under 'auto' outlives its device, with the same batches", async () => {
  const device = await offerGpu();
  const used = [];
  const onStep = (policy) => {
    if (used.push(policy.backend) === 2) device.destroy();
  };
  const { ids, note } = await search('auto', { steps: 4, onStep });
  assert.equal(used, ['webgpu', 'webgpu', 'simd', 'simd']);
  assert.match(note, /^Left 'webgpu' for 'simd': .*lost/);
  assert.equal(ids, (await search('simd', { steps: 4 })).ids);
});

// The model has a fixed size.
const LONG = {
  candidates: points.slice(0, 250),
  steps: 50,
  batchSize: 2,
  options: { features: 16, refitEvery: 0 },
};

test('the count of tensors is flat over 50 steps, and none outlives the policy', async () => {
  const count = () => tf.engine().state.numTensors;
  const before = count();
  const seen = new Set();
  await search('tfjs-cpu', { ...LONG, onStep: () => seen.add(count() - before) });
  assert.equal([...seen, count() - before], [1, 0]);
});

onAdapter("the count of WebGPU's buffers is flat over 50 steps, and none outlives the policy", async () => {
  const device = await offerGpu();
  const alive = new Set();
  const create = device.createBuffer.bind(device);
  device.createBuffer = (descriptor) => {
    const buffer = create(descriptor);
    const destroy = buffer.destroy.bind(buffer);
    buffer.destroy = () => alive.delete(buffer) && destroy();
    alive.add(buffer);
    return buffer;
  };
  const seen = [];
  const onStep = () =>
    seen.push({ buffers: alive.size, bytes: [...alive].reduce((sum, { size }) => sum + size, 0) });
  assert.is((await search('auto', { ...LONG, onStep })).backend, 'webgpu');
  assert.ok(seen[0].buffers > 0);
  assert.equal(
    seen.map(({ buffers }) => buffers),
    Array(50).fill(seen[0].buffers),
  );
  // Only the list of evaluated ids grows, by 4 bytes each, and buffers come in steps of 256 bytes.
  assert.ok(seen[49].bytes - seen[24].bytes <= 256, `from ${seen[24].bytes} to ${seen[49].bytes} bytes`);
  assert.is(alive.size, 0);
});

for (const backend of ['auto', 'simd', 'tfjs-cpu', 'webgpu']) {
  testOn(backend)(`a program on '${backend}' prints nothing, and exits by itself without dispose`, () => {
    const out = runChild(`
      import { grid, Policy } from ${moduleAt('dist/index.js')};
      const levels = Array.from({ length: 20 }, (_, i) => i);
      const policy = await Policy.create(grid({ a: levels, b: levels }), { backend: '${backend}', seed: 0 });
      policy.tell([0, 77, 200, 399], [1, 4, 2, 3]);
      console.log(policy.backend, String((await policy.ask({ batchSize: 2 })).length));`);
    assert.is(out, `${backend === 'auto' ? 'simd' : backend} 2\n`);
  });
}

test('a tensor gives the batches of its rows, and is left as it was', async () => {
  const tensor = compute(await openCpuDevice(), () => tf.tensor2d(points));
  const { ids } = await search('simd');
  for (const backend of ['simd', 'tfjs-cpu'])
    assert.equal((await search(backend, { candidates: tensor })).ids, ids);
  assert.equal(tensor.arraySync(), points);
  tensor.dispose();
});

(hasCudaPackage() ? test.skip : test)('a backend that cannot run is refused when the policy is made', () =>
  fails(() => Policy.create(points, { backend: 'cuda' }), 'BACKEND_UNAVAILABLE', /npm install/),
);

test.run();
