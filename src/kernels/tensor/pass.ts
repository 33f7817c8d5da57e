import { type CandidateSource, type Job, SCORE_TOLERANCE, type Shortlist } from '../engine.js';
import { lowerBound, TopList } from '../top-list.js';
import { LARGEST_TENSOR, LEAST_CHUNK, type Tile, unpack, unpackedWidth } from './candidates.js';
import { compute, download, type Tensor, type TensorDevice } from './device.js';
import type { Workshop } from './features.js';
import { fold, powerAbove, powerBelow, tabulate } from './operations.js';
import { makeScorer, type Scorer } from './scorer.js';

/** WGSL need not support infinities. Thresholds lie within ±HUGE, and a barred candidate scores BARRED. */
const HUGE = 1e38;
const BARRED = -2e38;
/** Room for this many of a job's largest intermediate covers all that are alive at once. */
const LIVE_TENSORS = 24;

/** Candidates on the device. */
type Batch = {
  /** stored columns × candidates */
  stored: Tensor;
  /** HUGE for each candidate, or BARRED where it is excluded or padding. */
  ceilings: Tensor;
  /** Each one's place in its chunk. */
  places: Tensor;
};

/** One job's way through the candidates: its constants on the device, and its lists so far. */
export class Pass {
  /** The most candidates in a chunk: a power of two. */
  readonly chunkRows: number;
  readonly #device: TensorDevice;
  readonly #source: CandidateSource;
  readonly #job: Job;
  readonly #scorer: Scorer;
  readonly #tops: TopList[];
  readonly #constants: Tensor[] = [];
  /** Chunks that go without the bounds after these have failed to prune, and the length of the next such pause. */
  #resting = 0;
  #pause = 1;

  constructor(device: TensorDevice, source: CandidateSource, job: Job, budget: number) {
    const { tf } = device;
    this.#device = device;
    this.#source = source;
    this.#job = job;
    this.#tops = Array.from(job.floors, (floor) => new TopList(job.keep, floor));
    let span = 1;
    const own = (make: () => Tensor) => this.#constants[this.#constants.push(compute(device, make)) - 1];
    const shop: Workshop = {
      tf,
      width: unpackedWidth(source),
      constant: (rows, columns, at) => own(() => tabulate(tf, rows, columns, at)),
      indices: (values) => own(() => tf.tensor1d(values, 'int32')),
      reserve(floats) {
        span = Math.max(span, floats);
      },
    };
    try {
      this.#scorer = makeScorer(shop, job);
    } catch (error) {
      this.dispose();
      throw error;
    }
    const free = budget / 4 - this.#constants.reduce((sum, tensor) => sum + tensor.size, 0);
    const live = LIVE_TENSORS + 2 * job.objectives.length;
    this.chunkRows = Math.max(LEAST_CHUNK, powerBelow(Math.min(LARGEST_TENSOR, free / live) / span));
  }

