import { type CandidateSource, type FeatureBlock, featureCount } from '../engine.js';
import { FEATURE_CODES, roundUp, STEP } from './layout.js';

/** Where one objective's φ lies. */
export interface FeatureMap {
  readonly step: number;
  readonly steps: number;
  /** The place of each feature, once every block is padded to whole steps. */
  readonly places: Uint32Array;
  /** About how many operations one feature takes, at most. */
  readonly cost: number;
}

/**
 * The `features` buffer, in vectors of four words. It starts with a head for each step of each objective:
 * the code, the count of real features, the offset of the parameters, and the offset of the radial scales
 * (or, for bits, the squared scale). A step's parameters are rows of STEP words: first the phases or the
 * centres' counts of set bits, and then one row for each column, bit or word of a candidate.
 */
export interface PackedFeatures {
  readonly blocks: readonly (readonly FeatureBlock[])[];
  readonly maps: readonly FeatureMap[];
  readonly words: Uint32Array<ArrayBuffer>;
}

const SHAPE_COST = 20;

const stepsOf = (block: FeatureBlock): number => Math.ceil(featureCount(block) / STEP);
const depthOf = (block: FeatureBlock, width: number): number =>
  block.kind === 'bits' ? block.centres.columns : width;
/** In words. */
const stepSize = (block: FeatureBlock, width: number): number => (1 + depthOf(block, width)) * STEP;

export function sameBlocks(a: PackedFeatures['blocks'], b: PackedFeatures['blocks']): boolean {
  return (
    a.length === b.length &&
    a.every((blocks, o) => blocks.length === b[o].length && blocks.every((block, i) => block === b[o][i]))
  );
}

export function packFeatures(blocks: PackedFeatures['blocks'], { width }: CandidateSource): PackedFeatures {
  let size = 4 * blocks.flat().reduce((sum, block) => sum + stepsOf(block), 0);
  const starts = new Map<FeatureBlock, number>();
  for (const block of new Set(blocks.flat())) {
    starts.set(block, size);
    size += stepsOf(block) * stepSize(block, width) + (block.kind === 'radial' ? 4 * width : 0);
  }
  const words = new Uint32Array(size);
  const floats = new Float32Array(words.buffer);
  for (const [block, start] of starts)
    writeParameters(block, width, words.subarray(start), floats.subarray(start));

  let next = 0;
  const maps = blocks.map((ofObjective) => {
    const step = next;
    const places: number[] = [];
    let cost = 0;
    for (const block of ofObjective) {
      const [count, start, stride] = [
        featureCount(block),
        starts.get(block) as number,
        stepSize(block, width),
      ];
      const code = FEATURE_CODES['shape' in block ? block.shape : block.kind];
      for (let i = 0; i < count; i++) places.push((next - step) * STEP + i);
      for (let i = 0; i < stepsOf(block); i++, next++) {
        const scales = (start + stepsOf(block) * stride) / 4;
        words.set([code, Math.min(STEP, count - i * STEP), (start + i * stride) / 4, scales], 4 * next);
        if (block.kind === 'bits') floats[4 * next + 3] = block.scale ** 2;
      }
      cost += roundUp(count, STEP) * (SHAPE_COST + depthOf(block, width) * ('shape' in block ? 3 : 1));
    }
    const steps = next - step;
    return { step, steps, places: Uint32Array.from(places), cost: cost / Math.max(1, steps * STEP) };
  });
  return { blocks, maps, words };
}

function writeParameters(block: FeatureBlock, width: number, words: Uint32Array, floats: Float32Array): void {
  const [depth, stride] = [depthOf(block, width), stepSize(block, width)];
  for (let i = 0; i < featureCount(block); i++) {
    const at = Math.floor(i / STEP) * stride + (i % STEP);
    if (block.kind === 'cosine') floats[at] = block.phases[i] - Math.round(block.phases[i]);
    for (let k = 0, to = at + STEP; k < depth; k++, to += STEP) {
      if (block.kind === 'cosine') floats[to] = block.frequencies.data[i * depth + k];
      else if (block.kind === 'minhash') floats[to] = block.ranks[k * block.size + i];
      else if (block.kind === 'radial') floats[to] = block.centres.data[i * depth + k];
      else {
        words[to] = block.centres.data[i * depth + k];
        for (let word = words[to]; word !== 0; word &= word - 1) floats[at]++;
      }
    }
  }
  if (block.kind !== 'radial') return;
  for (let k = 0; k < width; k++) floats[stepsOf(block) * stride + 4 * k] = block.scales[k];
}
