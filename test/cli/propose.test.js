import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Twins } from '../../dist/cli/twins.js';
import { Policy, Table } from '../../dist/index.js';
import { close } from '../support/assertions.js';
import { BOWL, csvOf, records, workspace } from '../support/cli.js';
import { dataFile, needsData } from '../support/needs.js';

const test = suite('propose');
const isMeasured = ({ n }) => n % 13 === 0;
const SHEET = BOWL.map((row) => (isMeasured(row) ? row : { ...row, loss: '', cost: '' }));
const idsOf = ({ proposals }) => proposals.map(({ id }) => id);

test('it prints the batch and predictions of the library, and leaves the table alone', async () => {
  const sheet = SHEET.with(1, { ...SHEET[1], loss: 'pending' }).with(2, { ...SHEET[2], loss: 'failed' });
  const text = csvOf(sheet.with(3, { ...SHEET[3], loss: 'NA' }), ['n', 'a', 'b', 'loss']);
  const space = workspace({ 't.csv': text });
  const { stdout, stderr } = await space.succeeds('propose t.csv --minimize loss --ignore n --batch 4');
  assert.match(stderr, '12 measured, 1 pending, 1 failed, 130 open');
  assert.is(stdout.split('\n')[0], 'candidate,n,a,b,loss,loss_mean,loss_sd,loss_lower,loss_upper');

  const candidates = BOWL.map(({ a, b }) => ({ a, b }));
  const policy = await Policy.create(candidates, { goal: 'minimize', seed: 0 });
  for (const row of BOWL.filter(isMeasured)) policy.tell([row.n], [row.loss]);
  policy.tell([2], [null]);
  policy.reserve([1]);
  const ids = await policy.ask({ batchSize: 4 });
  const column = (name) => records(stdout).map((row) => Number(row[name]));
  assert.equal([column('candidate'), column('n')], [ids, ids]);
  const prediction = await policy.predict(ids);
  for (const part of ['mean', 'sd', 'lower', 'upper'])
    close(column(`loss_${part}`), prediction[part], 1e-5, part);
  assert.is(space.read('t.csv'), text);
});

test('twins of measured, pending and failed rows, and of other picks, are not proposed', async () => {
  const outcomes = [1, 3, 'pending', 'failed', '', '', ''];
  const rows = [0, 1, 2].flatMap((copy) =>
    outcomes.map((y, x) => ({ name: `r${copy}${x}`, x, y: copy === 1 ? y : '' })),
  );
  const space = workspace({ 't.csv': csvOf(rows) });
  for (const score of ['EI', 'TS', 'random']) {
    const { proposals } = await space.json(`propose t.csv --maximize y --batch 5 --score ${score}`);
    assert.equal(proposals.map(({ row }) => row.x).sort(), [4, 5, 6]);
  }
  assert.match(
    (await space.succeeds('propose t.csv --maximize y')).stderr,
    'differ only in "name" count as repeats',
  );
});

test('twins are exactly the rows with equal cells', async () => {
  const cell = fc.constantFrom(0, -0, 1, 1 + 2 ** -52, 1e300);
  const property = fc.asyncProperty(
    fc.array(fc.tuple(cell, cell), { minLength: 3, size: 'medium' }),
    async (rows) => {
      const columns = [0, 1].map((j) => ({
        kind: 'number',
        name: `${j}`,
        values: Float64Array.from(rows, (row) => row[j]),
      }));
      const same = (i, j) => rows[i][0] === rows[j][0] && rows[i][1] === rows[j][1];
      const [twins, all] = [new Twins(new Table(columns, rows.length)), [...rows.keys()]];
      assert.equal(
        await twins.of([0, 1]),
        all.filter((i) => i > 1 && (same(i, 0) || same(i, 1))),
      );
      assert.equal(
        twins.distinct(all),
        all.filter((i) => all.findIndex((j) => same(i, j)) === i),
      );
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 50 });
});

