// Evaluates on a cluster's workers.
import { Evaluations } from '../cluster/evaluations.js';
import { checkCluster, MOST_SECONDS } from '../cluster/options.js';
import type { Evaluator } from './evaluator.js';

interface RedisEvaluatorOptions {
  /** Without it `BAYESCREEN_REDIS_URL` is read. */
  readonly url: string | undefined;
  /** The name that the user gave, and otherwise nothing: workers without `--campaign` serve only those. */
  readonly campaign: string | undefined;
  /** The unique name that the state keeps. It tells this run's jobs from others in the same queue. */
  readonly run: string;
  readonly objectives: number;
  /** In seconds. */
  readonly timeout?: number | undefined;
  note(text: string): void;
}

/** Rejects within seconds when Redis cannot be reached. After that it waits for Redis and for workers, and says so. */
export async function openRedisEvaluator(options: RedisEvaluatorOptions): Promise<Evaluator> {
  const { url, campaign, run, objectives, timeout, note } = options;
  const cluster = checkCluster('run', { redis: url, campaign, onNote: note, patience: Infinity }, [
    'patience',
  ]);
  const limit = timeout && Math.min(timeout, MOST_SECONDS);
  const evaluations = await Evaluations.open(cluster, { id: run, objectives, timeout: limit });
  return {
    evaluate: ({ key, id, row }, signal) => evaluations.evaluate(key, id, row, signal),
    recorded: (key) => evaluations.forget([key]),
    close: (finished) => evaluations.close(finished),
  };
}
