import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { SimdEngine } from '../../dist/kernels/simd/engine.js';
import { openCpuDevice, openWebGpuDevice } from '../../dist/kernels/tensor/device.js';
import { TensorEngine } from '../../dist/kernels/tensor/engine.js';
import { needsAdapter } from '../support/webgpu.js';
import { engineSuite } from './engine-suite.js';
import { improvementJob, makeSource } from './jobs.js';

const test = suite('engines');
const memoryLimit = 2 ** 28;

engineSuite(test, 'simd', (source) => new SimdEngine(source, { threads: 1, memoryLimit }));
engineSuite(test, 'simd on 3 threads', (source) => new SimdEngine(source, { threads: 3, memoryLimit }));
engineSuite(
  test,
  'tfjs-cpu',
  async (source) => new TensorEngine('tfjs-cpu', await openCpuDevice(), source, { memoryLimit }),
);

// The suite's jobs are too small for the engine to start its threads.
test('simd: a pass on 3 threads gives the lists of a pass on one', async () => {
  const source = makeSource({ rows: 60_000, width: 8 });
  const job = improvementJob(source, {
    blocks: { cosine: 128 },
    reduction: 128,
    prune: false,
    excluded: [5, 59_999],
  });
  const [one, three] = [1, 3].map((threads) => new SimdEngine(source, { threads, memoryLimit }));
  try {
    const expected = await one.screen(job);
    // Threads join as they come up, so the pass is repeated until both have been there from its start.
    let joined = false;
    for (let round = 0; round < 100 && !joined; round++) {
      joined = three.workers === 2;
      assert.equal(await three.screen(job), expected);
    }
    assert.ok(joined, 'the threads did not start');
  } finally {
    await Promise.all([one.dispose(), three.dispose()]);
  }
});

// One device serves every test, so that each shader is compiled once.
let device;
test.after(() => device?.release());
engineSuite(needsAdapter(test), 'tensors on WebGPU', async (source) => {
  device ??= await openWebGpuDevice();
  return new TensorEngine('webgpu', { ...device, release: undefined }, source, { memoryLimit });
});

test.run();
