import { setMaxListeners } from 'node:events';
import { BayescreenError, throwIfAborted } from '../errors.js';
import { Line } from './line.js';
import { Link, loadPackages, type Packages } from './link.js';
import { type Cluster, describeCampaign } from './options.js';
import type { QueueName } from './queues.js';
import { attempt, until } from './waiting.js';

/** Seconds. Time is counted in ticks, so that a process that was busy or asleep blames nobody for it. */
const TICK = 0.5;
const NOTE_AFTER = 2;
const RECONCILE_EVERY = 2;
const FIRST_PATIENCE = 5;
const LATER_PATIENCE = 600;
/** An idle line is closed after this long, and so lets the process exit. */
const LINGER = 1;

const WORK: Record<QueueName, string> = {
  evaluations: 'evaluates',
  grids: 'scores',
  files: 'with a data folder scores',
};

/** Keeps a line open while calls need one, and watches over Redis and the workers on their behalf. */
export class Dispatcher {
  /** Is given the ids of all the queue's unfinished jobs, now and then. */
  onJobs: ((ids: string[]) => void) | undefined;
  readonly #packages: Packages;
  readonly #cluster: Cluster;
  readonly #name: QueueName;
  readonly #calls = new Set<AbortController>();
  #line: Line | undefined;
  #users = 0;
  #linger: NodeJS.Timeout | undefined;
  #stopWatching: (() => void) | undefined;
  #seenWorker = false;
  #closed = false;

  private constructor(packages: Packages, cluster: Cluster, name: QueueName) {
    this.#packages = packages;
    this.#cluster = cluster;
    this.#name = name;
  }

  /** Fails at once when Redis cannot be reached. Later outages are waited out. */
  static async open(cluster: Cluster, name: QueueName): Promise<Dispatcher> {
    const packages = await loadPackages();
    (await Link.open(packages, cluster.address)).close();
    return new Dispatcher(packages, cluster, name);
  }

  /** Runs work that needs workers. The signal that it is handed fires on an abort, and when patience runs out. */
  async call<T>(
    signal: AbortSignal | undefined,
    work: (line: Line, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    throwIfAborted(signal);
    if (this.#closed) throw closedError();
    const call = new AbortController();
    const abort = () => call.abort();
    setMaxListeners(0, call.signal, ...(signal ? [signal] : []));
    signal?.addEventListener('abort', abort);
    const line = this.#take();
    this.#calls.add(call);
    this.#stopWatching ??= this.#watch(line);
    try {
      return await until(call.signal, work(line, call.signal));
    } catch (error) {
      throwIfAborted(signal);
      if (error instanceof BayescreenError) throw error;
      throw new BayescreenError('CLUSTER_UNAVAILABLE', line.link.describe(error));
    } finally {
      abort();
      signal?.removeEventListener('abort', abort);
      this.#calls.delete(call);
      if (this.#calls.size === 0) {
        this.#stopWatching?.();
        this.#stopWatching = undefined;
      }
      this.#release();
    }
  }

  /** Runs work that needs only Redis, and that nothing depends on. Says whether it was done in time. */
  async tidy(work: (line: Line) => Promise<unknown>, milliseconds?: number): Promise<boolean> {
    if (this.#closed) return false;
    try {
      return await attempt(work(this.#take()), milliseconds);
    } finally {
      this.#release();
    }
  }

  /** Rejects the calls under way. */
  interrupt(error = closedError()): void {
    for (const call of this.#calls) call.abort(error);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.interrupt();
    await this.#hangUp();
  }

  #take(): Line {
    clearTimeout(this.#linger);
    this.#users++;
    this.#line ??= new Line(this.#packages, this.#cluster, this.#name);
    return this.#line;
  }

  #release(): void {
    if (--this.#users > 0 || this.#closed) return;
    this.#linger = setTimeout(() => void this.#hangUp(), LINGER * 1e3);
  }

  async #hangUp(): Promise<void> {
    const line = this.#line;
    this.#line = undefined;
    clearTimeout(this.#linger);
    await line?.close();
  }

  #watch(line: Line): () => void {
    const { address, note, patience } = this.#cluster;
    const noWorker = `No worker ${WORK[this.#name]} for ${describeCampaign(this.#cluster)} at ${address.label}.`;
    let [elapsed, unanswered, unserved] = [0, 0, 0];
    let asking = false;
    let noted: 'redis' | 'workers' | undefined;
    const ask = async () => {
      const workers = await line.workers();
      if (noted === 'redis') note(`Redis at ${address.label} is back.`);
      else if (noted && workers > 0) note('A worker has joined.');
      if (noted === 'redis') [noted, unserved] = [undefined, 0];
      if (workers > 0) [noted, unserved, this.#seenWorker] = [undefined, 0, true];
      unanswered = 0;
      if (elapsed === 0 || elapsed % RECONCILE_EVERY !== 0) return;
      const ids = await line.reconcile();
      this.onJobs?.(ids);
    };
    const askOnce = () => {
      if (asking) return;
      asking = true;
      ask()
        .catch(() => {})
        .finally(() => {
          asking = false;
        });
    };
    const timer = setInterval(() => {
      [elapsed, unanswered, unserved] = [elapsed + TICK, unanswered + TICK, unserved + TICK];
      const missing = unanswered > 2 * TICK ? 'redis' : 'workers';
      const trouble = missing === 'redis' ? line.link.describe() : noWorker;
      if (unserved > TICK && unserved >= (patience ?? (this.#seenWorker ? LATER_PATIENCE : FIRST_PATIENCE))) {
        const advice = missing === 'redis' ? '' : ' Start one, and try again.';
        this.interrupt(new BayescreenError('CLUSTER_UNAVAILABLE', trouble + advice));
      } else if ((missing === 'redis' ? unanswered : unserved) >= NOTE_AFTER && noted !== missing) {
        noted = missing;
        note(`${trouble} Waiting for ${missing === 'redis' ? 'it' : 'one'}.`);
      }
      askOnce();
    }, TICK * 1e3);
    askOnce();
    return () => clearInterval(timer);
  }
}

function closedError(): BayescreenError {
  return new BayescreenError('DISPOSED', 'The connection to the cluster has been closed.');
}
