import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { countDeviceWork } from '../../../bench/speed/device-counts.js';
import { openWebGpu } from '../../../dist/kernels/webgpu/device.js';
import { openFusedEngine } from '../../../dist/kernels/webgpu/engine.js';
import { close, fails } from '../../support/assertions.js';
import { hasAdapter, needsAdapter } from '../../support/webgpu.js';
import { checkLists, engineSuite, floorsAt } from '../engine-suite.js';
import { earlierJob, improvementJob, makeSource, matrix, thompsonJob } from '../jobs.js';

const all = suite('fused webgpu');
const test = needsAdapter(all);
const MEMORY = 2 ** 28;

// One device serves every test, since compiling for a software adapter takes longer than running.
let gpu;
all.before(async () => {
  if (hasAdapter) gpu = await openWebGpu();
});
all.after(() => gpu?.release());

const open = (source, options) => openFusedEngine(source, { memoryLimit: MEMORY, gpu, ...options });

async function withEngine(source, options, body) {
  const engine = await open(source, options);
  try {
    return await body(engine);
  } finally {
    await engine.dispose();
  }
}

const screenOnce = (source, job, options) => withEngine(source, options, (engine) => engine.screen(job));

engineSuite(test, 'fused', open);

const TALL = { blocks: { matern52: 70 }, reduction: 150, stages: 3, keep: 7 };

for (const [title, options, crossed] of [
  ['chunks', { chunkRows: 64 }, (small, whole) => small.dispatches >= 6 * whole.dispatches],
  [
    'bindings',
    { bindingBytes: 2 ** 15 },
    (small, whole) => small.largestBuffer <= 2 ** 15 && small.buffersMade > whole.buffersMade,
  ],
  ['dispatches', { workgroups: 2 }, (small) => small.widestDispatch === 2],
  ['submits', { submitCost: 2 ** 21 }, (small, whole) => small.submits >= whole.submits + 3],
  ['memory', { memoryLimit: 2 ** 13 }, (small, whole) => small.bytesUploaded > whole.bytesUploaded],
]) {
  test(`a small limit on ${title} leaves every bit of the lists as it is`, async () => {
    const source = makeSource({ rows: 555, width: 17 });
    for (const job of [
      improvementJob(source, { ...TALL, excluded: [63, 64, 554] }),
      thompsonJob(source, { draws: 70, keep: 3 }),
    ]) {
      let expected;
      const whole = await countDeviceWork(async () => {
        expected = await screenOnce(source, job);
      });
      checkLists(source, job, expected);
      const small = await countDeviceWork(async () =>
        assert.equal(await screenOnce(source, job, options), expected),
      );
      assert.ok(crossed(small, whole), `no boundary was crossed: ${JSON.stringify([small, whole])}`);
    }
  });
}

test('bits stream, and lie in pages, like dense candidates', async () => {
  const source = makeSource({ rows: 700, width: 300, layout: 'bits' });
  const job = thompsonJob(source, { blocks: { tanimoto: 9 } });
  for (const options of [{ memoryLimit: 2 ** 15 }, { bindingBytes: 2 ** 13 }]) {
    checkLists(source, job, await screenOnce(source, job, options));
  }
});

for (const [title, shape, options] of [
  ['more tiles than partial sums', { rows: 40, width: 2 }, { blocks: { rbf: 9 }, reduction: 700 }],
  ['100 stages of 45 fantasies', { rows: 70, width: 2 }, { stages: 100, fantasies: 45, reduction: 400 }],
  ['1,024 fantasies', { rows: 9, width: 2 }, { fantasies: 1024, stages: 2 }],
  ['own means in three tiles', { rows: 70, width: 2 }, { fantasies: 45, sharedMean: false, reduction: 400 }],
  ['10,000 features', { rows: 9, width: 2 }, { blocks: { cosine: 10_000 }, reduction: 3 }],
  [
    'a front of 60 points',
    { rows: 70, width: 2 },
    { score: 'EHVI', objectives: 2, front: 60, sharedMean: false },
  ],
]) {
  test(`${title}, with and without floors`, async () => {
    const source = makeSource(shape);
    const job = improvementJob(source, { keep: 70, ...options });
    await withEngine(source, {}, async (engine) => {
      for (const floors of [job.floors, floorsAt(source, job, 2)]) {
        checkLists(source, { ...job, floors }, await engine.screen({ ...job, floors }));
      }
    });
  });
}

