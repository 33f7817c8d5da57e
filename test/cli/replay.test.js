import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { rankOf, tableHypervolume, topPercent } from '../../dist/cli/standards.js';
import { Policy } from '../../dist/index.js';
import { BOWL, csvOf, records, workspace } from '../support/cli.js';

const test = suite('replay');
const files = { 't.csv': csvOf(BOWL) };
const REPLAY = 'replay t.csv --minimize loss --ignore n --ignore cost --batch 3 --steps 2';

test('it makes the picks of the library, and reports the best row and its rank', async () => {
  const space = workspace(files);
  const flags = '--seed 4 --features 100 --kernel rbf --refit-every 2 --score PI --warp none --fantasies 8';
  const found = await space.json(`${REPLAY} ${flags} --export e.csv`);
  const options = { features: 100, kernel: 'rbf', refitEvery: 2, warp: 'none', fantasies: 8 };
  const candidates = BOWL.map(({ a, b }) => ({ a, b }));
  const policy = await Policy.create(candidates, { goal: 'minimize', seed: 4, ...options });
  const search = { steps: 2, batchSize: 3, simulator: (ids) => ids.map((id) => BOWL[id].loss) };
  await policy.randomSearch(search);
  const { ids, values, best } = await policy.bayesSearch({ ...search, score: 'PI' });
  assert.equal(found.history, { ids, values });
  assert.equal(found.best, { ...best, row: BOWL[best.id] });
  assert.is(found.rank, 1 + BOWL.filter(({ loss }) => loss < best.value).length);
  assert.equal(found.topPercent, { size: 3, found: values.filter((value) => value <= -19).length });
  assert.equal(
    records(space.read('e.csv')).map(({ candidate, step, n, loss }) =>
      [candidate, step, n, loss].map(Number),
    ),
    ids.map((id, i) => [id, 1 + Math.floor(i / 3), id, values[i]]),
  );
});

test('notes, progress and the drawn seed go to standard error; the seed repeats it, report or not', async () => {
  const space = workspace(files);
  const first = await space.succeeds(REPLAY);
  for (const part of ['a: number, 0 to 11', 'n: ignored', '; minimize', 'step 4 of 4'])
    assert.match(first.stderr, part);
  const [, seed] = /--seed (\d+)/.exec(first.stderr);
  const second = await space.succeeds(`${REPLAY} --seed ${seed} --quiet --report r.html`);
  assert.equal([second.stdout, second.stderr], [first.stdout, '']);
  assert.match(first.stdout, /Rank in the table: \d+ of 144/);
  assert.match(space.read('r.html'), '<svg');
});

test('several objectives keep their order, and an exhausted table gives the whole hypervolume', async () => {
  const space = workspace({ 't.csv': 'x,up,down\n1,0,4\n2,1,1\n3,3,2\n4,2,3\n' });
  const found = await space.json('replay t.csv --minimize down --maximize up --batch 1 --seed 0');
  assert.equal(found.objectives, [
    { name: 'down', goal: 'minimize' },
    { name: 'up', goal: 'maximize' },
  ]);
  assert.equal(
    found.front.map(({ id, values }) => [id, ...values]),
    [
      [1, 1, 1],
      [2, 2, 3],
    ],
  );
  assert.equal(found.hypervolume, { reference: [4, 0], found: 7, table: 7, share: 1 });
  assert.is(found.stoppedEarly, true);
  const { stdout } = await space.succeeds('replay t.csv --maximize up --minimize down --reference -1,5');
  assert.match(stdout, "Hypervolume: 14, 100% of the table's");
});

test('a blank outcome points to propose, and a bad output is refused before the table is read', async () => {
  const { refuses } = workspace({ 't.csv': 'x,y\n1,1\n2,\n3,pending\n' });
  await refuses(2, /2 rows, starting with candidate 1.*propose/, 'replay t.csv --minimize y');
  await refuses(2, /^error: --report/, 'replay t.csv --minimize y --report none/r.html');
});

test('rank and top 1% equal those of a full sort, ties included', () => {
  const column = fc.array(fc.integer({ min: -40, max: 40 }), { minLength: 1, maxLength: 700, size: 'max' });
  const property = fc.property(column, fc.constantFrom('minimize', 'maximize'), (list, goal) => {
    const sorted = list.toSorted((a, b) => (goal === 'minimize' ? a - b : b - a));
    const isTop = (value) => sorted.indexOf(value) < list.length / 100;
    const ids = [...list.keys()].filter((id) => id % 2 === 0);
    const expected = { size: list.filter(isTop).length, found: ids.filter((id) => isTop(list[id])).length };
    assert.equal(topPercent(ids, Float64Array.from(list), goal), expected);
    assert.is(rankOf(list[0], Float64Array.from(list), goal), sorted.indexOf(list[0]) + 1);
  });
  fc.assert(property, { seed: 1 });
});

test("a table's hypervolume joins the fronts of its chunks", () => {
  const [up, down] = [new Float64Array(140_000), new Float64Array(140_000).fill(4)];
  [up[5], down[5], up[139_999], down[139_999]] = [1, 1, 3, 2];
  assert.is(tableHypervolume([up, down], ['maximize', 'minimize'], [0, 4]), 7);
});

test.run();
