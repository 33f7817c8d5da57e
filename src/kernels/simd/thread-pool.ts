// The worker threads that are between passes. All engines of a process share them, so a second search starts warm
// and a policy that is never disposed of leaves nothing behind.
import { kernelModule } from './module.js';
import { Thread } from './threads.js';

/** Threads hold memory, and start again in a few hundredths of a second. */
const IDLE_MILLISECONDS = 10_000;

let idle: Thread[] = [];
let timer: NodeJS.Timeout | undefined;

export function borrow(count: number): Thread[] {
  idle = idle.filter((thread) => !thread.failure);
  return Array.from({ length: count }, () => idle.shift() ?? new Thread(kernelModule()));
}

export function giveBack(threads: readonly Thread[]): void {
  idle.unshift(...threads);
  clearTimeout(timer);
  timer = setTimeout(stopIdle, IDLE_MILLISECONDS).unref();
}

export async function stopIdle(): Promise<void> {
  await Promise.all(idle.splice(0).map((thread) => thread.stop()));
}
