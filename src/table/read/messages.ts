import { BayescreenError } from '../../errors.js';
import { grouped } from '../limits.js';
import type { ReadOptions } from './options.js';

/** The error for malformed content. `place` names the file and, where known, the line and column. */
export function invalid(place: string, problem: string, cause?: unknown): BayescreenError {
  return new BayescreenError('INVALID_TABLE', `${place}: ${problem}`, cause ? { cause } : undefined);
}

/** The error for content that can be read in several ways. `problem` names the setting that settles it. */
export function ambiguous(place: string, problem: string): BayescreenError {
  return new BayescreenError('AMBIGUOUS_TABLE', `${place}: ${problem}`);
}

/** A word that a POSIX shell passes on unchanged. */
export function shellWord(text: string): string {
  return /^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** A setting as both kinds of user write it: `--skip-rows 2 (option skipRows: 2)`. */
export function setting(option: keyof ReadOptions, value?: string | number | boolean): string {
  const flag = option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  if (value === undefined) return `--${flag} (option ${option})`;
  const typed =
    typeof value === 'boolean' ? `${value ? '' : 'no-'}${flag}` : `${flag} ${shellWord(`${value}`)}`;
  return `--${typed} (option ${option}: ${JSON.stringify(option === 'text' ? [value] : value)})`;
}

/** `1 row`, `1,200 rows`. */
export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}
