import type { Shortlist } from '../engine.js';
import { lowerBound, TopList } from '../top-list.js';
import { Machine, roundUp } from '../wasm.js';
import type { Kernels } from './module.js';
import { PANEL } from './packing.js';
import { type HeadPlan, type ImprovementPlan, type Plan, STATE_BYTES } from './plan.js';

/** What every lane needs for one pass. */
export interface Pass {
  readonly plan: Plan;
  readonly excluded: Uint32Array;
  /** For each objective, the states of the first candidates, kept between the passes of a lineage. */
  readonly memos: readonly Uint8Array[];
  /**
   * Lists × lanes: the score that a lane's share of a full list has reached. The least of these is a threshold for
   * all, as good as one lane would have alone. A stale value only lowers it.
   */
  readonly reached: Float32Array;
}

/** Chunks that a thread may have waiting. The main thread refills them between chunks of its own. */
export const QUEUE_DEPTH = 4;

/** A bound can fall below the score that it bounds by rounding, so the kernels get this much leeway. */
const LEEWAY = 2e-5;

function eased(threshold: number): number {
  return Number.isFinite(threshold) ? threshold - LEEWAY * (1 + Math.abs(threshold)) : threshold;
}

/** One thread's share of a pass: it takes chunks in any order, and keeps its own lists. */
export class Lane {
  readonly #machine: Machine<Kernels>;
  readonly #kernels: Kernels;
  #pass!: Pass;
  #index = 0;
  #lists: TopList[] = [];
  #open!: Uint32Array;
  #bytes!: Uint8Array;
  #words!: Uint32Array;
  #floats!: Float32Array;

  constructor(module: WebAssembly.Module) {
    this.#machine = new Machine(module);
    this.#kernels = this.#machine.kernels;
  }

  begin(pass: Pass, index: number): void {
    const { image, floors, keep } = pass.plan;
    this.#machine.reserve(image.end);
    const { buffer } = this.#machine;
    [this.#bytes, this.#words, this.#floats] = [
      new Uint8Array(buffer),
      new Uint32Array(buffer),
      new Float32Array(buffer),
    ];
    for (const { at, from, to } of image.parts) this.#bytes.set(image.bytes.subarray(from, to), at);
    this.#open = new Uint32Array(pass.plan.tile);
    this.#pass = pass;
    this.#index = index;
    this.#lists = Array.from(floors, (floor) => new TopList(keep, floor));
  }

  /** Screens `count` candidates from `start`, whose rows are at the front of `rows`, as raw words. */
  run(start: number, count: number, rows: Uint32Array): void {
    const { plan } = this.#pass;
    const { tile, rowLength, input } = plan;
    for (let done = 0; done < count; done += tile) {
      const size = Math.min(tile, count - done);
      const padded = roundUp(size, 4);
      this.#words.set(rows.subarray(done * rowLength, (done + size) * rowLength), input / 4);
      this.#words.fill(0, input / 4 + size * rowLength, input / 4 + padded * rowLength);
      for (const head of plan.heads) this.#buildHead(head, padded);
      if (plan.kind === 'thompson') this.#rankDraws(plan.offsets, start + done, size);
      else this.#rankStages(plan, start + done, size);
    }
  }

  finish(): Shortlist[] {
    return this.#lists.map((list) => list.finish());
  }

