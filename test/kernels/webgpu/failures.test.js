import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { openFusedEngine } from '../../../dist/kernels/webgpu/engine.js';
import { fails } from '../../support/assertions.js';
import { needsAdapter } from '../../support/webgpu.js';
import { makeSource, thompsonJob } from '../jobs.js';
import { moduleAt, runChild } from './child.js';

const all = suite('fused webgpu failures');
const test = needsAdapter(all);
const source = makeSource({ rows: 500, width: 2 });
const job = thompsonJob(source, { blocks: { cosine: 3 } });

const IMPORTS = `
  import { openFusedEngine } from ${moduleAt('dist/kernels/webgpu/engine.js')};
  import { makeSource, thompsonJob } from ${moduleAt('test/kernels/jobs.js')};`;

/** Changes the first argument of every call of a method. */
function distort(object, method, change) {
  const original = object[method].bind(object);
  object[method] = (first) => original(change(first));
}

/** Each spoils a device, and may give the control for the pass. */
const FAULTS = [
  [
    'a device destroyed mid-pass',
    /lost/,
    (device) => ({ onProgress: (done) => done > 100 && device.destroy() }),
  ],
  [
    'a device destroyed before the read',
    /lost/,
    (device) => ({ onProgress: (done) => done === 500 && device.destroy() }),
  ],
  ['a device destroyed before the pass', /lost/, (device) => device.destroy()],
  [
    'a shader that does not compile',
    /WGSL/,
    (device) => distort(device, 'createShaderModule', () => ({ code: 'not a shader' })),
  ],
  [
    'a buffer that cannot be made',
    /size|memory/i,
    (device) =>
      distort(device, 'createBuffer', (given) =>
        given.label === 'state' ? { ...given, size: 2 ** 40 } : given,
      ),
  ],
  [
    'a kernel that silently does nothing',
    /unfinished/,
    (device) =>
      distort(device, 'createShaderModule', () => ({ code: '@compute @workgroup_size(1) fn main() {}' })),
  ],
];

for (const [title, cause, spoil] of FAULTS) {
  test(`${title} fails the pass, and every later one`, async () => {
    const engine = await openFusedEngine(source, { memoryLimit: 2 ** 24, chunkRows: 64 });
    try {
      const control = spoil(engine.gpu.device);
      await fails(() => engine.screen(job, control), 'BACKEND_FAILED', cause);
      await fails(() => engine.screen(job), 'BACKEND_FAILED', cause);
    } finally {
      await engine.dispose();
    }
  });
}

test('disposing releases the device, and may be done twice', async () => {
  const engine = await openFusedEngine(source, { memoryLimit: 2 ** 24 });
  await engine.dispose();
  await engine.dispose();
  assert.is((await engine.gpu.device.lost).reason, 'destroyed');
  await fails(() => engine.screen(job), 'DISPOSED');
});

for (const [title, ending] of [
  ['after dispose', 'await engine.dispose();'],
  ['without dispose', ''],
  [
    'after a loss',
    'await engine.screen(job, { onProgress: () => engine.gpu.device.destroy() }).catch(() => {});',
  ],
]) {
  test(`a process prints nothing and exits by itself ${title}`, () => {
    const out = runChild(`${IMPORTS}
      const source = makeSource({ rows: 100, width: 2 });
      const job = thompsonJob(source, { keep: 3 });
      const engine = await openFusedEngine(source, { memoryLimit: 2 ** 24 });
      const lists = await engine.screen(job);
      ${ending}
      process.stdout.write(\`\${lists[0].ids.length}\`);`);
    assert.is(out, '3');
  });
}

test('process.exit in the middle of a pass does not crash', () => {
  const out = runChild(`${IMPORTS}
    const source = makeSource({ rows: 5000, width: 2 });
    const engine = await openFusedEngine(source, { memoryLimit: 2 ** 24, chunkRows: 640 });
    await engine.screen(thompsonJob(source), { onProgress: (done) => done > 1000 && process.exit(0) });
    console.log('the pass ended');`);
  assert.is(out, '');
});

all.run();
