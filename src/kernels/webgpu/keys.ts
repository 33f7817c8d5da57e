import type { Shortlist } from '../engine.js';

// The host's side of the keys in wgsl/lists.ts.
const SIGN = 0x80000000;
const float = new Float32Array(1);
const bits = new Uint32Array(float.buffer);

/** The key of the least float32 that is not below `floor`. */
export function floorKey(floor: number): number {
  if (floor === -Infinity) return 0;
  float[0] = floor;
  const key = (bits[0] > SIGN ? ~bits[0] : bits[0] | SIGN) >>> 0;
  return float[0] < floor ? key + 1 : key;
}

/** Sorts and decodes a list's entries, which are pairs of a key and an inverted id. */
export function shortlistOf(entries: Uint32Array): Shortlist {
  const order = new Uint32Array(entries.length / 2).map((_, i) => 2 * i);
  order.sort((a, b) => entries[b] - entries[a] || entries[b + 1] - entries[a + 1]);
  const scores = order.map((at) => (entries[at] >= SIGN ? entries[at] ^ SIGN : ~entries[at]));
  return { ids: order.map((at) => ~entries[at + 1]), scores: new Float32Array(scores.buffer) };
}
