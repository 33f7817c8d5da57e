import { randomUUID } from 'node:crypto';
import { invalidOption } from '../options.js';
import { checkIds } from '../search/arguments.js';
import { Policy } from '../search/policy.js';
import type { Outcome, Told } from '../search/vocabulary.js';
import { Evaluations } from './evaluations.js';
import { type CoordinatorOptions, checkCluster, checkSeconds } from './options.js';

/** The options of {@link clusterSimulator}. */
export interface ClusterSimulatorOptions extends CoordinatorOptions {
  /** Seconds that one evaluation may take on its worker before it fails. There is no limit by default. */
  readonly timeout?: number | undefined;
}

/** A `simulator` for a policy's searches, whose evaluations are done by workers. */
export interface ClusterSimulator<Value extends Outcome = number> {
  /** One value for each id, and `null` for a failure. An abort stops the evaluations on their workers. */
  (ids: number[], context?: { readonly signal?: AbortSignal | undefined }): Promise<Told<Value>[]>;
  /** Removes this search's jobs and results from Redis. Call it when the search is finished and saved. */
  close(): Promise<void>;
}

/**
 * Queues a policy's evaluations for {@link startWorker} or `bayescreen worker`.
 *
 * It keeps a random name for the search in `policy.metadata.clusterRun`, and a batch's results stay in Redis until
 * the next batch starts. So a search that saves in `onStep`, and is killed and loaded, evaluates nothing twice.
 *
 * @example
 * const simulator = await clusterSimulator(policy, { redis, campaign: 'alloys' });
 * await policy.bayesSearch({ steps: 8, batchSize: 10, simulator });
 * await simulator.close();
 */
export async function clusterSimulator<Value extends Outcome = number>(
  policy: Policy<Value>,
  options: ClusterSimulatorOptions = {},
): Promise<ClusterSimulator<Value>> {
  // The value is not shown: a URL with a password is a likely mistake here.
  if (!(policy instanceof Policy))
    throw invalidOption("clusterSimulator's first argument", 'a policy', typeof policy);
  const cluster = checkCluster('clusterSimulator', options, ['patience', 'timeout']);
  const timeout = checkSeconds('timeout', options.timeout);
  const { settings, pool } = policy.campaign;
  const objectives = settings.goal.length;
  policy.metadata.clusterRun ??= randomUUID();
  const run = { id: String(policy.metadata.clusterRun), objectives, timeout };
  const evaluations = await Evaluations.open(cluster, run);
  const running = new Set<string>();
  const delivered: string[] = [];

  /** A key counts the candidate's earlier evaluations, so a replicate or a retry is a new job. */
  const keysFor = (ids: readonly number[]) => {
    const earlier = new Map<number, number>();
    for (const id of policy.history.ids) earlier.set(id, (earlier.get(id) ?? 0) + 1);
    return ids.map((id) => {
      let count = earlier.get(id) ?? 0;
      while (running.has(`${id}/${count}`)) count++;
      running.add(`${id}/${count}`);
      return `${id}/${count}`;
    });
  };

  const evaluate = async (key: string, id: number, signal: AbortSignal | undefined) => {
    const result = await evaluations.evaluate(key, id, policy.row(id), signal);
    if ('values' in result) return (objectives === 1 ? result.values[0] : result.values) as Told<Value>;
    cluster.note(`Candidate ${id} failed: ${result.error}`);
    return null as Told<Value>;
  };

  const simulate = async (
    given: number[],
    { signal }: { readonly signal?: AbortSignal | undefined } = {},
  ) => {
    const ids = checkIds(given, pool.rows);
    const keys = keysFor(ids);
    try {
      await evaluations.forget(delivered.splice(0));
      const values = await Promise.all(ids.map((id, i) => evaluate(keys[i], id, signal)));
      for (const key of keys) delivered.push(key);
      return values;
    } catch (error) {
      if (signal?.aborted) await evaluations.forget(keys);
      throw error;
    } finally {
      for (const key of keys) running.delete(key);
    }
  };
  return Object.assign(simulate, { close: () => evaluations.close(true) });
}
