import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { importOptional, summarize } from '../../../dist/kernels/webgpu/dawn.js';
import { findAdapter, openWebGpu } from '../../../dist/kernels/webgpu/device.js';
import { fails } from '../../support/assertions.js';
import { needsAdapter } from '../../support/webgpu.js';
import { moduleAt, runChild } from './child.js';

const test = suite('webgpu device');
const onAdapter = needsAdapter(test);
const OPEN = `import { openWebGpu } from ${moduleAt('dist/kernels/webgpu/device.js')};`;

test('tells software adapters from hardware', () => {
  const software = (device, description) =>
    summarize({ vendor: '', architecture: '', device, description, isFallbackAdapter: false }).software;
  assert.ok(software('llvmpipe-llvm-17-0-6-256-bits-', 'llvmpipe: Mesa 24.0'));
  assert.ok(software('microsoft-basic-render-driver', 'D3D12 driver version 10'));
  assert.not.ok(software('nvidia-geforce-rtx-4070', 'NVIDIA: 550.54'));
});

test('an absent optional package says how to install it', () =>
  fails(() => importOptional('absent-package'), 'BACKEND_UNAVAILABLE', /npm install absent-package/));

onAdapter('opens the adapter that the search found, and reports its loss', async () => {
  const gpu = await openWebGpu();
  assert.equal({ name: gpu.name, software: gpu.software }, (await findAdapter()).adapter);
  assert.equal([gpu.lost, gpu.failure], [false, undefined]);
  gpu.device.destroy();
  await gpu.device.lost;
  assert.ok(gpu.lost);
  assert.match(gpu.failure, /lost/);
  gpu.release();
});

onAdapter('an error outside a scope is recorded and not printed', () => {
  const out = runChild(`${OPEN}
    const gpu = await openWebGpu();
    gpu.device.createBuffer({ size: 4, usage: 0 });
    await gpu.device.queue.onSubmittedWorkDone();
    console.log(String(/usage/i.test(gpu.failure)));`);
  assert.is(out, 'true\n');
});

for (const ending of ['gpu.release();', '']) {
  onAdapter(`runs tensors, spares the host's state and exits ${ending ? 'after' : 'without'} release`, () => {
    const out = runChild(`${OPEN}
      import * as tf from '@tensorflow/tfjs';
      tf.enableProdMode();
      await tf.setBackend('cpu');
      const mine = tf.tensor1d([1, 2]);
      const navigator = globalThis.navigator;
      const gpu = await openWebGpu();
      const name = await gpu.tensorBackend();
      const current = tf.getBackend();
      await tf.setBackend(name);
      const squares = tf.tidy(() => tf.mul(tf.tensor1d([3, 4]), tf.tensor1d([3, 4])));
      const onDevice = tf.memory().numBytesInGPU > 0;
      const values = [...(await squares.data())];
      squares.dispose();
      await tf.setBackend('cpu');
      ${ending}
      console.log(JSON.stringify([
        current, onDevice, values, mine.arraySync(), navigator === globalThis.navigator,
        tf.env().getBool('WEBGPU_CPU_FORWARD'), tf.findBackendFactory('webgpu'), !tf.findBackendFactory(name),
      ]));`);
    assert.equal(JSON.parse(out), ['cpu', true, [9, 16], [1, 2], true, true, null, ending !== '']);
  });
}

if (process.platform === 'linux') {
  test('without a driver it says what to install, and prints nothing', () => {
    const out = runChild(`${OPEN} await openWebGpu().catch((e) => console.log(e.code, e.message));`, {
      VK_ICD_FILENAMES: '/nonexistent.json',
    });
    assert.match(out, /^BACKEND_UNAVAILABLE .*[Ii]nstall.*'simd'\.\n$/);
  });
}

test.run();
