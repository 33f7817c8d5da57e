import type { BitMatrix, Matrix } from './matrix.js';

/**
 * What an engine does: one pass over the candidates, in float32, that returns a short list of the best.
 *
 * The host makes every pick from those lists in float64, so an engine has one duty: it must not lose a
 * candidate that could win. Jobs therefore ask for upper bounds on scores, and carry the rounding
 * allowances that make them so. A job is plain data and never changes once made.
 */
export interface Engine {
  readonly name: string;
  /** Returns one list for each of the job's `floors`. Calls on one engine never overlap. */
  screen(job: Job, control?: Control): Promise<Shortlist[]>;
  dispose(): Promise<void>;
}

export interface EngineOptions {
  /** The main thread is one of them. */
  readonly threads: number;
  readonly memoryLimit: number;
}

/** Encoded candidates, read a chunk at a time. Dense values lie within [−1, 1]. */
export interface CandidateSource {
  readonly rows: number;
  readonly layout: 'dense' | 'bits';
  /** Encoded columns, or bits. */
  readonly width: number;
  /**
   * Writes `count` rows from `start` to the front of `out`, row-major: `width` floats a row when dense,
   * and ⌈width / 32⌉ words a row, with spare bits zero, when bits.
   */
  read(start: number, count: number, out: Float32Array | Uint32Array): void;
}

export interface Control {
  /** Checked between chunks; the pass then rejects with `ABORTED` and the engine stays usable. */
  signal?: AbortSignal | undefined;
  /** Called between chunks with the number of candidates passed so far. */
  onProgress?: ((done: number) => void) | undefined;
}

/** The `keep` best candidates that reach a floor: highest score first, then lowest id. */
export interface Shortlist {
  readonly ids: Uint32Array;
  readonly scores: Float32Array;
}

/** φ_i(x) = cos(2π (frequencies_i · x + phases_i)), in turns. Bits count as 0 and 1. */
export interface CosineFeatures {
  readonly kind: 'cosine';
  /** features × width */
  readonly frequencies: Matrix;
  readonly phases: Float64Array;
}

/**
 * φ_i(x) = shape(r), with r² = Σ_k (scales_k (x_k − centres_ik))², for dense candidates.
 * `rbf` is exp(−r²/2), and `matern52` is (1 + s + s²/3) exp(−s) with s = √5 r.
 */
export interface RadialFeatures {
  readonly kind: 'radial';
  readonly shape: 'rbf' | 'matern52';
  readonly centres: Matrix;
  readonly scales: Float64Array;
}

/**
 * Covariances of bit vectors. The radial shapes take r² = scale² × the Hamming distance.
 * `tanimoto` is |x ∧ c| / |x ∨ c|, and 1 when both are empty; it ignores `scale`.
 */
export interface BitFeatures {
  readonly kind: 'bits';
  readonly shape: 'rbf' | 'matern52' | 'tanimoto';
  readonly centres: BitMatrix;
  readonly scale: number;
}

/**
 * Random features of the Tanimoto kernel, for bit vectors. φ_i(x) is +1 when the least of
 * `ranks[b × size + i]` over the set bits b of x is even, and −1 when it is odd. With no bit set the least
 * is {@link MINHASH_EMPTY}. Ranks are whole numbers below that, so float32 holds them exactly.
 */
export interface MinhashFeatures {
  readonly kind: 'minhash';
  readonly size: number;
  /** width × size */
  readonly ranks: Float32Array;
}

export const MINHASH_EMPTY = 2 ** 24;

/** One run of features, each within [−1, 1]. The blocks of a model are concatenated into φ, of length m. */
export type FeatureBlock = CosineFeatures | RadialFeatures | BitFeatures | MinhashFeatures;

export function featureCount(block: FeatureBlock): number {
  if (block.kind === 'cosine') return block.frequencies.rows;
  return block.kind === 'minhash' ? block.size : block.centres.rows;
}

/** Rows to multiply φ by. `errors[r]` bounds the float32 error of row r's product. */
export interface Projection {
  /** rows × m. Runs of zeros at either end of a row are common, and worth skipping. */
  readonly matrix: Matrix;
  readonly errors: Float64Array;
}

/**
 * One objective's posterior through the stages of a batch. With v = reduction φ and u = updates φ,
 * stage s and fantasy f have
 *
 *     mean(s, f) = means_f · φ + Σ_{i<s} u_i draws[i, f]
 *     left(s)    = priorConstant + priorScale ‖φ‖² − ‖v‖² − Σ_{i<s} u_i²
 *     pad(s)     = slack + 2 √(Σ_r (v_r reduction.errors_r)² + Σ_{i<s} (u_i updates.errors_i)²)
 *     high(s)    = √max(left + pad, TINY_VARIANCE)      low(s) = √max(left − pad, TINY_VARIANCE)
 *
 * The standard deviation lies between `low` and `high`. Any subset of the reduction's rows gives a valid
 * `high`, with `low` at its least, so a candidate whose scores miss every floor needs no further rows.
 * The first rows are the ones to try. Mean errors and the constant mean are already in the targets.
 */
