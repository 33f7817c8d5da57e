/**
 * How far an engine's float32 results can be from the host's. Worst-case bounds would be hundreds of times
 * too wide to screen with, so errors are added in quadrature, each at a pessimistic size, and the sum is taken
 * at six standard deviations. test/search/job.test.js checks the result on ill-conditioned models.
 */
import { type FeatureBlock, featureCount } from '../kernels/engine.js';
import { squaredNorms } from '../kernels/float64/algebra.js';
import { type Matrix, rowsOf } from '../kernels/matrix.js';

/** The relative root-mean-square error of one float32 operation. */
const ROUNDING = 2.5e-8;
/** The same for a polynomial cosine or exponential, as an absolute error. */
const SHAPE_ERROR = 1.5e-7;
const DEVIATIONS = 6;

/** The error of each feature of φ. */
export function featureErrors(blocks: readonly FeatureBlock[]): Float64Array {
  return Float64Array.from(blocks.flatMap((block) => [...blockErrors(block)]));
}

function blockErrors(block: FeatureBlock): Float64Array {
  if (block.kind === 'cosine') {
    const additions = Math.sqrt(block.frequencies.columns + 2);
    return squaredNorms(block.frequencies).map((square, i) => {
      const turns = Math.abs(block.phases[i]) + Math.sqrt(square) / 2;
      return SHAPE_ERROR + Math.SQRT2 * Math.PI * ROUNDING * additions * turns;
    });
  }
  let error = block.kind === 'minhash' ? 0 : SHAPE_ERROR;
  if (block.kind === 'radial')
    error += ROUNDING * (Math.max(...block.scales) + Math.sqrt(block.scales.length));
  return new Float64Array(featureCount(block)).fill(error);
}

/**
 * A bound on the error of row · φ. Each addition rounds in proportion to the running sum, which is counted
 * both as a random walk and as it would be were every feature 1.
 */
function productError(row: Float64Array, errors: Float64Array): number {
  let [total, walk, sum] = [0, 0, 0];
  for (let k = 0; k < row.length; k++) {
    const value = row[k];
    if (value === 0) continue;
    walk += value * value;
    sum += value;
    total += (value * errors[k]) ** 2 + ROUNDING * ROUNDING * (walk + sum * sum);
  }
  return DEVIATIONS * Math.sqrt(total);
}

export function productErrors(matrix: Matrix, errors: Float64Array): Float64Array {
  return Float64Array.from(rowsOf(matrix), (row) => productError(row, errors));
}

/** A bound on the error of adding `terms` numbers whose running sum stays within `size`. */
export function sumError(size: number, terms: number): number {
  return DEVIATIONS * ROUNDING * size * (3 + Math.sqrt(terms));
}

/** The part of a variance's error that is the same for every candidate. */
export function varianceSlack(
  { priorConstant, priorScale }: { priorConstant: number; priorScale: number },
  errors: Float64Array,
  rowErrors: readonly Float64Array[],
): number {
  const squares = (values: Float64Array) => values.reduce((sum, value) => sum + value * value, 0);
  const terms = rowErrors.reduce((count, rows) => count + rows.length, priorScale ? errors.length : 0);
  const summing = sumError(priorConstant + priorScale * errors.length, terms);
  const norm = 2 * DEVIATIONS * priorScale * Math.sqrt(squares(errors));
  const bias = rowErrors.reduce((sum, rows) => sum + squares(rows), 0) / DEVIATIONS ** 2;
  return summing + norm + bias;
}
