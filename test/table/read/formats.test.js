import { deepStrictEqual as same } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import seedrandom from 'seedrandom';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import writeWorkbook from 'write-excel-file/node';
import { readTable } from '../../../dist/table/read/index.js';
import { compressors } from '../../../dist/table/read/parquet-codecs.js';
import { fails } from '../../support/assertions.js';
import { cells, contents, folder, lines, notes, read, saved } from './files.js';

const test = suite('readTable: formats');

const ROWS = [
  ['s', 'x', 'b', 'y'],
  ['é', 1.234, true, null],
  ['z', 2, false, -3],
  ['z', 3, false, 4.5],
];
const EXPECTED = {
  s: ['category', 'é', 'z', 'z'],
  x: ['number', 1.234, 2, 3],
  b: ['boolean', true, false, false],
  y: ['number', NaN, -3, 4.5],
};
const RECORDS = ROWS.slice(1).map((row) => Object.fromEntries(row.map((cell, j) => [ROWS[0][j], cell])));
const jsonLines = (records) => lines(records.length, (row) => JSON.stringify(records[row]));

const workbook = (sheets) =>
  writeWorkbook(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data }))).toBuffer();
const parquet = (columnData, options) => Buffer.from(parquetWriteBuffer({ columnData, ...options }));
const PARQUET = parquet(ROWS[0].map((name) => ({ name, data: RECORDS.map((record) => record[name]) })));

test('tells the format by content, gzipped or not, whatever the name', async () => {
  const files = [await workbook({ Data: ROWS }), PARQUET, jsonLines(RECORDS), jsonLines(ROWS)];
  for (const content of [...files, JSON.stringify(RECORDS, null, 2), lines(4, (row) => ROWS[row].join())]) {
    for (const name of ['table', 'table.csv', 'table.xlsx']) same(await cells(content, {}, name), EXPECTED);
    same(await cells(gzipSync(content)), EXPECTED);
  }
  await fails(() => read('a,b\n1,2\n', { format: 'parquet' }), 'INVALID_TABLE', /Parquet/);
  same((await read('a,b\tc\n1,2,3\t4\n', { format: 'tsv' })).names, ['a,b', 'c']);
});

test('opens .npy', async () => {
  const header = `${"{'descr': '<f8', 'fortran_order': False, 'shape': (2, 1), }".padEnd(117)}\n`;
  const values = Buffer.from(Float64Array.of(1.5, -2).buffer);
  const npy = Buffer.concat([Buffer.from(`\x93NUMPY\x01\0\x76\0${header}`, 'latin1'), values]);
  same(await cells(npy), { 0: ['number', 1.5, -2] });
  await fails(() => read(gzipSync(npy)), 'INVALID_TABLE', /cannot be gzipped/);
});

