import { mkdirSync, readdirSync, rmSync, utimesSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import seedrandom from 'seedrandom';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy, readTable } from '../../dist/index.js';
import { BOWL, csvOf, isRunning, records, until, workspace } from '../support/cli.js';

const test = suite('run');
const RUN = 'run t.csv --minimize loss --ignore n --state s.json';
const COMMAND = ['--command', 'sh sim.sh {n} {a} {b}'];
const LOSS = '$(( ($2 - 8) * ($2 - 8) + 2 * ($3 - 3) * ($3 - 3) - 20 ))';

/** A program that logs its start and does `before`, then prints the bowl's loss. */
const program = (before = '', line = LOSS) => `echo $1 >> started\n${before}\necho ${line}\n`;
const campaign = (...script) =>
  workspace({ 't.csv': csvOf(BOWL, ['n', 'a', 'b']), 'sim.sh': program(...script) });
const stateOf = (space) => JSON.parse(space.read('s.json'));
const doneIds = (space) => (space.has('s.json') ? stateOf(space).evaluations.map(({ id }) => id) : []);
const HOLD = 'echo $$ >> pids; while [ -e hold ]; do sleep 0.02; done';

async function replayed(flags) {
  const space = workspace({ 't.csv': csvOf(BOWL, ['a', 'b', 'loss']) });
  return (await space.json(`replay t.csv --minimize loss ${flags}`)).history;
}

test('killed at random points, it loses and repeats nothing, and picks as if never stopped', async () => {
  const flags = '--batch 4 --steps 6 --seed 3 --refit-every 2';
  const space = campaign('sleep 0.0$(( $$ % 7 ))');
  const random = seedrandom('kills');
  let [kept, kills] = [[], 0];
  for (let ended; ended?.code !== 0; ) {
    const before = space.lines('started').length;
    const child = space.start(`${RUN} ${flags} --jobs 3`, ...COMMAND);
    const starts = before + Math.floor(random() * 7);
    await until(() => space.lines('started').length >= starts || child.exitCode !== null, 'evaluations');
    await sleep(random() * (starts === before ? 250 : 40));
    if (kills++ < 20) child.kill(random() < 0.8 ? 'SIGKILL' : 'SIGINT');
    ended = await child.ended;
    assert.ok(ended.code === 0 || ended.signal || /Interrupted/.test(ended.stderr), ended.stderr);
    for (const id of space.lines('started').slice(before))
      assert.not.ok(kept.includes(Number(id)), `${id} ran again`);
    const now = doneIds(space);
    for (const id of kept) assert.ok(now.includes(id), `${id} was lost`);
    for (const [, id] of ended.stderr.matchAll(/candidate (\d+) gave/g)) assert.ok(now.includes(Number(id)));
    kept = now;
  }
  assert.ok(kills > 4);
  const policy = await Policy.load(space.path('s.json'), (await readTable(space.path('t.csv'))).drop('n'));
  const { ids, values } = policy.history;
  assert.equal({ ids, values }, await replayed(flags));
  assert.equal(policy.pending, []);
  assert.not.ok(space.has('s.json.lock'));
});

test('a resumed run needs no seed or batch, may add steps, and refuses another search', async () => {
  const space = campaign();
  const { seed } = await space.json(`${RUN} --batch 3 --steps 1 --score UCB --report r.html`, ...COMMAND);
  const { history } = await space.json(`${RUN} --steps 3`, ...COMMAND);
  assert.equal(history, await replayed(`--batch 3 --steps 3 --score UCB --seed ${seed}`));
  await space.succeeds(RUN, ...COMMAND);
  assert.is(space.lines('started').length, 15);

  const saved = space.read('s.json');
  await space.refuses(2, /has seed/, `${RUN} --seed other`, ...COMMAND);
  await space.refuses(2, /a search for "loss"/, RUN.replace('loss', 'cost'), ...COMMAND);
  space.write('t.csv', csvOf(BOWL.toReversed(), ['n', 'a', 'b']));
  await space.refuses(2, /candidates differ/, RUN, ...COMMAND);
  assert.is(space.read('s.json'), saved);
  space.write('s.json', saved.slice(0, 200));
  await space.refuses(2, /truncated/, RUN, ...COMMAND);
  assert.is(space.read('s.json'), saved.slice(0, 200));
});

