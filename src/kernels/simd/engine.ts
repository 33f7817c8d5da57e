import { throwIfAborted } from '../../errors.js';
import type { CandidateSource, Control, Engine, EngineOptions, Job, Shortlist } from '../engine.js';
import { nextTurn } from '../pacing.js';
import { mergeShortlists } from '../top-list.js';
import { roundUp } from '../wasm.js';
import { Lane, type Pass, QUEUE_DEPTH } from './lane.js';
import { kernelModule } from './module.js';
import { planJob, STATE_BYTES } from './plan.js';
import type { Thread } from './threads.js';

/** Multiply-adds in a chunk: about a millisecond, which keeps the event loop turning. */
const CHUNK_WORK = 2 ** 24;
const CHUNK_BYTES = 2 ** 20;
/** A thread is started for each this many multiply-adds in a pass. */
const THREAD_WORK = 2 ** 26;
/** Multiply-adds for a candidate under a model of a few dozen observations. */
const SMALL_WORK = 1536;
/** What a thread costs before it holds a model. */
const THREAD_BYTES = 16 * 2 ** 20;
const MOST_MEMO_BYTES = 256 * 2 ** 20;

/**
 * The CPU engine: WebAssembly SIMD on the main thread and on worker threads. The main thread reads every
 * chunk, so a source of any size streams through a few shared slots.
 */
export class SimdEngine implements Engine {
  readonly name = 'simd';
  readonly #source: CandidateSource;
  readonly #options: EngineOptions;
  #pool: typeof import('./thread-pool.js') | undefined;
  /** Those of the latest pass. */
  #threads: Thread[] = [];
  #lane: Lane | undefined;
  #memos: Uint8Array[] = [];
  #lineage: string | undefined;

  constructor(source: CandidateSource, options: EngineOptions) {
    this.#source = source;
    this.#options = options;
  }

  /** How many of the latest pass's worker threads have started. */
  get workers(): number {
    return this.#threads.filter((thread) => thread.ready).length;
  }

  /** Starts the threads that even a small model would need on this pool, so that they boot while it is fitted. */
  async warmUp(): Promise<this> {
    const threads = await this.#borrow(SMALL_WORK, 0);
    this.#pool?.giveBack(threads);
    return this;
  }

  async screen(job: Job, control: Control = {}): Promise<Shortlist[]> {
    throwIfAborted(control.signal);
    const plan = planJob(job, this.#source);
    this.#threads = await this.#borrow(plan.work, plan.image.end);
    for (const [i, thread] of this.#threads.entries()) thread.lane = i + 1;
    const marks = job.floors.length * (this.#threads.length + 1);
    const reached = new Float32Array(new SharedArrayBuffer(4 * marks)).fill(-Infinity);
    const pass = { plan, excluded: job.excluded, memos: this.#memosFor(job), reached };
    this.#lane ??= new Lane(kernelModule());
    const parts = [];
    try {
      this.#lane.begin(pass, 0);
      await this.#feed(pass, this.#lane, control);
    } finally {
      parts.push(...(await Promise.all(this.#threads.map((thread) => thread.finish()))));
      this.#pool?.giveBack(this.#threads);
    }
    const failure = this.#threads.find((thread) => thread.failure)?.failure;
    if (failure) {
      await this.dispose();
      throw failure;
    }
    return mergeShortlists([this.#lane.finish(), ...parts.filter((lists) => lists !== undefined)], job.keep);
  }

  async dispose(): Promise<void> {
    [this.#lane, this.#lineage, this.#memos] = [undefined, undefined, []];
    await this.#pool?.stopIdle();
  }

  async #feed(pass: Pass, lane: Lane, { signal, onProgress }: Control): Promise<void> {
    const source = this.#source;
    const { tile, work, rowLength } = pass.plan;
    const size = roundUp(Math.min(CHUNK_WORK / work, CHUNK_BYTES / (4 * rowLength), source.rows), tile);
    const own = new Uint32Array(size * rowLength);
    let next = 0;
    const read = (slot: Uint32Array) => {
      const count = Math.min(size, source.rows - next);
      source.read(next, count, source.layout === 'bits' ? slot : new Float32Array(slot.buffer));
      next += count;
    };
    while (next < source.rows) {
      // Near the end threads get less ahead, so that all finish together.
      const depth = Math.min(QUEUE_DEPTH, 1 + (source.rows - next) / (size * (this.#threads.length + 1)));
      for (const thread of this.#threads) {
        while (thread.ready && thread.waiting + 1 <= depth && next < source.rows) {
          thread.send(pass, next, Math.min(size, source.rows - next), own.length, read);
        }
      }
      if (next < source.rows) {
        const start = next;
        read(own);
        lane.run(start, next - start, own);
      }
      onProgress?.(next);
      await nextTurn();
      throwIfAborted(signal);
    }
  }

  /** Borrows the threads that this work repays, and that a model of these bytes leaves memory for. */
  async #borrow(work: number, bytes: number): Promise<Thread[]> {
    const { threads, memoryLimit } = this.#options;
    const affordable = memoryLimit / 2 / (bytes + THREAD_BYTES);
    const count = Math.floor(Math.min(threads, affordable, (work * this.#source.rows) / THREAD_WORK)) - 1;
    if (count < 1) return [];
    this.#pool ??= await import('./thread-pool.js');
    return this.#pool.borrow(count);
  }

  #memosFor(job: Job): Uint8Array[] {
    if (job.kind === 'thompson') return [];
    if (job.lineage === this.#lineage) return this.#memos;
    const count = job.objectives.length;
    const budget = Math.min(MOST_MEMO_BYTES, this.#options.memoryLimit / 4) / count;
    const bytes = Math.min(this.#source.rows, Math.floor(budget / STATE_BYTES)) * STATE_BYTES;
    this.#lineage = job.lineage;
    this.#memos =
      this.#memos.length === count
        ? this.#memos.map((memo) => memo.fill(0))
        : Array.from({ length: count }, () => new Uint8Array(new SharedArrayBuffer(bytes)));
    return this.#memos;
  }
}