  #buildHead(
    { blocks, phi, stride, records, panels, vectors, head, headStride }: HeadPlan,
    count: number,
  ): void {
    const kernels = this.#kernels;
    const { input, rowLength, scratch } = this.#pass.plan;
    for (const { kernel, shape, size, offset, table, extra, factor } of blocks) {
      const width = Math.ceil(size / PANEL);
      const out = phi + offset * 4;
      if (kernel === 'dense') {
        kernels.denseFeatures(shape, input, count, rowLength, extra, scratch, table, width, out, stride);
      } else if (kernel === 'bits') {
        kernels.bitFeatures(
          shape,
          input,
          count,
          rowLength,
          factor,
          scratch,
          table,
          extra,
          width,
          out,
          stride,
        );
      } else {
        kernels.sparseFeatures(
          +(kernel === 'minhash'),
          input,
          count,
          rowLength,
          scratch,
          table,
          width,
          out,
          stride,
        );
      }
      kernels.clearPadding(out, count, stride, size * 4, width * PANEL * 4);
    }
    kernels.multiply(phi, count, stride, records, panels, head, headStride);
    for (const [i, vector] of vectors.entries()) {
      kernels.multiplyVector(phi, count, stride, vector, head + (panels * PANEL + i) * 4, headStride);
    }
  }

  /** Writes the tile's positions that are not excluded, and returns their count. */
  #listOpen(start: number, size: number, out: Uint32Array, at: number): number {
    const { excluded } = this.#pass;
    let next = lowerBound(excluded, start);
    let count = 0;
    for (let i = 0; i < size; i++) {
      if (next < excluded.length && excluded[next] === start + i) next++;
      else out[at + count++] = i;
    }
    return count;
  }

  #rankDraws(offsets: readonly Float64Array[], start: number, size: number): void {
    const { heads } = this.#pass.plan;
    const floats = this.#floats;
    const open = this.#open;
    const count = this.#listOpen(start, size, open, 0);
    for (let s = 0; s < this.#lists.length; s++) {
      const list = this.#lists[s];
      const first = (heads[0].head >> 2) + s;
      const step = heads[0].headStride >> 2;
      const offset = offsets[0][s];
      // The least of the objectives is at most the first, which settles nearly every candidate.
      let bar = eased(list.threshold) - offset;
      for (let i = 0; i < count; i++) {
        if (floats[first + open[i] * step] < bar) continue;
        let least = Infinity;
        for (let o = 0; o < heads.length; o++) {
          least = Math.min(
            least,
            floats[(heads[o].head + open[i] * heads[o].headStride) / 4 + s] + offsets[o][s],
          );
        }
        list.add(start + open[i], Math.fround(least));
        bar = eased(list.threshold) - offset;
      }
    }
  }

  /** Publishes how far this lane's list s has come, and returns the best threshold known for it. */
  #threshold(s: number): number {
    const { reached, plan } = this.#pass;
    const lanes = reached.length / this.#lists.length;
    reached[s * lanes + this.#index] = this.#lists[s].reachedBy(Math.ceil(plan.keep / lanes));
    let least = Infinity;
    for (let lane = 0; lane < lanes; lane++) least = Math.min(least, reached[s * lanes + lane]);
    return Math.max(this.#lists[s].threshold, least);
  }

  #rankStages(plan: Plan & ImprovementPlan, start: number, size: number): void {
    const { heads, reductions, scoring, list, due } = plan;
    const kernels = this.#kernels;
    const lists = this.#lists;
    for (let s = 0; s < lists.length; s++) this.#floats[plan.thresholds / 4 + s] = eased(this.#threshold(s));
    const memos = this.#pass.memos.map((memo) =>
      memo.subarray(start * STATE_BYTES, (start + size) * STATE_BYTES),
    );
    for (const [o, { states, norms, needsNorms }] of reductions.entries()) {
      this.#bytes.fill(0, states, states + size * STATE_BYTES).set(memos[o], states);
      if (needsNorms) kernels.squaredNorms(heads[o].phi, roundUp(size, 4), heads[o].stride, norms);
    }
    let count = this.#listOpen(start, size, this.#words, list / 4);
    const reduce = (o: number, from: number, to: number) => {
      const { records, squaredErrors, states } = reductions[o];
      kernels.reduce(
        heads[o].phi,
        heads[o].stride,
        list,
        count,
        due,
        records,
        squaredErrors,
        from,
        to,
        states,
      );
    };

    const depth = Math.max(...reductions.map(({ levels }) => levels.length));
    for (let level = 0; level < depth && count > 0; level++) {
      if (plan.prune) count = kernels.score(scoring, list, count, 0);
      for (const [o, { levels }] of reductions.entries()) {
        if (level < levels.length) reduce(o, level && levels[level - 1], levels[level]);
      }
    }
    // A partly filled panel gains rows in a later job, so it stays out of the memo.
    for (const [o, { states, levels, panels }] of reductions.entries()) {
      memos[o].set(this.#bytes.subarray(states, states + memos[o].length));
      reduce(o, levels[levels.length - 1], panels);
    }

    count = kernels.score(scoring, list, count, 1);
    for (let i = 0, at = plan.scores / 4; i < count; i++) {
      const id = start + this.#words[list / 4 + i];
      for (let s = 0; s < lists.length; s++, at++) {
        if (plan.floors[s] < Infinity) lists[s].add(id, this.#floats[at]);
      }
    }
  }
}