for (const [score, objectives] of [
  ['EI', 1],
  ['PI', 1],
  ['UCB', 1],
  ['EHVI', 2],
  ['HVPI', 2],
]) {
  test(`the bounds dismiss candidates for ${score}, and change no bit of the lists`, async () => {
    const source = makeSource({ rows: 400, width: 3 });
    const options = { ...TALL, blocks: { rbf: 16 }, reduction: 400, sharedMean: false, score, objectives };
    const first = improvementJob(source, options);
    const job = { ...first, floors: floorsAt(source, first, 3) };
    // The second limit gives each stage's bound a dispatch of its own.
    for (const limits of [{}, { submitCost: 2 ** 19 }]) {
      await withEngine(source, limits, async (engine) => {
        const dense = await engine.screen({ ...job, prune: false });
        assert.is(engine.scored, source.rows);
        assert.equal(await engine.screen(job), dense);
        assert.ok(engine.scored >= 3 && engine.scored < source.rows, `${engine.scored} were scored`);
      });
    }
  });
}

test('a list without a floor raises its own threshold for the bounds', async () => {
  const source = makeSource({ rows: 2000, width: 3 });
  const job = improvementJob(source, { stages: 1, keep: 4 });
  await withEngine(source, { chunkRows: 256 }, async (engine) => {
    checkLists(source, job, await engine.screen(job));
    assert.ok(engine.scored < source.rows / 2, `${engine.scored} were scored`);
  });
});

/** A job whose draw s is `offsets[s]` plus the one feature of `block`. */
const featureJob = (block, offsets, keep) => ({
  kind: 'thompson',
  objectives: [
    { features: [block], weights: matrix(offsets.length, 1, () => 1), offsets: Float64Array.from(offsets) },
  ],
  floors: new Float64Array(offsets.length).fill(-Infinity),
  keep,
  excluded: new Uint32Array(),
});
const COSINE = { kind: 'cosine', frequencies: matrix(1, 1, () => 64), phases: Float64Array.of(0) };
const radial = (shape) => ({
  kind: 'radial',
  shape,
  centres: matrix(1, 1, () => 0),
  scales: Float64Array.of(16),
});

test('features are within 3e-7 of float64, over many turns and into underflow', async () => {
  const source = makeSource({ rows: 5000, width: 1 });
  const x = new Float32Array(source.rows);
  source.read(0, source.rows, x);
  const matern = (s) => (1 + s + (s * s) / 3) * Math.exp(-s);
  for (const [block, exact] of [
    [COSINE, (at) => Math.cos(128 * Math.PI * at)],
    [radial('rbf'), (at) => Math.exp(-128 * at * at)],
    [radial('matern52'), (at) => matern(16 * Math.sqrt(5) * Math.abs(at))],
  ]) {
    const [{ ids, scores }] = await screenOnce(source, featureJob(block, [0], source.rows));
    const errors = Array.from(ids, (id, i) => scores[i] - exact(x[id]));
    close(errors, new Float64Array(source.rows), 3e-7, block.shape ?? block.kind);
  }
});

