import { deepStrictEqual as same } from 'node:assert';
import fc from 'fast-check';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { openPool } from '../../../dist/table/candidates.js';
import { NumberParser } from '../../../dist/table/read/cells.js';
import { describeColumns } from '../../../dist/table/read/describe.js';
import { fails } from '../../support/assertions.js';
import { cells, contents, lines, notes, read } from './files.js';

const test = suite('readTable: columns');

/** A file whose column x holds these cells, from line 2 on. */
const file = (texts, delimiter = '\t') =>
  `n${delimiter}x\n${lines(texts.length, (row) => `${3 * row}${delimiter}${texts[row]}`)}`;
const column = async (texts, options, delimiter) => (await cells(file(texts, delimiter), options)).x;

test('parses decimals to the very float that Number gives', () => {
  const digits = fc.stringMatching(/^[0-9]{1,12}$/);
  const property = fc.property(fc.constantFrom('', '-', '+'), digits, digits, (sign, whole, fraction) => {
    const expected = Number(`${sign}${whole}.${fraction}`);
    same(new NumberParser().parse(`${sign}${whole}.${fraction}`), expected);
    same(new NumberParser(',').parse(`${sign}${whole},${fraction}`), expected);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  for (const text of [
    '',
    '-',
    '.',
    '1e',
    'e5',
    '0x10',
    '1_0',
    '1.2.3',
    '1,23,4',
    '1 2',
    '--1',
    '10³',
    '%',
    '1e999',
  ])
    same(new NumberParser().parse(text), NaN, text);
});

test('reads numbers as people write them', async () => {
  same(await column(['−1.5', '１２', '+.5', '5.', '1E-3', '007']), ['number', -1.5, 12, 0.5, 5, 0.001, 7]);
  same(await column(['1,234.5', '1,200', '2,000,000']), ['number', 1234.5, 1200, 2e6]);
  same(await column(['1.234,5', '1.200', '0,5e1']), ['number', 1234.5, 1200, 5]);
  same(await column(['1\u00a0234,5', "2'000", '3 000']), ['number', 1234.5, 2000, 3000]);
  same(await column(['1,234', '0,5']), ['number', 1.234, 0.5]);
  same(await column(['45%', '0', '2.5 %']), ['number', 45, 0, 2.5]);
  await fails(() => column(['45%', '0.3', '20%']), 'INVALID_TABLE', /line 3/, /"0.3" has no percent/);
});

test('asks where a mark may separate thousands', async () => {
  same(await column(['1.234', '900']), ['number', 1.234, 900]);
  for (const [texts, delimiter] of [[['900', '1,234']], [['900', '1.234'], ';'], [['0.5', '1,234']]]) {
    const options = /--decimal '\.' \(option decimal: "\."\)/;
    await fails(() => column(texts, {}, delimiter), 'AMBIGUOUS_TABLE', /line 3, column "x"/, options);
  }
  same(await column(['900', '1,234'], { decimal: '.' }), ['number', 900, 1234]);
  same(await column(['900', '1,234'], { decimal: ',' }), ['number', 900, 1.234]);
  assert.match(await notes('a\tb\n0.5\t1,200\n'), /1,234 is read as 1234/);
});

test('refuses a second decimal mark', async () => {
  await fails(() => column(['0.5', '1,5', '2.5']), 'INVALID_TABLE', /line 3/, /"1,5" has a decimal comma/);
  await fails(() => column(['0.5', '1.5'], { decimal: ',' }), 'INVALID_TABLE', /line 2/, /--decimal/);
});

test('a slip among numbers is an error wherever it comes', async () => {
  for (const rows of [2, 5, 20000]) {
    for (const at of [0, rows >> 1, rows - 1]) {
      for (const slip of ['1o', 'ten']) {
        const texts = Array.from({ length: rows }, (_, row) => (row === at ? slip : row % 3));
        const place = new RegExp(`line ${at + 2}, column "x": "${slip}" is not a number`);
        await fails(() => column(texts), 'INVALID_TABLE', place, /--text x \(option text: \["x"\]\)/);
      }
    }
  }
  await fails(() => read('x\n1o\n2\n3\n'), 'INVALID_TABLE', /line 2, column "x"/);
  await fails(() => read('s,x\n\na,1o\nb,2\nc,3\n'), 'INVALID_TABLE', /line 3, column "x"/);
});

test('so are many cells that cannot be levels', async () => {
  const measured = Array.from({ length: 40 }, (_, row) => (row % 2 ? 'n.d.' : row / 8));
  await fails(() => column(measured), 'INVALID_TABLE', /"n.d." is not a number, nor are 19 more cells/);
  for (const stray of ['(3.5)', '<0.1', '3O', '#DIV/0!', 'inf', '1e999'])
    await fails(() => column([1, stray, stray, stray]), 'INVALID_TABLE', /line 3/);
});

test('text with levels like numbers stays text, as it was written', async () => {
  const levels = ['007', '1.10', 'rt', '1E5', 'reflux', 'NA', ''];
  same(await column([...levels, ...levels]), ['category', ...levels, ...levels]);
  const late = await read(file(Array.from({ length: 30000 }, (_, row) => (row < 15000 ? '01' : 'none'))));
  same(late.column('x').levels, ['01', 'none']);
  assert.match(late.notes.join(), /"x" mixes numbers and words/);
  same(await column(['Na', 'Na']), ['category', 'Na', 'Na']);
});

test('text reads any column as text', async () => {
  same(await column(['1.0', '2o', '1.0', ''], { text: ['X'] }), ['category', '1.0', '2o', '1.0', '']);
  const { t, T } = await cells('t,T\n1,2\n1,2\n', { text: ['T'] });
  same([t[0], T[0]], ['number', 'category']);
  await fails(() => column([1], { text: ['xx'] }), 'UNKNOWN_COLUMN', /Did you mean "x"/);
});

test('outcomes hold numbers, missing values and marks, and nothing else', async () => {
  const texts = ['1', '', 'NA', 'nan', 'N/A', 'null', 'Pending', ' FAILED '];
  const expected = ['number', 1, NaN, NaN, NaN, NaN, NaN, 'pending', 'failed'];
  same(await column(texts, { outcomes: ['X', 'absent'] }), expected);
  same(await column(texts), expected);
  same(await column(['', '']), ['number', NaN, NaN]);
  await fails(
    () => column(['', 'high', 'low'], { outcomes: ['x'] }),
    'INVALID_TABLE',
    /line 3, column "x": "high"/,
  );
});

test('reads true and false in any case', async () => {
  same(await column(['TRUE', 'false', 'True']), ['boolean', true, false, true]);
  same(await column(['TRUE', '', 'true']), ['category', 'true', '', 'true']);
  await fails(
    () => column(['true', 'false', 'ture', 'true']),
    'INVALID_TABLE',
    /line 4/,
    /not true or false/,
  );
});

test('text that differs in every row is a label, unless a short table needs it', async () => {
  const kind = async (rows, other, options) =>
    (await cells(`s,y\n${lines(rows, (row) => `s${row},${other(row)}`)}`, options)).s[0];
  assert.is(await kind(20, () => 1), 'label');
  assert.is(await kind(19, () => 1), 'category');
  assert.is(await kind(19, (row) => row), 'label');
  assert.is(await kind(19, (row) => row, { outcomes: ['y'] }), 'category');
  assert.is(await kind(19, (row) => row || ''), 'category');
});

test('codes widen with the number of levels', async () => {
  for (const [levels, type] of [
    [256, Uint8Array],
    [257, Uint16Array],
    [65537, Uint32Array],
  ]) {
    const { codes } = (await read(`s\n${lines(2 * levels, (row) => `s${row % levels}`)}`)).column('s');
    same(
      codes,
      type.from({ length: 2 * levels }, (_, row) => row % levels),
    );
  }
});

test('remarks on columns that may not be what the user meant', async () => {
  assert.match(await notes(`my no,x\n${lines(9, (row) => `${9 - row},1`)}`), /index.*--ignore 'my no'/);
  assert.match(await notes('sample_id,x\n104,1\n300,1\n'), /--ignore sample_id/);
  assert.is(await notes(`Viscosity index\n${lines(9, (row) => 80 + 7 * row)}`), '');
  assert.match(await notes(file(['water', 'Water', 'water'])), /both "water" and "Water"/);
  assert.match(await notes(file(['25 °C', '40 °C', '25 °C'])), /move its unit/);
  assert.match(await notes(file(['2024-01-15', '2024-01-15'])), /dates/);
  assert.match(await notes(file(['12345678901234567891', '1'])), /too long to keep exactly/);
});

test('describes each column in a line, and a wide table in thirty', async () => {
  same(describeColumns(await read('id,s,b,x,y,z\na,p,true,1,5,\nb,q,false,2.5,pending,\nc,p,true,3,,\n')), [
    'id: label, not modelled',
    's: category, 2 levels ("p", "q")',
    'b: true or false',
    'x: number, 1 to 3',
    'y: number, always 5, 1 blank, 1 pending',
    'z: number, all blank',
  ]);
  const wide = describeColumns(await read(lines(2, () => Array(2000).fill(1).join())));
  same(
    [wide.length, wide[24], wide[29]],
    [30, '… 1,971 more columns: 1971 number', '1999: number, always 1'],
  );
});

test('a few repeats leave a label a label in a long table, and make a category in a short one', async () => {
  for (const [rows, distinct, kind] of [
    [100, 91, 'label'],
    [100, 90, 'category'],
    [99, 98, 'category'],
    [24, 12, 'category'],
  ]) {
    const records = Array.from({ length: rows }, (_, x) => ({ s: `s${x % distinct}`, x }));
    const table = await read(`s,x\n${lines(rows, (row) => Object.values(records[row]).join())}`);
    same(contents(table).s, [kind, ...records.map(({ s }) => s)]);
    assert.is(/91 different values in 100 rows, so it is a label/.test(table.notes.join()), kind === 'label');
    const pool = await openPool(records, { bits: 'never' });
    assert.is(pool.columns.length, kind === 'label' ? 1 : 2);
  }
  const names = await read(`s\n${lines(200, (row) => `s${row % 197}`)}`);
  await fails(() => openPool(names, { bits: 'never' }), 'INVALID_CANDIDATES', /label: "s". Add columns/);
});

test('a carried column is numbers where that loses nothing, and is never an error', async () => {
  const carried = (texts) => column(texts, { carried: ['X'] }, ';');
  same(await carried(['1.234', '', '-2e-05']), ['number', 1.234, NaN, -2e-5]);
  for (const odd of ['007', '1o', '1,5', 'NA', '45%', '12345678901234567891'])
    same(await carried(['1.0', odd, '1.0']), ['category', '1.0', odd, '1.0']);
  const { s } = await cells('n,s\n1,a\n2,b\n', { carried: ['n'] });
  assert.is(s[0], 'category');
  await fails(() => column([1], { carried: ['xx'] }), 'UNKNOWN_COLUMN', /Did you mean "x"/);
});

test.run();
