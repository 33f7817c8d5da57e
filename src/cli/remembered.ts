// What `run` keeps in a state's metadata, under the key "cli". docs/command-line.md describes it.
import { dirname, relative, resolve, sep } from 'node:path';
import { BayescreenError } from '../errors.js';
import type { Snapshot } from '../search/state.js';
import type { ScoreName } from '../search/vocabulary.js';
import { isRecord } from '../table/cells.js';
import { READ_KEYS } from '../table/read/options.js';
import { realPath } from './files.js';
import type { TableFlags } from './flags.js';

export interface Plan {
  readonly randomSteps: number;
  readonly steps: number;
  readonly batch: number;
  readonly score?: ScoreName | undefined;
}

export interface Remembered {
  /** Relative to the state file's folder, with forward slashes. */
  readonly table: string;
  readonly read: Omit<TableFlags, 'objectives'>;
  readonly objectives: readonly string[];
  readonly plan: Plan;
  /** Drawn once. It keeps this campaign's evaluations apart from any other's. */
  readonly token: string;
  /** The name of `--campaign`. */
  readonly campaign?: string | undefined;
  /** How often the failed first evaluations have been started afresh. */
  readonly retries: number;
  /** The ids of the latest batch, in the order that they were chosen. */
  order: readonly number[];
}

export function readFlagsOf(flags: TableFlags): Remembered['read'] {
  const given = [...READ_KEYS, 'text', 'ignore'] as const;
  return Object.fromEntries(given.flatMap((key) => (flags[key] === undefined ? [] : [[key, flags[key]]])));
}

export function tableFrom(state: string, table: string): string {
  return relative(dirname(realPath(state)), realPath(table)).replaceAll(sep, '/');
}

export function tableOf(state: string, { table }: Remembered): string {
  return resolve(dirname(realPath(state)), table);
}

/** Undefined for a state that the library saved. */
export function remembered({ metadata, settings }: Snapshot, source: string): Remembered | undefined {
  if (metadata.cli === undefined) return undefined;
  const kept = metadata.cli as Remembered;
  const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) >= 0;
  const isText = (value: unknown) => typeof value === 'string';
  const listOf = (list: unknown, valid: (item: unknown) => boolean) =>
    Array.isArray(list) && list.every(valid);
  const valid =
    isRecord(kept) &&
    isRecord(kept.read) &&
    [kept.table, kept.token, kept.campaign ?? ''].every(isText) &&
    [kept.objectives, kept.read.text ?? [], kept.read.ignore ?? []].every((list) => listOf(list, isText)) &&
    kept.objectives.length === settings.goal.length &&
    [kept.plan?.randomSteps, kept.plan?.steps, kept.plan?.batch - 1, kept.retries].every(isCount) &&
    listOf(kept.order, isCount);
  if (valid) return kept;
  throw new BayescreenError('INVALID_STATE', `${source} is damaged: its metadata.cli is not valid.`);
}
