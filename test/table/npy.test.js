import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { openNpy } from '../../dist/table/npy.js';
import { Table } from '../../dist/table/table.js';
import { fails } from '../support/assertions.js';
import { checkPool, open, sequence, tableOf } from './plain-pool.js';

const test = suite('openNpy');
let folder;
let files = 0;
test.before(() => {
  folder = fs.mkdtempSync(join(tmpdir(), 'bayescreen-'));
});
test.after(() => fs.rmSync(folder, { recursive: true }));

const SETTERS = {
  f4: 'setFloat32',
  f8: 'setFloat64',
  i1: 'setInt8',
  i2: 'setInt16',
  i4: 'setInt32',
  i8: 'setBigInt64',
  u1: 'setUint8',
  u2: 'setUint16',
  u4: 'setUint32',
  u8: 'setBigUint64',
  b1: 'setUint8',
};

function header(descr, shape, { fortran = false, version = 1 } = {}) {
  const type = descr.startsWith('[') ? descr : `'${descr}'`;
  const text = `{'descr': ${type}, 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape}), }\n`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  length.writeUInt16LE(text.length);
  return Buffer.concat([
    Buffer.from('\x93NUMPY', 'latin1'),
    Buffer.of(version, 0),
    length,
    Buffer.from(text),
  ]);
}

function write(...parts) {
  const path = join(folder, `${files++}.npy`);
  fs.writeFileSync(path, Buffer.concat(parts));
  return path;
}

function save(rows, descr = '<f8', options = {}) {
  const cells = options.fortran ? rows[0].flatMap((_, j) => rows.map((row) => row[j])) : rows.flat();
  const [setter, size] = [SETTERS[descr.slice(1)], Number(descr[2])];
  const view = new DataView(new ArrayBuffer(cells.length * size));
  for (const [i, cell] of cells.entries()) {
    view[setter](i * size, setter.includes('Big') ? BigInt(cell) : cell, descr[0] === '<');
  }
  return write(header(descr, [rows.length, rows[0].length], options), Buffer.from(view.buffer));
}

test('reads every type in either byte order, either layout and each version', async () => {
  for (const type of Object.keys(SETTERS)) {
    const top = 2 ** (8 * type[1] - 1);
    const cell = {
      f: (k) => k / 4 - 2,
      i: (k) => ((k - 7) * top) / 16,
      u: (k) => (k * top) / 8,
      b: (k) => k % 4 > 1,
    };
    const rows = sequence(5, (i) => sequence(3, (j) => cell[type[0]](3 * i + j)));
    for (let variant = 0; variant < 4; variant++) {
      const options = { fortran: variant > 1, version: 1 + (variant % 3) };
      const table = await openNpy(save(rows, '<>'[variant % 2] + type, options));
      assert.equal(table.row(4), { ...rows[4] }, type);
      assert.equal(table.take([3, 1, 2]).row(1), { ...rows[1] });
      assert.equal(
        [...table.numbers('1')],
        rows.map((row) => Number(row[1])),
      );
      checkPool(await open(table), rows);
    }
  }
});

test('streams across blocks, also after a drop or beside a column in memory', async () => {
  const rows = sequence(4001, (i) => sequence(20, (j) => (j === 3 ? NaN : Math.sin(20 * i + j))));
  const kept = rows.map((row) => row.toSpliced(3, 1));
  for (const fortran of [false, true]) {
    const table = await openNpy(save(rows, '<f8', { fortran }));
    await fails(() => open(table), 'INVALID_CANDIDATES', /row 0 .*"3" is missing/);
    const pool = await open(table.drop('3'));
    checkPool(pool, kept);
    assert.is(pool.fingerprint(), (await open(kept)).fingerprint());
    const mixed = new Table([tableOf(kept).columns[0], ...table.drop('0', '3').columns], rows.length);
    checkPool(await open(mixed), kept);
  }
});

