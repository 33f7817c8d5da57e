import { COS_TURNS } from '../approximations.js';
import {
  type BitFeatures,
  type CosineFeatures,
  type FeatureBlock,
  featureCount,
  MINHASH_EMPTY,
  type MinhashFeatures,
  type RadialFeatures,
} from '../engine.js';
import type { Matrix } from '../matrix.js';
import type { Tensor, Tf } from './device.js';
import { bucket, fold, iterate, polynomial, powerAbove } from './operations.js';

/** Some candidates. */
export interface Chunk {
  /** width × candidates */
  readonly x: Tensor;
  /** No candidate has more bits set. */
  readonly mostBits: number;
}

/** What the parts of a job are built with. */
export interface Workshop {
  readonly tf: Tf;
  /** The rows of a chunk's `x`. */
  readonly width: number;
  /** Makes a matrix that lasts as long as the job. */
  constant(rows: number, columns: number, at: (i: number, j: number) => number): Tensor;
  /** Makes indices that last as long as the job. */
  indices(values: Int32Array): Tensor;
  /** Declares an intermediate with this many floats for each candidate. The largest sets the chunk size. */
  reserve(floats: number): void;
}

type BlockMap = (chunk: Chunk) => Tensor;

/** An entry of a matrix that is padded with zeros. */
export function entry({ rows, columns, data }: Matrix, i: number, j: number): number {
  return i < rows && j >= 0 && j < columns ? data[i * columns + j] : 0;
}

/** WGSL promises `cos` only to 2⁻¹¹, and only on [−π, π], so this drops whole turns and uses a polynomial. */
function cosine({ tf, width, constant }: Workshop, block: CosineFeatures, size: number): BlockMap {
  const frequencies = constant(size, width, (i, k) => entry(block.frequencies, i, k));
  const phases = constant(size, 1, (i) => block.phases[i] ?? 0);
  return ({ x }) => {
    const turns = frequencies.matMul(x).add(phases);
    const rest = turns.sub(turns.round());
    return polynomial(tf, COS_TURNS, rest.mul(rest));
  };
}

function covariance(shape: 'rbf' | 'matern52', squared: Tensor): Tensor {
  if (shape === 'rbf') return squared.mul(-0.5).exp();
  const s = squared.mul(5).sqrt();
  return squared
    .mul(5 / 3)
    .add(s)
    .add(1)
    .mul(s.mul(-1).exp());
}

/** Sums squared differences a column at a time. Expanding the square would cancel for near neighbours. */
function radial({ tf, width, constant }: Workshop, block: RadialFeatures, size: number): BlockMap {
  const centres = Array.from({ length: width }, (_, k) =>
    constant(size, 1, (i) => entry(block.centres, i, k)),
  );
  return ({ x }) => {
    const squared = iterate(tf, tf.scalar(0), width, (sum, k) =>
      tf
        .squaredDifference(x.slice(k, 1), centres[k])
        .mul(block.scales[k] ** 2)
        .add(sum),
    );
    return covariance(block.shape, squared);
  };
}

/** Counts of bits are whole numbers, so the products are exact. */
function bits({ tf, width, constant }: Workshop, block: BitFeatures, size: number): BlockMap {
  const { rows, columns, data } = block.centres;
  const bit = (i: number, b: number) => (i < rows ? (data[i * columns + (b >>> 5)] >>> (b & 31)) & 1 : 0);
  const centres = constant(size, width, bit);
  const centreCounts = constant(size, 1, (i) => {
    let count = 0;
    for (let b = 0; b < width; b++) count += bit(i, b);
    return count;
  });
  const ones = constant(1, width, () => 1);
  return ({ x }) => {
    const both = centres.matMul(x);
    const either = centreCounts.sub(both).add(ones.matMul(x).flatten());
    if (block.shape !== 'tanimoto') return covariance(block.shape, either.sub(both).mul(block.scale ** 2));
    const empty = tf.sub(1, either).maximum(0);
    return both.add(empty).div(either.add(empty));
  };
}

const BITS_AT_ONCE = 4;

/** Lists each candidate's set bits and looks up only their ranks, since fingerprints are sparse. */
function minhash({ tf, width, constant, reserve }: Workshop, block: MinhashFeatures, size: number): BlockMap {
  // Bit b has the label b + 1, and the label 0 stands for no bit.
  const labels = constant(1, width, (_, b) => b + 1);
  const ranks = constant(
    width + 1,
    size,
    (label, i) => block.ranks[(label - 1) * block.size + i] ?? MINHASH_EMPTY,
  );
  reserve(Math.max(BITS_AT_ONCE * size, powerAbove(width)));
  return ({ x, mostBits }) => {
    const listed = Math.min(width, bucket(Math.max(1, mostBits)));
    const set = tf.tidy(() => {
      const labelled = x.transpose().mul(labels.flatten());
      // WebGPU's top-k reads past the end of a row whose length is not a power of two.
      const spare = powerAbove(width) - width;
      const padded = spare ? tf.concat([labelled, tf.fill([labelled.shape[0], spare], 0)], 1) : labelled;
      return tf.topk(padded, listed).values.transpose();
    });
    const least = iterate(tf, tf.scalar(MINHASH_EMPTY), listed / BITS_AT_ONCE, (low, i) => {
      const some = set.slice(i * BITS_AT_ONCE, BITS_AT_ONCE).cast('int32');
      return fold(tf, ranks.gather(some), tf.minimum).minimum(low);
    });
    const half = least.transpose().mul(0.5);
    return half.floor().sub(half).mul(4).add(1);
  };
}

function blockMap(shop: Workshop, block: FeatureBlock, size: number): BlockMap {
  if (block.kind === 'cosine') return cosine(shop, block, size);
  if (block.kind === 'radial') return radial(shop, block, size);
  return block.kind === 'bits' ? bits(shop, block, size) : minhash(shop, block, size);
}

/** φ on the device. Each block is padded to a bucket, with features that every weight ignores. */
export class FeatureMap {
  /** For each padded feature, its index in φ, or −1. */
  readonly origins: number[] = [];
  readonly #shop: Workshop;
  readonly #blocks: BlockMap[] = [];

  constructor(shop: Workshop, blocks: readonly FeatureBlock[]) {
    this.#shop = shop;
    let offset = 0;
    for (const block of blocks) {
      const count = featureCount(block);
      const size = bucket(Math.max(1, count));
      this.#blocks.push(blockMap(shop, block, size));
      for (let i = 0; i < size; i++) this.origins.push(i < count ? offset + i : -1);
      offset += count;
    }
    shop.reserve(Math.max(shop.width, this.origins.length));
  }

  /** padded features × candidates */
  apply(chunk: Chunk): Tensor {
    const { tf } = this.#shop;
    return tf.tidy(() => tf.concat(this.#blocks.map((block) => tf.tidy(() => block(chunk)))));
  }

  /** `count` rows of a matrix from `first`, over the padded features from `from` up to `to`. */
  weights(matrix: Matrix, first = 0, count = matrix.rows, from = 0, to = this.origins.length): Tensor {
    this.#shop.reserve(count);
    return this.#shop.constant(count, to - from, (i, j) => entry(matrix, first + i, this.origins[from + j]));
  }
}
