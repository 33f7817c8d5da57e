import { once } from 'node:events';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { clusterSimulator } from '../../dist/cluster/index.js';
import { grid, Policy } from '../../dist/index.js';
import { fails } from '../support/assertions.js';
import { eventually, needsRedis } from '../support/redis.js';
import { levels, outcome, staged } from './stage.js';

const test = suite('cluster simulator');
const it = needsRedis(test);

const space = grid({ x: levels(12), y: levels(10) });
const create = (options) => Policy.create(space, { seed: 0, threads: 1, ...options });
const never = (_, { signal }) => once(signal, 'abort');

it(
  'searches as a local simulator does, keeps campaigns apart, and cleans up',
  staged(async ({ redis, worker }) => {
    const measures = [
      [undefined, outcome],
      ['a', (row) => -outcome(row)],
      ['a:evaluations', (row) => row.x - row.y],
    ];
    const run = async (policy, simulator) => {
      await policy.randomSearch({ batchSize: 6, simulator });
      const { ids, values } = await policy.bayesSearch({ steps: 2, batchSize: 3, simulator });
      return { ids, values };
    };
    const compare = async ([campaign, evaluate]) => {
      const serving = await worker({ campaign, evaluate, jobs: 3 });
      const policy = await create();
      const simulator = await clusterSimulator(policy, { redis: redis.url, campaign });
      const expected = await run(await create(), (ids) => ids.map((id) => evaluate(space.row(id))));
      assert.equal(await run(policy, simulator), expected);
      await simulator.close();
      await fails(() => simulator([0]), 'DISPOSED');
      await serving.close();
    };
    await Promise.all(measures.map(compare));
    assert.equal(await redis.keys(), []);
  }),
);

it(
  'turns an exception, a time-out and a wrong answer into failures, and says why',
  staged(async ({ redis, worker, later }) => {
    const answers = [
      () => [1, 2],
      () => Float64Array.of(3, NaN),
      () => null,
      () => Promise.reject(new Error('diverged')),
      never,
      () => 5,
      () => [1, Infinity],
      () => ['1', '2'],
    ];
    await worker({ jobs: 8, timeout: 60, evaluate: (row, context) => answers[context.id](row, context) });
    const notes = [];
    const policy = await create({ goal: ['maximize', 'minimize'] });
    const simulator = await clusterSimulator(policy, {
      redis: redis.url,
      timeout: 0.2,
      onNote: (note) => notes.push(note),
    });
    later(simulator.close);
    assert.equal(await simulator(levels(8)), [[1, 2], [3, null], [null, null], null, null, null, null, null]);
    assert.equal(notes.sort(), [
      'Candidate 3 failed: diverged',
      'Candidate 4 failed: Timed out after 0.2 s.',
      'Candidate 5 failed: The worker gave 5 in place of 2 finite numbers.',
      'Candidate 6 failed: The worker gave [1, Infinity] in place of 2 finite numbers.',
      'Candidate 7 failed: The worker gave ["1", "2"] in place of 2 finite numbers.',
    ]);
  }),
);

it(
  'finds the results of a batch that was never saved, and evaluates a replicate anew',
  staged(async ({ redis, worker, later }) => {
    let calls = 0;
    await worker({ evaluate: () => ++calls });
    const open = async (policy) => {
      const simulator = await clusterSimulator(policy, { redis: redis.url });
      later(simulator.close);
      return simulator;
    };
    const first = await create();
    const simulator = await open(first);
    const saved = JSON.parse(JSON.stringify(first));
    const lost = await first.randomSearch({ batchSize: 3, simulator });

    const second = await Policy.fromJSON(saved, space);
    const resumed = await open(second);
    assert.equal((await second.randomSearch({ batchSize: 3, simulator: resumed })).values, lost.values);
    assert.is(calls, 3);
    assert.equal((await resumed([lost.ids[0], lost.ids[0]])).sort(), [4, 5]);
    const stranger = await create();
    const { values } = await stranger.randomSearch({ batchSize: 3, simulator: await open(stranger) });
    assert.equal([...values].sort(), [6, 7, 8], 'another search of the same seed');
  }),
);

