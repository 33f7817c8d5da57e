import type { Redis } from 'ioredis';
import type { Cluster } from './options.js';

/** Raised whenever what travels through Redis changes. Both sides refuse any other. */
export const PROTOCOL = 1;

export const OTHER_PROTOCOL = 'The worker and the coordinator are different releases of bayescreen.';

/** Shards of files have their own queue, so that only workers with a data folder take them. */
export type QueueName = 'evaluations' | 'grids' | 'files';

/** What every key of a campaign starts with. Unnamed campaigns share the empty name. */
export function prefixOf({ campaign }: Cluster): string {
  return `bayescreen:${encodeURIComponent(campaign ?? '')}`;
}

/**
 * A queue's workers subscribe to this channel. It carries the ids of withdrawn jobs, and its subscribers are the
 * count of workers. Channels span databases, hence the number.
 */
export function channelOf(cluster: Cluster, name: QueueName): string {
  return `${prefixOf(cluster)}:${name}:workers:${cluster.address.db}`;
}

const JOB_LISTS = ['wait', 'paused', 'active', 'completed', 'failed'];
const BOOKKEEPING = ['meta', 'events', 'id', 'marker', 'stalled', 'stalled-check'];

const SWEEP = `
if redis.call('EXISTS', unpack(KEYS, 1, ${JOB_LISTS.length})) == 0 then redis.call('DEL', unpack(KEYS)) end`;

/**
 * Deletes what is left of a queue that holds no job. BullMQ's `obliterate` would take along the jobs that another
 * coordinator adds meanwhile; this is atomic, and BullMQ makes the keys again when it needs them.
 */
export async function sweep(redis: Redis, cluster: Cluster, name: QueueName): Promise<void> {
  const keys = [...JOB_LISTS, ...BOOKKEEPING].map((key) => `${prefixOf(cluster)}:${name}:${key}`);
  await redis.eval(SWEEP, keys.length, keys);
}
