import type { Redis } from 'ioredis';
import type { ErrorCode } from '../errors.js';
import type { Job, Shortlist } from '../kernels/engine.js';
import type { Cluster } from './options.js';
import { prefixOf } from './queues.js';
import type { Recipe } from './recipe.js';

/*
 * A pass is one Redis hash, which expires unless its coordinator lives:
 *
 *     request          the encoded Request, stored once however many shards there are
 *     shard:<index>    the ticket that claimed the shard
 *     claim:<ticket>   the shard that the ticket claimed, for when BullMQ hands the ticket on
 *     answer:<ticket>  the encoded Answer
 *
 * The queue holds one ticket for each shard, but a ticket names none. Its worker claims one, so it can take the shard
 * that it had last time, for which its engine holds partial sums or a copy on the GPU.
 */

export interface Request {
  readonly recipe: Recipe;
  readonly job: Job;
  readonly shards: number;
  /** The shards to score. After Redis has lost a pass, they are not all. */
  readonly wanted: readonly number[];
}

export interface Ticket {
  readonly protocol: number;
  readonly pass: string;
}

/** Lists hold the pool's ids. */
export interface Answer {
  readonly shard: number;
  readonly lists: readonly Shortlist[];
}

/** What a worker says when it cannot score. */
export interface Refusal {
  readonly code: ErrorCode;
  readonly error: string;
}

export const MOST_SHARDS = 4096;
/** Seconds that a pass outlives its coordinator. */
export const PASS_LIFE = 300;

const CLAIM = `
if redis.call('EXISTS', KEYS[1]) == 0 then return false end
local claimed = redis.call('HGET', KEYS[1], 'claim:' .. ARGV[1])
if claimed then return claimed end
for i = 2, #ARGV do
  if redis.call('HSETNX', KEYS[1], 'shard:' .. ARGV[i], ARGV[1]) == 1 then
    redis.call('HSET', KEYS[1], 'claim:' .. ARGV[1], ARGV[i])
    return ARGV[i]
  end
end
return false`;

/** A plain HSET would bring back a pass that has ended, and for good. */
const ANSWER = `
if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('HSET', KEYS[1], 'answer:' .. ARGV[1], ARGV[2]) end`;

/** One pass in Redis. */
export class Pass {
  readonly #redis: Redis;
  readonly #key: string;

  constructor(redis: Redis, cluster: Cluster, id: string) {
    this.#redis = redis;
    this.#key = `${prefixOf(cluster)}:passes:${id}`;
  }

  async begin(request: Buffer): Promise<void> {
    await Promise.all([this.#redis.hset(this.#key, 'request', request), this.renew()]);
  }

  async renew(): Promise<void> {
    await this.#redis.expire(this.#key, PASS_LIFE);
  }

  async end(): Promise<void> {
    await this.#redis.del(this.#key);
  }

  request(): Promise<Buffer | null> {
    return this.#redis.hgetBuffer(this.#key, 'request');
  }

  /** The ticket's shard: the first of `choices` that is free. Nothing, when the pass has ended. */
  async claim(ticket: string, choices: readonly number[]): Promise<number | undefined> {
    const shard = await this.#redis.eval(CLAIM, 1, this.#key, ticket, ...choices);
    return shard ? Number(shard) : undefined;
  }

  async answer(ticket: string, answer: Buffer): Promise<void> {
    await this.#redis.eval(ANSWER, 1, this.#key, ticket, answer);
  }

  answerTo(ticket: string): Promise<Buffer | null> {
    return this.#redis.hgetBuffer(this.#key, `answer:${ticket}`);
  }
}
