import { type BitMatrix, selectRows } from '../kernels/matrix.js';
import { badCell, checkId, checkSpan } from './cells.js';
import type { Cell } from './column.js';
import { fingerprintOf } from './fingerprint.js';
import { runLengths } from './grid-store.js';
import { allocate } from './limits.js';
import { packBlock, wordsFor } from './pack.js';
import { pointBlock } from './points.js';
import type { Point, Pool, PoolColumn } from './pool.js';
import { refuseFirst } from './ranges.js';
import { type Block, blockRows, type Store, scanAll } from './store.js';

const MUST = '0 or 1, since the kernel compares bit vectors';

const isBit = (raw: number) => raw === 0 || raw === 1;

/**
 * Packs a store whose values are all 0 or 1. For any other it returns nothing, or, when bits are `required`,
 * throws. A grid is packed as it is read.
 */
export async function openBitPool(
  store: Store,
  required: boolean,
  signal: AbortSignal | undefined,
): Promise<Pool | undefined> {
  const { fields, product } = store;
  const refuse = (id: number, name: string) => {
    if (required) throw badCell(id, name, store.row(id)[name], MUST);
    return undefined;
  };
  const text = fields.find((field) => field.kind === 'category');
  if (text) return refuse(0, text.name);
  if (product) {
    for (const [j, levels] of product.entries()) {
      const level = levels.findIndex((raw) => !isBit(raw));
      if (level >= 0) return refuse(level * runLengths(product)[j], fields[j].name);
    }
    return new BitPool(store, undefined, (j) => product[j].length === 1);
  }
  const packed = await packAll(store, required, signal);
  if (!packed) return undefined;
  const varying = varyingBits(packed);
  return new BitPool(store, packed, (j) => ((varying[j >>> 5] >>> (j & 31)) & 1) === 0);
}

async function packAll(
  store: Store,
  required: boolean,
  signal: AbortSignal | undefined,
): Promise<BitMatrix | undefined> {
  const { rows, fields } = store;
  const words = wordsFor(fields.length);
  let binary = true;
  const packInto = (data: Uint32Array) => (block: Block, first: number) => {
    binary &&= packBlock(block, fields.length, data.subarray(first * words));
    if (binary || !required) return;
    refuseFirst(
      store,
      block,
      first,
      (_, raw) => isBit(raw),
      () => MUST,
    );
  };
  // Most data that is not binary shows it at once, before room is made for all of it.
  const head = Math.min(rows, blockRows(fields.length));
  store.scan(0, head, packInto(new Uint32Array(head * words)));
  if (!binary) return undefined;
  const data = allocate(Uint32Array, rows * words);
  await scanAll(store, signal, packInto(data), () => !binary);
  return binary ? { rows, columns: words, data } : undefined;
}

/** A row whose bits are set where some row differs from the first. */
function varyingBits({ rows, columns, data }: BitMatrix): Uint32Array {
  const varying = new Uint32Array(columns);
  for (let i = 1, at = columns; i < rows; i++) {
    for (let k = 0; k < columns; k++) varying[k] |= data[at++] ^ data[k];
  }
  return varying;
}

class BitPool implements Pool {
  readonly layout = 'bits';
  readonly rows: number;
  readonly width: number;
  readonly columns: readonly PoolColumn[];
  readonly #store: Store;
  readonly #packed: BitMatrix | undefined;
  #fingerprint: string | undefined;

  constructor(store: Store, packed: BitMatrix | undefined, constant: (bit: number) => boolean) {
    this.#store = store;
    this.#packed = packed;
    this.rows = store.rows;
    this.width = store.fields.length;
    this.columns = store.fields.map(({ name, kind }, start) => {
      return { name, kind, start, size: 1, unit: 1, constant: constant(start) };
    });
  }

  read(start: number, count: number, out: Float32Array | Uint32Array): void {
    checkSpan(start, count, this.rows);
    const words = wordsFor(this.width);
    if (this.#packed) {
      out.set(this.#packed.data.subarray(start * words, (start + count) * words));
      return;
    }
    this.#store.scan(start, count, (block, first) => {
      packBlock(block, this.width, (out as Uint32Array).subarray((first - start) * words));
    });
  }

  gather(ids: ArrayLike<number>): BitMatrix {
    const rows = Array.from(ids, (id) => checkId(id, this.rows));
    return this.#packed ? selectRows(this.#packed, rows) : this.#matrix(this.#store.pick(rows));
  }

  encode(points: readonly Point[]): BitMatrix {
    return this.#matrix(pointBlock(this.#store, points, true));
  }

  row(id: number): Record<string, Cell> {
    return this.#store.row(checkId(id, this.rows));
  }

  fingerprint(): string {
    this.#fingerprint ??= fingerprintOf(this.#store, this.#packed?.data);
    return this.#fingerprint;
  }

  #matrix(block: Block): BitMatrix {
    const columns = wordsFor(this.width);
    const data = new Uint32Array(block.rows * columns);
    packBlock(block, this.width, data);
    return { rows: block.rows, columns, data };
  }
}
