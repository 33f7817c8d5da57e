// The `worker` command's flags. Its code is loaded only when it runs.
import type { Command } from 'commander';
import { addMachineFlags, seconds, whole } from './flags.js';

const EXAMPLE = `
Example:
  bayescreen worker --redis redis://head-node:6379 --command "python simulate.py" --jobs 4
  bayescreen worker --redis redis://head-node:6379 --campaign alloys --data /shared/pools`;

export function addWorkerCommand(program: Command): void {
  const worker = program
    .command('worker')
    .description('Serve evaluations and scoring for a cluster, until it is stopped.')
    .addHelpText('after', EXAMPLE)
    .optionsGroup('Cluster:')
    .option('--redis [url]', 'redis://… or rediss://… (default: $BAYESCREEN_REDIS_URL)')
    .option('--campaign <name>', 'serve the runs of this name (default: those without one)')
    .option(
      '--stall-time <time>',
      "silence after which this worker's jobs go to another (default: 15s)",
      seconds,
    )
    .optionsGroup('Evaluating:')
    .option('--command <command>', 'the program to run for each candidate; without it the worker only scores')
    .option('--jobs <n>', 'evaluations at a time (default: 1)', whole(1))
    .option('--timeout <time>', "the longest an evaluation may take, if the run's is not shorter", seconds)
    .optionsGroup('Scoring:')
    .option('--data <folder>', 'the only folder whose files are read; without it only grids are scored');
  addMachineFlags(worker, 'for a shard')
    .option('--no-scoring', 'only evaluate')
    .optionsGroup('Output:')
    .option('--quiet', 'print no notes')
    .action(async (flags) => (await import('./work.js')).work(flags));
}
