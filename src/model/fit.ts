import { type Points, selectRows } from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';
import { Hyperprior, type Structure } from './hyperprior.js';
import type { Prior } from './kernel.js';
import { type Evaluated, minimize } from './lbfgs.js';
import { Likelihood } from './likelihood.js';
import type { Random } from './random.js';

/**
 * Learned noise stays above a constant plus a share of the variance. Below that, float32 cannot resolve what is
 * left of the variance near the observations, and every candidate has to be scored again in float64.
 */
const LEAST_NOISE = 1e-6;
const LEAST_NOISE_SHARE = 1e-5;

/** The likelihood is cubic in its observations, so many are fitted as a few random, independent blocks. */
export const BLOCK_SIZE = 320;
const MOST_BLOCKS = 3;

/** The likeliest hyperparameters under the hyperprior, searched for from its mode and from the last fit. */
export async function fitPrior(
  structure: Structure,
  points: Points,
  values: Float64Array,
  last: Prior | undefined,
  random: Random,
  breathe: Breathe,
): Promise<Prior> {
  const hyperprior = new Hyperprior(structure, points);
  const objective = logPosterior(structure, hyperprior, splitBlocks(points, values, random));
  let best = { value: Infinity, prior: { ...toPrior(structure, hyperprior.mode), mean: 0 } };
  for (const start of last ? [hyperprior.mode, toTheta(structure, last)] : [hyperprior.mode]) {
    const found = await minimize(objective, start, breathe);
    // Two ends at one optimum differ by rounding, which must not decide between them.
    if (found && found.value < best.value - 0.01) best = found;
  }
  return best.prior;
}

function splitBlocks(points: Points, values: Float64Array, random: Random): Likelihood[] {
  if (points.rows <= BLOCK_SIZE) return [new Likelihood(points, values)];
  const chosen = random.sample(points.rows, Math.min(points.rows, BLOCK_SIZE * MOST_BLOCKS));
  const count = Math.ceil(chosen.length / BLOCK_SIZE);
  return Array.from({ length: count }, (_, block) => {
    const rows = chosen.filter((_, i) => i % count === block);
    return new Likelihood(
      selectRows(points, rows),
      Float64Array.from(rows, (row) => values[row]),
    );
  });
}

/** −log p(θ | y) up to a constant. */
export function logPosterior(structure: Structure, hyperprior: Hyperprior, blocks: readonly Likelihood[]) {
  const { groups, lengthscales: count } = structure;
  return (x: Float64Array): (Evaluated & { prior: Prior }) | undefined => {
    const prior = toPrior(structure, x);
    const gradient = new Float64Array(x.length);
    let value = hyperprior.penalty(x, gradient);
    let mean = 0;
    for (const block of blocks) {
      const evidence = block.evaluate(prior);
      if (!evidence) return undefined;
      value += evidence.value;
      mean += evidence.mean / blocks.length;
      for (const [k, slope] of evidence.lengthscales.entries())
        if (groups[k] >= 0) gradient[groups[k]] += slope;
      gradient[count] +=
        evidence.variance + (evidence.noise * LEAST_NOISE_SHARE * prior.variance) / prior.noise;
      gradient[count + 1] += (evidence.noise * Math.exp(x[count + 1])) / prior.noise;
    }
    return { x, value, gradient, prior: { ...prior, mean } };
  };
}

function toPrior(
  { kernel, groups, lengthscales: count }: Structure,
  theta: Float64Array,
): Omit<Prior, 'mean'> {
  return {
    kernel,
    scales: Float64Array.from(groups, (group) => (group < 0 ? 0 : Math.exp(-theta[group]))),
    variance: Math.exp(theta[count]),
    noise: LEAST_NOISE + LEAST_NOISE_SHARE * Math.exp(theta[count]) + Math.exp(theta[count + 1]),
  };
}

function toTheta(
  { groups, lengthscales: count }: Structure,
  { scales, variance, noise }: Prior,
): Float64Array {
  const theta = new Float64Array(count + 2);
  for (const [k, group] of groups.entries()) if (group >= 0) theta[group] = -Math.log(scales[k]);
  const least = LEAST_NOISE + LEAST_NOISE_SHARE * variance;
  theta.set([Math.log(variance), Math.log(Math.max(noise - least, least / 100))], count);
  return theta;
}
