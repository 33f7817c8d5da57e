import { suite } from 'uvu';
import { SimdEngine } from '../../dist/kernels/simd/engine.js';
import { openCpuDevice, openWebGpuDevice } from '../../dist/kernels/tensor/device.js';
import { TensorEngine } from '../../dist/kernels/tensor/engine.js';
import { needsAdapter } from '../support/webgpu.js';
import { engineSuite } from './engine-suite.js';

const test = suite('engines');
const memoryLimit = 2 ** 28;

engineSuite(test, 'simd', (source) => new SimdEngine(source, { threads: 1, memoryLimit }));
engineSuite(test, 'simd on 3 threads', (source) => new SimdEngine(source, { threads: 3, memoryLimit }));
engineSuite(
  test,
  'tfjs-cpu',
  async (source) => new TensorEngine('tfjs-cpu', await openCpuDevice(), source, { memoryLimit }),
);

// One device serves every test, so that each shader is compiled once.
let device;
test.after(() => device?.release());
engineSuite(needsAdapter(test), 'tensors on WebGPU', async (source) => {
  device ??= await openWebGpuDevice();
  return new TensorEngine('webgpu', { ...device, release: undefined }, source, { memoryLimit });
});

test.run();
