// Runs the `worker` command.
import { resolve as absolute } from 'node:path';
import { URL_VARIABLE } from '../cluster/address.js';
import { checkCluster, describeCampaign, MOST_SECONDS } from '../cluster/options.js';
import { serve } from '../cluster/serve.js';
import type { Perform } from '../cluster/tasks.js';
import type { WorkerOptions } from '../cluster/worker.js';
import { argumentsFor, commandNotes, parseCommand } from './command-line.js';
import { usage } from './failure.js';
import { runProgram, STOP_SIGNALS } from './program.js';
import { Terminal } from './terminal.js';

interface WorkerFlags extends Omit<WorkerOptions, 'redis' | 'evaluate' | 'onNote'> {
  readonly redis?: string | true;
  readonly command?: string;
  readonly quiet?: boolean;
}

export async function work(flags: WorkerFlags): Promise<void> {
  const { campaign, command, scoring, data } = flags;
  const redis = flags.redis === true ? undefined : flags.redis;
  if (redis === undefined && !process.env[URL_VARIABLE])
    throw usage(`Give --redis URL, or set ${URL_VARIABLE}.`);
  if (command === undefined && !scoring)
    throw usage('With --no-scoring and no --command there is nothing to do.');
  const terminal = new Terminal(flags.quiet);
  const note = (text: string) => terminal.note(text);
  const cluster = checkCluster('worker', { redis, campaign, onNote: note }, []);

  let stop: (fault?: unknown) => void = () => {};
  const stopped = new Promise<unknown>((resolve) => {
    stop = resolve;
  });
  const perform = command === undefined ? undefined : performWith(parseCommand(command), note, stop);
  const timeout = flags.timeout && Math.min(flags.timeout, MOST_SECONDS);
  // A second signal of a kind finds no listener, and ends the process at once.
  for (const signal of STOP_SIGNALS) process.once(signal, () => stop());
  const worker = await serve(cluster, perform, { ...flags, redis, timeout });
  const duties = [
    perform && 'evaluating',
    scoring && (data ? `scoring grids and files in ${absolute(data)}` : 'scoring grids'),
  ];
  note(
    `Serving ${describeCampaign(cluster)} at ${cluster.address.label}: ${duties.filter(Boolean).join(', and ')}.`,
  );
  const fault = await stopped;
  await worker.close();
  if (fault) throw fault;
  note('Stopped. Unfinished jobs go to other workers.');
}

/** A worker whose program cannot start would fail a whole campaign in moments, so it hands its job back and quits. */
function performWith(words: string[], note: (text: string) => void, quit: (fault: unknown) => void): Perform {
  let first = true;
  return async ({ id, row, objectives, timeout }, signal) => {
    if (first) for (const remark of commandNotes(words, Object.keys(row))) note(`note: ${remark}`);
    first = false;
    // A cell that cannot be an argument fails this candidate alone.
    argumentsFor(words, row);
    try {
      const result = await runProgram(words, row, { objectives, timeout, signal });
      if ('values' in result) note(`Candidate ${id}: ${result.values.map(String).join(' ')}`);
      return result;
    } catch (error) {
      if (!signal.aborted) {
        quit(error);
        await new Promise((resolve) => signal.addEventListener('abort', resolve));
      }
      throw error;
    }
  };
}
