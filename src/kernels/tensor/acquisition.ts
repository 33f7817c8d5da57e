import { type Acquisition, HVPI_OFFSET, type Region, TINY_SCORE } from '../engine.js';
import type { Tensor, Tf } from './device.js';
import { entry, type Workshop } from './features.js';
import { cdf, excess, logAverage, logCdfs, logExcess, standardize } from './normal.js';
import { average, bucket, fold, iterate } from './operations.js';
import type { Belief, Stages } from './posterior.js';

/**
 * Scores a run of stages from each objective's belief: stages × candidates. With `bound` it gives an upper bound,
 * from the most favourable fantasy alone.
 */
export type StageScorer = (beliefs: readonly Belief[], bound: boolean) => Tensor;

/** Stands for an infinite threshold, which WGSL need not support. Divided by the least deviation it is finite. */
const FAR = 1e20;
const BOXES_AT_ONCE = 64;

const finite = (threshold: number) => Math.max(-FAR, Math.min(FAR, threshold));
const largest = (tf: Tf, tensor: Tensor) => fold(tf, tensor, tf.maximum).expandDims(0);

function survivalZ(tf: Tf, gap: Tensor, { low, high }: Belief): Tensor {
  return tf.tidy(() => standardize(gap.maximum(0), low).add(standardize(gap.minimum(0), high)));
}

/** Regions side by side, one for each fantasy, padded with cuts at +∞ and with empty boxes. */
class DeviceRegions {
  readonly #tf: Tf;
  /** For each objective: cuts × regions × 1 × 1 */
  readonly #cuts: Tensor[];
  /** For each slab of boxes and each objective: the rows of its lower edges, and of its upper edges. */
  readonly #slabs: Tensor[][][];

  constructor({ tf, constant, indices, reserve }: Workshop, regions: readonly Region[]) {
    this.#tf = tf;
    const objectives = regions[0].cuts.rows;
    const cuts = bucket(1 + Math.max(...regions.map((region) => region.cuts.columns)));
    const boxes = Math.max(1, ...regions.map((region) => region.boxes.length / (2 * objectives)));
    const slab = Math.min(BOXES_AT_ONCE, bucket(boxes));
    reserve(regions.length * Math.max(cuts, slab));
    this.#cuts = Array.from({ length: objectives }, (_, o) =>
      constant(cuts, regions.length, (c, f) =>
        c < regions[f].cuts.columns ? finite(entry(regions[f].cuts, o, c)) : FAR,
      ),
    );
    const edges = (first: number, side: number) =>
      indices(
        Int32Array.from({ length: slab * regions.length }, (_, at) => {
          const [box, f] = [first + Math.floor(at / regions.length), at % regions.length];
          return (regions[f].boxes[box * 2 * objectives + side] ?? cuts - 1) * regions.length + f;
        }),
      );
    this.#slabs = Array.from({ length: Math.ceil(boxes / slab) }, (_, i) =>
      this.#cuts.map((_, o) => [edges(i * slab, o), edges(i * slab, objectives + o)]),
    );
  }

  /** Σ_boxes Π_objectives (at(lower) − at(upper)) at one stage, as regions × 1 × candidates. `at` takes mean − cut. */
  sum(beliefs: readonly Belief[], at: (gap: Tensor, belief: Belief) => Tensor): Tensor {
    const tf = this.#tf;
    const { shape } = beliefs[0].means;
    return tf.tidy(() => {
      const values = beliefs.map((belief, o) =>
        tf.tidy(() => {
          const gap = belief.means.sub(this.#cuts[o].reshape([-1, shape[0], 1, 1]));
          return at(gap.reshape([-1, shape[2] as number]), belief);
        }),
      );
      return iterate(tf, tf.scalar(0), this.#slabs.length, (total, i) => {
        const sides = this.#slabs[i].map(([lower, upper], o) =>
          values[o].gather(lower).sub(values[o].gather(upper)),
        );
        const volumes = sides.reduce((product, side) => product.mul(side));
        return fold(tf, volumes.reshape([-1, ...shape]), tf.add).add(total);
      });
    });
  }
}

function hypervolumeGain(
  tf: Tf,
  kind: 'EHVI' | 'HVPI',
  regions: DeviceRegions,
  beliefs: readonly Belief[],
): Tensor {
  if (kind === 'EHVI')
    return regions.sum(beliefs, (gap, { high }) => excess(tf, standardize(gap, high)).mul(high));
  const volume = regions.sum(beliefs, (gap) => gap.maximum(0));
  return volume
    .add(HVPI_OFFSET)
    .mul(regions.sum(beliefs, (gap, belief) => cdf(tf, survivalZ(tf, gap, belief))));
}

/** Each stage has regions of its own, so those acquisitions go a stage at a time. */
export function stagesAtOnce({ kind }: Acquisition): number {
  return kind === 'EHVI' || kind === 'HVPI' ? 1 : 16;
}

export function stageScorer(
  shop: Workshop,
  acquisition: Acquisition,
  fantasies: number,
  { first, count }: Stages,
): StageScorer {
  const { tf } = shop;
  switch (acquisition.kind) {
    case 'UCB':
      return ([{ means, high }]) => average(tf, means).add(high.mul(acquisition.beta));
    case 'EI':
    case 'PI': {
      const incumbents = shop.constant(fantasies, count, (f, s) =>
        finite(entry(acquisition.incumbents, first + s, f)),
      );
      return ([belief], bound) => {
        const gaps = belief.means.sub(incumbents.expandDims(2));
        const gap = bound ? largest(tf, gaps) : gaps;
        if (acquisition.kind === 'EI') {
          return logAverage(tf, logExcess(tf, standardize(gap, belief.high))).add(belief.high.log());
        }
        const [above, below] = logCdfs(tf, survivalZ(tf, gap, belief));
        return logAverage(tf, above).sub(logAverage(tf, below));
      };
    }
    default: {
      const regions = new DeviceRegions(
        shop,
        acquisition.regions.slice(first * fantasies, (first + 1) * fantasies),
      );
      const outer = new DeviceRegions(shop, [acquisition.outer[first]]);
      return (beliefs, bound) => {
        const used = bound
          ? beliefs.map((belief) => ({ ...belief, means: largest(tf, belief.means) }))
          : beliefs;
        const gain = hypervolumeGain(tf, acquisition.kind, bound ? outer : regions, used);
        return average(tf, gain).maximum(0).add(TINY_SCORE).log();
      };
    }
  }
}
