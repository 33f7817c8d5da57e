import { suite } from 'uvu';
import { openWebGpu } from '../../../dist/kernels/webgpu/device.js';
import { openFusedEngine } from '../../../dist/kernels/webgpu/engine.js';
import { hasAdapter, needsAdapter } from '../../support/webgpu.js';
import { engineSuite } from '../engine-suite.js';

const test = suite('fused webgpu');
let gpu;
test.before(async () => {
  if (hasAdapter) gpu = await openWebGpu();
});
test.after(() => gpu?.release());
engineSuite(needsAdapter(test), 'fused', (source) => openFusedEngine(source, { memoryLimit: 2 ** 28, gpu }));
test.run();
