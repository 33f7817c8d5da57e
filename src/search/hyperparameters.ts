// Hyperparameters as users give and see them, and as the models hold them.
import type { Structure } from '../model/hyperprior.js';
import type { KernelName, Prior } from '../model/kernel.js';
import type { Model } from '../model/surrogate.js';
import { linearWarp, type Warp } from '../model/warp.js';
import { checkKeys, invalidOption } from '../options.js';
import { isList } from '../table/cells.js';
import type { Pool } from '../table/pool.js';

/** A Gaussian process's hyperparameters, in the user's units and sign. */
export interface Hyperparameters {
  /**
   * One for all the modelled columns, or one for each. Two levels of a category are 1 apart, as are true and
   * false. The Tanimoto kernel has none.
   */
  readonly lengthscales?: number | ArrayLike<number> | undefined;
  /** The prior variance of the latent function. */
  readonly variance: number;
  /** The variance of a measurement about it. */
  readonly noise: number;
  /** The prior mean. */
  readonly mean: number;
}

/**
 * The hyperparameters in use. Under a warp the variances and the mean are those of the warped outcomes, scaled to
 * have the outcomes' own mean and variance.
 */
export interface FittedHyperparameters extends Hyperparameters {
  readonly lengthscales: number[];
}

/** Float64 cannot factor a covariance with less noise than this share of its variance. */
const LEAST_FIXED_NOISE = 1e-10;

/** Past this many columns there is too little data for a lengthscale each. */
const MOST_AUTO_LENGTHSCALES = 64;

export function checkHyperparameters(
  given: unknown,
  objectives: number,
  kernel: KernelName,
): Hyperparameters[] {
  const all: Hyperparameters[] = Array.isArray(given) ? given : new Array(objectives).fill(given);
  if (all.length !== objectives)
    throw invalidOption('hyperparameters', `one object, or an array of ${objectives}`, given);
  return Array.from(all, (one) => {
    checkKeys('hyperparameters', one, ['lengthscales', 'variance', 'noise', 'mean']);
    const { variance, noise, mean } = one;
    const lengthscales = isList(one.lengthscales) ? Array.from(one.lengthscales) : one.lengthscales;
    const positive = (value: unknown) => Number.isFinite(value) && (value as number) > 0;
    if (kernel !== 'tanimoto' && ![lengthscales].flat().every(positive)) {
      throw invalidOption(
        'hyperparameters.lengthscales',
        'a positive number, or an array of them',
        lengthscales,
      );
    }
    if (!positive(variance)) throw invalidOption('hyperparameters.variance', 'a positive number', variance);
    if (noise !== 0 && !positive(noise))
      throw invalidOption('hyperparameters.noise', 'a number of at least 0', noise);
    if (!Number.isFinite(mean)) throw invalidOption('hyperparameters.mean', 'a finite number', mean);
    return kernel === 'tanimoto' ? { variance, noise, mean } : { lengthscales, variance, noise, mean };
  });
}

/** One lengthscale for each of the user's columns that varies, or one for them all. */
export function structureOf(pool: Pool, kernel: KernelName, ard: 'auto' | boolean): Structure {
  const varying = pool.columns.filter((column) => !column.constant);
  const groups = new Int32Array(pool.width).fill(-1);
  const common = { kernel, groups, columns: varying.length };
  if (kernel === 'tanimoto') return { ...common, lengthscales: 0 };
  if (pool.layout === 'bits') return { ...common, groups: groups.fill(0), lengthscales: 1 };
  const each = ard === 'auto' ? varying.length <= MOST_AUTO_LENGTHSCALES : ard;
  for (const [j, { start, size }] of varying.entries()) groups.fill(each ? j : 0, start, start + size);
  return { ...common, lengthscales: each ? varying.length : Math.min(1, varying.length) };
}

/** The model sees outcomes less the mean, in prior standard deviations. */
export function fixedPrior(
  given: Hyperparameters,
  pool: Pool,
  kernel: KernelName,
  sign: number,
): { prior: Prior; warp: Warp } {
  const { lengthscales = 1, variance, noise, mean } = given;
  const { columns } = pool;
  if (
    typeof lengthscales !== 'number' &&
    lengthscales.length !== columns.length &&
    lengthscales.length !== 1
  ) {
    throw invalidOption(
      'hyperparameters.lengthscales',
      `one number, or one for each of the ${columns.length} columns`,
      lengthscales,
    );
  }
  const scales = new Float64Array(pool.width);
  for (const [j, { start, size, unit }] of columns.entries()) {
    const own = typeof lengthscales === 'number' ? lengthscales : lengthscales[j % lengthscales.length];
    if (!(unit / own < 1e9))
      throw invalidOption('hyperparameters.lengthscales', "above 1e-9 of a column's range", own);
    scales.fill(unit / own, start, start + size);
  }
  return {
    prior: { kernel, scales, variance: 1, noise: Math.max(noise / variance, LEAST_FIXED_NOISE), mean: 0 },
    warp: linearWarp(sign * mean, Math.sqrt(variance)),
  };
}

/** Fixed hyperparameters as they were given, with a lengthscale for each column. */
export function describeFixed({ lengthscales, ...rest }: Hyperparameters, pool: Pool): FittedHyperparameters {
  const list = [lengthscales ?? []].flat() as number[];
  return { lengthscales: list.length === 1 ? pool.columns.map(() => list[0]) : list, ...rest };
}

/** A column that never varies is not modelled, and shows a lengthscale of 1. */
export function describeLearned(
  prior: Prior,
  { centre, spread }: Model['warp'],
  pool: Pool,
  sign: number,
): FittedHyperparameters {
  const { kernel, scales, variance, noise, mean } = prior;
  return {
    lengthscales:
      kernel === 'tanimoto' ? [] : pool.columns.map(({ start, unit }) => unit / (scales[start] || 1)),
    variance: variance * spread ** 2,
    noise: noise * spread ** 2,
    mean: sign * (centre + spread * mean),
  };
}
