import { isIP } from 'node:net';
import type { Redis, RedisOptions } from 'ioredis';
import { BayescreenError, messageOf } from '../errors.js';
import type { Address } from './address.js';
import { attempt } from './waiting.js';

export interface Packages {
  readonly bullmq: typeof import('bullmq');
  readonly Redis: typeof Redis;
}

/** Milliseconds that Redis has for its first answer. */
const FIRST_ANSWER = 4000;

export async function loadPackages(): Promise<Packages> {
  try {
    const [bullmq, ioredis] = [await import('bullmq'), await import('ioredis')];
    return { bullmq, Redis: ioredis.Redis };
  } catch (cause) {
    throw new BayescreenError(
      'CLUSTER_UNAVAILABLE',
      'A cluster needs the packages bullmq and ioredis. Install them beside bayescreen with ' +
        `"npm install bullmq@6 ioredis@6". (${messageOf(cause).split('\n')[0]})`,
      { cause },
    );
  }
}

/** A connection to Redis, and every copy of it that BullMQ makes. They reconnect until they are closed. */
export class Link {
  readonly redis: Redis;
  readonly #address: Address;
  readonly #clients: Redis[] = [];
  #fault: unknown;

  constructor({ Redis }: Packages, address: Address) {
    const { host, port, db, tls, username, password } = address;
    const options = {
      ...{ host, port, db, username, password },
      tls: tls ? { servername: isIP(host) ? undefined : host } : undefined,
      maxRetriesPerRequest: null,
      retryStrategy: (tries: number) => Math.min(100 * tries, 1000),
      disconnectTimeout: 100,
      disableClientInfo: true,
    };
    const connect = (extra?: Pick<RedisOptions, 'connectionName'>): Redis => {
      const client = new Redis({ ...options, ...extra });
      client.setMaxListeners(0);
      client.duplicate = connect as Redis['duplicate'];
      client.on('error', (error) => {
        this.#fault = error;
      });
      client.on('ready', () => {
        this.#fault = undefined;
      });
      this.#clients.push(client);
      return client;
    };
    this.#address = address;
    this.redis = connect();
  }

  /** Connects, or says within seconds why not. */
  static async open(packages: Packages, address: Address): Promise<Link> {
    const link = new Link(packages, address);
    let refusal: unknown;
    const answer = new Promise((resolve, reject) => {
      link.redis.once('error', reject);
      link.redis.ping().then(resolve, reject);
    }).catch((error) => {
      refusal = error;
      throw error;
    });
    if (await attempt(answer, FIRST_ANSWER)) return link;
    const message = link.describe(refusal);
    link.close();
    throw new BayescreenError('CLUSTER_UNAVAILABLE', message);
  }

  /** Why Redis cannot be used. The client's errors go no further than this: they hold the password. */
  describe(error: unknown = this.#fault): string {
    const { label, password } = this.#address;
    const first = error instanceof AggregateError ? error.errors[0] : error;
    let reason = first === undefined ? 'it does not answer' : messageOf(first).trim().replace(/\.$/, '');
    if (/^(WRONGPASS|NOAUTH)/.test(reason)) reason = 'the user or password is missing or wrong';
    else if (password) reason = reason.replaceAll(password, '***');
    return `Cannot use Redis at ${label}: ${reason}.`;
  }

  /** The options that BullMQ's classes share. Its version check is off because it prints. */
  options(prefix: string) {
    return { connection: this.redis, prefix, skipVersionCheck: true };
  }

  close(): void {
    for (const client of this.#clients) client.disconnect();
  }
}
