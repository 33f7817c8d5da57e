import type { CandidateSource } from '../kernels/engine.js';
import { checkSpan } from '../table/cells.js';
import { wordsFor } from '../table/pack.js';

/** Prime, so that stripes do not fall in step with a grid's columns. */
const LONGEST_STRIPE = 16381;
const FEWEST_STRIPES = 16;

/**
 * One of `count` parts of a pool. Stripes of rows are dealt out in turn, because promising candidates cost more to
 * score and lie together: runs of rows would keep one worker busy after the others. A shard numbers its rows from 0
 * in the pool's order, so ties break as they do in the pool. `count` is at most the pool's rows.
 */
export class Shard {
  readonly rows: number;
  readonly #total: number;
  readonly #index: number;
  readonly #count: number;
  readonly #stripe: number;

  constructor(total: number, index: number, count: number) {
    const stripe = Math.max(1, Math.min(LONGEST_STRIPE, Math.floor(total / count / FEWEST_STRIPES)));
    const rounds = Math.floor(total / (stripe * count));
    const rest = total - (rounds * count + index) * stripe;
    this.rows = rounds * stripe + Math.max(0, Math.min(stripe, rest));
    this.#total = total;
    this.#index = index;
    this.#count = count;
    this.#stripe = stripe;
  }

  holds(id: number): boolean {
    return id < this.#total && Math.floor(id / this.#stripe) % this.#count === this.#index;
  }

  /** The pool's id for one of the shard's rows. */
  idOf(row: number): number {
    const stripe = this.#stripe;
    return (Math.floor(row / stripe) * this.#count + this.#index) * stripe + (row % stripe);
  }

  /** The shard's rows for those of the pool's ids that it holds. */
  rowsOf(ids: Uint32Array): Uint32Array {
    const stripe = this.#stripe;
    return ids
      .filter((id) => this.holds(id))
      .map((id) => Math.floor(id / (stripe * this.#count)) * stripe + (id % stripe));
  }

  /** The shard's rows of a pool. Nothing is copied. */
  of(pool: CandidateSource): CandidateSource {
    const { layout, width } = pool;
    const rowLength = layout === 'bits' ? wordsFor(width) : width;
    const read: CandidateSource['read'] = (start, count, out) => {
      checkSpan(start, count, this.rows);
      for (let done = 0, run = 0; done < count; done += run) {
        run = Math.min(count - done, this.#stripe - ((start + done) % this.#stripe));
        pool.read(this.idOf(start + done), run, out.subarray(done * rowLength));
      }
    };
    return { rows: this.rows, layout, width, read };
  }
}
