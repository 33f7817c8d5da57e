import type { JobsOptions, JobType, Queue, QueueEvents, Worker } from 'bullmq';
import { Link, type Packages } from './link.js';
import type { Cluster } from './options.js';
import { channelOf, prefixOf, type QueueName, sweep } from './queues.js';
import { attempt, until } from './waiting.js';

/** How a job ended: with what its worker answered, with BullMQ's reason for failing it, or by vanishing. */
export type Ending = { readonly answer: unknown } | { readonly failure: string } | 'gone';

interface Awaited {
  added: boolean;
  end(ending: Ending): void;
}

/** A job that has lost its worker more often than this is taken to be what kills them. */
const MOST_STALLS = 3;
/** Milliseconds between searches for jobs whose lock has run out. */
const STALL_CHECK = 1000;

export const UNSTARTED: JobType[] = ['waiting'];
const UNFINISHED: JobType[] = [...UNSTARTED, 'active'];
export const EVERY_STATE: JobType[] = [...UNFINISHED, 'completed', 'failed'];

/** A coordinator's open connection to one queue. */
export class Line {
  readonly link: Link;
  readonly #cluster: Cluster;
  readonly #name: QueueName;
  readonly #queue: Queue;
  readonly #events: QueueEvents;
  /** It takes no job, and only returns those of lost workers to the queue. */
  readonly #warden: Worker;
  readonly #awaited = new Map<string, Awaited>();

  constructor(packages: Packages, cluster: Cluster, name: QueueName) {
    this.link = new Link(packages, cluster.address);
    this.#cluster = cluster;
    this.#name = name;
    const options = this.link.options(prefixOf(cluster));
    this.#queue = new packages.bullmq.Queue(name, { ...options, skipMetasUpdate: true });
    this.#events = new packages.bullmq.QueueEvents(name, { ...options, autorun: false });
    this.#warden = new packages.bullmq.Worker(name, null, {
      ...options,
      autorun: false,
      stalledInterval: STALL_CHECK,
      maxStalledCount: MOST_STALLS,
    });
    // The link keeps the last fault, and the dispatcher reports it.
    this.#queue.on('error', () => {});
    this.#events.on('error', () => {});
    this.#warden.on('error', () => {});
    this.#events.on('progress', ({ jobId, data }) => this.#awaited.get(jobId)?.end({ answer: data }));
    this.#events.on('completed', ({ jobId }) => void attempt(this.#look(jobId)));
    this.#events.on('failed', ({ jobId }) => void attempt(this.#look(jobId)));
    void Promise.allSettled([this.#listen(), this.#warden.startStalledCheckTimer()]);
  }

  /** Adds a job unless the queue has its id, and waits for its end. Workers leave their answer as its progress. */
  async submit(id: string, data: object, options: JobsOptions, signal: AbortSignal): Promise<Ending> {
    signal.throwIfAborted();
    const awaited: Awaited = { added: false, end() {} };
    const ended = new Promise<Ending>((resolve) => {
      awaited.end = resolve;
    });
    const run = async () => {
      await this.#queue.add(this.#name, data, { ...options, jobId: id });
      awaited.added = true;
      // It may have ended before this process began.
      await this.#look(id);
      return ended;
    };
    this.#awaited.set(id, awaited);
    try {
      return await until(signal, run());
    } finally {
      this.#awaited.delete(id);
    }
  }

  /** Ends the jobs whose events were missed, or that Redis has lost. Returns the ids of all unfinished jobs. */
  async reconcile(): Promise<string[]> {
    const added = [...this.#awaited].filter(([, { added }]) => added).map(([id]) => id);
    const unfinished = new Set(await this.ids(UNFINISHED));
    await Promise.all(added.filter((id) => !unfinished.has(id)).map((id) => this.#look(id)));
    return [...unfinished];
  }

  ids(states: JobType[]): Promise<string[]> {
    return this.#queue.getRanges(states, 0, -1);
  }

  async workers(): Promise<number> {
    const reply = await this.link.redis.pubsub('NUMSUB', channelOf(this.#cluster, this.#name));
    return Number(reply[1]);
  }

  /** Removes a job unless a worker holds it. */
  async remove(id: string): Promise<boolean> {
    return (await this.#queue.remove(id)) === 1;
  }

  /** Removes a job whatever its state, and stops the worker that holds it. */
  async withdraw(id: string): Promise<void> {
    const { redis } = this.link;
    while (!(await this.remove(id))) {
      await redis.del(`${this.#queue.toKey(id)}:lock`);
      await redis.publish(channelOf(this.#cluster, this.#name), id);
    }
  }

  async close(): Promise<void> {
    const { redis } = this.link;
    const retired = this.#warden.close(true);
    if (redis.status === 'ready') await attempt(sweep(redis, this.#cluster, this.#name), 1000);
    const closed = Promise.allSettled([retired, this.#events.close(), this.#queue.close()]);
    this.link.close();
    await attempt(closed);
  }

  /** Starts from Redis's own clock, so that nothing is missed while the second connection opens. */
  async #listen(): Promise<void> {
    const [seconds, microseconds] = (await this.link.redis.time()).map(Number);
    const lastEventId = `${seconds * 1e3 + Math.floor(microseconds / 1e3) - 1}-0`;
    Object.assign(this.#events.opts, { lastEventId });
    await this.#events.run();
  }

  async #look(id: string): Promise<void> {
    const awaited = this.#awaited.get(id);
    if (!awaited?.added) return;
    const job = await this.#queue.getJob(id);
    if (!job) awaited.end('gone');
    else if (job.progress) awaited.end({ answer: job.progress });
    else if (job.finishedOn) awaited.end({ failure: job.failedReason ?? 'The worker gave no answer.' });
  }
}
