import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { BayescreenError, type ErrorCode } from '../errors.js';
import type { Control, Engine, Job, Shortlist } from '../kernels/engine.js';
import { mergeShortlists } from '../kernels/top-list.js';
import { readAnswer } from './checks.js';
import { encode } from './codec.js';
import type { Dispatcher } from './dispatcher.js';
import type { Ending, Line } from './line.js';
import type { Cluster } from './options.js';
import {
  type Answer,
  MOST_SHARDS,
  PASS_LIFE,
  Pass,
  type Refusal,
  type Request,
  type Ticket,
} from './pass.js';
import { PROTOCOL } from './queues.js';
import type { Recipe } from './recipe.js';
import { Shard } from './shard.js';

/** Redis may lose a pass this many times before the call fails. */
const MOST_LOSSES = 4;

/** A worker's errors that mean the same to the coordinator's user. Any other is `BACKEND_FAILED`. */
const PASSED_ON: readonly ErrorCode[] = [
  'CANDIDATES_DIFFER',
  'FILE_ACCESS',
  'INVALID_TABLE',
  'AMBIGUOUS_TABLE',
  'LIMIT_EXCEEDED',
  'BACKEND_UNAVAILABLE',
];

/** The pool that an engine scores. Without `shards` there is one for each worker, counted anew for each pass. */
interface Sharding {
  readonly recipe: Recipe;
  readonly rows: number;
  readonly shards: number | undefined;
}

/** Sends a job to the workers, and merges the shortlists of their shards. */
export class ClusterEngine implements Engine {
  readonly name = 'cluster';
  readonly #cluster: Cluster;
  readonly #dispatcher: Dispatcher;
  readonly #sharding: Sharding;

  constructor(cluster: Cluster, dispatcher: Dispatcher, sharding: Sharding) {
    this.#cluster = cluster;
    this.#dispatcher = dispatcher;
    this.#sharding = sharding;
  }

  async screen(job: Job, { signal, onProgress }: Control = {}): Promise<Shortlist[]> {
    const { recipe, rows } = this.#sharding;
    const asked = this.#sharding.shards ?? (await this.#dispatcher.call(signal, countWorkers));
    const shards = Math.min(asked, rows, MOST_SHARDS);
    const missing = new Set(Array(shards).keys());
    let merged: readonly Shortlist[] | undefined;
    let done = 0;
    const take = ({ shard, lists }: Answer) => {
      if (!missing.delete(shard)) return;
      merged = mergeShortlists(merged ? [merged, lists] : [lists], job.keep);
      done += new Shard(rows, shard, shards).rows;
      onProgress?.(done);
    };
    for (let losses = 0; missing.size > 0; losses++) {
      if (losses > MOST_LOSSES) {
        const message = `Redis at ${this.#cluster.address.label} keeps losing jobs. Is it short of memory?`;
        throw new BayescreenError('CLUSTER_UNAVAILABLE', message);
      }
      await this.#deal({ recipe, job, shards, wanted: [...missing] }, take, signal);
    }
    return merged as Shortlist[];
  }

  dispose(): Promise<void> {
    return this.#dispatcher.close();
  }

  /** Queues a ticket for each wanted shard, and waits until each is answered or lost. */
  async #deal(
    request: Request,
    take: (answer: Answer) => void,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const id = randomBytes(9).toString('hex');
    const tickets = request.wanted.map((_, i) => `${id}_${i}`);
    const data: Ticket = { protocol: PROTOCOL, pass: id };
    const passOn = (line: Line) => new Pass(line.link.redis, this.#cluster, id);
    let renewal: NodeJS.Timeout | undefined;
    // What the caller's `onProgress` throws is not a fault of Redis.
    let thrown: { error: unknown } | undefined;
    const redeem = async (line: Line, ticket: string, stop: AbortSignal) => {
      checkEnding(await line.submit(ticket, data, { removeOnComplete: true, removeOnFail: true }, stop));
      const bytes = await passOn(line).answerTo(ticket);
      stop.throwIfAborted();
      const answer = bytes && readAnswer(bytes, request, this.#sharding.rows);
      try {
        if (answer) take(answer);
      } catch (error) {
        thrown = { error };
        throw error;
      }
    };
    try {
      await this.#dispatcher.call(signal, async (line, stop) => {
        renewal = setInterval(
          () =>
            passOn(line)
              .renew()
              .catch(() => {}),
          (PASS_LIFE / 10) * 1e3,
        );
        await passOn(line).begin(encode(request));
        await Promise.all(tickets.map((ticket) => redeem(line, ticket, stop)));
      });
    } catch (error) {
      throw thrown ? thrown.error : error;
    } finally {
      clearInterval(renewal);
      await this.#dispatcher.tidy((line) =>
        Promise.all([passOn(line).end(), ...tickets.map((ticket) => line.withdraw(ticket))]),
      );
    }
  }
}

async function countWorkers(line: Line, signal: AbortSignal): Promise<number> {
  for (;;) {
    const workers = await line.workers();
    if (workers > 0) return workers;
    await sleep(200);
    signal.throwIfAborted();
  }
}

function checkEnding(ending: Ending): void {
  if (ending === 'gone') return;
  if ('failure' in ending) throw new BayescreenError('BACKEND_FAILED', `A shard failed: ${ending.failure}`);
  const { code, error } = (ending.answer ?? {}) as Refusal;
  if (typeof error !== 'string') return;
  throw new BayescreenError(PASSED_ON.includes(code) ? code : 'BACKEND_FAILED', error.slice(0, 2000));
}
