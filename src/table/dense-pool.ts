import { BayescreenError, show } from '../errors.js';
import type { Matrix } from '../kernels/matrix.js';
import { badCell, checkId, checkSpan } from './cells.js';
import type { Cell } from './column.js';
import { fingerprintOf } from './fingerprint.js';
import { runLengths } from './grid-store.js';
import { allocate, grouped, MAX_BITS, MAX_DENSE_WIDTH } from './limits.js';
import { pointBlock, UNSEEN } from './points.js';
import type { Point, Pool, PoolColumn } from './pool.js';
import { findRanges, type Ranges } from './ranges.js';
import { type Block, type Field, type Lane, rawAt, type Store, stripRows } from './store.js';

type Floats = Float32Array | Float64Array;

/** A number x is encoded as (x × shrink − least) / range − ½. */
interface Scale {
  readonly shrink: number;
  readonly least: number;
  readonly range: number;
}

/** Points may lie this many ranges from the pool. Squared distances beyond it could overflow float32. */
const FARTHEST = 1e7;

/** Below this magnitude, the difference from any float64 is finite. Beyond it, values are halved first. */
const HUGE = 2 ** 969;

/** Fewer rows of a grid than this are not worth a call to copy them. */
const SHORTEST_PERIOD = 32;

/** Checks a store's values, and encodes them as floats when they are read. */
export async function openDensePool(store: Store, signal: AbortSignal | undefined): Promise<Pool> {
  checkWidth(store.fields);
  return new DensePool(store, await findRanges(store, signal));
}

class DensePool implements Pool {
  readonly layout = 'dense';
  readonly rows: number;
  readonly width: number;
  readonly columns: readonly PoolColumn[];
  readonly #store: Store;
  readonly #scales: readonly Scale[];
  #fingerprint: string | undefined;

  constructor(store: Store, { least, most }: Ranges) {
    this.#store = store;
    this.#scales = store.fields.map((_, j) => scaleOf(least[j], most[j]));
    let width = 0;
    this.columns = store.fields.map((field, j) => {
      const { name, kind } = field;
      const [start, size] = [width, sizeOf(field)];
      const constant = least[j] === most[j];
      const unit = kind !== 'number' || constant ? 1 : Math.min(most[j] - least[j], Number.MAX_VALUE);
      width += size;
      return { name, kind, start, size, unit, constant };
    });
    this.rows = store.rows;
    this.width = width;
  }

  read(start: number, count: number, out: Float32Array | Uint32Array): void {
    checkSpan(start, count, this.rows);
    const floats = out as Float32Array;
    const { product } = this.#store;
    if (product) this.#readProduct(product, start, count, floats);
    else this.#readStored(start, count, floats);
  }

  gather(ids: ArrayLike<number>): Matrix {
    return this.#matrix(this.#store.pick(Array.from(ids, (id) => checkId(id, this.rows))));
  }

  encode(points: readonly Point[]): Matrix {
    const block = pointBlock(this.#store, points, false);
    const matrix = this.#matrix(block);
    const overflow = matrix.data.findIndex((x) => !(Math.abs(x) <= FARTHEST));
    if (overflow < 0) return matrix;
    const row = Math.floor(overflow / this.width);
    const j = this.columns.findIndex((column) => column.start === overflow % this.width);
    const value = rawAt(block.lanes()[j], row);
    throw badCell(row, this.columns[j].name, value, "nearer to the candidates' range", 'points');
  }

  row(id: number): Record<string, Cell> {
    return this.#store.row(checkId(id, this.rows));
  }

  fingerprint(): string {
    this.#fingerprint ??= fingerprintOf(this.#store);
    return this.#fingerprint;
  }

  #readStored(start: number, count: number, out: Float32Array): void {
    this.#store.scan(start, count, (block, first) => this.#write(block, out, first - start));
  }