test('any list is the head of the full ranking, whatever the ties, signs and chunks', async () => {
  const size = (max) => fc.integer({ min: 1, max });
  const property = fc.asyncProperty(
    size(1500),
    size(1500),
    size(700),
    size(12),
    async (rows, period, keep, groups) => {
      const source = makeSource({ rows, width: 1, period });
      const job = featureJob(COSINE, [0, -5, 1e6], keep);
      const full = await screenOnce(source, { ...job, keep: rows });
      const heads = full.map(({ ids, scores }) => ({
        ids: ids.slice(0, keep),
        scores: scores.slice(0, keep),
      }));
      assert.equal(await screenOnce(source, job, { chunkRows: 64 * groups }), heads);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 12 });
});

test('lists too long to hold together take several passes, with steady progress', async () => {
  const source = makeSource({ rows: 3000, width: 1 });
  const job = thompsonJob(source, { blocks: { cosine: 3 }, keep: 2 ** 20 });
  const seen = [];
  await withEngine(source, { bindingBytes: 2 ** 17 }, async (engine) => {
    checkLists(source, job, await engine.screen(job, { onProgress: (done) => seen.push(done) }));
  });
  assert.equal(
    seen.toSorted((a, b) => a - b),
    seen,
  );
  assert.ok(seen.length >= 3 && seen.at(-1) === source.rows, `progress: ${seen}`);
});

for (const [title, memoryLimit, reads] of [
  ['upload once when they fit', 2 ** 20, 1],
  ['stream when they do not fit', 2 ** 19, 2],
]) {
  test(`candidates ${title}, within memoryLimit, and only lists come back`, async () => {
    const source = makeSource({ rows: 6000, width: 32, period: 100 });
    const job = thompsonJob(source, { blocks: { cosine: 3 } });
    const counts = await countDeviceWork(() =>
      withEngine(source, { memoryLimit }, async (engine) =>
        assert.equal(await engine.screen(job), await engine.screen(job)),
      ),
    );
    assert.is(source.rowsRead, reads * source.rows);
    assert.ok(counts.peakBytes <= memoryLimit, `${counts.peakBytes} bytes were held`);
    assert.ok(counts.bytesRead < 2048, `${counts.bytesRead} bytes came back`);
    assert.is(counts.buffers, 0);
  });
}

test('buffers and pipelines are flat over 50 steps of a growing model', async () => {
  const source = makeSource({ rows: 64, width: 3 });
  const last = improvementJob(source, { blocks: { matern52: 120 }, reduction: 120, triangular: 'lower' });
  const steps = [];
  await countDeviceWork((counts) =>
    withEngine(source, {}, async (engine) => {
      for (let n = 71; n <= 120; n++) {
        await engine.screen(earlierJob(last, n, n));
        steps.push({ ...counts });
      }
    }),
  );
  assert.is(new Set(steps.map((step) => step.buffers)).size, 1);
  assert.ok(steps[49].buffersMade - steps[0].buffersMade < 15, `${steps[49].buffersMade} buffers were made`);
  assert.ok(steps[49].pipelines <= 5, `${steps[49].pipelines} pipelines were compiled`);
});

test('a model past one binding is refused, and the engine stays usable', async () => {
  const source = makeSource({ rows: 64, width: 20 });
  await withEngine(source, { bindingBytes: 2 ** 14 }, async (engine) => {
    const wide = thompsonJob(source, { blocks: { cosine: 300 } });
    await fails(() => engine.screen(wide), 'BACKEND_FAILED', /features needs \d+ bytes/);
    const job = thompsonJob(source);
    checkLists(source, job, await engine.screen(job));
  });
});

test("a source's own error passes through, and the engine stays usable", async () => {
  const source = makeSource({ rows: 300, width: 2 });
  const job = thompsonJob(source);
  const broken = new Error('the disk is gone');
  let calls = 0;
  const read = (...given) => {
    if (++calls === 3) throw broken;
    source.read(...given);
  };
  await withEngine({ ...source, read }, { chunkRows: 64 }, async (engine) => {
    assert.is(await engine.screen(job).catch((error) => error), broken);
    checkLists(source, job, await engine.screen(job));
  });
});

all.run();
