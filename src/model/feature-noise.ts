import { featureCount } from '../kernels/engine.js';
import { apply, cholesky, gram, solveRows } from '../kernels/float64/algebra.js';
import { evaluateFeatures } from '../kernels/float64/features.js';
import { dot, type Points, selectRows, transpose } from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';
import { BLOCK_SIZE } from './fit.js';
import type { Prior, RandomFeatures } from './kernel.js';
import { scale } from './posterior.js';
import type { Random } from './random.js';

const RUNG = 3;

/**
 * Hyperparameters are learned for the exact kernel, and what random features cannot express of it is noise to
 * them. Without that allowance they swing wildly to pass through every observation. So the noise is raised, a
 * rung at a time, while the features' own marginal likelihood improves.
 */
export async function featureNoise(
  prior: Prior,
  { block, scale: s }: RandomFeatures,
  points: Points,
  values: Float64Array,
  random: Random,
  breathe: Breathe,
): Promise<number> {
  const m = featureCount(block);
  // Twice as many observations as features are enough to show what the features miss.
  const rows = random.sample(points.rows, Math.min(points.rows, Math.max(BLOCK_SIZE, 2 * m)));
  const n = rows.length;
  const y = Float64Array.from(rows, (row) => values[row] - prior.mean);
  const phi = evaluateFeatures(block, selectRows(points, rows));
  await breathe();
  // Φ Φᵀ and Φᵀ Φ have the same nonzero eigenvalues, so the smaller one serves.
  const side = n > m ? transpose(phi) : phi;
  const moment = scale(gram(side), s);
  const target = n > m ? apply(side, y) : y;
  const surprise = (noise: number) => {
    const lower = cholesky(moment, noise);
    if (!lower) return Infinity;
    const { data: solved } = solveRows({ rows: 1, columns: target.length, data: target.slice() }, lower);
    let sum = n > m ? (dot(y, y) - s * dot(solved, solved)) / noise : dot(solved, solved);
    for (let i = 0; i < lower.rows; i++) sum += 2 * Math.log(lower.data[i * (lower.rows + 1)]);
    return sum + (n - lower.rows) * Math.log(noise);
  };
  let { noise } = prior;
  for (let here = surprise(noise); noise < 1; noise *= RUNG) {
    await breathe();
    const next = surprise(noise * RUNG);
    if (next > here - 0.01) break;
    here = next;
  }
  return noise;
}
