import { deepStrictEqual as same } from 'node:assert';
import { gzipSync } from 'node:zlib';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { fails } from '../../support/assertions.js';
import { cells, lines, notes, read } from './files.js';

const test = suite('readTable: delimited text');

const CLEAN = 'solvent,conc,yield\néther,0.5,12\nwater,1.25,\néther,2,-3.5\n';
const EXPECTED = {
  solvent: ['category', 'éther', 'water', 'éther'],
  conc: ['number', 0.5, 1.25, 2],
  yield: ['number', 12, NaN, -3.5],
};
const GERMAN = CLEAN.replaceAll(',', ';').replaceAll('.', ',');

const SAVED_AS = {
  'clean text': CLEAN,
  'a byte-order mark': `\ufeff${CLEAN}`,
  'UTF-16LE with a mark': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
  'UTF-16BE with a mark': iconv.encode(CLEAN, 'utf-16be', { addBOM: true }),
  'UTF-16 without a mark': iconv.encode(CLEAN, 'utf-16le'),
  'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
  gzip: gzipSync(CLEAN),
  'gzipped Windows-1252': gzipSync(iconv.encode(CLEAN, 'windows-1252')),
  'separate accents': CLEAN.replace('é', 'e\u0301'),
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  'CR alone': CLEAN.replaceAll('\n', '\r'),
  'mixed line ends, and none at the end': CLEAN.replace('\n', '\r\n').trimEnd(),
  tabs: CLEAN.replaceAll(',', '\t'),
  bars: CLEAN.replaceAll(',', '|'),
  'decimal commas': GERMAN,
  'decimal commas below titles with commas': `Run 3, May\nBench 2, left\nA, B\n\n${GERMAN}`,
  'a sep= line': `sep=;\n${GERMAN}`,
  'stray spaces': CLEAN.replaceAll(',', ' ,\u00a0'),
  'spaces before quotes': CLEAN.replace(/[^,\n]+/g, ' "$&"'),
  'trailing delimiters': CLEAN.replaceAll('\n', ',,\n'),
  'trailing delimiters below the header only': CLEAN.replaceAll('\n', ',\n').replace('yield,', 'yield'),
  'an empty first column': CLEAN.replace(/^(?=.)/gm, ','),
  'blank rows': `\n${CLEAN.replaceAll('\n', '\n,,\n  \n')}`,
  'a title': `Screen of May\n${CLEAN}`,
  'a padded title': `Screen of May,,\n,,\n${CLEAN}`,
  'export details': `Exported,2024-05-01\nPlate,3\n\n${CLEAN}`,
  'group names above the header': `Inputs,,Outputs\n${CLEAN}`,
  comments: `# one, two, three\n#\n${CLEAN.replace('water', '# acid,3,4\n#later\nwater')}# end\n`,
  'more comments than the sample': lines(150, (row) => `# setting ${row}`) + CLEAN,
  'a header after #': `# made by a script\n# ${CLEAN}`,
  'a code fence': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
};
for (const [how, content] of Object.entries(SAVED_AS)) {
  test(`reads a file saved with ${how}`, async () => same(await cells(content), EXPECTED));
}

test('reads columns that a program aligned with spaces', async () => {
  const expected = { x: ['number', 1.5, -2], y: ['number', 300, 4] };
  same(await cells('# x y\n 1.5   3e2\n-2.0 4  \n'), expected);
  same(await cells('x    y\n1.5  300\n-2\t  4\n', { delimiter: 'space' }), expected);
  same(Object.keys(await cells('name\nsample 1\nsample 2\n')), ['name']);
});

test('notes what it detected, and nothing for a clean file', async () => {
  assert.is(await notes(CLEAN), '');
  assert.match(await notes(SAVED_AS['Windows-1252']), /windows-1252.*--encoding/);
  assert.match(await notes(GERMAN), /decimal comma/);
  assert.match(await notes(SAVED_AS['export details']), /Skipped 2 lines.*"Exported"/);
  assert.match(await notes(SAVED_AS.comments), /Skipped 3 comment lines/);
});

