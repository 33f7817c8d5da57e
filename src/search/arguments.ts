// Checks of what users pass to a policy's methods. Each returns a copy, or throws an error that names the item.
import { BayescreenError, show } from '../errors.js';
import { checkFunction, checkKeys, invalidOption, oneOf } from '../options.js';
import { isList } from '../table/cells.js';
import type { Cell } from '../table/column.js';
import type { Point, Pool } from '../table/pool.js';
import {
  type CallOptions,
  LARGEST_VALUE,
  PARETO_SCORES,
  type ScoreName,
  SINGLE_SCORES,
} from './vocabulary.js';

export function checkIds(ids: unknown, rows: number): number[] {
  if (!isList(ids)) throw new BayescreenError('INVALID_ID', `The ids must be an array, not ${show(ids)}.`);
  return Array.from(ids, (id, i) => {
    if (typeof id === 'number' && Number.isInteger(id) && id >= 0 && id < rows) return id + 0;
    throw new BayescreenError(
      'INVALID_ID',
      `ids[${i}] is ${show(id)}, but an id is a whole number from 0 to ${rows - 1}.`,
    );
  });
}

/** One row for each of `count` items, with `NaN` for a value that was not obtained. */
export function checkValues(values: unknown, count: number, objectives: number, items = 'ids'): number[][] {
  const refuse = (message: string) => new BayescreenError('INVALID_VALUE', message);
  if (!isList(values))
    throw refuse(`The values must be an array with one for each of the ${items}, not ${show(values)}.`);
  if (values.length !== count)
    throw refuse(`The lengths differ: ${count} ${items}, but ${values.length} values.`);
  const number = (value: unknown, name: string) => {
    if (value === null) return NaN;
    if (typeof value === 'number' && !(Math.abs(value) > LARGEST_VALUE)) return value + 0;
    throw refuse(
      `${name} is ${show(value)}, but a value is a finite number within ±${LARGEST_VALUE}, or null or NaN for a failure.`,
    );
  };
  return Array.from(values, (value, i) => {
    if (value === null || Number.isNaN(value)) return new Array<number>(objectives).fill(NaN);
    if (objectives === 1 && !isList(value)) return [number(value, `values[${i}]`)];
    if (isList(value) && value.length === objectives)
      return Array.from(value, (one, o) => number(one, `values[${i}][${o}]`));
    const must =
      objectives === 1
        ? 'one objective needs a number'
        : `${objectives} objectives need an array of ${objectives} numbers`;
    throw refuse(`values[${i}] is ${show(value)}, but ${must}.`);
  });
}

export function checkErrors(errors: unknown, count: number): (string | undefined)[] {
  if (errors === undefined) return [];
  const isText = (error: unknown) => error === undefined || error === null || typeof error === 'string';
  if (Array.isArray(errors) && errors.length === count && errors.every(isText))
    return errors.map((text) => text ?? undefined);
  throw invalidOption('errors', `an array with a text or undefined for each of the ${count} ids`, errors);
}

/** The modelled cells of points that the pool has already accepted. */
export function cellsOf(points: readonly Point[], pool: Pool): Cell[][] {
  const names = Object.keys(pool.row(0));
  return points.map((point) => {
    if (!isList(point)) return pool.columns.map(({ name }) => point[name]);
    if (point.length === pool.columns.length) return Array.from(point);
    return pool.columns.map(({ name }) => point[names.indexOf(name)]);
  });
}

export function checkScore(score: unknown, objectives: number): ScoreName {
  const names: readonly ScoreName[] = objectives === 1 ? SINGLE_SCORES : PARETO_SCORES;
  return oneOf(
    `score, with ${objectives === 1 ? 'one objective' : 'several objectives'},`,
    score ?? names[0],
    names,
  );
}

export function checkFlag(name: string, value: unknown): boolean {
  return oneOf(name, value ?? false, [true, false]);
}

/** Checks the names of a long call's options, and the two that all such calls share. */
export function checkCall(call: string, options: CallOptions, known: readonly string[]): void {
  checkKeys(call, options, [...known, 'signal', 'onProgress']);
  const { signal, onProgress } = options;
  if (onProgress !== undefined) checkFunction('onProgress', onProgress);
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw invalidOption('signal', 'an AbortSignal', signal);
  }
}

export async function checkPath(path: unknown): Promise<string> {
  if (path instanceof URL && path.protocol === 'file:') return (await import('node:url')).fileURLToPath(path);
  if (typeof path === 'string' && path !== '') return path;
  throw invalidOption('The path', 'a file name or a file URL', path);
}
