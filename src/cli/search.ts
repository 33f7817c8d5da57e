// From flags to a policy, and from a policy's progress to the terminal.
import { checkScore } from '../search/arguments.js';
import type { Policy } from '../search/policy.js';
import { checkSettings, type PolicyOptions } from '../search/settings.js';
import type { Outcome, Progress } from '../search/vocabulary.js';
import { usage } from './failure.js';
import type { SearchFlags, TableFlags } from './flags.js';
import { type Input, objectivesOf } from './input.js';
import type { Terminal } from './terminal.js';

export function machineOptions({ backend, threads, memoryLimit }: SearchFlags): PolicyOptions {
  if (memoryLimit !== undefined && memoryLimit < 2 ** 16)
    throw usage(
      `--memory-limit is ${memoryLimit} bytes, and must be at least 64KiB. Give a unit, as in 500MB.`,
    );
  return { backend: backend === 'cluster' ? undefined : backend, threads, memoryLimit };
}

/** The policy's options. They are checked here, so that a slip is refused before a large table is read. */
export function policyOptions(flags: SearchFlags & TableFlags): PolicyOptions {
  const { seed, model, features, kernel, warp, refitEvery, fantasies, reference } = flags;
  const goal = objectivesOf(flags).map((objective) => objective.goal);
  const options = { goal, seed, model, features, kernel, warp, refitEvery, fantasies, reference };
  checkSettings('The command', options);
  checkScore(flags.score, goal.length);
  return { ...options, ...machineOptions(flags) };
}

/** The URL of `--redis`. For the bare flag the cluster reads the environment. */
export function redisUrl({ redis }: SearchFlags): string | undefined {
  return redis === true ? undefined : redis;
}

/** For the commands that have nothing to evaluate on a cluster. */
export function checkScoringFlags({ redis, campaign, backend }: SearchFlags): void {
  if (backend === 'cluster' || (redis === undefined && campaign === undefined)) return;
  throw usage('Here --redis and --campaign are only for --backend cluster.');
}

/** The options with the backend of `--backend cluster`, which needs to know how the table was read. */
export async function withCluster(
  options: PolicyOptions,
  flags: SearchFlags,
  { path, read }: Input,
  terminal: Terminal,
): Promise<PolicyOptions> {
  if (flags.backend !== 'cluster') return options;
  const { clusterBackend } = await import('../cluster/backend.js');
  const onNote = (text: string) => terminal.note(`note: ${text}`);
  const backend = clusterBackend({
    redis: redisUrl(flags),
    campaign: flags.campaign,
    file: path,
    read,
    onNote,
  });
  return { ...options, backend };
}

export function noteSeed({ seed }: Policy<Outcome>, terminal: Terminal): void {
  terminal.note(`Drew the seed ${seed}. Repeat this search with --seed ${seed}`);
}

const noted = new WeakMap<Policy<Outcome>, string>();

/** Says, once, why `auto` passed over or left a GPU. */
export function noteBackend(policy: Policy<Outcome>, terminal: Terminal): void {
  const note = policy.backendNote;
  if (note === undefined || noted.get(policy) === note) return;
  noted.set(policy, note);
  terminal.note(`note: ${note}`);
}

/** Follows the choice of one batch. A batch takes an unknown few passes, so each gets half of what is left. */
export function batchProgress(show: (share: number, text: string) => void): (progress: Progress) => void {
  let [passes, last] = [0, 0];
  return ({ phase, done, total }) => {
    if (phase === 'fit') show((0.1 * done) / total, 'fitting the model');
    if (phase !== 'screen') return;
    if (done < last) passes++;
    last = done;
    show(1 - 0.9 * 0.5 ** passes * (1 - (0.5 * done) / total), `scoring candidates, pass ${passes + 1}`);
  };
}