test('tells Shift-JIS from Windows-1252 on a few words', async () => {
  for (const [encoding, ...names] of [
    ['shift_jis', '温度', '収率'],
    ['shift_jis', 'サンプル', '表'],
    ['shift_jis', 'T(℃)', 'y'],
    ['windows-1252', 'température', 'Größe'],
    ['windows-1252', 'T (°C)', 'd (µm) – “dry” €'],
  ]) {
    same((await read(iconv.encode(`${names}\n1,2\n`, encoding))).names, names);
  }
});

test('asks for other encodings, and checks the one given', async () => {
  for (const [encoding, name] of [
    ['gbk', '反应温度'],
    ['windows-1251', 'Температура'],
  ]) {
    const bytes = iconv.encode(`${name},y\n1,2\n`, encoding);
    await fails(() => read(bytes), 'AMBIGUOUS_TABLE', /line 1/, /--encoding \(option encoding\)/);
    same((await read(bytes, { encoding })).names, [name, 'y']);
    await fails(() => read(bytes, { encoding: 'utf8' }), 'INVALID_TABLE', /not valid utf8/);
  }
  await fails(() => read(CLEAN, { encoding: 'klingon' }), 'INVALID_OPTION', /klingon/);
  const mixed = Buffer.concat([Buffer.from(CLEAN), Buffer.from('\xe9ther,1,1\n', 'latin1')]);
  await fails(() => read(mixed), 'AMBIGUOUS_TABLE', /line 5/, /not valid UTF-8/);
  same((await read('a\ufffd,b\n1,2\n')).names, ['a\ufffd', 'b']);
});

test('finds a code page whose first letter comes late', async () => {
  const table = await read(iconv.encode(`s,x\n${lines(20000, () => 'water,1')}éther,2\n`, 'windows-1252'));
  same([table.rows, table.column('s').levels], [20001, ['water', 'éther']]);
});

test('names the columns of a file without a header', async () => {
  same(await cells('1,2.5,\n3,4,\n'), { 0: ['number', 1, 3], 1: ['number', 2.5, 4] });
  same(await cells('a,1\na,2\n'), { 0: ['category', 'a', 'a'], 1: ['number', 1, 2] });
  same((await cells('1,\n2,\n', { outcomes: ['1'] }))[1], ['number', NaN, NaN]);
  assert.match(await notes('1,2\n3,4\n'), /no header.*--header/);
});