test('with nothing measured the predictions are blank, and with nothing left only the header is printed', async () => {
  const space = workspace({ 'new.csv': 'x,remarks,y\n1,,\n2,,\n3,,\n', 'done.csv': 'x,y\n1,1\n2,failed\n' });
  const first = await space.succeeds('propose new.csv --maximize y');
  assert.equal(first.stdout.split('\n').slice(1, -1).sort(), ['0,1,,,,,,', '1,2,,,,,,', '2,3,,,,,,']);
  assert.match(first.stderr, 'remarks: all blank, not modelled');
  const last = await space.succeeds('propose done.csv --maximize y');
  assert.is(last.stdout, 'candidate,x,y,y_mean,y_sd,y_lower,y_upper\n');
  assert.match(last.stderr, 'Nothing is left');
});

test('a row with one of two objectives informs that model, and is not proposed', async () => {
  const rows = SHEET.map((row) => (row.n % 13 === 6 ? { ...row, cost: row.a + row.b } : row));
  const space = workspace({ 'some.csv': csvOf(SHEET), 'more.csv': csvOf(rows) });
  const flags = '--minimize loss --minimize cost --ignore n --batch 144 --score random';
  const [some, more] = await Promise.all(
    ['some', 'more'].map((name) => space.json(`propose ${name}.csv ${flags}`)),
  );
  assert.equal(
    idsOf(more).sort(),
    idsOf(some)
      .filter((id) => id % 13 !== 6)
      .sort(),
  );
  const corner = ({ proposals }) => proposals.find(({ id }) => id === 11).prediction;
  assert.ok(corner(more).cost.sd < corner(some).cost.sd / 2);
  close(corner(more).loss.mean, corner(some).loss.mean, 1e-9);
});

test('formulas stay text, negative numbers stay numbers, and added names are new', async () => {
  const notes = ['=1+1', '@SUM(A1)', '-2+3', '-4.5', 'a;=1', '\x1b[2Jé'];
  const rows = notes.map((note, x) => ({ Candidate: -1 - x, '=note': note, y_mean: x % 2, y: '' }));
  const space = workspace({ 't.csv': csvOf(rows) });
  const { stdout, stderr } = await space.succeeds('propose t.csv --maximize y');
  assert.is(stdout.split('\n')[0], "candidate_2,Candidate,'=note,y_mean,y,y_mean_2,y_sd,y_lower,y_upper");
  const cells = (text, name) =>
    records(text)
      .sort((a, b) => a.candidate_2 - b.candidate_2)
      .map((row) => row[name]);
  assert.equal(cells(stdout, "'=note"), ["'=1+1", "'@SUM(A1)", "'-2+3", '-4.5', 'a;=1', '\\u001b[2Jé']);
  assert.equal(cells(stdout, 'Candidate'), ['-1', '-2', '-3', '-4', '-5', '-6']);
  assert.match(stdout, '"a;=1"');
  assert.not.match(stdout + stderr, '\x1b');

  assert.is((await space.succeeds('propose t.csv --maximize y --out next.csv')).stdout, '');
  assert.is(space.read('next.csv'), `\ufeff${stdout.replace('\\u001b', '\x1b')}`);
  await space.refuses(2, /overwrite the table/, 'propose t.csv --maximize y --out ./t.csv');
});

test('the reading flags reach the reader', async () => {
  const space = workspace({ 't.txt': Buffer.from('9:9:9\n007:\xb9:1,5:\n', 'latin1') });
  const flags = '--format csv --encoding windows-1250 --delimiter : --decimal , --no-header --skip-rows 1';
  const { proposals } = await space.json(`propose t.txt --maximize 3 --ignore 0 --text 1 ${flags}`);
  assert.equal(proposals, [{ id: 0, row: { 0: '007', 1: 'ą', 2: 1.5, 3: null }, prediction: null }]);
});

