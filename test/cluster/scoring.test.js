import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { clusterBackend } from '../../dist/cluster/index.js';
import { grid, Policy, readTable, Table } from '../../dist/index.js';
import { fails } from '../support/assertions.js';
import { eventually, needsRedis } from '../support/redis.js';
import { here, levels, outcome, staged } from './stage.js';

const test = suite('cluster scoring');
const it = needsRedis(test);

const space = grid({ x: levels(41), y: levels(23), metal: ['Cu', 'Ag', 'Au'], hot: [false, true] });
const bonus = { Cu: 0, Ag: 9, Au: 4 };
const one = (row) => outcome(row) + bonus[row.metal] + 2 * row.hot;
const two = (row) => [one(row), row.x + 2 * row.y];

/** The ids of a short search, with exclusions and pending candidates. */
async function search(candidates, backend, { score, measure = one, ...options } = {}) {
  const policy = await Policy.create(candidates, { seed: 3, threads: 1, backend, ...options });
  try {
    const simulator = (ids) => ids.map((id) => measure(policy.row(id)));
    await policy.randomSearch({ batchSize: 12, simulator });
    policy.exclude(levels(policy.remaining).filter((id) => id % 7 === 0));
    await policy.bayesSearch({ batchSize: 4, simulator, score });
    const pending = await policy.ask({ batchSize: 2, score });
    return [...policy.history.ids, ...pending, ...(await policy.ask({ batchSize: 3, score }))];
  } finally {
    await policy.dispose();
  }
}

