import fc from 'fast-check';
import seedrandom from 'seedrandom';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { openPool } from '../../dist/table/candidates.js';
import { Table } from '../../dist/table/table.js';
import { fails } from '../support/assertions.js';
import { checkPool, open, sequence, tableOf } from './plain-pool.js';

const test = suite('openPool');
const shaped = (Type, rows) => ({ data: Type.from(rows.flat()), shape: [rows.length, rows[0].length] });
const records = (rows) => rows.map((row) => Object.fromEntries(row.map((cell, j) => [`c${j}`, cell])));
const refused = (candidates, ...patterns) => fails(() => open(candidates), 'INVALID_CANDIDATES', ...patterns);
const fingerprint = async (candidates, bits) => (await open(candidates, bits)).fingerprint();

async function checkAlike(containers, rows, layout = 'dense', bits = 'never') {
  const prints = new Set();
  for (const candidates of containers) {
    const pool = await open(candidates, bits);
    checkPool(pool, rows, layout);
    prints.add(pool.fingerprint());
  }
  assert.is(prints.size, 1);
  return [...prints][0];
}

test('mixed rows encode by the definition as lists, records and tables', async () => {
  const cells = [
    fc.double({ min: -1e12, max: 1e12, noNaN: true }),
    fc.integer({ min: 0, max: 257 }),
    fc.boolean(),
    fc.constantFrom('', 'a', 'b', '__proto__'),
    fc.constant(3),
  ];
  const tables = fc
    .array(fc.constantFrom(...cells), { minLength: 1, maxLength: 6 })
    .chain((columns) => fc.array(fc.tuple(...columns), { minLength: 1, maxLength: 40, size: 'max' }));
  const property = fc.asyncProperty(tables, async (rows) => {
    await checkAlike([rows, records(rows), tableOf(rows)], rows);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('every container agrees across block boundaries', async () => {
  const random = seedrandom('blocks');
  const rows = sequence(5003, () => sequence(17, () => Math.floor(random() * 200)));
  const typed = [Float32Array, Float64Array, Uint8Array, Int32Array];
  const lists = typed.map((Type) => rows.map((row) => Type.from(row)));
  await checkAlike([rows, tableOf(rows), ...lists, ...typed.map((Type) => shaped(Type, rows))], rows);
  const mixed = rows.map((row) => [`level ${row[0] % 5}`, row[1] > 99, ...row.slice(2, 15), row[16] / 7]);
  await checkAlike([mixed, tableOf(mixed)], mixed);
});

test('bits pack alike from every container, at any width', async () => {
  const random = seedrandom('bits');
  for (const width of [1, 3, 31, 32, 33, 64, 65, 130]) {
    const rows = sequence(601, () => sequence(width, (j) => Number(j === 2 || (j !== 5 && random() < 0.3))));
    const unaligned = { data: Uint8Array.from([9, ...rows.flat()]).subarray(1), shape: [601, width] };
    const booleans = rows.map((row) => row.map(Boolean));
    const containers = [rows, booleans, tableOf(rows), unaligned, shaped(Float32Array, rows)];
    const print = await checkAlike(containers, rows, 'bits', 'always');
    assert.is(await fingerprint(rows, 'never'), print);
    assert.is((await open(rows, 'wide')).layout, width > 64 ? 'bits' : 'dense');
    assert.is((await open(rows, 'never')).layout, 'dense');
  }
});

test('one value that is no bit leaves a wide pool dense, or is an error when bits are required', async () => {
  for (const [Type, value, column] of [
    [Uint8Array, 2, 8],
    [Uint8Array, 128, 69],
    [Float64Array, 0.5, 40],
  ]) {
    const candidates = { data: new Type(1000 * 70), shape: [1000, 70] };
    candidates.data[900 * 70 + column] = value;
    assert.is((await open(candidates)).layout, 'dense');
    const where = new RegExp(`row 900 .*"${column}" is ${value}`);
    await fails(() => open(candidates, 'always'), 'INVALID_CANDIDATES', where, /0 or 1/);
  }
  await fails(() => open([[1, 'a']], 'always'), 'INVALID_CANDIDATES', /row 0 .*"1" is "a"/);
  const pool = await open([[0, 1]], 'always');
  await fails(() => pool.encode([[1, 2]]), 'INVALID_CANDIDATES', /row 0 of the points.*"1" is 2/);
});

test('a tensor is read, and left as it was', async () => {
  const tf = await import('@tensorflow/tfjs');
  await tf.ready();
  const rows = sequence(5, (i) => [i, i * i]);
  const tensor = tf.tensor2d(rows);
  const flags = tf.tensor2d([[true], [false]]);
  const cube = tf.zeros([2, 2, 2]);
  const before = tf.memory().numTensors;
  const pool = await open(tensor);
  assert.equal((await open(flags)).row(0), { 0: true });
  await refused(cube, /\[rows, columns\], not \[2, 2, 2\]/);
  assert.equal([tf.memory().numTensors, tensor.arraySync()], [before, rows]);
  tf.dispose([tensor, flags, cube]);
  checkPool(pool, rows);
  await refused(tensor, /disposed/);
});

test('a column around 1e9 with steps of 1 encodes as the one without the offset', async () => {
  const read = async (offset) => {
    const out = new Float32Array(1000);
    (await open(sequence(1000, (i) => [offset + i]))).read(0, 1000, out);
    return out;
  };
  assert.equal(await read(1e9), await read(0));
  assert.is(new Set(await read(1e9)).size, 1000);
});

test('the widest and narrowest ranges stay finite', async () => {
  for (const end of [Number.MAX_VALUE, 1e308, Number.MIN_VALUE]) {
    const pool = await open([[-end], [0], [end]]);
    assert.equal([...pool.gather([0, 1, 2]).data], [-0.5, 0, 0.5]);
    assert.ok(pool.columns[0].unit > 0 && Number.isFinite(pool.columns[0].unit));
  }
  assert.equal([...(await open([[-(2 ** 1023)], [0]])).encode([[2 ** 1023]]).data], [1.5]);
  const narrow = await open([[0], [1e-300]]);
  await fails(() => narrow.encode([[0], [1e300]]), 'INVALID_CANDIDATES', /row 1 .*"0"/);
});

test('describes its columns, and encodes points outside the pool', async () => {
  const pool = await open([
    { t: 10, solvent: 'water', stirred: true, p: 5 },
    { p: 5, stirred: false, solvent: 'oil', t: 30 },
  ]);
  assert.equal(pool.columns, [
    { name: 't', kind: 'number', start: 0, size: 1, unit: 20, constant: false },
    { name: 'solvent', kind: 'category', start: 1, size: 2, unit: 1, constant: false },
    { name: 'stirred', kind: 'boolean', start: 3, size: 1, unit: 1, constant: false },
    { name: 'p', kind: 'number', start: 4, size: 1, unit: 1, constant: true },
  ]);
  assert.equal(pool.row(1), { t: 30, solvent: 'oil', stirred: false, p: 5 });
  const point = { t: 50, solvent: 'wine', stirred: true, p: 7, remark: null };
  assert.equal([...pool.encode([point]).data], [1.5, 0, 0, 0.5, 1.5]);
  for (const [bad, pattern] of [
    [{ t: 1 }, /no column "solvent"/],
    [[1, 'oil'], /"stirred" is missing/],
    [{ ...point, t: '50' }, /"t" is "50"/],
    [{ ...point, t: NaN }, /"t" is missing/],
    [{ ...point, solvent: 3 }, /"solvent" is 3/],
    [null, /is null/],
  ]) {
    await fails(() => pool.encode([point, bad]), 'INVALID_CANDIDATES', /row 1 of the points/i, pattern);
  }
  await fails(() => pool.gather([2]), 'INVALID_ID');
  await fails(() => pool.row(-1), 'INVALID_ID');
});

test('text that never repeats is a label from 20 rows, unless it is the only column', async () => {
  const named = (count) => sequence(count, (i) => ({ id: `s${i}`, x: i }));
  const pool = await open(named(20));
  assert.equal([pool.width, pool.row(3)], [1, { id: 's3', x: 3 }]);
  assert.equal(
    [...pool.encode([{ x: 19 }, { id: 'new', x: 19 }, [19], ['new', 19]]).data],
    [0.5, 0.5, 0.5, 0.5],
  );
  assert.is(pool.fingerprint(), await fingerprint(sequence(20, (i) => [i])));
  assert.is((await open(named(19))).width, 20);
  assert.is((await open(named(20).map(({ id }) => ({ id })))).width, 20);

  const label = { kind: 'label', name: 'id', values: ['a', 'b'] };
  const labelled = await open(new Table([label, ...tableOf([[1], [2]]).columns], 2));
  assert.equal([labelled.width, labelled.row(1)], [1, { id: 'b', 0: 2 }]);
  await refused(new Table([label], 2), /no column to model.*"id"/);
});

test('a column may be named __proto__', async () => {
  const text = '[{"__proto__":1,"constructor":"a"},{"__proto__":2,"constructor":"b"}]';
  const pool = await open(JSON.parse(text));
  assert.is(JSON.stringify([pool.row(0), pool.row(1)]), text);
  await fails(() => pool.encode([{}]), 'INVALID_CANDIDATES', /no column "__proto__"/);
});

test('a bad cell is named by its row and column', async () => {
  for (const bad of [NaN, Infinity, -Infinity, null, undefined, '2', true, 2n, {}]) {
    await refused([{ x: 1 }, { x: 2 }, { x: bad }], /row 2 .*column "x"/);
  }
  await refused([[1, null]], /row 0 .*"1" is null/);
  await refused([['a'], [2]], /row 1 .*"0" is 2.*text/);
  for (const bad of [NaN, Infinity]) {
    const data = new Float32Array(9000 * 8);
    data[8000 * 8 + 6] = data[8001 * 8 + 1] = bad;
    await refused({ data, shape: [9000, 8] }, /row 8000 .*column "6"/);
  }
  const marked = {
    kind: 'number',
    name: 'x',
    values: Float64Array.of(1, NaN),
    marks: new Map([[1, 'pending']]),
  };
  await refused(new Table([marked], 2), /row 1 .*"x" is "pending"/);
  await refused(new Table([marked], 3), /"x".*3 values/);
});

test('refuses ragged, empty and misshapen candidates', async () => {
  await refused([[1, 2], [3]], /Row 1 .*column "1" is missing/);
  await refused([[1], [2, 3]], /Row 1 .*column "1" is extra/);
  await refused([{ a: 1, b: 2 }, { a: 1 }], /Row 1 .*no column "b"/);
  await refused([{ a: 1 }, { a: 1, b: 2 }], /Row 1 .*a column "b"/);
  await refused([[1], { 0: 1 }], /Row 1 /);
  await refused([{ a: 1 }, null], /Row 1 .*null/);
  await refused([1, 2], /Row 0 .*not an array or a record/);
  for (const empty of [[], new Table([], 0), { data: new Uint8Array(0), shape: [0, 3] }]) {
    await refused(empty, /empty/);
  }
  for (const bare of [[[]], [{}], new Table([], 2)]) await refused(bare, /no column to model/);
  await refused({ data: new Float32Array(5), shape: [2, 3] }, /\[2, 3\] needs 6 values.* 5/);
  await refused({ data: new Float32Array(3), shape: [1.5, 2] }, /shape/);
  for (const data of [[1], new BigInt64Array(1)]) await refused({ data, shape: [1, 1] }, /typed array/);
  await refused('table.csv', /readTable/);
  await refused({ x: [1, 2] }, /grid\(/);
  await refused(undefined, /undefined/);
});

test('holds its limits', async () => {
  const over = (candidates, pattern) => fails(() => open(candidates), 'LIMIT_EXCEEDED', pattern);
  const filled = (columns, value) => ({ data: new Uint8Array(columns).fill(value), shape: [1, columns] });
  assert.is((await open(filled(4096, 2))).width, 4096);
  await over(filled(4097, 2), /4,097 .*4,096/);
  assert.is((await open(filled(16384, 1))).width, 16384);
  await over(filled(16385, 1), /16,385 .*16,384/);
  await over({ data: new Uint8Array(0), shape: [2 ** 31, 1] }, /2,147,483,648 rows/);
  await over(
    sequence(5000, (i) => ({ base: `b${i % 3}`, ligand: `l${i % 4500}` })),
    /"ligand", has 4,500/,
  );
});

test('the check of a large pool can be aborted', async () => {
  const controller = new AbortController();
  setTimeout(() => controller.abort());
  const candidates = { data: new Uint8Array(2 ** 26), shape: [2 ** 22, 16] };
  await fails(() => openPool(candidates, { bits: 'never', signal: controller.signal }), 'ABORTED');
});

test('fingerprints are pinned, since saved state holds them', async () => {
  const mixed = sequence(3, (i) => [i / 3 - 1, ['é', '😀'][i % 2], i === 1]);
  assert.is(await fingerprint(mixed), '116c26adf8dd5f24');
  assert.is(
    await fingerprint(sequence(3, (i) => sequence(70, (j) => Number((i + j) % 3 === 0)))),
    '715bd694b54e44a5',
  );
});

test('a fingerprint tells apart edits and reorderings, but not −0 from 0', async () => {
  assert.is(await fingerprint([[-0], [0.5]]), await fingerprint([[0], [0.5]]));
  const variants = JSON.parse(`[
    [[1, 2], [3, 4]], [[3, 4], [1, 2]], [[2, 1], [4, 3]], [[1, 2, 3, 4]], [[1], [2], [3], [4]],
    [[-1, 2], [-3, 4]], [[1, 2], [3, 4.000000000000001]], [[0]], [[0], [0]], [[""]], [["0"]],
    [["a"], ["b"]], [["b"], ["a"]], [["ab"], [""]]
  ]`);
  for (let k = 0; k < 140; k++)
    variants.push(sequence(2, (i) => sequence(70, (j) => Number(i * 70 + j === k))));
  assert.is(new Set(await Promise.all(variants.map((rows) => fingerprint(rows)))).size, variants.length);
});

test.run();
