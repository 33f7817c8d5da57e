import { BayescreenError, throwIfAborted } from '../errors.js';

/** Settles as `work` does, unless the signal fires while it is still under way. */
export async function unlessAborted<T>(
  work: T | PromiseLike<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  if (!signal) return work;
  let stop = () => {};
  // Work that has finished in the same turn of the event loop still counts.
  const aborted = new Promise<void>((resolve) => {
    stop = () => void setTimeout(resolve);
  }).then(() => throwIfAborted(signal) as never);
  if (signal.aborted) stop();
  signal.addEventListener('abort', stop);
  try {
    return await Promise.race([work, aborted]);
  } finally {
    signal.removeEventListener('abort', stop);
  }
}

/** Runs a policy's long calls one at a time, in the order that they were made. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();
  #closed = false;

  /** A call that is aborted while it waits rejects at once, and is skipped. One that has begun sees to itself. */
  async take<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    if (this.#closed) throw new BayescreenError('DISPOSED', 'This policy has been disposed of.');
    const before = this.#last;
    const own = unlessAborted(before, signal).then(() => {
      throwIfAborted(signal);
      return work();
    });
    this.#last = Promise.allSettled([before, own]).then(() => {});
    return own;
  }

  /** Refuses further calls, and waits for those already made. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#last;
  }
}
