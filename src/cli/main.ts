#!/usr/bin/env node
// The commands and their flags. Each command's code is loaded only when it runs.
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { fail } from './failure.js';
import { addBatchFlags, addModelFlags, addResultFlags, addTableFlags } from './flags.js';
import { printable } from './terminal.js';

const { version, description } = JSON.parse(
  readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
);

const program = new Command('bayescreen')
  .description(description)
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: (text, write) => write(printable(text)) });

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
addModelFlags(replay);
addResultFlags(replay);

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
