import type { Draws } from '../kernels/engine.js';
import { apply, applyTransposed, gram, products } from '../kernels/float64/algebra.js';
import { concatColumns, fromRows, type Matrix, rowOf, rowsOf } from '../kernels/matrix.js';
import { exactWeights } from './exact.js';
import { randomFeatures } from './kernel.js';
import { factor, inChunks, isExact, type Posterior, scale } from './posterior.js';
import type { Random } from './random.js';

/** The random features behind an exact model's draws. They are drawn afresh for every batch. */
const PRIOR_FEATURES = 1024;

/** Returns a function that draws from the posterior. A draw depends on its index, and not on the others. */
export function sampler(posterior: Posterior, random: Random): (indices: readonly number[]) => Draws {
  const draw = isExact(posterior) ? pathwise(posterior, random) : weightSpace(posterior);
  return (indices) => ({
    ...draw(indices.map((index) => random.branch(index))),
    offsets: new Float64Array(indices.length).fill(posterior.prior.mean),
  });
}

type Draw = (streams: readonly Random[]) => { features: Draws['features']; weights: Matrix };

/** A draw g from the prior, less the posterior mean that g and noise would give (Wilson et al. 2020). */
function pathwise(posterior: Posterior, random: Random): Draw {
  const { prior, points, features, weights } = posterior;
  const { block, scale: s } = randomFeatures(prior, PRIOR_FEATURES, random.branch('prior'));
  return (streams) => {
    const thetas = fromRows(streams.map((stream) => stream.normals(PRIOR_FEATURES, Math.sqrt(s))));
    const atPoints = concatColumns(Array.from(inChunks(block, points), ({ phi }) => products(thetas, phi)));
    const corrections = streams.map((stream, d) => {
      const noisy = rowOf(atPoints, d).map((value) => value + Math.sqrt(prior.noise) * stream.normal());
      return exactWeights(posterior, noisy).map((value, i) => weights[i] - value);
    });
    return { features: [features, block], weights: concatColumns([fromRows(corrections), thetas]) };
  };
}

/** With θ from the prior and C Cᵀ = I − R Rᵀ / s, the vector θ − Rᵀ (R θ / s + C ε) has covariance s I − Rᵀ R. */
function weightSpace({ features, weights, reduction, priorScale: s }: Posterior): Draw {
  const rest = scale(gram(reduction), -1 / s);
  for (const [i, row] of rowsOf(rest).entries()) row[i] += 1;
  const { lower } = factor(rest, 1e-13);
  return (streams) => {
    const rows = streams.map((stream) => {
      const theta = stream.normals(weights.length, Math.sqrt(s));
      const noise = apply(lower, stream.normals(lower.rows));
      const known = applyTransposed(
        reduction,
        apply(reduction, theta).map((value, r) => value / s + noise[r]),
      );
      return theta.map((value, k) => weights[k] + value - known[k]);
    });
    return { features: [features], weights: fromRows(rows) };
  };
}
