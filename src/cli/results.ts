// The files of `--export` and `--report`. What they need is loaded only when they are asked for.
import { basename } from 'node:path';
import { Policy } from '../search/policy.js';
import type { Outcome } from '../search/vocabulary.js';
import { writeOutput } from './files.js';
import { DEFAULT_PLAN, type SearchFlags, type StepFlags } from './flags.js';
import type { Input } from './input.js';
import { batchProgress, machineOptions } from './search.js';
import type { Terminal } from './terminal.js';

type Report = typeof import('../report/index.js')['renderReport'];

export async function writeResults(
  policy: Policy<Outcome>,
  input: Input,
  flags: SearchFlags & StepFlags,
  terminal: Terminal,
): Promise<void> {
  if (flags.export !== undefined) {
    await (await import('./csv.js')).exportHistory(flags.export, policy.history, input);
    terminal.note(`Wrote the evaluations to ${flags.export}`);
  }
  if (flags.report === undefined) return;
  const next = await nextOnCopy(policy, input, flags, terminal);
  const objectives = input.objectives.map(({ name }) => name);
  await writeReport(flags.report, policy, { title: basename(input.path), objectives, next }, terminal);
}

/** The batch that would come next. The policy itself is not asked, so its course does not change. */
export async function nextOnCopy(
  policy: Policy<Outcome>,
  { candidates }: Input,
  flags: SearchFlags,
  terminal: Terminal,
): Promise<number[]> {
  const copy = await Policy.fromJSON(policy.toJSON(), candidates, machineOptions(flags));
  try {
    const onProgress = batchProgress((share, text) => terminal.progress(share, `next batch: ${text}`));
    return await copy.ask({ batchSize: flags.batch ?? DEFAULT_PLAN.batch, score: flags.score, onProgress });
  } finally {
    terminal.done();
    await copy.dispose();
  }
}

export async function writeReport(
  path: string,
  source: Parameters<Report>[0],
  options: Parameters<Report>[1],
  terminal: Terminal,
): Promise<void> {
  const { renderReport } = await import('../report/index.js');
  await writeOutput(path, await renderReport(source, options));
  terminal.note(`Wrote the report to ${path}`);
}
