import { show } from '../errors.js';
import { checkFunction, checkKeys, invalidOption } from '../options.js';
import { type Address, parseAddress } from './address.js';

/** How coordinators and workers find each other. */
export interface ClusterOptions {
  /**
   * `redis://[[user]:password@]host[:port][/database]`, or `rediss://…` for TLS. Without it the environment
   * variable `BAYESCREEN_REDIS_URL` is read. There is no default address.
   */
  readonly redis?: string | URL | undefined;
  /** Workers serve only coordinators of the same name. Those without a name serve those without a name. */
  readonly campaign?: string | undefined;
  /** Is told, in words for people, when Redis or the workers go missing or return, and when a job fails. */
  readonly onNote?: ((note: string) => void) | undefined;
}

/** The options of the side that hands out work. */
export interface CoordinatorOptions extends ClusterOptions {
  /**
   * Seconds that a call waits with no worker, or with Redis gone, before it rejects with `CLUSTER_UNAVAILABLE`.
   * By default 5 until a worker has been seen, and 600 from then on. It may be `Infinity`.
   */
  readonly patience?: number | undefined;
}

/** {@link CoordinatorOptions}, checked. */
export interface Cluster {
  readonly address: Address;
  readonly campaign: string | undefined;
  readonly patience: number | undefined;
  note(text: string): void;
}

/** Checks the options that every call has. `others` are the names of the call's own. */
export function checkCluster(call: string, options: CoordinatorOptions, others: readonly string[]): Cluster {
  checkKeys(call, options, ['redis', 'campaign', 'onNote', ...others]);
  const { campaign, patience, onNote } = options;
  if (campaign !== undefined && !(typeof campaign === 'string' && /^[^\p{Cc}\p{Cs}]{1,128}$/u.test(campaign)))
    throw invalidOption('campaign', 'a name of 1 to 128 characters', campaign);
  if (patience !== undefined && !(typeof patience === 'number' && patience > 0))
    throw invalidOption('patience', 'a positive number of seconds', patience);
  if (onNote !== undefined) checkFunction('onNote', onNote);
  const note = (text: string) => {
    try {
      onNote?.(text);
    } catch {
      // Notes come from timers and sockets, where an exception would end the process.
    }
  };
  return { address: parseAddress(options.redis), campaign, patience, note };
}

/** Timers overflow past 2³¹ ms. */
export const MOST_SECONDS = 2e6;

export function isSeconds(value: unknown): value is number {
  return typeof value === 'number' && value > 0 && value <= MOST_SECONDS;
}

export function checkSeconds(name: string, value: unknown): number | undefined {
  if (value === undefined || isSeconds(value)) return value;
  throw invalidOption(name, `a number of seconds above 0, at most ${MOST_SECONDS}`, value);
}

export function describeCampaign({ campaign }: Cluster): string {
  return campaign === undefined ? 'unnamed campaigns' : `the campaign ${show(campaign)}`;
}