it(
  'stops evaluations on their workers at an abort, and queues again what Redis has forgotten',
  staged(async ({ redis, worker, later }) => {
    const signals = [];
    const evaluate = (row, context) =>
      signals.push(context.signal) <= 2 ? never(row, context) : outcome(row);
    await worker({ evaluate, jobs: 1 });
    const policy = await create();
    const simulator = await clusterSimulator(policy, { redis: redis.url });
    later(simulator.close);
    const abort = new AbortController();
    const aborted = fails(() => simulator([1], { signal: abort.signal }), 'ABORTED');
    await eventually('the first evaluation', () => signals.length === 1);
    abort.abort();
    await aborted;
    await eventually('the worker to stop', () => signals[0].aborted);
    assert.equal(await redis.client.keys('*_*'), []);

    const values = simulator([2, 3]);
    await eventually('the second evaluation', () => signals.length === 2);
    await redis.kill();
    await redis.start();
    await worker({ evaluate });
    assert.equal(await values, [outcome(space.row(2)), outcome(space.row(3))]);
  }),
);

it(
  'gives up on a queue with no worker and on a Redis that stops answering, and the search can go on',
  staged(async ({ redis, worker, later }) => {
    await worker({ campaign: 'other', evaluate: outcome });
    await worker({ campaign: 'mine' });
    const policy = await create();
    const simulator = await clusterSimulator(policy, { redis: redis.url, campaign: 'mine', patience: 1.5 });
    later(simulator.close);
    const search = () => policy.randomSearch({ batchSize: 2, simulator });
    await fails(search, 'CLUSTER_UNAVAILABLE', /No worker evaluates for the campaign "mine" at redis:/);
    await worker({ campaign: 'mine', evaluate: outcome });
    redis.signal('SIGSTOP');
    await fails(search, 'CLUSTER_UNAVAILABLE', /Cannot use Redis at .*: it does not answer/);
    redis.signal('SIGCONT');
    assert.is((await search()).size, 2);
  }),
);

it(
  'fails an evaluation that has lost its fourth worker, and runs one that has lost its third',
  staged(async ({ redis, worker, later }) => {
    const notes = [];
    const onNote = (note) => notes.push(note);
    const simulator = await clusterSimulator(await create(), { redis: redis.url, patience: 60, onNote });
    later(simulator.close);
    const values = simulator([0, 1]);
    const { Worker } = await import('bullmq');
    const options = { connection: redis.client, prefix: 'bayescreen:', lockDuration: 50 };
    const doomed = new Worker('evaluations', null, options);
    for (const token of ['first', 'second']) {
      const job = await eventually('a job', () => doomed.getNextJob(token, { block: false }));
      // BullMQ's count of a job's earlier stalls.
      await redis.client.hset(doomed.toKey(job.id), 'stc', 2 + job.data.id);
    }
    await doomed.close();
    await worker({ evaluate: () => 7 });
    assert.equal(await values, [7, null]);
    assert.ok(
      notes.includes('Candidate 1 failed: Every worker that took this evaluation was lost.'),
      `${notes}`,
    );
  }),
);

it(
  'hands its function nothing but the row, and refuses jobs that are not evaluations',
  staged(async ({ redis, worker }) => {
    const seen = [];
    await worker({ evaluate: (row) => seen.push(row) });
    const { Queue } = await import('bullmq');
    const queue = new Queue('evaluations', { connection: redis.client, prefix: 'bayescreen:' });
    const task = { protocol: 1, id: 0, row: { x: 1 }, objectives: 1 };
    const cases = [
      [{ ...task, command: 'false' }, /"values":\[1\]/],
      [{ ...task, protocol: 2 }, /different releases/],
      [{ ...task, row: { x: {} } }, /not an evaluation/],
      [{ ...task, objectives: 1e9 }, /not an evaluation/],
      ['text', /not an evaluation/],
    ];
    for (const [data, pattern] of cases) {
      const { id } = await queue.add('evaluations', data);
      const answer = await eventually('an answer', async () => (await queue.getJob(id)).progress);
      assert.match(JSON.stringify(answer), pattern);
    }
    assert.equal(seen, [{ x: 1 }]);
    await queue.close();
  }),
);

test.run();
