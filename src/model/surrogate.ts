import { type Points, sliceRows } from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';
import { exactCovariance, exactWeights } from './exact.js';
import { featureNoise } from './feature-noise.js';
import { fitPrior } from './fit.js';
import type { Structure } from './hyperprior.js';
import { type Prior, type RandomFeatures, randomFeatures } from './kernel.js';
import { type Covariance, isExact, type Posterior } from './posterior.js';
import type { Random } from './random.js';
import { regressionCovariance, regressionWeights } from './regression.js';
import { Updates } from './updates.js';
import { fitWarp, type Warp, type WarpName } from './warp.js';
import { chooseWarp } from './warp-choice.js';

/** The number of random features unless one is given. */
export const DEFAULT_FEATURES = 2048;

export interface SurrogateSettings {
  readonly structure: Structure;
  readonly model: 'auto' | 'exact' | 'rff';
  readonly features: number;
  readonly warp: WarpName | 'auto';
  /** How many objectives the search has. */
  readonly objectives: number;
  readonly refitEvery: number;
  /** Hyperparameters that are not to be learned, and the units that they are in. */
  readonly fixed: { readonly prior: Prior; readonly warp: Warp } | undefined;
}

/** Learned hyperparameters: all that a saved search needs of its model. */
export interface Fit {
  readonly prior: Prior;
  readonly warp: WarpName;
  /** The number of observations that it was learned from. */
  readonly observations: number;
  /** The model-based steps that have used it. */
  readonly uses: number;
}

/** One objective's model of everything observed so far. */
export interface Model {
  readonly posterior: Posterior;
  readonly warp: Warp;
  /** The observed outcomes, warped. */
  readonly values: Float64Array;
  readonly fit: Fit;
}

/** Past the number of features, the exact model costs more for each candidate than random features do. */
export function usesExact({ model, features }: Pick<SurrogateSettings, 'model' | 'features'>, count: number) {
  return model === 'exact' || (model === 'auto' && count <= features);
}

/**
 * Keeps one objective's model up to date. The model is a function of the observations and of the last
 * committed fit, so looking at it never changes the course of a search.
 */
export class Surrogate {
  /** The fit that the last model-based step used. */
  committed: Fit | undefined;
  /** The model that was last built. */
  latest: Model | undefined;
  readonly #settings: SurrogateSettings;
  readonly #random: Random;

  constructor(settings: SurrogateSettings, random: Random) {
    this.#settings = settings;
    this.#random = random;
  }

  /** The model that the next step would use. Observations are only ever appended, and more is better. */
  async model(points: Points, outcomes: Float64Array, breathe: Breathe): Promise<Model> {
    const { fixed, refitEvery } = this.#settings;
    const last = this.committed;
    const due = !last || (refitEvery > 0 && last.uses >= refitEvery && last.observations < outcomes.length);
    if (this.latest?.values.length === outcomes.length && !(due && this.latest.fit === last))
      return this.latest;
    const fit = due ? await this.#learn(points, outcomes, breathe) : last;
    const warp = fixed?.warp ?? fitWarp(fit.warp, outcomes);
    const values = outcomes.map(warp.forward);
    const covariance = await this.#covariance(fit.prior, points, breathe);
    const residuals = values.map((value) => value - covariance.prior.mean);
    const weights = (isExact(covariance) ? exactWeights : regressionWeights)(covariance, residuals);
    this.latest = { posterior: { ...covariance, weights }, warp, values, fit };
    return this.latest;
  }

  /** Records that a step has used the latest model. */
  commit(): void {
    if (!this.latest) return;
    this.committed = { ...this.latest.fit, uses: this.latest.fit.uses + 1 };
    this.latest = { ...this.latest, fit: this.committed };
  }

  async #learn(points: Points, outcomes: Float64Array, breathe: Breathe): Promise<Fit> {
    const { fixed, structure, objectives, warp: asked } = this.#settings;
    const counts = { observations: outcomes.length, uses: 0 };
    if (fixed) return { prior: fixed.prior, warp: 'none', ...counts };
    const last = this.committed;
    const blocks = () => this.#random.branch('blocks');
    const learn = async (warp: Warp) => {
      const start = last?.warp === warp.name ? last.prior : undefined;
      const values = outcomes.map(warp.forward);
      return { warp, prior: await fitPrior(structure, points, values, start, blocks(), breathe) };
    };
    const { warp, prior } = await (asked === 'auto'
      ? chooseWarp(points, outcomes, objectives, learn, blocks())
      : learn(fitWarp(asked, outcomes)));
    const fit = { prior, warp: warp.name, ...counts };
    if (usesExact(this.#settings, points.rows)) return fit;
    const values = outcomes.map(warp.forward);
    const noise = await featureNoise(prior, this.#basis(prior), points, values, blocks(), breathe);
    return { ...fit, prior: { ...prior, noise } };
  }

  #basis(prior: Prior): RandomFeatures {
    return randomFeatures(prior, this.#settings.features, this.#random.branch('features'));
  }

  async #covariance(prior: Prior, points: Points, breathe: Breathe): Promise<Covariance> {
    const { features } = this.#settings;
    const before = this.latest?.fit.prior === prior ? this.latest.posterior : undefined;
    const [had, has] = [before?.points.rows ?? 0, points.rows];
    const exact = usesExact(this.#settings, has);
    // Rank-one updates beat a fresh factorisation while they are few, and the reduction keeps its form.
    const sameForm = before && isExact(before) === exact && (exact || had >= features === has >= features);
    if (sameForm && has - had <= Math.max(16, before.reduction.rows / 16)) {
      const updates = new Updates(before, has - had);
      for (let i = had; i < has; i++) updates.push(sliceRows(points, i, i + 1));
      return updates.merged();
    }
    await breathe();
    if (exact) return exactCovariance(prior, points);
    return regressionCovariance(prior, this.#basis(prior), points, breathe);
  }
}
