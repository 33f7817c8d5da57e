import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { checkJob, readAnswer, readRequest } from '../../dist/cluster/checks.js';
import { decode, encode } from '../../dist/cluster/codec.js';
import { Shard } from '../../dist/cluster/shard.js';
import { grid, Policy } from '../../dist/index.js';
import { SimdEngine } from '../../dist/kernels/simd/engine.js';
import { fails } from '../support/assertions.js';
import { levels } from './stage.js';

const test = suite('cluster messages');
const seeded = { seed: 8, numRuns: 100 };

test('shards hold every row once, in order, and read as the pool does', () => {
  const sizes = fc.oneof(fc.integer({ min: 1, max: 50 }), fc.integer({ min: 1, max: 3000 }));
  const property = fc.property(sizes, fc.integer({ min: 1, max: 9 }), fc.nat(), (rows, most, from) => {
    const count = Math.min(most, rows);
    const read = (start, length, out) => out.set(levels(2 * length).map((i) => 2 * start + i));
    const pool = { rows, layout: 'bits', width: 40, read };
    const all = Uint32Array.from(levels(rows));
    const seen = levels(count).flatMap((index) => {
      const shard = new Shard(rows, index, count);
      const ids = levels(shard.rows).map((row) => shard.idOf(row));
      assert.ok(shard.rows > 0);
      assert.equal(
        ids,
        levels(rows + 99).filter((id) => shard.holds(id)),
      );
      assert.equal([...shard.rowsOf(all)], levels(shard.rows));
      const start = from % shard.rows;
      const out = new Uint32Array(2 * (shard.rows - start));
      shard.of(pool).read(start, shard.rows - start, out);
      assert.equal(
        [...out],
        ids.slice(start).flatMap((id) => [2 * id, 2 * id + 1]),
      );
      return ids;
    });
    assert.equal(
      seen.sort((a, b) => a - b),
      levels(rows),
    );
  });
  fc.assert(property, seeded);
});

test('shards of the largest pool are within a thousandth of each other, and end at its last row', () => {
  const rows = 2 ** 31 - 1;
  const shards = levels(100).map((index) => new Shard(rows, index, 100));
  assert.is(
    shards.reduce((sum, shard) => sum + shard.rows, 0),
    rows,
  );
  assert.ok(shards[0].rows / shards[99].rows < 1.001);
  assert.is(Math.max(...shards.map((shard) => shard.idOf(shard.rows - 1))), rows - 1);
});

test('typed arrays and their views keep every bit, and cut or padded bytes are refused', () => {
  const property = fc.property(
    fc.float64Array(),
    fc.uint16Array(),
    fc.string(),
    fc.nat(),
    (a, b, text, cut) => {
      const value = { text, list: [b.subarray(1), { a }], c: Float32Array.from(a), d: Uint32Array.from(b) };
      const bytes = encode(value);
      assert.is(Buffer.compare(encode(decode(bytes)), bytes), 0);
      assert.ok(decode(bytes).list[1].a.every((x, i) => Object.is(x, a[i])));
      assert.throws(() => decode(bytes.subarray(0, cut % bytes.length)));
      assert.throws(() => decode(Buffer.concat([bytes, Buffer.of(0)])));
    },
  );
  fc.assert(property, seeded);
  assert.throws(() => decode(encode({ $array: ['Float64Array', 2 ** 40] })), /cut short/);
  assert.throws(() => decode(encode({ $array: ['constructor', 0] })), /unknown type/);
});

/** The jobs that a policy gives its engine for one batch. */
async function jobsOf(candidates, { score, batchSize = 3, ...options }) {
  const jobs = [];
  const open = async (pool, limits) => {
    const engine = new SimdEngine(pool, limits);
    return {
      screen: (job) => jobs.push({ job, pool }) && engine.screen(job),
      dispose: () => engine.dispose(),
    };
  };
  const policy = await Policy.create(candidates, { seed: 0, threads: 1, backend: { open }, ...options });
  const simulator = (ids) => ids.map((id) => (options.goal ? [Math.sin(id), id % 11] : Math.sin(id)));
  await policy.randomSearch({ batchSize: 8, simulator });
  await policy.ask({ batchSize, score });
  return jobs;
}

/** Calls `visit` with each of a value's floating-point arrays one element too long in turn. */
function withEachLengthened(value, visit) {
  for (const [key, item] of Object.entries(value)) {
    if (item instanceof Float64Array) {
      value[key] = Float64Array.of(...item, 0);
      visit(key);
      value[key] = item;
    } else if (typeof item === 'object' && !ArrayBuffer.isView(item)) withEachLengthened(item, visit);
  }
}

test('every kind of job passes the check, and none does with an array of the wrong length', async () => {
  const dense = grid({ x: levels(70), y: levels(70) });
  const bits = grid(Object.fromEntries(levels(12).map((b) => [`b${b}`, [0, 1]])));
  const goal = ['maximize', 'minimize'];
  const cases = [
    [dense, { score: 'EI', batchSize: 70, fantasies: 4 }],
    [dense, { score: 'UCB', features: 16 }],
    [dense, { score: 'HVPI', goal, fantasies: 2 }],
    [dense, { score: 'TS', goal }],
    [bits, { score: 'PI', kernel: 'tanimoto' }],
    [bits, { score: 'TS', kernel: 'tanimoto' }],
  ];
  for (const [candidates, options] of cases) {
    const jobs = await jobsOf(candidates, options);
    assert.ok(jobs.length > 0);
    for (const { job, pool } of jobs) {
      const request = decode(encode({ job, shards: 1 }));
      checkJob(request, pool);
      withEachLengthened(request, (key) => assert.throws(() => checkJob(request, pool), /malformed/, key));
    }
  }
});

test('a malformed request or shortlist is refused', async () => {
  const recipe = { origin: { grid: [['x', [1]]] }, layout: 'dense', signature: '' };
  const request = { recipe, job: { keep: 2, floors: Float64Array.of(0) }, shards: 2, wanted: [1] };
  assert.equal(readRequest(encode(request)), request);
  for (const change of [
    { recipe: null },
    { shards: 0 },
    { wanted: [2] },
    { recipe: { ...recipe, origin: {} } },
  ])
    await fails(() => readRequest(encode({ ...request, ...change })), 'BACKEND_FAILED', /malformed/);

  const list = (...ids) => ({ ids: Uint32Array.from(ids), scores: Float32Array.from(ids) });
  const read = (shard, ...lists) => readAnswer(encode({ shard, lists }), request, 10);
  assert.equal(read(1, list(3, 1)).lists, [list(3, 1)]);
  const wrong = [
    [0, list(0)],
    [1, list(2)],
    [1, list(11)],
    [1, list(5, 3, 1)],
    [1],
    [1, { ids: [1], scores: [1] }],
  ];
  for (const answer of wrong) await fails(() => read(...answer), 'BACKEND_FAILED', /shortlist/);
});

test.run();
