// The flags that commands share, and the parsers of their values. It loads nothing heavy.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { BackendName } from '../kernels/backends.js';
import type { PolicyOptions } from '../search/settings.js';
import type { Goal, ScoreName } from '../search/vocabulary.js';
import type { READ_KEYS, ReadOptions } from '../table/read/options.js';
import { usage } from './failure.js';

export interface Objective {
  readonly name: string;
  readonly goal: Goal;
}

export interface OutputFlags {
  readonly json?: boolean;
  readonly quiet?: boolean;
}

export interface TableFlags extends Pick<ReadOptions, (typeof READ_KEYS)[number] | 'text'> {
  /** In the order that they were given. */
  readonly objectives?: readonly Objective[];
  readonly ignore?: readonly string[];
}

export interface SearchFlags extends Omit<PolicyOptions, 'goal' | 'backend'> {
  readonly backend?: BackendName | 'cluster';
  /** `true` when the flag has no value. */
  readonly redis?: string | true;
  readonly campaign?: string | undefined;
  readonly batch?: number | undefined;
  readonly score?: ScoreName | undefined;
}

export interface StepFlags {
  readonly randomSteps?: number;
  readonly steps?: number;
  readonly report?: string;
  readonly export?: string;
}

export const DEFAULT_PLAN = { randomSteps: 2, steps: 8, batch: 10 };

/** The number of evaluations that a plan comes to. */
export function budgetOf({ randomSteps, steps, batch }: typeof DEFAULT_PLAN): number {
  return (randomSteps + steps) * batch;
}

export function checkPlan(plan: typeof DEFAULT_PLAN): void {
  if (budgetOf(plan) === 0) throw usage('--random-steps and --steps are both 0, so there is nothing to do.');
}

export function whole(least: number): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : NaN;
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw new InvalidArgumentError(`It must be a whole number of at least ${least}.`);
  };
}

/** A number above zero, times the factor of the unit that follows it. */
function measure(text: string, units: Readonly<Record<string, number>>, must: string): number {
  const [, number, unit = '?'] = /^(\d*\.?\d+(?:e[+-]?\d+)?) ?([a-z]*)$/.exec(text.toLowerCase()) ?? [];
  const value = Number(number) * units[unit];
  if (value > 0 && Number.isFinite(value)) return value;
  throw new InvalidArgumentError(`It must be ${must}.`);
}

export function seconds(text: string): number {
  const units = { '': 1, ms: 1e-3, s: 1, m: 60, min: 60, h: 3600, d: 86_400 };
  return measure(text, units, 'a number of seconds above 0, or a time such as 20m or 1.5h');
}

export function bytes(text: string): number {
  const units: Record<string, number> = { '': 1, b: 1 };
  for (const [i, prefix] of [...'kmgt'].entries()) {
    units[prefix] = units[`${prefix}b`] = 1000 ** (i + 1);
    units[`${prefix}ib`] = 1024 ** (i + 1);
  }
  return Math.floor(measure(text, units, 'a number of bytes, or a size such as 500MB or 2GiB'));
}

/** `--seed 7` is the library's seed 7, and not its seed '7'. */
function seed(text: string): number | string {
  if (text.trim() === '') throw new InvalidArgumentError('It must be a number or a word.');
  return Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
}

function numbers(text: string): number[] {
  const values = text.split(',').map((part) => (part.trim() === '' ? NaN : Number(part)));
  if (values.every(Number.isFinite)) return values;
  throw new InvalidArgumentError('It must be one number for each objective, with commas between them.');
}

const collect = (text: string, earlier: string[] = []) => [...earlier, text];

function score(text: string): string {
  return text.toLowerCase() === 'random' ? 'random' : text.toUpperCase();
}

