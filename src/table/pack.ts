import type { Block, Lane } from './store.js';

const LITTLE_ENDIAN = true;

/** The 32-bit words in a row of `bits` bits. */
export function wordsFor(bits: number): number {
  return Math.ceil(bits / 32);
}

/**
 * Packs a block of `width` fields into the front of `out`, with spare bits zero.
 * Returns whether every value was 0 or 1; if not, `out` means nothing.
 */
export function packBlock(block: Block, width: number, out: Uint32Array): boolean {
  if (block.bytes) return packBytes(block.bytes, block.rows, width, out);
  const words = wordsFor(width);
  out.fill(0, 0, block.rows * words);
  return block.lanes().every((lane, bit) => packLane(lane, block.rows, bit, words, out));
}

function packLane(lane: Lane, rows: number, bit: number, words: number, out: Uint32Array): boolean {
  const { values, offset, stride } = lane;
  for (let i = 0, at = offset, to = bit >>> 5; i < rows; i++, at += stride, to += words) {
    const value = values[at] & 1;
    if (value !== values[at]) return false;
    out[to] |= value << (bit & 31);
  }
  return true;
}

function packBytes(bytes: Uint8Array, rows: number, width: number, out: Uint32Array): boolean {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let seen = 0;
  for (let i = 0, at = 0, to = 0; i < rows; i++) {
    for (let left = width; left > 0; left -= 32) {
      const bits = Math.min(left, 32);
      let word = 0;
      let bit = 0;
      for (; bit + 4 <= bits; bit += 4, at += 4) {
        const four = view.getInt32(at, LITTLE_ENDIAN);
        seen |= four;
        // The product moves bits 0, 8, 16 and 24 to bits 28 to 31.
        word |= (Math.imul(four, 0x10204080) >>> 28) << bit;
      }
      for (; bit < bits; bit++, at++) {
        seen |= bytes[at];
        word |= bytes[at] << bit;
      }
      out[to++] = word;
    }
  }
  return (seen & ~0x01010101) === 0;
}
