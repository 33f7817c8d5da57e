import { setMaxListeners } from 'node:events';
import { BayescreenError } from '../errors.js';
import type { Policy } from '../search/policy.js';
import { succeeded } from '../search/records.js';
import type { Outcome } from '../search/vocabulary.js';
import { counted } from '../table/read/messages.js';
import { commandNotes, parseCommand } from './command-line.js';
import type { Evaluator } from './evaluator.js';
import { usage } from './failure.js';
import { checkOutputs } from './files.js';
import { budgetOf, type OutputFlags } from './flags.js';
import { type Input, readInput } from './input.js';
import { type Lock, lockState } from './lock.js';
import { programEvaluator, STOP_SIGNALS } from './program.js';
import type { Remembered } from './remembered.js';
import { writeResults } from './results.js';
import { openPolicy, type ResumeFlags, readStart } from './resume.js';
import { type Run, Runner } from './runner.js';
import { policyOptions, redisUrl, withCluster } from './search.js';
import { findings, STOPPED_EARLY, summarize } from './summary.js';
import { print, printJson, Terminal } from './terminal.js';

interface Flags extends ResumeFlags, OutputFlags {
  readonly command?: string;
  readonly jobs?: number;
  readonly timeout?: number;
}

export async function run(path: string, flags: Flags): Promise<void> {
  const terminal = new Terminal(flags.quiet);
  const options = policyOptions(flags);
  const words = commandOf(flags);
  checkOutputs(
    { 'the table': path },
    { '--state': flags.state, '--export': flags.export, '--report': flags.report },
  );
  const lock = await lockState(flags.state);
  let policy: Policy<Outcome> | undefined;
  try {
    const start = await readStart(path, flags, options);
    const { kept } = start;
    const input = await readInput(path, flags, terminal, 'optional');
    for (const note of [...outcomeNotes(input), ...commandNotes(words ?? [], input.table.names)]) {
      terminal.note(`note: ${note}`);
    }
    const placed = await withCluster(options, { ...flags, campaign: kept.campaign }, input, terminal);
    policy = await openPolicy(start, input.candidates, placed, terminal);
    const evaluator = await openEvaluator(words, flags, kept, terminal);
    const { refill = false, keepGoing = false, jobs = words ? 1 : kept.plan.batch } = flags;
    const save = saver(policy, flags.state, lock);
    await drive({ policy, input, kept, evaluator, jobs, refill, keepGoing, terminal, save }, flags.state);
    checkSuccess(policy);
    conclude(policy, input, budgetOf(kept.plan), flags, terminal);
    await writeResults(policy, input, { ...flags, ...kept.plan }, terminal);
  } finally {
    lock.release();
    await policy?.dispose();
  }
}

/** The words of `--command`, or undefined when workers do the evaluating. */
function commandOf({ command, redis, backend, campaign }: Flags): string[] | undefined {
  if (campaign !== undefined && redis === undefined && backend !== 'cluster')
    throw usage('--campaign names the workers of a cluster, so it needs --redis.');
  if (command === undefined && redis === undefined)
    throw usage(
      'Give the program that evaluates a row with --command, or a cluster of workers with --redis.',
    );
  if (command !== undefined && redis !== undefined && backend !== 'cluster')
    throw usage('With --redis the workers evaluate, so --command belongs to "bayescreen worker".');
  return command === undefined ? undefined : parseCommand(command);
}

async function openEvaluator(
  words: string[] | undefined,
  flags: Flags,
  kept: Remembered,
  terminal: Terminal,
): Promise<Evaluator> {
  const limits = { objectives: kept.objectives.length, timeout: flags.timeout };
  if (words) return programEvaluator(words, limits);
  const { openRedisEvaluator } = await import('./redis-evaluator.js');
  const note = (text: string) => terminal.note(`note: ${text}`);
  return openRedisEvaluator({
    url: redisUrl(flags),
    campaign: kept.campaign,
    run: kept.token,
    note,
    ...limits,
  });
}

function outcomeNotes({ table, objectives }: Input): string[] {
  return objectives
    .filter(({ name }) => table.names.includes(name) && table.numbers(name).some(Number.isFinite))
    .map(({ name }) => `The values in column "${name}" are not used: only what the program prints counts.`);
}

/** The first signal stops the run in good order. A second one ends the process, which loses nothing either. */
async function drive(run: Omit<Run, 'signal'>, state: string): Promise<void> {
  const { policy, evaluator, terminal } = run;
  const controller = new AbortController();
  const { signal } = controller;
  setMaxListeners(0, signal);
  const stop = () => (signal.aborted ? process.exit(1) : controller.abort());
  for (const name of STOP_SIGNALS) process.on(name, stop);
  let finished = false;
  try {
    await run.save();
    await new Runner({ ...run, signal }).finish();
    finished = policy.pending.length === 0;
  } catch (error) {
    if (!(error instanceof BayescreenError && error.code === 'ABORTED')) throw error;
    const saved = `${counted(policy.history.size, 'evaluation')} saved in ${state}`;
    throw new BayescreenError('ABORTED', `Interrupted, with ${saved}. The same command goes on from there.`);
  } finally {
    terminal.done();
    await evaluator.close(finished);
    for (const name of STOP_SIGNALS) process.off(name, stop);
  }
}

/** Results that arrive during one write share the next. */
function saver(policy: Policy<Outcome>, path: string, lock: Lock): () => Promise<void> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () => {
    next ??= last.then(() => {
      next = undefined;
      lock.check();
      return policy.save(path);
    });
    last = next.catch(() => {});
    return next;
  };
}

function checkSuccess({ campaign, history }: Policy<Outcome>): void {
  if (history.size === 0 || campaign.ledger.evaluations.some(succeeded)) return;
  const lines = [
    `Every evaluation so far has failed (${history.size}). Candidate ${history.ids[0]}: ${history.errors[0]}`,
    'Mend the command and run again to retry them. If these candidates are meant to fail, add --keep-going.',
  ];
  throw new BayescreenError('EVALUATION_FAILED', lines.join('\n'));
}

function conclude(
  policy: Policy<Outcome>,
  input: Input,
  budget: number,
  flags: Flags,
  terminal: Terminal,
): void {
  const { history, failed } = policy;
  const stoppedEarly = history.size < budget && policy.remaining === 0;
  if (stoppedEarly) terminal.note(STOPPED_EARLY);
  const summary = summarize(policy, input);
  if (flags.json) {
    const errors = history.ids.flatMap((id, i) =>
      history.errors[i] ? [{ id, error: history.errors[i] }] : [],
    );
    printJson({ ...summary, stoppedEarly, failures: errors });
    return;
  }
  const scope = `Evaluated ${history.size} of ${counted(summary.candidates, 'candidate')}`;
  print([`${scope}; ${failed.length} failed (seed ${policy.seed}).`, ...findings(summary, input)].join('\n'));
}
