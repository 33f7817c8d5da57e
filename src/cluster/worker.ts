import type { BackendName } from '../kernels/backends.js';
import { checkFunction } from '../options.js';
import type { Cell } from '../table/column.js';
import { type ClusterOptions, checkCluster } from './options.js';
import { serve } from './serve.js';
import { type Perform, resultOf } from './tasks.js';
import { until } from './waiting.js';

type Measured = number | null | ArrayLike<number | null>;

/**
 * Evaluates one candidate: a number, or one for each objective. `null`, `NaN` or an exception is a failure.
 * `signal` fires when the result is no longer wanted. Long work must leave the event loop free.
 */
export type Evaluate = (
  row: Record<string, Cell>,
  context: { readonly id: number; readonly signal: AbortSignal },
) => Measured | PromiseLike<Measured>;

/** The options of {@link startWorker}. */
export interface WorkerOptions extends ClusterOptions {
  /** Without it the worker only scores. */
  readonly evaluate?: Evaluate | undefined;
  /** Evaluations at a time: 1 by default. */
  readonly jobs?: number | undefined;
  /** Seconds that one evaluation may take. The shorter of this and the coordinator's applies. */
  readonly timeout?: number | undefined;
  /** Whether the worker scores candidates for {@link clusterBackend}: true by default. */
  readonly scoring?: boolean | undefined;
  /** The only folder whose files the worker reads. Without it the worker scores grids alone. */
  readonly data?: string | undefined;
  /** Where this worker scores: `'auto'` by default. */
  readonly backend?: BackendName | undefined;
  /** The most CPU threads to score with. The default is one for each core. */
  readonly threads?: number | undefined;
  /** A bound in bytes on the working memory of each shard, of which a worker keeps up to four: 2 GiB by default. */
  readonly memoryLimit?: number | undefined;
  /** Seconds that this worker may be silent before its jobs go to another: 15 by default. */
  readonly stallTime?: number | undefined;
}

/** A running worker. It keeps the process alive until it is closed. */
export interface ClusterWorker {
  /** Stops the jobs under way, hands them back for other workers, and disconnects. */
  close(): Promise<void>;
}

const KEYS = [
  'evaluate',
  'jobs',
  'timeout',
  'scoring',
  'data',
  'backend',
  'threads',
  'memoryLimit',
  'stallTime',
];

/**
 * Serves a campaign's evaluations and scoring. It rejects within seconds when Redis cannot be reached, and once it
 * has started it waits out any outage.
 *
 * @example await startWorker({ redis, campaign: 'alloys', evaluate: (row) => simulate(row) })
 */
export async function startWorker(options: WorkerOptions = {}): Promise<ClusterWorker> {
  const cluster = checkCluster('startWorker', options, KEYS);
  const { evaluate } = options;
  if (evaluate !== undefined) checkFunction('evaluate', evaluate);
  return serve(cluster, evaluate && performWith(evaluate), options);
}

function performWith(evaluate: Evaluate): Perform {
  return async ({ id, row, objectives, timeout }, signal) => {
    const stop = new AbortController();
    signal.addEventListener('abort', () => stop.abort(signal.reason));
    const timer =
      timeout && setTimeout(() => stop.abort(new Error(`Timed out after ${timeout} s.`)), timeout * 1e3);
    try {
      const outcome = await until(stop.signal, Promise.resolve(evaluate(row, { id, signal: stop.signal })));
      return resultOf(outcome, objectives);
    } finally {
      clearTimeout(timer);
    }
  };
}