export interface StagedPosterior {
  readonly features: readonly FeatureBlock[];
  /** fantasies × m, or 1 × m when all fantasies share a mean at stage 0. */
  readonly means: Matrix;
  readonly priorConstant: number;
  readonly priorScale: number;
  readonly slack: number;
  readonly reduction: Projection;
  /** stages − 1 rows */
  readonly updates: Projection;
  /** (stages − 1) × fantasies */
  readonly draws: Matrix;
}

export const TINY_VARIANCE = 1e-20;

/**
 * The part of objective space that no point of a Pareto front dominates, as disjoint boxes.
 * A box is 2 × objectives indices into `cuts`: each objective's lower edge, then each one's upper edge.
 * The index `cuts.columns` stands for +∞.
 */
export interface Region {
  /** objectives × cuts, ascending along a row */
  readonly cuts: Matrix;
  readonly boxes: Uint16Array;
}

/**
 * How a stage's means and deviations become a score. With h(z) = φ(z) + z Φ(z), and for a threshold a,
 *
 *     excess(a)   = high × h((mean − a) / high)
 *     survival(a) = Φ((mean − a) / (mean > a ? low : high))
 *
 * both 0 at a = +∞. Averages are over the fantasies.
 *
 * - `EI`: log avg excess(incumbent)
 * - `PI`: log(p / (1 − p)), with p = avg survival(incumbent)
 * - `UCB`: avg mean + beta × high
 * - `EHVI`: log(TINY_SCORE + avg Σ_boxes Π_objectives (excess(lower) − excess(upper)))
 * - `HVPI`: log(TINY_SCORE + avg (HVPI_OFFSET + V) P), where
 *   V = Σ_boxes Π max(0, min(mean, upper) − lower) and P = Σ_boxes Π (survival(lower) − survival(upper))
 *
 * `EI` and `PI` must stay finite and ordered for |z| up to {@link LARGEST_Z}, where z is clamped.
 * Every score rises with the means, so scoring the largest mean − incumbent over the fantasies, or each
 * objective's largest mean against the stage's `outer` region, is a cheap upper bound.
 */
export type Acquisition =
  | { readonly kind: 'EI' | 'PI' /** stages × fantasies */; readonly incumbents: Matrix }
  | { readonly kind: 'UCB'; readonly beta: number }
  | {
      readonly kind: 'EHVI' | 'HVPI';
      /** Stage s and fantasy f are at s × fantasies + f. */
      readonly regions: readonly Region[];
      /** For each stage, a region that contains those of all its fantasies. */
      readonly outer: readonly Region[];
    };

export const LARGEST_Z = 1e9;
export const TINY_SCORE = 1e-35;
/** Orders candidates by P where V is zero. */
export const HVPI_OFFSET = 1e-15;

/** An engine's arithmetic from means and deviations to a score is good to this × (1 + |score|). */
export const SCORE_TOLERANCE = 5e-5;

interface Selection {
  /** One for each list. A score below its floor is not listed; +∞ means that the list is not wanted. */
  readonly floors: Float64Array;
  /** The longest a list may be: usually tens or hundreds, at most 2²⁰. */
  readonly keep: number;
  /** Ids that no list may hold, ascending. */
  readonly excluded: Uint32Array;
}

/** Scores every stage of a greedy batch; list s is stage s. */
export interface ImprovementJob extends Selection {
  readonly kind: 'improvement';
  readonly objectives: readonly StagedPosterior[];
  readonly fantasies: number;
  readonly acquisition: Acquisition;
  /**
   * In jobs of one lineage, each reduction starts with the rows of the one before (padded with zeros when φ
   * has grown), so an engine may keep partial sums of ‖v‖² between them.
   */
  readonly lineage: string;
  /** False turns the bounds off. The lists are the same; it exists to measure and test the bounds. */
  readonly prune: boolean;
}

/** Functions drawn from one objective's posterior: draw s is weights_s · φ + offsets[s]. */
export interface Draws {
  readonly features: readonly FeatureBlock[];
  /** draws × m */
  readonly weights: Matrix;
  readonly offsets: Float64Array;
}

/** Scores posterior draws; list s ranks by the least of the objectives' draws s. */
export interface ThompsonJob extends Selection {
  readonly kind: 'thompson';
  readonly objectives: readonly Draws[];
}

export type Job = ImprovementJob | ThompsonJob;
