// The text of `--command`, and how a row's cells become its arguments. No shell is involved.
import { accessSync, constants } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { split } from 'shlex';
import { type BayescreenError, messageOf, show } from '../errors.js';
import type { Cell } from '../table/column.js';
import { usage } from './failure.js';
import { isFile } from './files.js';

const PLACEHOLDER = /\{([^{}]+)\}/g;
const SHELL = /^(a|ba|da|k|z|c|tc|fi)?sh$/;
const INERT_IN_SHELL = /^[\p{L}\p{N}_.,:/+-]*$/u;

/** Splits a command into words by a POSIX shell's quoting rules. Refuses a program that does not exist. */
export function parseCommand(command: string): string[] {
  let words: string[];
  try {
    words = split(command);
  } catch (error) {
    throw usage(`--command cannot be split into words: ${messageOf(error)}.`);
  }
  if (!words[0]) throw usage('--command is empty.');
  // Windows has search rules of its own, so there the first evaluation finds out.
  if (process.platform !== 'win32' && !placesOf(words[0]).some(isExecutable)) throw cannotStart(words[0]);
  return words;
}

export function cannotStart(program: string): BayescreenError {
  let hint = /^\w+=/.test(program) ? ' To set a variable, start the command with "env".' : '';
  if (isFile(program) && !(program.includes('/') && isExecutable(program))) {
    const start = program.includes('/') ? program : `./${program}`;
    hint = isExecutable(program)
      ? ` For the file in this folder, write ${start}.`
      : ` Put its interpreter first, such as python or sh, or make it executable and write ${start}.`;
  }
  return usage(`The program ${show(program)} of --command does not exist, or is not executable.${hint}`);
}

function placesOf(program: string): string[] {
  if (program.includes('/')) return [program];
  return (process.env.PATH ?? '/usr/bin:/bin').split(delimiter).map((folder) => join(folder, program));
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return isFile(path);
  } catch {
    return false;
  }
}

/** The column that a placeholder names. As in flags, case matters only where it tells two columns apart. */
function columnOf(name: string, names: readonly string[]): string | undefined {
  if (names.includes(name)) return name;
  const loose = names.filter((one) => one.toLowerCase() === name.toLowerCase());
  return loose.length === 1 ? loose[0] : undefined;
}

/** The position of the script in `sh -c SCRIPT`, or −1. */
function scriptAt(words: readonly string[]): number {
  const shell = words.findIndex((word) => SHELL.test(basename(word)));
  for (let at = shell + 1; shell >= 0 && at < words.length; at++) {
    if (/^-[a-z]*c[a-z]*$/.test(words[at])) return at + 1;
    if (!/^[-+]/.test(words[at]) && !/^[-+][a-z]*o$/.test(words[at - 1])) break;
  }
  return -1;
}

/** The arguments after the program's name, each `{column}` replaced by its cell. Other braces are left alone. */
export function argumentsFor(words: readonly string[], row: Readonly<Record<string, Cell>>): string[] {
  const [names, script] = [Object.keys(row), scriptAt(words)];
  const fill = (word: string, at: number) =>
    word.replace(PLACEHOLDER, (whole, name: string, offset: number) => {
      const column = columnOf(name, names);
      if (column === undefined || (at === script && word[offset - 1] === '$')) return whole;
      const text = row[column] === null || Number.isNaN(row[column]) ? '' : String(row[column]);
      if (at !== script || INERT_IN_SHELL.test(text)) return text;
      throw usage(
        `--command puts ${whole} inside a shell's script, which would read the cell ${show(text)} as code. ` +
          `Pass it as an argument: sh -c 'program "$1"' sh ${whole}`,
      );
    });
  return words.map(fill).slice(1);
}

/** Remarks on what is probably a mistake, though a program could mean it. */
export function commandNotes(words: readonly string[], names: readonly string[]): string[] {
  const unknown = words
    .flatMap((word) => [...word.matchAll(/(?<!\$)\{([\p{L}\p{N}_-]+)\}/gu)])
    .filter(([, name]) => columnOf(name, names) === undefined)
    .map(([whole]) => `${whole} in --command names no column, so it is passed as it is.`);
  const operators = words
    .filter((word) => /^(\|\|?|&&?|;|<|2?>>?|2>&1)$/.test(word))
    .map((word) => `--command is not read by a shell, so ${show(word)} is an argument like any other.`);
  return [...new Set([...unknown, ...operators])];
}
