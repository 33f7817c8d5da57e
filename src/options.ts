import { BayescreenError, show } from './errors.js';

/** Refuses anything but an object whose keys are all `known`, and suggests the nearest name for a typo. */
export function checkKeys(call: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new BayescreenError('INVALID_OPTION', `${call} takes an object of options, not ${show(options)}.`);
  }
  for (const key of Object.keys(options)) {
    if (known.includes(key)) continue;
    const near = nearest(key, known);
    const hint = near ? `Did you mean "${near}"?` : `The options are ${known.join(', ')}.`;
    throw new BayescreenError('INVALID_OPTION', `${call} has no option ${show(key)}. ${hint}`);
  }
}

/** The error for an option whose value is not what it `must` be. */
export function invalidOption(name: string, must: string, value: unknown): BayescreenError {
  return new BayescreenError('INVALID_OPTION', `${name} must be ${must}, not ${show(value)}.`);
}

/** Returns `value` when it is one of `choices`. */
export function oneOf<const T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalidOption(name, `one of ${choices.map(show).join(', ')}`, value);
}

/** Returns `value` when it is a whole number from `least` to `most`. */
export function wholeNumber(name: string, value: unknown, least: number, most = Infinity): number {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= least && value <= most)
    return value;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw invalidOption(name, `a whole number ${range}`, value);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw invalidOption(name, 'a function', value);
}

/** The name within two edits of `word`, ignoring case, if there is one. */
export function nearest(word: string, names: readonly string[]): string | undefined {
  let best: string | undefined;
  let least = 3;
  for (const name of names) {
    if (Math.abs(name.length - word.length) >= least) continue;
    const distance = editDistance(word.toLowerCase(), name.toLowerCase());
    if (distance < least) [best, least] = [name, distance];
  }
  return best;
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min(previous[j] + (a[i] === b[j] ? 0 : 1), previous[j + 1] + 1, row[j] + 1));
    }
    previous = row;
  }
  return previous[b.length];
}
