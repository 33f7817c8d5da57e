import { stripVTControlCharacters } from 'node:util';
import type { Result } from '../cluster/tasks.js';
import { show } from '../errors.js';
import { LARGEST_VALUE } from '../search/vocabulary.js';

/** Fortran writes exponents with a D. */
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?$/i;
const MISSING = /^([+-]?nan|na|null|none)$/i;

/** Reads the last line that is not blank: numbers between spaces, commas or semicolons, perhaps in brackets. */
export function readOutcome(output: string, objectives: number): Result {
  const lines = stripVTControlCharacters(output).split(/[\r\n]/);
  const line = lines.findLast((text) => text.trim() !== '')?.trim();
  if (line === undefined) return { error: 'The program printed nothing.' };
  const words = (/^\[(.*)\]$|^\((.*)\)$/.test(line) ? line.slice(1, -1).trim() : line).split(
    /\s*[,;]\s*|\s+/,
  );
  const refuse = (fault: string) => ({ error: `The program's last line, ${show(line)}, ${fault}.` });
  if (words.length !== objectives || !words.every((word) => NUMBER.test(word) || MISSING.test(word)))
    return refuse(objectives === 1 ? 'is not one number' : `is not ${objectives} numbers`);
  const values = words.map((word) => (MISSING.test(word) ? null : Number(word.replace(/d/i, 'e'))));
  if (values.every((value) => value === null)) return refuse('holds no value');
  if (values.some((value) => Math.abs(value ?? 0) > LARGEST_VALUE))
    return refuse(`is beyond ±${LARGEST_VALUE}`);
  return { values };
}
