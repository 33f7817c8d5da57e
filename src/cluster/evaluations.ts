import { createHash } from 'node:crypto';
import type { Cell } from '../table/column.js';
import { Dispatcher } from './dispatcher.js';
import { EVERY_STATE, type Line, UNSTARTED } from './line.js';
import type { Cluster } from './options.js';
import { PROTOCOL } from './queues.js';
import { type Result, readResult, type Task } from './tasks.js';

/** One search's part of a campaign's queue. */
export interface Run {
  /** Unique to the search, and the same after a restart. */
  readonly id: string;
  readonly objectives: number;
  readonly timeout: number | undefined;
}

const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 20);

/**
 * A coordinator's evaluations. A job's id follows from its run and its key, and the job stays in Redis until its
 * result is forgotten. So asking again after a restart finds the job, done or not, and never makes a second one.
 */
export class Evaluations {
  readonly #cluster: Cluster;
  readonly #dispatcher: Dispatcher;
  readonly #run: Run;
  readonly #prefix: string;
  #closing: Promise<void> | undefined;

  private constructor(cluster: Cluster, dispatcher: Dispatcher, run: Run) {
    this.#cluster = cluster;
    this.#dispatcher = dispatcher;
    this.#run = run;
    this.#prefix = `${digest(run.id)}_`;
    if (cluster.campaign !== undefined) return;
    dispatcher.onJobs = (ids) => {
      if (ids.every((id) => id.startsWith(this.#prefix))) return;
      dispatcher.onJobs = undefined;
      cluster.note(
        'Another unnamed campaign has evaluations in this Redis, and the same workers serve both. ' +
          'Name the campaigns if they evaluate different things.',
      );
    };
  }

  static async open(cluster: Cluster, run: Run): Promise<Evaluations> {
    return new Evaluations(cluster, await Dispatcher.open(cluster, 'evaluations'), run);
  }

  /** The job outlives an abort. */
  evaluate(key: string, id: number, row: Record<string, Cell>, signal?: AbortSignal): Promise<Result> {
    const { objectives, timeout } = this.#run;
    const task: Task = { protocol: PROTOCOL, id, row, objectives, timeout };
    return this.#dispatcher.call(signal, async (line, stop) => {
      for (;;) {
        const ending = await line.submit(this.#jobId(key), task, {}, stop);
        if (ending === 'gone') continue;
        if ('answer' in ending) return readResult(ending.answer, objectives);
        const stalled = ending.failure.includes('stalled');
        return { error: stalled ? 'Every worker that took this evaluation was lost.' : ending.failure };
      }
    });
  }

  /** Removes evaluations from Redis, and stops any that still run. What this misses, closing removes. */
  async forget(keys: readonly string[]): Promise<void> {
    if (keys.length === 0) return;
    await this.#dispatcher.tidy((line) => Promise.all(keys.map((key) => line.withdraw(this.#jobId(key)))));
  }

  /** A finished run leaves nothing behind. Any other leaves what has been started, for when it goes on. */
  close(finished: boolean): Promise<void> {
    this.#closing ??= this.#close(finished);
    return this.#closing;
  }

  async #close(finished: boolean): Promise<void> {
    const clear = async (line: Line) => {
      const ids = await line.ids(finished ? EVERY_STATE : UNSTARTED);
      const own = ids.filter((id) => id.startsWith(this.#prefix));
      await Promise.all(own.map((id) => (finished ? line.withdraw(id) : line.remove(id))));
    };
    this.#dispatcher.interrupt();
    if (!(await this.#dispatcher.tidy(clear, finished ? 5000 : 1000)) && finished)
      this.#cluster.note(
        `Redis at ${this.#cluster.address.label} does not answer, and may keep old results.`,
      );
    await this.#dispatcher.close();
  }

  #jobId(key: string): string {
    return this.#prefix + digest(key);
  }
}