test('finds the table in a workbook', async () => {
  const offset = [['Screen of May'], [], ...ROWS].map((row) => [null, ...row]);
  const annotated = await workbook({ Notes: [['Ask before use'], ['Plate 3']], Data: offset });
  same(await cells(annotated), EXPECTED);
  assert.match(await notes(annotated), /sheet "Data".*Screen of May/s);
  const two = await workbook({ May: ROWS.map((row) => row.slice(0, 3)), June: ROWS });
  await fails(() => read(two), 'AMBIGUOUS_TABLE', /"May", "June"/, /--sheet May \(option sheet/);
  for (const options of [{ sheet: 'june' }, { sheet: 2 }, { sheet: '2' }, { outcomes: ['Y'] }])
    same(await cells(two, options), EXPECTED);
  await fails(() => read(two, { sheet: 'July' }), 'INVALID_OPTION', /no sheet "July"/, /"May", "June"/);
});

test('reads dates as text, and refuses a formula without a value', async () => {
  const date = { value: new Date('2024-01-15'), format: 'dd/mm/yyyy' };
  same(
    (
      await cells(
        await workbook({
          Data: [
            ['d', 'x'],
            [date, 1],
            [date, 2],
          ],
        }),
      )
    ).d,
    ['category', '2024-01-15', '2024-01-15'],
  );
  const formula = await workbook({
    Notes: [['none']],
    Data: [[], ...ROWS, ['z', 4, true, { type: 'Formula', value: 'B3*2' }]],
  });
  await fails(
    () => read(formula),
    'INVALID_TABLE',
    /sheet "Data", row 6, column "y": "#FORMULA!"/,
    /spreadsheet/,
  );
});

test('refuses an error value in a sheet, unless its column is text', async () => {
  // Rows x,y; 1,2; 2,=1/0; 3,=A4*2 with the value 6.
  const path = new URL('../../fixtures/error-cell.xlsx', import.meta.url);
  await fails(() => readTable(path), 'INVALID_TABLE', /row 3, column "y": "#DIV\/0!"/);
  same(contents(await readTable(path, { text: ['y'] })).y.slice(1), ['2', '#DIV/0!', '6']);
});

test('reads Parquet across row groups, with 64-bit integers and nulls', async () => {
  const numbers = Array.from({ length: 2500 }, (_, row) => (row % 7 ? row : NaN));
  const big = numbers.map((value) => (Number.isNaN(value) ? null : BigInt(value)));
  const words = numbers.map((value) => (Number.isNaN(value) ? null : 'a'));
  const columns = [
    { name: 'n', data: big, type: 'INT64' },
    { name: 's', data: words },
  ];
  const table = await read(parquet(columns, { rowGroupSize: 1000 }));
  same([...table.numbers('n')], numbers);
  same(table.column('s').levels, ['', 'a']);
  const ids = parquet([{ name: 'id', data: [2n ** 60n + 1n, 5n], type: 'INT64' }]);
  assert.match(await notes(ids), /too long to keep exactly/);
  assert.is((await cells(ids, { text: ['id'] })).id[1], '1152921504606846977');
  await fails(
    () => read(parquet([{ name: 'x', data: [1, Infinity] }])),
    'INVALID_TABLE',
    /row 2, column "x"/,
  );
});

test('reads JSON Lines with missing keys, and NaN as Python writes it', async () => {
  same(await cells('{"x": 1, "s": "NaN x"}\n\n{"y": NaN, "x": "2"}\n{"x": 3, "y": 0.12345678901234567}\n'), {
    x: ['number', 1, 2, 3],
    s: ['category', 'NaN x', '', ''],
    y: ['number', NaN, NaN, 0.12345678901234566],
  });
  await fails(() => read('{"x": 1}\n\n{"x": \n'), 'INVALID_TABLE', /line 3/, /not valid JSON/);
  await fails(() => read('{"x": 1}\n[2]\n'), 'INVALID_TABLE', /line 2/, /object/);
  await fails(() => read('{"x": 1}\n\n{"x": "2o"}\n'), 'INVALID_TABLE', /line 3, column "x": "2o"/);
});

test('says what is wrong with a file that holds no table', async () => {
  const long = gzipSync(`x\n${lines(50000, (row) => row)}`);
  const sheet = await workbook({ Data: ROWS });
  for (const [content, message] of [
    ['', /empty/],
    ['\ufeff \r\n,,\n', /empty/],
    [gzipSync(''), /empty/],
    ['a,b\n', /no rows/],
    [long.subarray(0, -20), /gzip data is truncated/],
    [long.subarray(0, 12), /gzip data is truncated/],
    [sheet.subarray(0, 900), /damaged/],
    [PARQUET.subarray(0, -9), /Parquet data is truncated/],
    [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /legacy \.xls/],
    ['<!DOCTYPE html>\n<p>a,b', /HTML/],
    [Buffer.from(Array.from({ length: 999 }, (_, i) => (i * 37) % 256)), /not text/],
  ]) {
    await fails(() => read(content), 'INVALID_TABLE', /table\.csv/, message);
  }
  await fails(() => readTable(folder), 'FILE_ACCESS', /folder/);
  await fails(
    () => readTable(join(folder, 'absent.csv')),
    'FILE_ACCESS',
    /absent\.csv: there is no such file/,
  );
});

test('checks its arguments', async () => {
  await fails(() => readTable(7), 'INVALID_OPTION', /path/);
  await fails(() => read('x\n1\n', { delimeter: ';' }), 'INVALID_OPTION', /Did you mean "delimiter"/);
  const wrong = {
    format: 'xls',
    delimiter: ';;',
    decimal: ';',
    header: 1,
    skipRows: -1,
    sheet: 0,
    text: 'x',
  };
  for (const [key, value] of Object.entries(wrong))
    await fails(() => read('x\n1\n', { [key]: value }), 'INVALID_OPTION', new RegExp(`^${key} must`));
  assert.is((await readTable(pathToFileURL(saved('x\n1\n')))).rows, 1);
});

test('reports progress in bytes, and stops when aborted', async () => {
  const text = `x\n${lines(90000, (row) => row)}`;
  for (const content of [Buffer.from(text), gzipSync(text)]) {
    const calls = [];
    await read(content, { onProgress: (progress) => calls.push(progress) });
    assert.ok(calls.length > 1);
    same(calls.at(-1), { done: content.length, total: content.length });
    const stop = new AbortController();
    await fails(() => read(content, { signal: stop.signal, onProgress: () => stop.abort() }), 'ABORTED');
  }
});

test('reads standard input, even where that takes two passes', () => {
  const module = new URL('../../../dist/table/read/index.js', import.meta.url);
  const script = `const { readTable } = await import(${JSON.stringify(module)});
    console.log((await readTable('/dev/stdin')).column('s').levels.join());`;
  const input = 's\n01\na\nb\na\n';
  assert.is(
    `${execFileSync(process.execPath, ['--input-type=module', '-e', script], { input })}`,
    '01,a,b\n',
  );
});

test('Parquet with one corrupted byte is read or refused, and neither hangs nor exhausts the heap', async () => {
  const random = seedrandom('pages');
  const data = Array.from({ length: 200 }, () => (random() < 0.25 ? null : `ab${Math.floor(4 * random())}`));
  const levels = parquet([{ name: 's', data }], { codec: 'UNCOMPRESSED' });
  let refused = 0;
  for (const whole of [PARQUET, levels]) {
    const pagesEnd = whole.length - 8 - whole.readUInt32LE(whole.length - 8);
    for (let at = 4; at < pagesEnd; at++) {
      for (const byte of [0x71, 0xfe, whole[at] ^ 16]) {
        await read(whole.with(at, byte)).catch((error) => {
          assert.is(error.code, 'INVALID_TABLE', error.stack);
          if (/impossible size or count/.test(error.message)) refused++;
        });
      }
    }
  }
  assert.ok(refused > 10);
  const element = { name: 's', type: 'BYTE_ARRAY', repetition_type: 'REQUIRED', num_children: -1 };
  const schema = [{ name: 'root', num_children: 1 }, element];
  same((await read(parquet([{ name: 's', data: ['a'] }], { schema }))).rows, 1);
});

test('an empty LZ4 page is no fault', () => {
  same(compressors.LZ4_RAW(Uint8Array.of(0), 0), new Uint8Array(0));
  same([...compressors.LZ4_RAW(Uint8Array.of(0x20, 7, 8), 2)], [7, 8]);
});

test.run();
