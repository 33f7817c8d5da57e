import type { Region } from '../engine.js';
import type { Fields } from './layout.js';

/** Shaders may assume that there are no infinities. */
const LARGEST = 1e30;

/** Builds the `tables` buffer: everything small that a job holds. Each method gives the offset of what it adds. */
export class Tables {
  #words = new Uint32Array(1024);
  #length = 0;
  readonly #regions = new Map<Region, number>();

  get words(): Uint32Array<ArrayBuffer> {
    return this.#words.subarray(0, this.#length);
  }

  integers(values: ArrayLike<number>): number {
    const at = this.#length;
    this.#length += values.length;
    if (this.#length > this.#words.length) {
      const grown = new Uint32Array(2 * this.#length);
      grown.set(this.#words);
      this.#words = grown;
    }
    this.#words.set(values, at);
    return at;
  }

  floats(values: ArrayLike<number>): number {
    const finite = new Float32Array(values).map((value) => Math.max(-LARGEST, Math.min(LARGEST, value)));
    return this.integers(new Uint32Array(finite.buffer));
  }

  records<Names extends readonly string[]>(names: Names, records: readonly Fields<Names>[]): number {
    return this.integers(records.flatMap((record) => names.map((name: Names[number]) => record[name])));
  }

  /** A list of the regions' offsets. A region that recurs is stored once. */
  regions(regions: readonly Region[]): number {
    return this.integers(regions.map((region) => this.#regions.get(region) ?? this.#addRegion(region)));
  }

  #addRegion(region: Region): number {
    const { cuts, boxes } = region;
    const objectives = cuts.rows;
    const edges = new Uint32Array(boxes.length / 2).map((_, i) => {
      const lower = 2 * i - (i % objectives);
      return boxes[lower] | (boxes[lower + objectives] << 16);
    });
    const at = this.integers([cuts.columns, edges.length / objectives]);
    this.floats(cuts.data);
    this.integers(edges);
    this.#regions.set(region, at);
    return at;
  }
}