test('an .npy file gives the batch of the same CSV', async () => {
  const header = "{'descr': '<f8', 'fortran_order': False, 'shape': (288, 3), }".padEnd(117);
  const rows = [...SHEET, ...BOWL.map((row) => ({ ...row, loss: '' }))];
  const data = Float64Array.from(rows.flatMap(({ a, b, loss }) => [a, b, loss === '' ? NaN : loss]));
  const npy = Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}\n`, 'latin1'),
    Buffer.from(data.buffer),
  ]);
  const space = workspace({ 't.npy': npy, 't.csv': csvOf(rows, ['a', 'b', 'loss']) });
  const [streamed, plain] = await Promise.all([
    space.json('propose t.npy --minimize 2'),
    space.json('propose t.csv --minimize loss'),
  ]);
  assert.equal(idsOf(streamed), idsOf(plain));
  assert.is(new Set(idsOf(streamed).map((id) => id % 144)).size, 10);
});

test('its own columns, pasted into the table, change neither the batch nor the header', async () => {
  const names = ['a', 'b', 'loss'];
  const space = workspace({ 't.csv': csvOf(SHEET, names) });
  const propose = () => space.succeeds('propose t.csv --minimize loss --batch 3');
  const batch = records((await propose()).stdout);
  const filled = SHEET.map((row) => {
    const proposal = batch.find(({ candidate }) => Number(candidate) === row.n);
    return proposal ? { ...proposal, loss: BOWL[row.n].loss } : row;
  });
  space.write('t.csv', csvOf(filled, names));
  const clean = await propose();
  space.write('t.csv', csvOf(filled, Object.keys(batch[0])));
  const pasted = await propose();
  assert.is(pasted.stdout, clean.stdout);
  assert.match(pasted.stderr, 'loss_sd: an earlier proposal, not modelled');

  const numbered = filled.map((row, id) => ({ ...row, candidate: id + 1 }));
  space.write('t.csv', csvOf(numbered, Object.keys(batch[0])));
  const { stdout, stderr } = await propose();
  assert.not.match(stderr, 'looks like an index');
  assert.equal(
    records(stdout).map((row) => [row.candidate_2, row.candidate - 1]),
    records(clean.stdout).map((row) => [row.candidate, Number(row.candidate)]),
  );
});

test('numbers with blanks are left out only where a category says the same', async () => {
  const table = (last) => `salt,no,x,y\n,,1,1\nKF,1,1,2\nKI,2,1,\n,,2,\nKF,1,2,\nKI,${last},2,\n`;
  const space = workspace({ 'same.csv': table(2), 'more.csv': table(3), 'gap.csv': table('') });
  const { stderr } = await space.succeeds('propose same.csv --maximize y');
  assert.match(stderr, 'no: has blanks and follows from "salt", not modelled');
  assert.match(stderr, '4 open');
  for (const name of ['more', 'gap'])
    await space.refuses(2, /"no" has no number/, `propose ${name}.csv --maximize y`);
});

test('the flags that a refusal of gaps offers work as they stand', async () => {
  const space = workspace({ 't.csv': 'x,p,q,y\n1,5,,1\n2,,7,2\n3,5,7,\n' });
  const { stderr } = await space.refuses(2, /gaps in 1 more column/, 'propose t.csv --maximize y');
  const offers = stderr.match(/(?<=: )--.*/g);
  assert.equal(offers, ['--ignore p --ignore q', '--text p --text q']);
  await Promise.all(offers.map((flags) => space.succeeds(`propose t.csv --maximize y ${flags}`)));
});

test('text that only tried rows have gets a note', async () => {
  const space = workspace({ 't.csv': 'x,salt,seen,y\n1,,cloudy,1\n2,KF,,2\n3,,,\n4,KF,,\n' });
  const { stderr } = await space.succeeds('propose t.csv --maximize y');
  assert.equal(stderr.match(/--ignore \w+/g), ['--ignore seen']);
});

needsData(test)('a screen as a lab exported it needs no flags', async () => {
  const args = ['propose', dataFile('buchwald_plates.csv'), '--maximize', 'yield'];
  assert.match(
    (await workspace().succeeds(args)).stderr,
    'additive_number: has blanks and follows from "additive"',
  );
});

test.run();
