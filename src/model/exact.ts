import { apply, applyTransposed, inverseTransposed } from '../kernels/float64/algebra.js';
import { evaluateFeatures } from '../kernels/float64/features.js';
import { type Points, transpose } from '../kernels/matrix.js';
import { covarianceFeatures, type Prior } from './kernel.js';
import { type Covariance, factor, scale } from './posterior.js';

/** With L Lᵀ = K + noise I, the reduction is variance × L⁻¹. */
export function exactCovariance(prior: Prior, points: Points): Covariance {
  const features = covarianceFeatures(prior, points);
  const { lower, shift } = factor(scale(evaluateFeatures(features, points), prior.variance), prior.noise);
  const reduction = scale(transpose(inverseTransposed(lower)), prior.variance);
  return {
    prior: { ...prior, noise: shift },
    points,
    features,
    priorConstant: prior.variance,
    priorScale: 0,
    reduction,
  };
}

/** variance × (K + noise I)⁻¹ residuals */
export function exactWeights({ reduction, prior }: Covariance, residuals: Float64Array): Float64Array {
  return applyTransposed(reduction, apply(reduction, residuals)).map((value) => value / prior.variance);
}
