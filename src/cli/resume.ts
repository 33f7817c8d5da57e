// Starts the policy of `run`, or goes on with the one in its state file.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { show } from '../errors.js';
import { Policy } from '../search/policy.js';
import { checkUnchanged, type PolicyOptions } from '../search/settings.js';
import { fromState, type State } from '../search/state.js';
import { readStateFile } from '../search/state-file.js';
import type { Outcome } from '../search/vocabulary.js';
import { counted } from '../table/read/messages.js';
import { usage } from './failure.js';
import { checkPlan, DEFAULT_PLAN, type SearchFlags, type StepFlags, type TableFlags } from './flags.js';
import { objectivesOf } from './input.js';
import { type Remembered, readFlagsOf, remembered, tableFrom } from './remembered.js';
import { allFailed } from './runner.js';
import { noteSeed } from './search.js';
import type { Terminal } from './terminal.js';

export interface ResumeFlags extends TableFlags, SearchFlags, StepFlags {
  readonly state: string;
  readonly refill?: boolean;
  readonly keepGoing?: boolean;
}

export interface Start {
  /** Undefined for a new campaign. */
  readonly state: State | undefined;
  readonly kept: Remembered;
}

/** Reads the state file, if there is one, and settles the plan: flags first, then the state's, then the defaults. */
export async function readStart(path: string, flags: ResumeFlags, options: PolicyOptions): Promise<Start> {
  let state = existsSync(flags.state) ? ((await readStateFile(flags.state)) as State) : undefined;
  const saved = state === undefined ? undefined : fromState(state, flags.state);
  const before = saved && remembered(saved, flags.state);
  const objectives = objectivesOf(flags).map(({ name }) => name);
  const folded = (names: readonly string[]) => JSON.stringify(names.map((name) => name.trim().toLowerCase()));
  if (before && folded(before.objectives) !== folded(objectives)) {
    const [was, is] = [before.objectives, objectives].map((names) => names.map(show).join(', '));
    throw usage(
      `${flags.state} is a search for ${was}, not ${is}. Choose another --state to start a new one.`,
    );
  }
  if (saved) checkUnchanged(saved.settings, options);

  const usual = before?.plan ?? { ...DEFAULT_PLAN, score: undefined };
  const {
    randomSteps = usual.randomSteps,
    steps = usual.steps,
    batch = usual.batch,
    score = usual.score,
  } = flags;
  const plan = { randomSteps, steps, batch, score };
  checkPlan(plan);
  const token = before?.token ?? randomUUID().replaceAll('-', '').slice(0, 16);
  let [retries, order] = [before?.retries ?? 0, before?.order ?? []];
  if (state && saved && before && !flags.keepGoing) {
    if (allFailed(saved.records.evaluations, before.plan, state.candidates.rows)) {
      state = withFailuresPending(state);
      [retries, order] = [retries + 1, state.pending.map(({ id }) => id)];
    }
  }
  const kept: Remembered = {
    table: tableFrom(flags.state, path),
    read: readFlagsOf(flags),
    objectives,
    plan,
    token,
    campaign: flags.campaign ?? before?.campaign,
    retries,
    order: flags.refill ? [] : order,
  };
  return { state, kept };
}

/** Failures that were the command's fault say nothing of the candidates, so they are struck out. */
function withFailuresPending(state: State): State {
  const again = state.evaluations.flatMap(({ id, step }) =>
    id === undefined ? [] : [{ id, step: step ?? 0 }],
  );
  return { ...state, evaluations: [], failed: [], pending: [...again, ...state.pending] };
}

export async function openPolicy(
  { state, kept }: Start,
  candidates: Parameters<typeof Policy.create>[0],
  options: PolicyOptions,
  terminal: Terminal,
): Promise<Policy<Outcome>> {
  const policy = state
    ? await Policy.fromJSON<Outcome>(state, candidates, options)
    : await Policy.create(candidates, options);
  const retrying = state && kept.retries > ((state.metadata.cli as Remembered | undefined)?.retries ?? 0);
  policy.metadata.cli = kept;
  if (retrying) terminal.note('Every evaluation had failed, so they are tried again.');
  else if (state) {
    terminal.note(
      `Resuming with ${counted(policy.history.size, 'evaluation')} done and ${policy.pending.length} pending.`,
    );
  } else if (options.seed === undefined) noteSeed(policy, terminal);
  return policy;
}