export function addTableFlags(command: Command): void {
  command.optionsGroup('Columns:');
  for (const goal of ['minimize', 'maximize'] as const) {
    command.option(`--${goal} <column>`, `an outcome to ${goal}; repeat for up to four objectives`);
    command.on(`option:${goal}`, (name: string) => {
      command.setOptionValue('objectives', [...(command.getOptionValue('objectives') ?? []), { name, goal }]);
    });
  }
  command
    .option(
      '--ignore <column>',
      'carry a column through to the output without modelling it; repeatable',
      collect,
    )
    .option('--text <column>', 'read a column as text, whatever it holds; repeatable', collect)
    .optionsGroup('Reading the table (detected unless given):')
    .option('--format <name>', 'csv, tsv, xlsx, parquet, jsonl or npy')
    .option('--encoding <name>', 'such as windows-1250 or gbk')
    .option('--delimiter <character>', 'one character, "tab" or "space"')
    .option('--decimal <mark>', '"." or ","')
    .option('--header', 'the first row names the columns')
    .option('--no-header', 'it does not, and the columns are 0, 1, …')
    .option('--skip-rows <n>', 'the number of lines above the table', whole(0))
    .option('--sheet <name>', "a workbook's sheet, or its position from 1");
}

/** Defaults are left to the commands, since a resumed run takes those of its state. */
export function addBatchFlags(command: Command, steps: boolean): void {
  command.optionsGroup('Search:');
  if (steps) {
    command
      .option(
        '--random-steps <n>',
        `random batches at the start (default: ${DEFAULT_PLAN.randomSteps})`,
        whole(0),
      )
      .option('--steps <n>', `batches that the model chooses (default: ${DEFAULT_PLAN.steps})`, whole(0));
  }
  command
    .option('--batch <n>', `candidates in a batch (default: ${DEFAULT_PLAN.batch})`, whole(1))
    .option(
      '--score <name>',
      'EI (default), PI, TS, UCB or random; with several objectives EHVI (default), HVPI, TS or random',
      score,
    )
    .option('--seed <seed>', `fixes every random choice (default: ${steps ? 'drawn' : 0})`, seed)
    .option(
      '--reference <values>',
      'with several objectives, the worst values of interest, as 0,2.5',
      numbers,
    );
}

export function addModelFlags(command: Command, cluster = false): void {
  command
    .optionsGroup('Model:')
    .option('--model <name>', 'auto (default), exact or rff')
    .option('--features <n>', 'the number of random features; alone, it means --model rff', whole(1))
    .option('--kernel <name>', 'matern52 (default), rbf or tanimoto')
    .option('--warp <name>', 'how outcomes are transformed: auto (default), none, rank or yeo-johnson')
    .option('--refit-every <n>', 'relearn hyperparameters every n steps (default: 1; 0: only once)', whole(0))
    .option('--fantasies <n>', "virtual outcomes that a batch's scores average over (default: 20)", whole(1))
    .optionsGroup('Machine:');
  addMachineFlags(command, 'beyond the table', cluster);
}

/** `memory` says what the limit is on. */
export function addMachineFlags(command: Command, memory: string, cluster = false): Command {
  const backends = ['auto', 'cuda', 'webgpu', 'simd', 'tfjs-cpu', ...(cluster ? ['cluster'] : [])];
  return command
    .addOption(new Option('--backend <name>', 'where candidates are scored').choices(backends))
    .option('--threads <n>', 'the most CPU threads to use (default: all cores)', whole(1))
    .option('--memory-limit <size>', `working memory ${memory} (default: 2GiB)`, bytes);
}

export function addClusterFlags(command: Command, purpose: string): void {
  command
    .optionsGroup('Cluster:')
    .option('--redis [url]', `${purpose}; without a URL, $BAYESCREEN_REDIS_URL`)
    .option('--campaign <name>', 'use the workers that were started with this name');
}

export function addOutputFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .option('--json', 'print one JSON document')
    .option('--quiet', 'print no progress and no notes');
}

export function addResultFlags(command: Command): void {
  addOutputFlags(command)
    .option('--export <file.csv>', 'write every evaluation as CSV')
    .option('--report <file.html>', 'write a report with plots');
}
