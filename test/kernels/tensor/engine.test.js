import * as tf from '@tensorflow/tfjs';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { openCpuDevice, openWebGpuDevice } from '../../../dist/kernels/tensor/device.js';
import { TensorEngine } from '../../../dist/kernels/tensor/engine.js';
import { fails } from '../../support/assertions.js';
import { needsAdapter } from '../../support/webgpu.js';
import { checkLists, floorsAt } from '../engine-suite.js';
import { earlierJob, improvementJob, makeSource, thompsonJob } from '../jobs.js';
import { moduleAt, runChild } from '../webgpu/child.js';

const test = suite('tensor engine');
const onAdapter = needsAdapter(test);
const SMALL = { blocks: { rbf: 8 }, reduction: 8, stages: 2, fantasies: 2 };

async function withEngine(open, source, memoryLimit, body) {
  const device = await open();
  const before = tf.engine().state.numTensors;
  const engine = new TensorEngine('tensors', device, source, { memoryLimit });
  try {
    await body(engine, device);
  } finally {
    await engine.dispose();
  }
  assert.is(tf.engine().state.numTensors, before, 'tensors were left behind');
}

/** Counts the floats that a CPU device writes, holds at most, and gives back. */
function meter({ backend }) {
  const counts = { written: 0, peak: 0, read: 0 };
  const { write, read } = backend;
  const before = tf.engine().state.numBytes;
  backend.write = (values, ...rest) => {
    counts.written += values?.length ?? 0;
    counts.peak = Math.max(counts.peak, (tf.engine().state.numBytes - before) / 4);
    return write.call(backend, values, ...rest);
  };
  backend.read = async (id) => {
    const values = await read.call(backend, id);
    counts.read += values.length;
    return values;
  };
  return counts;
}

for (const layout of ['dense', 'bits']) {
  test(`${layout} candidates are read once when they fit, and in part each time when they do not`, async () => {
    const shape = { rows: 1300, layout, width: layout === 'bits' ? 64 : 4 };
    for (const [memoryLimit, again] of [
      [2 ** 26, 0],
      [2 ** 14, 1300 - 2 * 128],
      [1, 1300],
    ]) {
      const source = makeSource(shape);
      const job = improvementJob(source, { ...SMALL, excluded: [127, 128, 1299] });
      await withEngine(openCpuDevice, source, memoryLimit, async (engine) => {
        for (const expected of [source.rows, again]) {
          source.rowsRead = 0;
          const lists = await engine.screen(job);
          assert.is(source.rowsRead, expected);
          checkLists(source, job, lists);
        }
      });
    }
  });
}

test('a pass stays within memoryLimit, and reads back a small share of the scores', async () => {
  const source = makeSource({ rows: 6000, width: 3 });
  const memoryLimit = 2 ** 22;
  const jobs = [
    improvementJob(source, { score: 'PI', blocks: { matern52: 16 }, stages: 4, fantasies: 4, prune: false }),
    improvementJob(source, { ...SMALL, score: 'HVPI', objectives: 2, stages: 1 }),
    thompsonJob(source),
  ];
  for (const job of jobs) {
    await withEngine(openCpuDevice, source, memoryLimit, async (engine, device) => {
      const counts = meter(device);
      await engine.screen(job);
      assert.ok(
        4 * counts.peak < memoryLimit / 2 + 4 * source.width * 8192,
        `${counts.peak} floats were held`,
      );
      assert.ok(counts.read < (source.rows * job.floors.length) / 20, `${counts.read} floats were read`);
    });
  }
});

