import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { STAGE_SPAN, THREADS } from '../../../dist/kernels/webgpu/layout.js';
import { packFeatures } from '../../../dist/kernels/webgpu/pack-features.js';
import { packJob } from '../../../dist/kernels/webgpu/pack-job.js';
import { DEFAULT_LIMITS, planJob } from '../../../dist/kernels/webgpu/plan.js';
import { improvementJob, makeSource } from '../jobs.js';

const test = suite('webgpu plans');
const sample = makeSource({ rows: 2, width: 4 });
const total = (dispatches) => dispatches.reduce((sum, { cost }) => sum + cost, 0);

function planOf(job, rows, limits = DEFAULT_LIMITS) {
  const source = { ...sample, rows };
  const { maps } = packFeatures(
    job.objectives.map(({ features }) => features),
    source,
  );
  const packed = packJob(job, maps, limits.bindingBytes);
  return { packed, ...planJob(job, packed, source, 2 ** 26, limits) };
}

const upTo = (max) => fc.integer({ min: 1, max });
const jobs = fc
  .record({
    m: upTo(200),
    reduction: upTo(300),
    stages: upTo(100),
    fantasies: upTo(50),
    sharedMean: fc.boolean(),
  })
  .map(({ m, ...options }) => improvementJob(sample, { blocks: { cosine: m }, ...options }));

test('every tile and stage is dispatched once, within the limits', () => {
  const property = fc.property(jobs, upTo(1e8), upTo(12), upTo(200), (job, rows, power, workgroups) => {
    const limits = { ...DEFAULT_LIMITS, submitCost: 2 ** (23 + power), workgroups };
    const { dispatches, chunkRows, packed } = planOf(job, rows, limits);
    assert.ok(chunkRows % THREADS === 0 && chunkRows <= workgroups * THREADS);
    let [tiles, stages] = [0, 0];
    for (const { cost, height, uniforms } of dispatches) {
      assert.ok(cost * chunkRows <= limits.submitCost && height <= workgroups);
      if (uniforms.span === undefined) tiles += height;
      else if (!uniforms.bounding) {
        assert.ok(uniforms.first === stages && uniforms.span <= STAGE_SPAN);
        stages = uniforms.last;
      }
    }
    assert.equal([tiles, stages], [packed.tiles.length, job.floors.length]);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('bounds that prune nothing add at most 30% to the operations', () => {
  const property = fc.property(jobs, (job) => {
    const [pruned, dense] = [true, false].map((prune) => total(planOf({ ...job, prune }, 1e6).dispatches));
    return pruned <= 1.3 * dense;
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('the zeros of a triangle are skipped', () => {
  const cost = (triangular) =>
    total(
      planOf(improvementJob(sample, { blocks: { rbf: 400 }, reduction: 400, triangular }), 1e6).dispatches,
    );
  const full = cost(undefined);
  for (const side of ['lower', 'upper']) assert.ok(cost(side) < 0.7 * full, side);
});

test.run();
