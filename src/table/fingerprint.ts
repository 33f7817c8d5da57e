import { packBlock, wordsFor } from './pack.js';
import { blockRows, type Field, type Lane, type Store, stripRows } from './store.js';

/*
 * Saved state holds a fingerprint, so nothing here may change its value.
 *
 * A digest absorbs pairs of 32-bit words into 64 bits of state. A number is the two halves of its float64
 * (−0 as 0, a boolean as 0 or 1), and a text is the digest of its length and UTF-16 code units. A pool's
 * digest takes its rows and columns, its form, and then
 *
 * - for values: the digest of each column's values, from the top;
 * - for bits, which are more than 64 columns of nothing but 0 and 1: each packed word, row by row;
 * - for a grid: the count and the digest of each column's levels.
 */
const FORM = { values: 1, bits: 2, grid: 3 };
const MOST_UNPACKED_COLUMNS = 64;

const float = new DataView(new ArrayBuffer(8));

class Digest {
  readonly state = Int32Array.of(0x243f6a88, 0x13198a2e);

  /** One-to-one in the state and in the pair, so a single changed number always shows. */
  add(high: number, low: number): void {
    const { state } = this;
    const a = scramble(state[0] ^ high);
    const b = scramble(state[1] ^ low);
    state[0] = a + b;
    state[1] = a + 2 * b;
  }

  addDigest({ state }: Digest): void {
    this.add(state[0], state[1]);
  }

  addLane({ values, offset, stride }: Lane, from: number, count: number, levels: readonly Digest[]): void {
    for (let i = 0, at = offset + from * stride; i < count; i++, at += stride) {
      if (levels.length > 0) {
        this.addDigest(levels[values[at]]);
      } else {
        float.setFloat64(0, values[at] + 0, true);
        this.add(float.getInt32(4, true), float.getInt32(0, true));
      }
    }
  }

  addWords(words: Uint32Array, count: number): void {
    for (let i = 0; i < count; i++) this.add(words[i] | 0, 0);
  }

  hex(): string {
    return Array.from(this.state, (word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
  }
}

/** MurmurHash3's final mix, a permutation of 32-bit words, plus a constant so that 0 is no fixed point. */
function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return ((twice ^ (twice >>> 16)) + 0x3c6ef372) | 0;
}

/** 16 hexadecimal digits for a checked store's values. `packed` is its rows as bits, if they are at hand. */
export function fingerprintOf(store: Store, packed?: Uint32Array): string {
  if (store.product) return gridDigest(store, store.product).hex();
  const wide =
    store.fields.length > MOST_UNPACKED_COLUMNS && store.fields.every((field) => field.kind !== 'category');
  return ((wide ? bitsDigest(store, packed) : undefined) ?? valuesDigest(store)).hex();
}

function begin({ rows, fields }: Store, form: number): Digest {
  const digest = new Digest();
  digest.add(rows, fields.length);
  digest.add(form, 0);
  return digest;
}

function levelDigests({ levels }: Field): Digest[] {
  return levels.map((text) => {
    const digest = new Digest();
    digest.add(text.length, 0);
    for (let i = 0; i < text.length; i++) digest.add(text.charCodeAt(i), 0);
    return digest;
  });
}

function valuesDigest(store: Store): Digest {
  const levels = store.fields.map(levelDigests);
  const columns = store.fields.map(() => new Digest());
  const strip = stripRows(columns.length);
  store.scan(0, store.rows, (block) => {
    const lanes = block.lanes();
    for (let from = 0; from < block.rows; from += strip) {
      const count = Math.min(strip, block.rows - from);
      for (let j = 0; j < lanes.length; j++) columns[j].addLane(lanes[j], from, count, levels[j]);
    }
  });
  const digest = begin(store, FORM.values);
  for (const column of columns) digest.addDigest(column);
  return digest;
}

/** Nothing, when a value is neither 0 nor 1. */
function bitsDigest(store: Store, packed: Uint32Array | undefined): Digest | undefined {
  const digest = begin(store, FORM.bits);
  if (packed) {
    digest.addWords(packed, packed.length);
    return digest;
  }
  const width = store.fields.length;
  const step = blockRows(width);
  const words = new Uint32Array(step * wordsFor(width));
  let binary = true;
  for (let start = 0; start < store.rows && binary; start += step) {
    store.scan(start, Math.min(step, store.rows - start), (block) => {
      binary &&= packBlock(block, width, words);
      digest.addWords(words, block.rows * wordsFor(width));
    });
  }
  return binary ? digest : undefined;
}

function gridDigest(store: Store, product: readonly Float64Array[]): Digest {
  const digest = begin(store, FORM.grid);
  for (const [j, values] of product.entries()) {
    const column = new Digest();
    column.addLane({ values, offset: 0, stride: 1 }, 0, values.length, levelDigests(store.fields[j]));
    digest.add(values.length, 0);
    digest.addDigest(column);
  }
  return digest;
}
