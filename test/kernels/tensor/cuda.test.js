// The loader, with a stand-in for the package. Nothing here runs on CUDA.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { hasCudaPackage, openCudaDevice } from '../../../dist/kernels/tensor/cuda.js';
import { fails } from '../../support/assertions.js';
import { moduleAt, runChild } from '../webgpu/child.js';

const test = suite('cuda');
/** The real package would be found before the stand-in. */
const withoutPackage = hasCudaPackage() ? test.skip : test;
let modules;

test.before(() => {
  modules = mkdtempSync(join(tmpdir(), 'bayescreen-cuda-'));
  const standIn = fileURLToPath(new URL('stand-in.cjs', import.meta.url));
  mkdirSync(join(modules, '@tensorflow'));
  writeFileSync(join(modules, '@tensorflow/tfjs-node-gpu.js'), `require(${JSON.stringify(standIn)});`);
});
test.after(() => rmSync(modules, { recursive: true }));

/** Runs `body`, which returns JSON, in a process that has the stand-in. */
function run(faults, body) {
  const source = `
    import util from 'node:util';
    import * as tf from '@tensorflow/tfjs';
    import { autoRules } from ${moduleAt('dist/kernels/auto-engine.js')};
    import { openEngine } from ${moduleAt('dist/kernels/backends.js')};
    import { checkLists } from ${moduleAt('test/kernels/engine-suite.js')};
    import { improvementJob, makeSource, thompsonJob } from ${moduleAt('test/kernels/jobs.js')};
    delete util.isNullOrUndefined; // As from Node 23.
    const dense = makeSource({ rows: 1100, width: 3 });
    const open = (backend, source = dense) => openEngine(backend, source, { threads: 1, memoryLimit: 2 ** 28 });
    const refusal = (source) => open('cuda', source).then(() => 'opened', (error) => error.code + ' ' + error.message);
    const screen = async (engine, job, source = dense) => checkLists(source, job, await engine.screen(job));
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  return JSON.parse(
    runChild(source, { NODE_PATH: modules, STAND_IN: faults, NVIDIA_TF32_OVERRIDE: undefined }),
  );
}

withoutPackage('without the package it says what to install', async () => {
  await fails(openCudaDevice, 'BACKEND_UNAVAILABLE', /npm install @tensorflow\/tfjs-node-gpu/, /CUDA 11\.2/);
});

withoutPackage(
  "runs every kind of job on the package's kernels alone, and leaves the host's choice open",
  () => {
    const out = run(
      '',
      `
    const engine = await open('cuda');
    const small = { stages: 2, fantasies: 3, reduction: 40, blocks: { cosine: 5, rbf: 5 } };
    for (const score of ['EI', 'PI', 'UCB']) await screen(engine, improvementJob(dense, { ...small, score }));
    const bits = makeSource({ rows: 100, width: 70, layout: 'bits' });
    const other = await open('cuda', bits);
    for (const score of ['EHVI', 'HVPI']) {
      const blocks = { minhash: 5, matern52: 5 };
      await screen(other, improvementJob(bits, { ...small, blocks, score, objectives: 2 }), bits);
    }
    await Promise.all([engine.dispose(), other.dispose()]);
    const chosen = tf.getBackend() ?? 'none';
    tf.enableProdMode();
    await tf.ready();
    return [engine.name, chosen, tf.getBackend(), tf.memory().numTensors];`,
    );
    assert.equal(out, ['cuda', 'none', 'cpu', 0]);
  },
);

withoutPackage('without a GPU it is refused, and the host keeps its backend', () => {
  const [message, backend] = run(
    'no gpu',
    `await tf.setBackend('cpu'); return [await refusal(), tf.getBackend()];`,
  );
  assert.match(message, /^BACKEND_UNAVAILABLE .*found no GPU.*cuDNN 8\.1/);
  assert.is(backend, 'cpu');
});

withoutPackage('a package without its addon is refused', () => {
  assert.match(
    run('no addon', 'return refusal();'),
    /^BACKEND_UNAVAILABLE .*addon was not found.*npm rebuild/,
  );
});

withoutPackage('the known answer catches TF32, on numbers and on bits', () => {
  const messages = run(
    'tf32',
    `return [await refusal(), await refusal(makeSource({ rows: 9, width: 9, layout: 'bits' }))];`,
  );
  for (const message of messages)
    assert.match(message, /^BACKEND_UNAVAILABLE .*in place of.*NVIDIA_TF32_OVERRIDE=0/);
});

withoutPackage("'auto' prefers CUDA, and leaves it when its memory runs out", () => {
  const [before, after, note] = run(
    'out of memory',
    `
    autoRules.leastWork = 0;
    const engine = await open('auto');
    await screen(engine, thompsonJob(dense, { blocks: { cosine: 8 } }));
    const before = engine.name;
    await screen(engine, thompsonJob(dense, { blocks: { cosine: 64 } }));
    return [before, engine.name, engine.note];`,
  );
  assert.equal([before, after], ['cuda', 'simd']);
  assert.match(note, /^Left 'cuda' for 'simd': .*OOM/);
});

test.run();