test('the bounds save most of the work, and cost under 30% where they prune nothing', async () => {
  const source = makeSource({ rows: 4096, width: 3 });
  const job = improvementJob(source, { blocks: { cosine: 8 }, reduction: 64, stages: 2, fantasies: 16 });
  const [posterior] = job.objectives;
  const zeroed = (matrix, to = matrix.data.length) => ({
    ...matrix,
    data: matrix.data.slice().fill(0, 0, to),
  });
  // No mean varies, and the rows that the bounds use explain nothing.
  const level = {
    ...posterior,
    priorConstant: 0.4,
    priorScale: 0,
    means: zeroed(posterior.means),
    draws: zeroed(posterior.draws),
    reduction: { ...posterior.reduction, matrix: zeroed(posterior.reduction.matrix, 32 * 8) },
  };
  const cost = async (job) => {
    const written = [];
    for (const prune of [true, false]) {
      await withEngine(openCpuDevice, source, 2 ** 23, async (engine, device) => {
        const counts = meter(device);
        checkLists(source, job, await engine.screen({ ...job, prune }));
        written.push(counts.written);
      });
    }
    return written[0] / written[1];
  };
  const peaked = await cost({ ...job, floors: floorsAt(source, job, 3) });
  const flat = await cost({ ...job, objectives: [level] });
  assert.ok(peaked < 0.5, `the pruned pass took ${peaked} of the dense one`);
  assert.ok(flat > 1 && flat < 1.3, `the flat pass took ${flat} of the dense one`);
});

test('an abort, a failing source and a score that is NaN leave no tensor behind', async () => {
  const source = makeSource({ rows: 600, width: 4 });
  const job = improvementJob(source, SMALL);
  await withEngine(openCpuDevice, source, 1, async (engine) => {
    const controller = new AbortController();
    await fails(
      () => engine.screen(job, { signal: controller.signal, onProgress: () => controller.abort() }),
      'ABORTED',
    );
    const broken = { ...job, objectives: [{ ...job.objectives[0], slack: NaN }] };
    await fails(() => engine.screen(broken), 'BACKEND_FAILED', /not a number/);
    source.read = () => {
      throw new Error('unreadable');
    };
    assert.is(await engine.screen(job).catch((error) => error.message), 'unreadable');
  });
});

onAdapter("WebGPU's pool of buffers stops growing while φ grows within a bucket", async () => {
  const source = makeSource({ rows: 100, width: 2 });
  const job = improvementJob(source, {
    ...SMALL,
    blocks: { rbf: 40 },
    reduction: 40,
    triangular: 'lower',
    score: 'UCB',
  });
  await withEngine(openWebGpuDevice, source, 2 ** 26, async (engine, { backend }) => {
    const seen = [];
    for (let m = 33; m <= 40; m++) {
      await engine.screen(earlierJob(job, m, m));
      seen.push([backend.numDataIds(), backend.memory()]);
    }
    for (const state of seen.slice(3)) assert.equal(state, seen[2]);

    backend.device.destroy();
    await fails(() => engine.screen(job), 'BACKEND_FAILED');
  });
});

const PRELUDE = `
  import * as tf from '@tensorflow/tfjs';
  import { openEngine } from ${moduleAt('dist/kernels/backends.js')};
  import { makeSource, thompsonJob } from ${moduleAt('test/kernels/jobs.js')};
  const source = makeSource({ rows: 3000, width: 2 });
  const job = thompsonJob(source, { blocks: { cosine: 4 } });
  const engine = await openEngine('tfjs-cpu', source, { threads: 1, memoryLimit: 2 ** 26 });`;

test('prints nothing, and does not choose a backend for a host program that has none', () => {
  const out = runChild(`${PRELUDE}
    await engine.screen(job);
    console.log(JSON.stringify([tf.getBackend() ?? 'none', tf.env().getBool('PROD'), Object.keys(tf.engine().registry)]));`);
  assert.equal(JSON.parse(out), ['none', false, []]);
});

test("a host program's backend, scope and tensors are its own during a pass", () => {
  const out = runChild(`${PRELUDE}
    tf.registerBackend('host', () => Object.assign(new tf.MathBackendCPU(), { firstUse: false }));
    tf.copyRegisteredKernels('cpu', 'host');
    await tf.setBackend('host');
    const mine = tf.tensor1d([1, 2]);
    const seen = new Set();
    const look = () => seen.add(tf.getBackend() + tf.tidy(() => mine.square().sum().arraySync()));
    const timer = setInterval(look);
    tf.engine().startScope();
    const first = await engine.screen(job, { onProgress() { look(); tf.engine().endScope(); tf.engine().startScope(); } });
    tf.engine().endScope();
    const second = await engine.screen(job);
    clearInterval(timer);
    await engine.dispose();
    console.log(JSON.stringify([[...seen], tf.memory().numTensors, tf.backend().numDataIds(), String(first[0].ids) === String(second[0].ids)]));`);
  assert.equal(JSON.parse(out), [['host5'], 1, 1, true]);
});

test.run();