test('asks whether a doubtful first row is a header', async () => {
  for (const content of [
    '1,2o\n3,4\n5,6\n',
    '0,1,2\n7,8,9\n',
    'a,b\na,c\nd,b\n',
    '400,500,y\n1,2,\n3,4,\n',
  ]) {
    await fails(
      () => read(content),
      'AMBIGUOUS_TABLE',
      /line 1/,
      /--header .*--no-header \(option header: false/,
    );
    same((await read(content, { header: true })).names, content.split('\n')[0].split(','));
  }
  same((await read('400,500,y\n1,2,3\n', { outcomes: ['Y'] })).names, ['400', '500', 'y']);
  assert.is((await read('0,1,2\n7,8,9\n', { header: false })).rows, 2);
  await fails(
    () => read('x\n1,5\n2,5\n'),
    'AMBIGUOUS_TABLE',
    /--skip-rows 1 \(option skipRows: 1/,
    /--delimiter/,
  );
  same(await cells('x\n1,5\n2,5\n', { delimiter: ';' }), { x: ['number', 1.5, 2.5] });
  same((await read('x\n1,5\n2,5\n', { skipRows: 1 })).names, ['0', '1']);
});

test('never takes a row with a typo for the header', async () => {
  for (const top of ['s,t,y\n\n', 's,,y\n']) {
    const content = `${top}a,p,oops\nb,p,1\nc,q,2\nd,q,3\n`;
    await fails(() => read(content), 'AMBIGUOUS_TABLE', /"oops"/, /--skip-rows/);
    await fails(
      () => read(content, { outcomes: ['y'] }),
      'INVALID_TABLE',
      /column "y": "oops" is not a number/,
    );
  }
});

test('finds the header of a table that has no numbers yet', async () => {
  const table = 's,t,y\na,p,\nb,p,\na,q,\n';
  for (const [top, options] of [
    [''],
    ['Title\n'],
    ['Exported,today\n\n'],
    ['Inputs,,Outputs\n', { outcomes: ['Y'] }],
  ])
    same((await read(top + table, options)).names, ['s', 't', 'y']);
});

test('keeps headers that look like something else', async () => {
  for (const header of [
    'Na,K',
    '#,y',
    '# of layers,y',
    't,T',
    '2theta,y',
    '[M],[L]',
    'PAR1,y',
    '__proto__,y',
  ]) {
    same((await read(`${header}\n1,2\n3,4\n`)).names, header.split(','));
  }
  same(await cells('well,y\n#1,2\n# 2,3\n#1,4\n'), {
    well: ['category', '#1', '# 2', '#1'],
    y: ['number', 2, 3, 4],
  });
});

test('names an unnamed index, and suggests leaving it out', async () => {
  for (const [header, name] of [
    [',x', 'x'],
    [',0', '0'],
  ]) {
    const table = await read(`${header}\n0,5\n1,5\n2,7\n`);
    same([table.names, table.rows], [['column_1', name], 3]);
    assert.match(table.notes.join(), /--ignore column_1/);
  }
});

test('refuses malformed rows by the line that an editor shows', async () => {
  const top = 'Title\n\na,b,c\n"two\nlines",1,2\n\n';
  await fails(() => read(`${top}x,1\ny,1,2\nz,3,4\n`), 'INVALID_TABLE', /line 7, column "c"/, /2 cells/);
  await fails(() => read(`${top}x,1,2,5\ny,1,2\nz,3,4\n`), 'INVALID_TABLE', /line 7/, /"5" is past the last/);
  await fails(() => read(`${top}"x,1,2\ny,1,2\n`), 'INVALID_TABLE', /line 7/, /quote/);
  await fails(() => read(`${top}"x,1,2\n"y",1,2\n`), 'INVALID_TABLE', /line 7/, /quote/);
  await fails(() => read(`${top}x,1,2\nTotal,2,4\n`), 'INVALID_TABLE', /line 8/, /totals/);
  await fails(() => read(`${top}x,1o,2\n`, { skipRows: 2 }), 'INVALID_TABLE', /line 7, column "b"/);
  await fails(() => read('a,b,a\n1,2,3\n'), 'INVALID_TABLE', /columns 1 and 3 are both named "a"/);
  await fails(() => read('a,b\nK,g\n1,2\n3,4\n'), 'INVALID_TABLE', /line 2, column "a"/, /row of units/);
});

test('keeps quotes, letters and line ends whole across chunks', async () => {
  const body = lines(9000, (row) => `${row}, "é""凑,\n${row % 7}"`).replaceAll('\n', '\r\n');
  const table = await read(`x,s\r\n${body}`);
  same(
    Array.from({ length: table.rows }, (_, id) => table.row(id)),
    Array.from({ length: 9000 }, (_, x) => ({ x, s: `é"凑,\n${x % 7}` })),
  );
  await fails(() => read(`x,s\r\n${body}1o,a\r\n`), 'INVALID_TABLE', /line 18002, column "x"/);
});

test('reads back any table that a CSV writer wrote', async () => {
  const word = fc.string({ unit: fc.constantFrom(...'ab ,;\t|"\né凑#1') }).map((text) => `w${text}w`);
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
  const rows = fc.array(fc.tuple(word, number, fc.boolean()), { minLength: 1, maxLength: 30 });
  const property = fc.asyncProperty(
    rows,
    fc.constantFrom(...',;\t|'),
    fc.boolean(),
    async (rows, delimiter, quoted) => {
      const text = stringify([['s', 'x', 'b'], ...rows.map((row) => row.map(String))], { delimiter, quoted });
      const table = await read(text, { decimal: '.' });
      same(
        Array.from({ length: table.rows }, (_, id) => Object.values(table.row(id))),
        rows,
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test.run();
