import { Worker } from 'node:worker_threads';
import { BayescreenError, messageOf } from '../../errors.js';
import type { Shortlist } from '../engine.js';
import { type Pass, QUEUE_DEPTH } from './lane.js';

export type Order =
  | { kind: 'begin'; pass: Pass; lane: number; slots: readonly Uint32Array[]; finished: Int32Array }
  | { kind: 'chunk'; start: number; count: number; slot: number }
  | { kind: 'finish' };

export type Reply = 'ready' | Shortlist[];

/** A worker thread with a lane, and the shared slots through which it gets its chunks. */
export class Thread {
  /** False until the thread has started, so a short pass never waits for one. */
  ready = false;
  /** Its place among the lanes of the next pass. */
  lane = 0;
  failure: BayescreenError | undefined;
  readonly #worker: Worker;
  readonly #finished = new Int32Array(new SharedArrayBuffer(4));
  #slots: Uint32Array[] = [];
  #sent = 0;
  #pass: Pass | undefined;
  #settle: ((lists: Shortlist[] | undefined) => void) | undefined;

  constructor(module: WebAssembly.Module) {
    // The host's own flags, such as --input-type or a loader, must not reach the thread.
    this.#worker = new Worker(new URL('./worker.js', import.meta.url), { workerData: module, execArgv: [] });
    this.#worker.on('message', (reply: Reply) => {
      if (reply === 'ready') this.ready = true;
      else this.#settle?.(reply);
    });
    this.#worker.on('error', (error) => this.#fail(error));
    this.#worker.on('exit', (code) => this.#fail(`it exited with code ${code}`));
    this.#worker.unref();
  }

  /** The chunks that it has been sent and has not finished. */
  get waiting(): number {
    return this.#sent - Atomics.load(this.#finished, 0);
  }

  /** Sends a chunk of a pass. `fill` writes its rows into a slot of `slotLength` words. */
  send(
    pass: Pass,
    start: number,
    count: number,
    slotLength: number,
    fill: (slot: Uint32Array) => void,
  ): void {
    if (pass !== this.#pass) {
      if (this.#slots[0]?.length !== slotLength) {
        this.#slots = Array.from(
          { length: QUEUE_DEPTH },
          () => new Uint32Array(new SharedArrayBuffer(slotLength * 4)),
        );
      }
      this.#pass = pass;
      this.#post({ kind: 'begin', pass, lane: this.lane, slots: this.#slots, finished: this.#finished });
    }
    const slot = this.#sent % QUEUE_DEPTH;
    fill(this.#slots[slot]);
    this.#sent++;
    this.#post({ kind: 'chunk', start, count, slot });
  }

  /** Waits for the chunks that were sent. Resolves to nothing when there were none, or the thread failed. */
  async finish(): Promise<Shortlist[] | undefined> {
    if (!this.#pass || this.failure) return undefined;
    this.#pass = undefined;
    this.#worker.ref();
    const lists = await new Promise<Shortlist[] | undefined>((resolve) => {
      this.#settle = resolve;
      this.#post({ kind: 'finish' });
    });
    this.#worker.unref();
    return lists;
  }

  async stop(): Promise<void> {
    await this.#worker.terminate();
  }

  #post(order: Order): void {
    this.#worker.postMessage(order);
  }

  #fail(cause: unknown): void {
    this.failure ??= new BayescreenError('BACKEND_FAILED', `A worker thread failed: ${messageOf(cause)}.`, {
      cause,
    });
    this.#settle?.(undefined);
  }
}
