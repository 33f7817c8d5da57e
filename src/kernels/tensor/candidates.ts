import type { CandidateSource } from '../engine.js';
import { compute, type Tensor, type TensorDevice, type Tf } from './device.js';
import { powerAbove, powerBelow, tabulate } from './operations.js';

/** The fewest candidates in a tensor. Below this the WebGPU backend compiles shaders for each length. */
export const LEAST_CHUNK = 128;
const LARGEST_TILE = 2 ** 16;
/** The most floats in one tensor: a quarter of WebGPU's default limit on a binding. */
export const LARGEST_TENSOR = 2 ** 23;
/** The WebGPU backend passes integers through float32, so bits are held this many to a float. */
const BITS_A_FLOAT = 16;

export interface Tile {
  /** stored columns × tileRows, padded with zeros */
  readonly values: Tensor;
  /** The most bits that one of its candidates has set. */
  readonly mostBits: number;
}

/** The number of rows that `unpack` gives. */
export function unpackedWidth({ layout, width }: CandidateSource): number {
  return layout === 'bits' ? 32 * Math.ceil(width / 32) : width;
}

/** Stored columns as numbers: bits become 0 and 1. */
export function unpack(tf: Tf, { layout }: CandidateSource, stored: Tensor): Tensor {
  if (layout === 'dense') return stored;
  return tf.tidy(() => {
    const [columns, count] = stored.shape;
    const shifts = tabulate(tf, BITS_A_FLOAT, 1, (bit) => 2 ** -(bit + 1));
    const halves = stored.reshape([columns, 1, count]).mul(shifts);
    return halves
      .sub(halves.floor())
      .mul(2)
      .floor()
      .reshape([columns * BITS_A_FLOAT, count]);
  });
}

/** The candidates in tiles. Those that fit in the budget stay on the device, and the rest are sent each time. */
export class Candidates {
  /** A power of two. */
  readonly tileRows: number;
  readonly #device: TensorDevice;
  readonly #source: CandidateSource;
  readonly #columns: number;
  readonly #capacity: number;
  readonly #resident = new Map<number, Tile>();

  constructor(device: TensorDevice, source: CandidateSource, budget: number) {
    this.#device = device;
    this.#source = source;
    this.#columns = unpackedWidth(source) / (source.layout === 'bits' ? BITS_A_FLOAT : 1);
    const most = powerBelow(Math.min(LARGEST_TENSOR, budget / 4 / 8) / this.#columns);
    this.tileRows = Math.max(LEAST_CHUNK, Math.min(LARGEST_TILE, powerAbove(source.rows), most));
    // A tile on its way in takes the room of two.
    this.#capacity = Math.floor(budget / (4 * this.#columns * this.tileRows)) - 2;
  }

  /** Lends the tile that begins at row `start`. */
  async lend(start: number, use: (tile: Tile) => Promise<void>): Promise<void> {
    const tile = this.#resident.get(start) ?? this.#load(start);
    if (this.#resident.size < this.#capacity) this.#resident.set(start, tile);
    try {
      await use(tile);
    } finally {
      if (!this.#resident.has(start)) tile.values.dispose();
    }
  }

  dispose(): void {
    for (const tile of this.#resident.values()) tile.values.dispose();
    this.#resident.clear();
  }

  #load(start: number): Tile {
    const [source, columns, { tileRows }] = [this.#source, this.#columns, this];
    const count = Math.min(tileRows, source.rows - start);
    const bits = source.layout === 'bits';
    const read = bits ? new Uint32Array((count * columns) / 2) : new Float32Array(count * columns);
    source.read(start, count, read);
    const rows = bits ? new Uint16Array(read.buffer) : read;
    const values = new Float32Array(columns * tileRows);
    let mostBits = 0;
    for (let i = 0; i < count; i++) {
      let set = 0;
      for (let j = 0; j < columns; j++) {
        const value = rows[i * columns + j];
        values[j * tileRows + i] = value;
        if (bits) for (let rest = value; rest; rest &= rest - 1) set++;
      }
      mostBits = Math.max(mostBits, set);
    }
    return {
      values: compute(this.#device, () => this.#device.tf.tensor(values, [columns, tileRows])),
      mostBits,
    };
  }
}