  /** Screens `size` candidates, a power of two, from `offset` in the tile. The first has the id `start`. */
  async screen(tile: Tile, offset: number, start: number, size: number): Promise<void> {
    const { tf } = this.#device;
    const held: Tensor[] = [];
    const hold = <T extends Tensor | Record<string, Tensor>>(call: () => T): T => {
      const result = compute(this.#device, call);
      held.push(...tf.tensor_util.getTensorsInContainer(result));
      return result;
    };
    const score = ({ stored, ceilings }: Batch, bound: boolean) =>
      this.#scorer
        .score({ x: unpack(tf, this.#source, stored), mostBits: tile.mostBits }, bound)
        .minimum(ceilings);
    try {
      let batch: Batch = hold(() => ({
        stored: tile.values.slice([0, offset], [-1, size]),
        ceilings: this.#ceilings(start, size),
        places: tf.range(0, size),
      }));
      if (this.#triesBounds()) {
        const alive = hold(() =>
          fold(tf, this.#reaching(score(batch, true), 2 * SCORE_TOLERANCE), tf.maximum),
        );
        const [count] = await download(
          this.#device,
          hold(() => alive.sum()),
        );
        const finished = Math.max(LEAST_CHUNK, powerAbove(count));
        this.#learn(count * 2 <= size);
        if (count === 0) return;
        if (finished < size) batch = hold(() => this.#survivors(batch, alive, finished));
      }
      const scores = hold(() => score(batch, false));
      const counts = await download(
        this.#device,
        hold(() => this.#reaching(scores, 0).sum(1)),
      );
      const most = Math.min(
        this.#job.keep,
        counts.reduce((a, b) => Math.max(a, b)),
      );
      if (most === 0) return;
      const best = hold(() => {
        const { values, indices } = tf.topk(scores, powerAbove(most));
        return tf.concat([values, batch.places.gather(indices)]);
      });
      this.#collect(await download(this.#device, best), start);
    } finally {
      tf.dispose(held);
    }
  }

  finish(): Shortlist[] {
    return this.#tops.map((top) => top.finish());
  }

  dispose(): void {
    this.#device.tf.dispose(this.#constants);
  }

  #ceilings(start: number, size: number): Tensor {
    const { tf } = this.#device;
    const { excluded } = this.#job;
    const barred = excluded.subarray(lowerBound(excluded, start), lowerBound(excluded, start + size));
    const real = this.#source.rows - start;
    if (barred.length === 0 && real >= size) return tf.fill([size], HUGE);
    const ceilings = new Float32Array(size).fill(BARRED).fill(HUGE, 0, real);
    for (const id of barred) ceilings[id - start] = BARRED;
    return tf.tensor1d(ceilings);
  }

  /** The bounds can prune only once every list has a threshold. */
  #triesBounds(): boolean {
    const job = this.#job;
    if (job.kind === 'thompson' || !job.prune || this.#tops.some((top) => top.threshold === -Infinity))
      return false;
    return this.#resting-- <= 0;
  }

  /** On a flat posterior the bounds are tried ever more seldom, so that they cost a small share of the pass. */
  #learn(pruned: boolean): void {
    this.#resting = pruned ? 0 : this.#pause;
    this.#pause = pruned ? 1 : 2 * this.#pause;
  }

  /** 1 where a score is within `tolerance` × (1 + |threshold|) of its list's threshold or above it, else 0. */
  #reaching(scores: Tensor, tolerance: number): Tensor {
    const { tf } = this.#device;
    const thresholds = this.#scorer.lists.map((list) => {
      const threshold = Math.max(-HUGE, Math.min(HUGE, this.#tops[list].threshold));
      return threshold - tolerance * (1 + Math.abs(threshold));
    });
    // A score that is NaN makes these NaN too, so that it is reported and not passed over.
    const zeros = scores.mul(0);
    return tf.where(
      scores.greaterEqual(tf.tensor2d(thresholds, [thresholds.length, 1])),
      zeros.add(1),
      zeros,
    );
  }

  /** The candidates that are alive, in order, and enough of the others to make `count`. */
  #survivors({ stored, ceilings, places }: Batch, alive: Tensor, count: number): Batch {
    const { tf } = this.#device;
    const { indices } = tf.topk(alive.mul(alive.size).sub(places), count);
    return {
      stored: stored.gather(indices, 1),
      ceilings: ceilings.gather(indices),
      places: places.gather(indices),
    };
  }

  /** `best` holds each list's top scores, and then their places. */
  #collect(best: Float32Array, start: number): void {
    const { lists } = this.#scorer;
    const length = best.length / 2 / lists.length;
    for (const [row, list] of lists.entries()) {
      const top = this.#tops[list];
      for (let at = row * length; at < (row + 1) * length && best[at] > -HUGE; at++) {
        top.add(start + best[best.length / 2 + at], best[at]);
      }
      // Sorting brings the threshold up to date.
      if (this.#job.keep <= this.chunkRows) top.finish();
    }
  }
}
