import { mkdirSync, renameSync } from 'node:fs';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy, readTable } from '../../dist/index.js';
import { BOWL, csvOf, workspace } from '../support/cli.js';

const test = suite('report command');

test('a state finds its table, shows the batch that would come next, and is not changed', async () => {
  const space = workspace({ 't.csv': csvOf(BOWL) });
  mkdirSync(space.path('out'));
  const run = [
    'run t.csv --minimize energy --ignore n --ignore loss --ignore cost --state out/s.json --batch 3',
    '--command',
    'echo {loss}',
  ];
  await space.succeeds(...run, '--steps', '0');
  const saved = space.read('out/s.json');
  const full = await space.json('report out/s.json --out r.html');
  assert.match(space.read('r.html'), 'energy');
  assert.is(space.read('out/s.json'), saved);
  await space.refuses(2, /overwrite the table/, 'report out/s.json --out t.csv');
  await space.refuses(2, /overwrite the source/, 'report out/s.json --out out/s.json');

  renameSync(space.path('t.csv'), space.path('moved.csv'));
  const bare = await space.json('report out/s.json --out bare.html');
  assert.equal([bare.evaluations, bare.next], [6, []]);
  assert.match(space.read('bare.html'), /cannot be read.*--table/);
  assert.equal(await space.json('report out/s.json --out r.html --table moved.csv'), full);
  await space.refuses(2, /t\.csv/, 'report out/s.json --out r.html --table t.csv');

  renameSync(space.path('moved.csv'), space.path('t.csv'));
  assert.equal((await space.json(...run, '--steps', '1')).history.ids.slice(6), full.next);
});

test("the library's state needs only --table, and a damaged state is named as such", async () => {
  const space = workspace({ 't.csv': csvOf(BOWL) });
  const candidates = (await readTable(space.path('t.csv'))).drop('n', 'loss', 'cost');
  const policy = await Policy.create(candidates, { goal: ['minimize', 'maximize'], seed: 0 });
  await policy.randomSearch({
    batchSize: 8,
    simulator: (ids) => ids.map((id) => [BOWL[id].loss, BOWL[id].cost]),
  });
  await policy.save(space.path('s.json'));
  const { next } = await space.json('report s.json --table t.csv --out r.html --batch 2');
  assert.equal(next, await policy.ask({ batchSize: 2 }));
  space.write('s.json', space.read('s.json').slice(0, 300));
  await space.refuses(2, /truncated/, 'report s.json --out r.html');
});

test('a partly filled table shows what propose would print', async () => {
  const rows = BOWL.map(({ n, a, b, loss }) => ({ a, b, loss: n % 13 ? '' : loss }));
  const space = workspace({ 't.csv': csvOf(rows) });
  const [drawn, { proposals }] = await Promise.all([
    space.json('report t.csv --minimize loss --out r.html --title Bowls'),
    space.json('propose t.csv --minimize loss'),
  ]);
  assert.equal([drawn.evaluations, drawn.next], [12, proposals.map(({ id }) => id)]);
  assert.match(space.read('r.html'), 'Bowls');
});

test.run();