  #matrix(block: Block): Matrix {
    const data = allocate(Float64Array, block.rows * this.width);
    this.#write(block, data, 0);
    return { rows: block.rows, columns: this.width, data };
  }

  /** Encodes a block into the rows of `out` from `row`. */
  #write(block: Block, out: Floats, row: number): void {
    const { columns, width } = this;
    const lanes = block.lanes();
    const strip = stripRows(width);
    for (let from = 0; from < block.rows; from += strip) {
      const count = Math.min(strip, block.rows - from);
      const top = (row + from) * width;
      if (width > columns.length) out.fill(0, top, top + count * width);
      for (let j = 0; j < columns.length; j++) {
        const at = top + columns[j].start;
        if (columns[j].kind === 'category') writeLevels(lanes[j], from, count, out, at, width);
        else writeNumbers(lanes[j], from, count, this.#scales[j], out, at, width);
      }
    }
  }

  /**
   * A grid's last columns repeat every `period` rows. So only the first period is encoded: each later one is
   * a copy of the one before, with the few leading columns that moved on written over it.
   */
  #readProduct(product: readonly Float64Array[], start: number, count: number, out: Float32Array): void {
    const { columns, width } = this;
    const runs = runLengths(product);
    const lastLeading = runs.findLastIndex((run) => run >= SHORTEST_PERIOD);
    const period = lastLeading < 0 ? count : runs[lastLeading];
    this.#readStored(start, Math.min(period, count), out);
    for (let i = period, rows = 0; i < count; i += rows) {
      const id = start + i;
      rows = Math.min(count - i, period - (id % period));
      out.copyWithin(i * width, (i - period) * width, (i - period + rows) * width);
      for (let j = lastLeading; j >= 0; j--) {
        const level = Math.floor(id / runs[j]) % product[j].length;
        const at = i * width + columns[j].start;
        if (columns[j].kind === 'category') {
          paint(0, rows, out, at + (level || product[j].length) - 1, width);
          paint(Math.SQRT1_2, rows, out, at + level, width);
        } else {
          const { shrink, least, range } = this.#scales[j];
          paint(scaled(product[j][level], shrink, least, range), rows, out, at, width);
        }
        if (level > 0) break;
      }
    }
  }
}

function sizeOf({ kind, levels }: Field): number {
  return kind === 'category' ? levels.length : 1;
}

function checkWidth(fields: readonly Field[]): void {
  const width = fields.reduce((sum, field) => sum + sizeOf(field), 0);
  if (width <= MAX_DENSE_WIDTH) return;
  const widest = fields.reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
  const hint =
    sizeOf(widest) > 1
      ? `A category takes one for each level, and the widest, ${show(widest.name)}, has ` +
        `${grouped(sizeOf(widest))}: leave it out, or describe it with numbers.`
      : `Only bit vectors may be wider, up to ${grouped(MAX_BITS)}.`;
  throw new BayescreenError(
    'LIMIT_EXCEEDED',
    `The candidates need ${grouped(width)} encoded columns, and the limit is ${grouped(MAX_DENSE_WIDTH)}. ${hint}`,
  );
}

function scaleOf(least: number, most: number): Scale {
  const shrink = Math.max(-least, most) < HUGE ? 1 : 0.5;
  return { shrink, least: least * shrink, range: most * shrink - least * shrink || shrink };
}

function scaled(x: number, shrink: number, least: number, range: number): number {
  return (x * shrink - least) / range - 0.5;
}

function writeNumbers(
  { values, offset, stride }: Lane,
  from: number,
  count: number,
  { shrink, least, range }: Scale,
  out: Floats,
  start: number,
  width: number,
): void {
  let i = 0;
  let at = offset + from * stride;
  let to = start;
  // Four at a time, because V8 repeats its checks of both arrays on every turn of a loop.
  for (; i + 4 <= count; i += 4, at += 4 * stride, to += 4 * width) {
    const a = values[at];
    const b = values[at + stride];
    const c = values[at + 2 * stride];
    const d = values[at + 3 * stride];
    out[to] = scaled(a, shrink, least, range);
    out[to + width] = scaled(b, shrink, least, range);
    out[to + 2 * width] = scaled(c, shrink, least, range);
    out[to + 3 * width] = scaled(d, shrink, least, range);
  }
  for (; i < count; i++, at += stride, to += width) out[to] = scaled(values[at], shrink, least, range);
}

function paint(value: number, count: number, out: Float32Array, start: number, width: number): void {
  for (let i = 0, to = start; i < count; i++, to += width) out[to] = value;
}

function writeLevels(
  lane: Lane,
  from: number,
  count: number,
  out: Floats,
  start: number,
  width: number,
): void {
  const { values, offset, stride } = lane;
  for (let i = 0, at = offset + from * stride, to = start; i < count; i++, at += stride, to += width) {
    const code = values[at] | 0;
    if (code !== UNSEEN) out[to + code] = Math.SQRT1_2;
  }
}
