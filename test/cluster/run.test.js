// `bayescreen run --redis` and `bayescreen worker`, as real processes that are killed at bad moments.
import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy, readTable } from '../../dist/index.js';
import { eventually, freePort, needsRedis } from '../support/redis.js';
import { here, levels, staged } from './stage.js';

const test = suite('cluster run');
const it = needsRedis(test);

const COMMAND = ['--command', `"${process.execPath}" "${here('program.cjs')}"`];
const WORKER = [...COMMAND, '--no-scoring', '--stall-time', '1'];
const PLAN = ['--maximize', 'z', '--seed', '0', '--random-steps', '1', '--steps', '1', '--batch', '2'];
const BUDGET = 4;

/** A campaign on a table of its own, whose x starts at `first`. */
function campaign({ redis, cli, write, folder }, name = 'a', first = 0) {
  const table = write(
    `${name}.csv`,
    `x,y\n${levels(30)
      .map((i) => `${first + (i % 6)},${i}\n`)
      .join('')}`,
  );
  const start = (...flags) =>
    cli(['run', table, '--redis', redis.url, '--state', `${name}.json`, ...PLAN, ...flags]);
  /** The run succeeds, and its state holds each evaluation once, with the value of its own row. */
  const check = async (run) => {
    assert.is(await run.ended, 0, run.output);
    const policy = await Policy.load(join(folder, `${name}.json`), await readTable(table));
    const { ids, values } = policy.history;
    assert.equal([ids.length, new Set(ids).size, policy.pending], [BUDGET, BUDGET, []]);
    assert.equal(
      [...values],
      [...ids].map((id) => 1000 * policy.row(id).x + policy.row(id).y),
    );
  };
  return { start, check };
}

/** Makes evaluations wait, and counts them. */
function gate({ write, read, folder }) {
  const count = (log) => read(log).split('\n').length - 1;
  const reach = (log) => (least) => eventually(`${least} lines in ${log}`, () => count(log) >= least);
  write('hold', '');
  return {
    open: () => rmSync(join(folder, 'hold')),
    started: reach('started.log'),
    ended: reach('ended.log'),
    starts: () => count('started.log'),
  };
}

it(
  'records every evaluation once when one worker is killed and another is stopped, both mid-job',
  staged(async (stage) => {
    const [{ start, check }, held] = [campaign(stage), gate(stage)];
    const run = start();
    const [killed, stopped] = await Promise.all([
      stage.workerProcess(...WORKER),
      stage.workerProcess(...WORKER, '--stall-time', '600'),
    ]);
    await held.started(2);
    await killed.kill();
    assert.is(await stopped.kill('SIGTERM'), 0, stopped.output);
    await run.says(/No worker evaluates for unnamed campaigns at redis:.* Waiting/);
    held.open();
    await stage.workerProcess(...WORKER);
    await check(run);
    assert.is(held.starts(), BUDGET + 2);
    assert.equal(await stage.redis.keys(), []);
  }),
);

it(
  'evaluates nothing twice when the coordinator is killed, and restarted with one job done and one running',
  staged(async (stage) => {
    const [{ start, check }, held] = [campaign(stage), gate(stage)];
    const run = start();
    const worker = await stage.workerProcess(...WORKER);
    await held.started(1);
    await run.kill();
    worker.signal('SIGSTOP');
    held.open();
    await held.ended(1);
    stage.write('hold', '');
    worker.signal('SIGCONT');
    await held.started(2);
    const again = start();
    await again.says(/1 of 4 evaluated/);
    held.open();
    await check(again);
    assert.is(held.starts(), BUDGET);
  }),
);

it(
  'evaluates nothing twice when a persistent Redis is killed for longer than a lock lasts, and hides its password',
  staged(
    async (stage) => {
      const [{ start, check }, held] = [campaign(stage), gate(stage)];
      const run = start('--campaign', 'my: alloys');
      const flags = ['worker', '--redis', ...WORKER, '--jobs', '2', '--campaign', 'my: alloys'];
      const worker = stage.cli(flags, { BAYESCREEN_REDIS_URL: stage.redis.url });
      await held.started(2);
      await stage.redis.kill();
      held.open();
      await Promise.all([held.ended(2), run.says(/Cannot use Redis at .* Waiting/), sleep(1000)]);
      await stage.redis.start();
      await check(run);
      assert.is(held.starts(), BUDGET);
      assert.match(worker.output, /Lost Redis[\s\S]*is back/);
      assert.not.match(run.output + worker.output + stage.read('a.json'), /sesame/);
    },
    { persistent: true, password: 'open/sesame#1' },
  ),
);

it(
  'keeps two unnamed runs of one seed apart, and scores on the same worker',
  staged(async (stage) => {
    await stage.workerProcess(...COMMAND, '--jobs', '2', '--data', stage.folder);
    const [a, b] = [campaign(stage, 'a'), campaign(stage, 'b', 50)];
    await Promise.all([a.check(a.start()), b.check(b.start('--backend', 'cluster'))]);
    assert.match(await stage.redis.client.info('commandstats'), /cmdstat_hsetnx/, 'a shard was claimed');
  }),
);

it(
  'has a worker whose program has gone hand back its job and quit',
  staged(async (stage) => {
    const { start, check } = campaign(stage);
    symlinkSync(process.execPath, join(stage.folder, 'gone'));
    const broken = await stage.workerProcess(...WORKER, '--command', './gone');
    rmSync(join(stage.folder, 'gone'));
    const run = start();
    assert.is(await broken.ended, 2);
    assert.match(broken.output, /"\.\/gone" of --command does not exist/);
    await stage.workerProcess(...WORKER, '--jobs', '2');
    await check(run);
  }),
);

it(
  'refuses a worker with no Redis, an unreachable one, or nothing to do',
  staged(async ({ cli, redis }) => {
    const cases = [
      [[], 2, /--redis URL, or set BAYESCREEN_REDIS_URL/],
      [['--redis', `redis://:sesame@127.0.0.1:${await freePort()}`], 1, /Cannot use Redis.*ECONNREFUSED/],
      [['--redis', redis.url, '--no-scoring'], 2, /nothing to do/],
      [['--redis', redis.url, '--data', 'absent'], 2, /data folder "absent"/],
    ];
    const refused = async ([flags, code, pattern]) => {
      const worker = cli(['worker', ...flags]);
      assert.is(await worker.ended, code, worker.output);
      assert.match(worker.output, pattern);
      assert.not.match(worker.output, /sesame/);
    };
    await Promise.all(cases.map(refused));
  }),
);

test.run();