for (const signal of ['SIGINT', 'SIGKILL']) {
  test(`a second run is refused; ${signal} ends the programs and leaves their candidates pending`, async () => {
    const space = campaign(HOLD);
    space.write('hold', '');
    const command = [`${RUN} --batch 3 --random-steps 1 --steps 0 --jobs 2`, ...COMMAND];
    const child = space.start(...command);
    await until(() => space.lines('pids').length === 2, 'two programs');
    await space.refuses(2, `in use by another run (process ${child.pid})`, ...command);
    child.kill(signal);
    assert.is((await child.ended).code, signal === 'SIGINT' ? 1 : null);
    await until(() => !space.lines('pids').some(isRunning), 'the end of the programs');
    const { evaluations, pending } = stateOf(space);
    assert.equal([evaluations.length, pending.length, space.lines('started').length], [0, 3, 2]);
    rmSync(space.path('hold'));
    const { history } = await space.json(...command);
    assert.equal(
      history.ids,
      pending.map(({ id }) => id),
    );
  });
}

test("another machine's claim holds only while it is fresh", async () => {
  const space = campaign();
  const claim = 's.json.lock/0123456789ab-1-1';
  mkdirSync(space.path('s.json.lock'));
  space.write(claim, '');
  await space.refuses(2, /another machine/, RUN, ...COMMAND);
  utimesSync(space.path(claim), 1, 1);
  await space.succeeds(`${RUN} --batch 1 --steps 0`, ...COMMAND);
});

test('when the first evaluations all fail it stops with their text, and a mended command retries them', async () => {
  const flags = '--batch 3 --steps 1 --seed 0';
  const space = campaign('echo no licence >&2; exit 9');
  await space.refuses(1, /code 9\.\nno licence/, `${RUN} ${flags}`, ...COMMAND);
  assert.is(space.lines('started').length, 5);
  await space.refuses(1, /failed \(9\)/, `${RUN} ${flags} --keep-going`, ...COMMAND);
  assert.is(space.lines('started').length, 9);

  rmSync(space.path('s.json'));
  await space.refuses(1, /no licence/, `${RUN} ${flags} --jobs 2`, ...COMMAND);
  space.write('sim.sh', program());
  const { history, failures } = await space.json(`${RUN} ${flags}`, ...COMMAND);
  assert.equal([history, failures], [await replayed(flags), []]);
});

test('crashes, time-outs and unreadable output are kept as failures, and exported', async () => {
  const space = campaign(
    'case $1 in 0) echo "=bad" >&2; exit 1;; 1) sleep 60;; 2) echo 1 2 3; exit;; 3) echo 4 NaN; exit;; esac',
    '$3 -$3',
  );
  space.write('t.csv', csvOf(BOWL.slice(0, 6), ['n', 'a', 'b']));
  const found = await space.json(`${RUN} --maximize gain --jobs 6 --timeout 1 --export e.csv`, ...COMMAND);
  assert.equal([found.stoppedEarly, found.failures.length, found.front.map(({ id }) => id)], [true, 3, [4]]);
  const rows = records(space.read('e.csv')).sort((a, b) => a.candidate - b.candidate);
  assert.equal(
    rows.map(({ loss, gain }) => `${loss} ${gain}`),
    [...Array(3).fill('failed failed'), '4 failed', '4 -4', '5 -5'],
  );
  for (const [id, part] of ['code 1.\n=bad', 'timed out', 'not 2 numbers'].entries())
    assert.match(rows[id].error, part);
});

test('--refill goes on past a slow evaluation, within --jobs and the budget', async () => {
  const space = campaign(`if mkdir first 2>&-; then ${HOLD}; fi`);
  space.write('hold', '');
  const child = space.start(`${RUN} --batch 2 --steps 3 --jobs 2 --refill --seed 0`, ...COMMAND);
  await until(() => {
    assert.ok(!space.has('s.json') || stateOf(space).pending.length <= 2);
    return doneIds(space).length === 9;
  }, 'the other evaluations');
  rmSync(space.path('hold'));
  assert.is((await child.ended).code, 0);
  assert.equal([space.lines('started').length, new Set(doneIds(space)).size], [10, 10]);
  assert.is(stateOf(space).steps.at(-1).score, 'EI');
});

test('bad usage is refused before any file is made', async () => {
  const space = campaign();
  await Promise.all([
    space.refuses(2, /does not exist/, `${RUN} --command no-such-program`),
    space.refuses(2, /--command.*--redis/, RUN),
    space.refuses(2, /belongs to "bayescreen worker"/, `${RUN} --redis`, ...COMMAND),
    space.refuses(2, /BAYESCREEN_REDIS_URL/, `${RUN} --redis`),
    space.refuses(2, /overwrite the table/, `${RUN} --state t.csv`, ...COMMAND),
    space.refuses(2, /overwrite the file of --state/, `${RUN} --export s.json`, ...COMMAND),
  ]);
  assert.equal(readdirSync(space.folder).sort(), ['sim.sh', 't.csv']);
});

test.run();
