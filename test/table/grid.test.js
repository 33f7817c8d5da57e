import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { grid } from '../../dist/table/grid.js';
import { fails } from '../support/assertions.js';
import { checkPool, open, sequence } from './plain-pool.js';

const test = suite('grid');
const gridOf = (columns) => grid(Object.fromEntries(columns.map((levels, j) => [`c${j}`, levels])));
const product = (columns) =>
  columns.reduce((rows, levels) => rows.flatMap((row) => levels.map((level) => [...row, level])), [[]]);

test('equals its rows written out by nested loops', async () => {
  const levels = [fc.integer({ min: -99, max: 99 }), fc.string(), fc.boolean()].map((level) =>
    fc.uniqueArray(level, { minLength: 1, maxLength: 5 }),
  );
  const grids = fc.array(fc.oneof(...levels), { minLength: 1, maxLength: 8, size: 'max' });
  const property = fc.asyncProperty(grids, async (columns) => {
    const [space, rows] = [gridOf(columns), product(columns)];
    checkPool(await open(space), rows);
    assert.equal(Object.values(space.row(rows.length >> 1)), rows[rows.length >> 1]);
  });
  await fc.assert(property, { seed: 2, numRuns: 200 });
  const long = [['a', 'b'], sequence(12001)];
  checkPool(await open(gridOf(long)), product(long));
});

test('reads the end of two billion rows', async () => {
  const pool = await open(gridOf([[0, 1], ...sequence(9, () => sequence(10))]));
  assert.equal(Object.values(pool.row(1_234_567_890)), [1, 2, 3, 4, 5, 6, 7, 8, 9, 0]);
  const ids = sequence(1234, (i) => 2e9 - 1234 + i);
  const out = new Float32Array(ids.length * 10);
  pool.read(ids[0], ids.length, out);
  assert.equal(out, Float32Array.from(pool.encode(ids.map((id) => pool.row(id))).data));
});

test('packs levels of 0 and 1 as it is read', async () => {
  const columns = sequence(40, (j) => (j % 4 ? [j % 2] : j % 8 ? [true, false] : [0, 1]));
  checkPool(await open(gridOf(columns), 'always'), product(columns), 'bits');
  await fails(() => open(grid({ a: [0, 2], b: [0, 1] }), 'always'), 'INVALID_CANDIDATES', /row 2 .*"a" is 2/);
});

test('its definition is a copy that survives JSON, with a pinned fingerprint', async () => {
  const x = Float64Array.of(-0, 0.1);
  const space = grid({ x, ['__proto__']: ['p', 'q'], on: [true] });
  x[1] = 5;
  const copy = grid(JSON.parse(JSON.stringify(space.definition)));
  assert.is(JSON.stringify(copy.row(3)), '{"x":0.1,"__proto__":"q","on":true}');
  for (const each of [space, copy]) assert.is((await open(each)).fingerprint(), '52c6790bbd0f2002');
  assert.is.not((await open(gridOf([[0, 0.1], ['q', 'p'], [true]]))).fingerprint(), '52c6790bbd0f2002');
});

test('10 columns of 20 levels are refused with their size', async () => {
  await fails(() => gridOf(sequence(10, () => sequence(20))), 'LIMIT_EXCEEDED', /10,240,000,000,000 rows/);
});

test('names a column whose levels are bad', async () => {
  for (const [x, pattern] of [
    [[], /no levels/],
    [[1, 2, 1], /1 twice/],
    [[0, -0], /0 twice/],
    [['a', 'b', 'a'], /"a" twice/],
    [[1, 'a'], /mixes types/],
    [[1, NaN], /NaN/],
    [[null], /null/],
    ['abc', /array of levels/],
  ]) {
    await fails(() => grid({ ok: [1], x }), 'INVALID_CANDIDATES', /Column "x"/, pattern);
  }
  for (const bad of [{}, [[1]], null]) await fails(() => grid(bad), 'INVALID_CANDIDATES', /one column/);
  await fails(() => grid({ x: [1] }).row(1), 'INVALID_ID');
});

test.run();
