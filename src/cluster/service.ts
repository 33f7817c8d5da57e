import { setTimeout as sleep } from 'node:timers/promises';
import type { Job, Worker } from 'bullmq';
import type { Link, Packages } from './link.js';
import type { Cluster } from './options.js';
import { channelOf, prefixOf, type QueueName, sweep } from './queues.js';
import { attempt, until } from './waiting.js';

/** Does a job, and returns the answer for its coordinator. Failures are answers too. */
export type Handler = (data: unknown, id: string, signal: AbortSignal) => Promise<object>;

interface ServiceOptions {
  readonly name: QueueName;
  readonly concurrency: number;
  /** Seconds */
  readonly stallTime: number;
  readonly handle: Handler;
}

/** Milliseconds. A scheduler signals a worker and its programs together, and their deaths are not failures. */
const SIGNAL_LAG = 100;

/** A worker's attendance at one queue. */
export class Service {
  readonly #packages: Packages;
  readonly #link: Link;
  readonly #cluster: Cluster;
  readonly #options: ServiceOptions;
  readonly #worker: Worker;
  readonly #running = new Map<string, { stop: AbortController; answer: Promise<object> }>();
  #leaving = false;

  constructor(packages: Packages, link: Link, cluster: Cluster, options: ServiceOptions) {
    this.#packages = packages;
    this.#link = link;
    this.#cluster = cluster;
    this.#options = options;
    this.#worker = new packages.bullmq.Worker(options.name, (job, token) => this.#process(job, token), {
      ...link.options(prefixOf(cluster)),
      concurrency: options.concurrency,
      lockDuration: Math.ceil(options.stallTime * 1e3),
      // Coordinators look for stalled jobs, so an idle worker writes nothing to Redis.
      skipStalledCheck: true,
      runRetryDelay: 1000,
    });
    let refusal: string | undefined;
    this.#worker.on('error', (error) => {
      // Outages are reported elsewhere, and a lock that was lost to a withdrawal or a stall needs no action.
      if (error.name !== 'ReplyError' || error.message === refusal) return;
      refusal = error.message;
      cluster.note(link.describe(error));
    });
  }

  get channel(): string {
    return channelOf(this.#cluster, this.#options.name);
  }

  /** Stops work on a job that its coordinator has withdrawn. */
  cancel(id: string): void {
    this.#running.get(id)?.stop.abort();
  }

  /** Hands unfinished jobs back, for other workers to take at once. */
  async close(): Promise<void> {
    this.#leaving = true;
    const closed = this.#worker.close();
    for (const id of this.#running.keys()) this.cancel(id);
    const { redis } = this.#link;
    if (redis.status === 'ready' && (await attempt(closed)))
      await attempt(sweep(redis, this.#cluster, this.#options.name));
  }

  /**
   * The answer is stored as the job's progress, which BullMQ accepts without a lock. So work that outlasts its lock,
   * as it does when Redis is away for long, is not lost, and the next worker to get the job finds it done.
   */
  async #process(job: Job, token: string | undefined): Promise<void> {
    if (job.progress) return;
    const id = job.id as string;
    const answer = this.#leaving ? undefined : await this.#answer(job.data, id);
    if (answer) return job.updateProgress(answer);
    await job.moveToWait(token);
    throw new this.#packages.bullmq.WaitingError();
  }

  /** Nothing, when the work was stopped. A stalled job may come back to the worker that is still doing it. */
  async #answer(data: unknown, id: string): Promise<object | undefined> {
    let running = this.#running.get(id);
    if (!running || running.stop.signal.aborted) {
      const stop = new AbortController();
      running = { stop, answer: this.#options.handle(data, id, stop.signal) };
      this.#running.set(id, running);
    }
    const { signal } = running.stop;
    try {
      const answer = await until(signal, running.answer);
      if ('error' in answer) await sleep(SIGNAL_LAG, undefined, { signal });
      return answer;
    } catch (error) {
      if (signal.aborted) return undefined;
      throw error;
    } finally {
      if (this.#running.get(id) === running) this.#running.delete(id);
    }
  }
}
