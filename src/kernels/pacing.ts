import { throwIfAborted } from '../errors.js';

/** Lets timers, signals and messages run. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
}

/** Milliseconds of host arithmetic between turns of the event loop. */
const SLICE = 20;

/** Awaited inside long loops: gives the event loop a turn now and then, and throws once `signal` fires. */
export type Breathe = () => Promise<void>;

export function breather(signal: AbortSignal | undefined): Breathe {
  let last = performance.now();
  return async () => {
    if (performance.now() - last > SLICE) {
      await nextTurn();
      last = performance.now();
    }
    throwIfAborted(signal);
  };
}