test('packs wide bytes', async () => {
  const rows = sequence(700, (i) => sequence(101, (j) => Number((i * j) % 7 === 1)));
  for (const fortran of [false, true]) {
    const table = await openNpy(save(rows, '|u1', { fortran }));
    checkPool(await open(table), rows, 'bits');
    const rest = rows.map((row) => row.slice(1));
    checkPool(await open(table.drop('0')), rest, 'bits');
    assert.is((await open(table, 'never')).fingerprint(), (await open(rows)).fingerprint());
  }
});

test('reads one dimension as one column, and notes what follows the array', async () => {
  const table = await openNpy(write(header('|u1', '3L,'), Buffer.of(4, 5, 6, 0, 0)));
  assert.equal([table.names, [...table.numbers('0')]], [['0'], [4, 5, 6]]);
  assert.match(table.notes[0], /2 bytes after/);
});

test('reads a row past 4 GB without loading the file', async () => {
  const head = header('<f4', [1e8, 16]);
  const path = write(head);
  fs.truncateSync(path, head.length + (1e8 - 1) * 64);
  fs.appendFileSync(path, Buffer.from(Float32Array.from(sequence(16)).buffer));
  const table = await openNpy(path);
  assert.equal(table.row(1e8 - 1), { ...sequence(16) });
  assert.equal(
    [
      ...table
        .drop('0')
        .take([5, 1e8 - 1])
        .numbers('15'),
    ],
    [0, 15],
  );
});

test('says what is wrong with a file', async () => {
  for (const [bytes, pattern] of [
    [Buffer.alloc(0), /empty/],
    [Buffer.from('x,y\n1,2\n'), /not a NumPy/],
    [Buffer.from('PK\x03\x04'), /savez/],
    [header('<f8', [2, 2]), /truncated: 2 rows of 2/],
    [header('<f8', [2, 2]).subarray(0, 30), /truncated.*header/],
    [header('<f8', [2, 2]).subarray(0, 4), /truncated.*header/],
    [header('<f8', [2, 2], { version: 4 }), /version 4/],
    [header('<f2', [2, 2]), /"<f2".*float32/],
    [header('<c16', [2, 2]), /complex/],
    [header('|O', [2, 2]), /Python objects/],
    [header("[('a', '<f8')]", '2,'), /structured/],
    [header('<f8', [2, 2, 2]), /3 dimensions/],
    [header('<f8', ''), /0 dimensions/],
    [header('<f8', [0, 2]), /empty/],
    [header('<f8', [-1, 2]), /malformed/],
  ]) {
    await fails(() => openNpy(write(bytes)), 'INVALID_TABLE', /\.npy /, pattern);
  }
  await fails(() => openNpy(write(header('<f8', [2 ** 31, 2]))), 'LIMIT_EXCEEDED', /2,147,483,648 rows/);
  await fails(() => openNpy(write(header('<f8', [2, 1e9]))), 'LIMIT_EXCEEDED', /1,000,000,000 columns/);
  await fails(() => openNpy(join(folder, 'absent.npy')), 'FILE_ACCESS', /absent\.npy/);
  await fails(() => openNpy(folder), 'FILE_ACCESS');
});

test('a file that changed is an error, and no descriptor stays open', async () => {
  // A new descriptor is the lowest free one, so a leak would raise it.
  const nextDescriptor = () => {
    const descriptor = fs.openSync(process.execPath);
    fs.closeSync(descriptor);
    return descriptor;
  };
  const before = nextDescriptor();
  for (const [change, code] of [
    [(path) => fs.appendFileSync(path, 'x'), 'CANDIDATES_DIFFER'],
    [(path) => fs.utimesSync(path, 1, 1), 'CANDIDATES_DIFFER'],
    [(path) => fs.rmSync(path), 'FILE_ACCESS'],
  ]) {
    const path = save([[1], [2]]);
    const pool = await open(await openNpy(path));
    change(path);
    await fails(() => pool.read(0, 2, new Float32Array(2)), code);
    await fails(() => pool.gather([1]), code);
    await fails(() => pool.row(1), code);
  }
  assert.ok(nextDescriptor() <= before);
});

test.run();
