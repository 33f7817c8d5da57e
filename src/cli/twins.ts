// Rows whose modelled cells are all equal are one candidate.
import { type Lane, rawAt, type Store, scanAll } from '../table/store.js';
import type { Table } from '../table/table.js';
import { tableStore } from '../table/table-store.js';

/** Slots in the filter that spares nearly every row an exact comparison. */
const SLOTS = 2 ** 20;

export class Twins {
  readonly #store: Store;

  constructor(candidates: Table) {
    this.#store = tableStore(candidates);
  }

  /** The first of each group of equal rows among `ids`, in order. */
  distinct(ids: readonly number[]): number[] {
    const lanes = this.#store.pick(ids).lanes();
    const seen = new Set<string>();
    return ids.filter((_, i) => seen.size < seen.add(keyOf(lanes, i)).size);
  }

  /** The other rows that equal one of `ids`. It takes one pass, and no memory for rows that equal none. */
  async of(ids: readonly number[]): Promise<number[]> {
    if (ids.length === 0) return [];
    const lanes = this.#store.pick(ids).lanes();
    const [own, keys] = [new Set(ids), new Set(ids.map((_, i) => keyOf(lanes, i)))];
    const filter = new Uint8Array(SLOTS);
    for (const slot of slotsOf(lanes, ids.length)) filter[slot] = 1;
    const twins: number[] = [];
    await scanAll(this.#store, undefined, (block, first) => {
      const lanes = block.lanes();
      const slots = slotsOf(lanes, block.rows);
      for (let i = 0; i < block.rows; i++) {
        if (filter[slots[i]] && !own.has(first + i) && keys.has(keyOf(lanes, i))) twins.push(first + i);
      }
    });
    return twins;
  }
}

function keyOf(lanes: readonly Lane[], i: number): string {
  return lanes.map((lane) => rawAt(lane, i)).join();
}

const number = new Float64Array(1);
const words = new Int32Array(number.buffer);

function slotsOf(lanes: readonly Lane[], rows: number): Int32Array {
  const hashes = new Int32Array(rows);
  for (const { values, offset, stride } of lanes) {
    for (let i = 0; i < rows; i++) {
      // Adding zero makes −0 the same as 0.
      number[0] = values[offset + i * stride] + 0;
      const mixed = Math.imul(Math.imul(hashes[i] ^ words[0], 0x85ebca6b) ^ words[1], 0x9e3779b1);
      hashes[i] = mixed ^ (mixed >>> 15);
    }
  }
  for (let i = 0; i < rows; i++) hashes[i] = (Math.imul(hashes[i], 0x85ebca6b) >>> 12) % SLOTS;
  return hashes;
}
