import { realpath, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { BayescreenError, messageOf, show } from '../errors.js';
import { BACKENDS, type BackendName, openEngine } from '../kernels/backends.js';
import { invalidOption, oneOf, wholeNumber } from '../options.js';
import { checkMachine } from '../search/settings.js';
import { Turns } from '../search/turns.js';
import { openPool } from '../table/candidates.js';
import { Link, loadPackages } from './link.js';
import { type Cluster, checkSeconds } from './options.js';
import { Pass, type Refusal, type Ticket } from './pass.js';
import { OTHER_PROTOCOL, PROTOCOL, type QueueName } from './queues.js';
import { Scorer } from './scorer.js';
import { type Handler, Service } from './service.js';
import { type Perform, type Task, taskFault } from './tasks.js';
import { attempt } from './waiting.js';
import type { ClusterWorker, WorkerOptions } from './worker.js';

const STALL_TIME = 15;
const LEAST_STALL_TIME = 0.2;

/** Starts a worker that does evaluations with `perform`, if it is given, and scores unless told not to. */
export async function serve(
  cluster: Cluster,
  perform: Perform | undefined,
  options: Omit<WorkerOptions, 'evaluate'>,
): Promise<ClusterWorker> {
  const jobs = wholeNumber('jobs', options.jobs ?? 1, 1, 4096);
  const timeout = checkSeconds('timeout', options.timeout);
  const stallTime = checkSeconds('stallTime', options.stallTime) ?? STALL_TIME;
  if (stallTime < LEAST_STALL_TIME)
    throw invalidOption('stallTime', `at least ${LEAST_STALL_TIME} seconds`, stallTime);
  const scores = oneOf('scoring', options.scoring ?? true, [true, false]);
  if (!scores && !perform) throw invalidOption('scoring', 'on in a worker that evaluates nothing', scores);
  const backend = oneOf('backend', options.backend ?? 'auto', BACKENDS);
  const { threads, memoryLimit } = await checkMachine(options);
  const folder = options.data === undefined ? undefined : await checkFolder(options.data);
  if (scores) await checkBackend(backend, memoryLimit);

  const packages = await loadPackages();
  const link = await Link.open(packages, cluster.address);
  const scorer = new Scorer({ backend, threads, memoryLimit, folder });
  const turns = new Turns();
  const score = scoring(cluster, link, scorer, turns);
  const attend = (name: QueueName, concurrency: number, handle: Handler) =>
    new Service(packages, link, cluster, { name, concurrency, stallTime, handle });
  const services: Service[] = [];
  if (perform) services.push(attend('evaluations', jobs, evaluating(cluster, perform, timeout)));
  if (scores) services.push(attend('grids', 1, score));
  if (scores && folder !== undefined) services.push(attend('files', 1, score));

  const listener = link.redis.duplicate();
  listener.on('message', (channel, id) =>
    services.find((service) => service.channel === channel)?.cancel(id),
  );
  const stopReporting = reportOutages(cluster, link);
  let closing: Promise<void> | undefined;
  const leave = async () => {
    stopReporting();
    listener.disconnect();
    await Promise.all(services.map((service) => service.close()));
    link.close();
    await attempt(turns.close());
    await scorer.dispose();
  };
  let refusal: unknown;
  const subscribed = listener.subscribe(...services.map(({ channel }) => channel)).catch((error) => {
    refusal = error;
    throw error;
  });
  if (!(await attempt(subscribed, 4000))) {
    const message = link.describe(refusal);
    await leave();
    throw new BayescreenError('CLUSTER_UNAVAILABLE', message);
  }
  return { close: () => (closing ??= leave()) };
}

function evaluating({ note }: Cluster, perform: Perform, timeout: number | undefined): Handler {
  return async (data, _, signal) => {
    const fault = taskFault(data);
    if (fault) {
      note(`Refused a job. ${fault}`);
      return { error: fault };
    }
    const task = data as Task;
    const limits = [task.timeout, timeout].filter((limit) => limit !== undefined);
    const result = await perform(
      { ...task, timeout: limits.length > 0 ? Math.min(...limits) : undefined },
      signal,
    ).catch((error) => ({ error: messageOf(error) }));
    if ('error' in result && !signal.aborted) note(`Candidate ${task.id} failed: ${result.error}`);
    return result;
  };
}

function scoring(cluster: Cluster, link: Link, scorer: Scorer, turns: Turns): Handler {
  return async (data, ticket, signal) => {
    try {
      const { protocol, pass } = (data ?? {}) as Ticket;
      if (protocol !== PROTOCOL || typeof pass !== 'string') throw new Error(OTHER_PROTOCOL);
      await turns.take(signal, () => scorer.score(new Pass(link.redis, cluster, pass), pass, ticket, signal));
      return { scored: true };
    } catch (cause) {
      const error = `The worker on ${hostname()} cannot score. ${messageOf(cause)}`;
      if (!signal.aborted) cluster.note(error);
      return {
        code: cause instanceof BayescreenError ? cause.code : 'BACKEND_FAILED',
        error,
      } satisfies Refusal;
    }
  };
}

/** Returns the function that stops the reports. */
function reportOutages({ note, address }: Cluster, { redis }: Link): () => void {
  let away = false;
  const lost = () => {
    if (!away) note(`Lost Redis at ${address.label}. Waiting for it.`);
    away = true;
  };
  const back = () => {
    if (away) note(`Redis at ${address.label} is back.`);
    away = false;
  };
  redis.on('close', lost).on('ready', back);
  return () => void redis.off('close', lost).off('ready', back);
}

async function checkFolder(data: unknown): Promise<string> {
  if (typeof data !== 'string' || data === '') throw invalidOption('data', 'the path of a folder', data);
  const path = await realpath(data).catch(() => undefined);
  if (path !== undefined && (await stat(path)).isDirectory()) return path;
  throw new BayescreenError(
    'FILE_ACCESS',
    `The data folder ${show(data)} does not exist, or is not a folder.`,
  );
}

/** A GPU that cannot run is better found now than by failing a coordinator's batch. */
async function checkBackend(backend: BackendName, memoryLimit: number): Promise<void> {
  if (backend !== 'cuda' && backend !== 'webgpu') return;
  const pool = await openPool([[0], [1]], { bits: 'never' });
  await (await openEngine(backend, pool, { threads: 1, memoryLimit })).dispose();
}
