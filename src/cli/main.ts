#!/usr/bin/env node
// The commands and their flags. Each command's code is loaded only when it runs.
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { fail } from './failure.js';
import {
  addBatchFlags,
  addClusterFlags,
  addModelFlags,
  addOutputFlags,
  addResultFlags,
  addTableFlags,
  seconds,
  whole,
} from './flags.js';
import { warn } from './terminal.js';
import { addWorkerCommand } from './worker.js';

const { version, description } = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
);

const program = new Command('bayescreen')
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: (text) => warn(text.trimEnd()) });

function command(usage: string, summary: string, ...examples: string[]): Command {
  const lines = examples.map((example) => `  bayescreen ${example}`);
  return program
    .command(usage)
    .description(summary)
    .addHelpText('after', `\nExample:\n${lines.join('\n')}`);
}

const replay = command(
  'replay <table>',
  'Search a table whose outcomes are all known, and report what was found.',
  'replay coatings.csv --minimize reflectance --seed 0',
).action(async (table, flags) => (await import('./replay.js')).replay(table, flags));
addTableFlags(replay);
addBatchFlags(replay, true);
addModelFlags(replay, true);
addClusterFlags(replay, 'the workers of --backend cluster');
addResultFlags(replay);

const propose = command(
  'propose <table>',
  'Print the next batch for a table whose unmeasured outcomes are blank.',
  'propose plate.xlsx --maximize yield --batch 8 > next.csv',
  'propose plate.csv --maximize yield --minimize cost --ignore notes',
).action(async (table, flags) => (await import('./propose.js')).propose(table, flags));
addTableFlags(propose);
addBatchFlags(propose, false);
addModelFlags(propose, true);
addClusterFlags(propose, 'the workers of --backend cluster');
addOutputFlags(propose).option('--out <file.csv>', 'write the CSV to a file in place of standard output');

const run = command(
  'run <table>',
  'Run a whole campaign against an external program. The same command resumes it.',
  'run alloys.csv --minimize energy --state alloys.json --jobs 4 --command "python relax.py {element}"',
)
  .optionsGroup('Evaluating:')
  .option(
    '--command <command>',
    'gets a row as JSON on standard input, and prints the outcome on its last line',
  )
  .requiredOption('--state <file>', 'where the campaign is saved after every result')
  .option('--jobs <n>', 'evaluations at a time (default: 1, or with --redis the whole batch)', whole(1))
  .option('--timeout <time>', 'fail an evaluation that takes longer: seconds, or 20m or 1.5h', seconds)
  .option('--refill', 'fill a free slot at once, without waiting for the rest of its batch')
  .option('--keep-going', 'do not stop when the first evaluations all fail')
  .action(async (table, flags) => (await import('./run.js')).run(table, flags));
addTableFlags(run);
addBatchFlags(run, true);
addModelFlags(run, true);
addClusterFlags(run, 'evaluate on workers in place of --command');
addResultFlags(run);

const report = command(
  'report <source>',
  'Draw a campaign from a state file or a partly filled table.',
  'report alloys.json --out alloys.html',
  'report plate.xlsx --maximize yield --out plate.html',
)
  .optionsGroup('Report:')
  .requiredOption('--out <file.html>', 'the page to write')
  .option('--table <file>', "a state's table, if it has moved or the state does not name it")
  .option('--title <text>', "the page's heading (default: the source's name)")
  .action(async (source, flags) => (await import('./report.js')).report(source, flags));
addTableFlags(report);
addBatchFlags(report, false);
addModelFlags(report);
addOutputFlags(report);

addWorkerCommand(program);

addOutputFlags(
  command(
    'backends',
    'List each backend: usable or not, the device, and how to enable it.',
    'backends --json',
  ),
).action(async (flags) => (await import('./backends.js')).backends(flags));

// A reader that has gone, such as `head`, is no reason to complain or to stop a campaign.
process.stdout.on('error', (error: NodeJS.ErrnoException) => error.code === 'EPIPE' || fail(error));
process.stderr.on('error', () => {});
process.on('uncaughtException', (error) => {
  fail(error);
  process.exit();
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else fail(error);
}