function csvOf(rows) {
  return [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.join(',')}\n`).join('');
}

const ROWS = levels(600).map((i) => ({ name: `n${i}`, ...space.row((i * 37) % space.rows), result: i }));
const BITS = levels(300).map((i) =>
  Object.fromEntries(levels(70).map((b) => [`b${b}`, Number(Math.sin(i * 71 + b * b * (i + 3)) > 0.3)])),
);
const weigh = (row) => Object.values(row).reduce((sum, bit, b) => sum + bit * Math.cos(b), 0);

it(
  'gives the batches of one machine with 1, 2 and 5 worker processes, and leaves Redis empty',
  staged(async ({ redis, folder, write, workerProcess }) => {
    const table = (await readTable(write('pool.csv', csvOf(ROWS)))).drop('result');
    const cases = [
      [space, { score: 'EI' }],
      [space, { score: 'TS', features: 64 }],
      [space, { score: 'EHVI', goal: ['maximize', 'minimize'], measure: two }],
      [table, { score: 'UCB' }],
    ];
    const expected = [];
    for (const [candidates, options] of cases) expected.push(await search(candidates, 'simd', options));
    const workers = [];
    for (const count of [1, 2, 5]) {
      workers.push(
        ...(await Promise.all(levels(count - workers.length).map(() => workerProcess('--data', folder)))),
      );
      for (const [i, [candidates, options]] of cases.entries()) {
        const backend = clusterBackend({ redis: redis.url, file: 'pool.csv' });
        assert.equal(
          await search(candidates, backend, options),
          expected[i],
          `${options.score}, ${count} workers`,
        );
      }
    }
    assert.equal(await redis.keys(), []);
    for (const worker of workers) assert.is(await worker.kill('SIGTERM'), 0, worker.output);
  }),
);

it(
  'encodes as the coordinator does: packed or dense bits, read options, and more shards than engines',
  staged(async ({ redis, folder, write, worker }) => {
    await worker({ data: folder });
    const bits = await readTable(write('bits.csv', csvOf(BITS)));
    const read = { text: ['y'], skipRows: 1 };
    const coded = (await readTable(write('coded.csv', `a title\n${csvOf(ROWS)}`), read)).drop(
      'result',
      'hot',
    );
    const cases = [
      [bits, { file: 'bits.csv', shards: 3 }, { measure: weigh, kernel: 'tanimoto', score: 'TS' }],
      [bits, { file: 'bits.csv', shards: 3 }, { measure: weigh, score: 'PI' }],
      [bits, { file: join(folder, 'bits.csv') }, { measure: weigh, ard: true, refitEvery: 0 }],
      [coded, { file: 'coded.csv', read, shards: 7 }, { measure: (row) => outcome(row) + bonus[row.metal] }],
      [grid({ x: levels(6), y: levels(5) }), { shards: 100 }, { measure: outcome }],
    ];
    for (const [candidates, sharing, options] of cases) {
      const sharded = await search(candidates, clusterBackend({ redis: redis.url, ...sharing }), options);
      assert.equal(sharded, await search(candidates, 'simd', options), JSON.stringify(sharing));
    }
  }),
);

it(
  "refuses a file that is not the coordinator's, and any outside the data folder",
  staged(async ({ redis, folder, write, worker }) => {
    mkdirSync(join(folder, 'data'));
    mkdirSync(join(folder, 'data-2'));
    const outside = write('data-2/pool.csv', csvOf(ROWS));
    symlinkSync(outside, join(folder, 'data/link.csv'));
    symlinkSync(join(folder, 'data-2'), join(folder, 'data/linked'));
    const table = (await readTable(write('data/..pool.csv', csvOf(ROWS)))).drop('result');
    await worker({ data: join(folder, 'data') });
    const using = (file, candidates = table) =>
      search(candidates, clusterBackend({ redis: redis.url, file }));

    assert.equal(await using('/mounted/elsewhere/..pool.csv'), await search(table, 'simd'));
    for (const file of ['../data-2/pool.csv', outside, 'link.csv', 'linked/pool.csv', 'absent.csv', '.'])
      await fails(() => using(file), 'FILE_ACCESS', /no file .* inside its data folder/);

    const relabelled = table.columns.map((column) =>
      column.kind === 'category'
        ? { ...column, levels: column.levels.toReversed(), codes: column.codes.map((code) => 2 - code) }
        : column,
    );
    await fails(() => using('..pool.csv', new Table(relabelled, table.rows)), 'CANDIDATES_DIFFER');
    write('data/..pool.csv', csvOf(ROWS.with(300, { ...ROWS[300], x: 0.5 })));
    await fails(() => using('..pool.csv'), 'CANDIDATES_DIFFER', /worker on .*"\.\.pool\.csv" differs/);
    write('data/..pool.csv', csvOf(ROWS.map(({ y: _, ...rest }) => rest)));
    await fails(() => using('..pool.csv'), 'CANDIDATES_DIFFER', /no column "y"/);
    await fails(() => using(undefined), 'INVALID_OPTION', /"file"/);
    assert.equal(await redis.client.keys('*:passes:*'), []);
  }),
);

/** A policy whose passes last long enough to be disturbed. */
async function slowPolicy(backend) {
  const large = grid({ x: levels(100), y: levels(100), z: levels(120) });
  const policy = await Policy.create(large, { seed: 1, threads: 1, backend });
  await policy.randomSearch({ batchSize: 30, simulator: (ids) => ids.map((id) => outcome(large.row(id))) });
  return policy;
}

const claimed = ({ client }, shards) =>
  eventually('the shards to be claimed', async () => {
    const [pass] = await client.keys('*:passes:*');
    return pass && (await client.hkeys(pass)).filter((field) => field.startsWith('claim')).length >= shards;
  });

it(
  'gives the same batch after an abort, a killed worker and a Redis that forgets everything',
  staged(async ({ redis, later, workerProcess }) => {
    const [victim] = await Promise.all(levels(2).map(() => workerProcess('--stall-time', '1')));
    const [local, policy] = [
      await slowPolicy('simd'),
      await slowPolicy(clusterBackend({ redis: redis.url })),
    ];
    later(() => policy.dispose());
    const disturbed = async (shards, disturb) => {
      const [batch] = await Promise.all([policy.ask({ batchSize: 3 }), claimed(redis, shards).then(disturb)]);
      assert.equal(batch, await local.ask({ batchSize: 3 }));
    };

    const abort = new AbortController();
    const aborted = fails(() => policy.ask({ batchSize: 3, signal: abort.signal }), 'ABORTED');
    await claimed(redis, 1);
    abort.abort();
    await aborted;
    assert.equal(await redis.client.keys('*_[0-9]*'), [], 'its tickets are withdrawn');
    await disturbed(2, () => victim.kill());
    await disturbed(1, () => redis.kill().then(redis.start));
    assert.is(policy.backend, 'cluster');
  }),
);

it(
  'sends as many bytes for a million candidates as for ten thousand, and lets the process exit',
  staged(async ({ redis, node, worker }) => {
    await worker();
    const bytesFor = async (size) => {
      const before = await redis.traffic();
      const script = `
        const { Policy, grid } = await import(${JSON.stringify(here('../../dist/index.js'))});
        const { clusterBackend } = await import(${JSON.stringify(here('../../dist/cluster/index.js'))});
        const levels = Array.from({ length: ${size} }, (_, i) => i);
        const policy = await Policy.create(grid({ x: levels, y: levels }), { seed: 0, backend: clusterBackend() });
        await policy.randomSearch({ batchSize: 8, simulator: (ids) => ids.map(Math.sin) });
        console.log('picked ' + (await policy.ask({ score: 'TS' })).length);`;
      const coordinator = node(['--input-type=module', '-e', script], { BAYESCREEN_REDIS_URL: redis.url });
      assert.is(await coordinator.ended, 0, coordinator.output);
      assert.is(coordinator.output, 'picked 1\n');
      return (await redis.traffic()).received - before.received;
    };
    const [small, large] = [await bytesFor(100), await bytesFor(1000)];
    assert.ok(large < 1.5 * small, `${small} and ${large} bytes`);
  }),
);

test.run();
