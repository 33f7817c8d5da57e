import * as assert from 'uvu/assert';
import { openPool } from '../../dist/table/candidates.js';
import { Table } from '../../dist/table/table.js';

export const open = (candidates, bits = 'wide') => openPool(candidates, { bits });

export const sequence = (length, value = (i) => i) => Array.from({ length }, (_, i) => value(i));

/** Rows of cells as a table with columns "0", "1", … and no labels. */
export function tableOf(rows) {
  const columns = rows[0].map((first, j) => {
    const [name, cells] = [String(j), rows.map((row) => row[j])];
    if (typeof first === 'number') return { kind: 'number', name, values: Float64Array.from(cells) };
    if (typeof first === 'boolean') return { kind: 'boolean', name, values: Uint8Array.from(cells) };
    const levels = [...new Set(cells)];
    return { kind: 'category', name, levels, codes: Uint16Array.from(cells, (cell) => levels.indexOf(cell)) };
  });
  return new Table(columns, rows.length);
}

/** The dense encoding of each row, straight from its definition. */
function encodePlainly(rows) {
  const encoders = rows[0].map((first, j) => {
    const cells = rows.map((row) => row[j]);
    const levels = [...new Set(cells)];
    if (typeof first === 'string')
      return (cell) => levels.map((level) => (level === cell ? Math.SQRT1_2 : 0));
    const [least, most] = [Math.min(...levels), Math.max(...levels)];
    return (cell) => (cell - least) / (most - least || 1) - 0.5;
  });
  return rows.map((row) => row.flatMap((cell, j) => encoders[j](cell)));
}

function packPlainly(row) {
  const words = sequence(Math.ceil(row.length / 32), () => 0);
  for (const [bit, cell] of row.entries()) words[Math.floor(bit / 32)] += cell * 2 ** (bit % 32);
  return words;
}

function same(actual, expected, label) {
  assert.is(actual.length, expected.length, `${label}: lengths differ`);
  const at = actual.findIndex((x, i) => x !== expected[i]);
  assert.is(at, -1, `${label}[${at}] is ${actual[at]}, expected ${expected[at]}`);
}

/** Every way to read `pool` gives exactly the plain encoding of `rows`. */
export function checkPool(pool, rows, layout = 'dense') {
  assert.equal([pool.rows, pool.layout], [rows.length, layout]);
  const expected = layout === 'bits' ? rows.map(packPlainly) : encodePlainly(rows);
  assert.is(pool.width, (layout === 'bits' ? rows : expected)[0].length);
  const Type = layout === 'bits' ? Uint32Array : Float32Array;
  const last = rows.length - 1;
  for (const [start, end] of [
    [0, rows.length],
    [Math.floor(last / 3), last],
    [last, rows.length],
  ]) {
    const want = Type.from([...expected.slice(start, end).flat(), 7]);
    const out = new Type(want.length).fill(7);
    pool.read(start, end - start, out);
    same(out, want, `read from ${start}`);
  }
  const ids = [last, 0, Math.min(1, last), last >> 1, last];
  const want = ids.flatMap((id) => expected[id]);
  same(pool.gather(ids).data, want, 'gather');
  same(pool.encode(ids.map((id) => rows[id])).data, want, 'encode lists');
  same(pool.encode(ids.map((id) => pool.row(id))).data, want, 'encode records');
  assert.is(pool.gather([]).rows, 0);
  assert.equal(
    pool.columns.map((column) => column.constant),
    rows[0].map((first, j) => rows.every((row) => row[j] === first)),
  );
}
