import {
  type BitFeatures,
  type CandidateSource,
  type CosineFeatures,
  type FeatureBlock,
  featureCount,
  MINHASH_EMPTY,
  type Region,
} from '../engine.js';
import { type Matrix, rowOf, selectRows, setBits } from '../matrix.js';
import { roundUp } from '../wasm.js';
import { type Image, record } from './image.js';

/** Features, and the rows of a matrix, are packed this many to a panel. */
export const PANEL = 8;

const SHAPES = { cosine: 0, rbf: 1, matern52: 2, tanimoto: 3, paired: 4 };

/** One block of features as the kernels of assembly/features.ts take it. */
export interface PackedBlock {
  readonly kernel: 'dense' | 'bits' | 'sparse' | 'minhash';
  readonly shape: number;
  readonly size: number;
  /** Its first feature's place in a row of φ, in which every block starts a panel. */
  readonly offset: number;
  readonly table: number;
  /** The columns' scales, or the centres' bit counts. */
  readonly extra: number;
  readonly factor: number;
}

export function packBlocks(
  image: Image,
  blocks: readonly FeatureBlock[],
  source: CandidateSource,
): PackedBlock[] {
  let next = 0;
  return blocks.map((block) => {
    const size = featureCount(block);
    const offset = next;
    next += roundUp(size, PANEL);
    const shape = SHAPES['shape' in block ? block.shape : 'cosine'];
    return { size, offset, shape, extra: 0, factor: 0, ...packBlock(image, block, source) };
  });
}

function packBlock(image: Image, block: FeatureBlock, { layout, width }: CandidateSource) {
  const size = featureCount(block);
  if (block.kind === 'minhash') {
    const table = byBit(
      size,
      width,
      () => MINHASH_EMPTY,
      (i, bit) => block.ranks[bit * size + i],
    );
    return { kernel: 'minhash', table: image.add(table) } as const;
  }
  if (block.kind === 'cosine') {
    const { frequencies, phases } = block;
    if (layout === 'bits') {
      const table = byBit(
        size,
        width,
        (i) => phases[i],
        (i, bit) => frequencies.data[i * width + bit],
      );
      return { kernel: 'sparse', table: image.add(table) } as const;
    }
    const ones = new Float64Array(width).fill(1);
    const paired = isPaired(block);
    const rows = [...phases.keys()].filter((i) => !paired || i % 2 === 0);
    const table = image.add(
      densePanels(
        selectRows(frequencies, rows),
        ones,
        rows.map((i) => phases[i]),
      ),
    );
    return {
      kernel: 'dense',
      shape: SHAPES[paired ? 'paired' : 'cosine'],
      table,
      extra: image.addFloats(ones),
    } as const;
  }
  // The Matérn kernel takes 5 r².
  const stretch = block.shape === 'matern52' ? 5 : 1;
  if (block.kind === 'bits') {
    return { kernel: 'bits', factor: stretch * block.scale ** 2, ...packBitCentres(image, block) } as const;
  }
  const scales = block.scales.map((scale) => Math.fround(scale * Math.sqrt(stretch)));
  const table = image.add(densePanels(block.centres, scales));
  return { kernel: 'dense', table, extra: image.addFloats(scales) } as const;
}

/** Whether every second feature is the one before it, a quarter of a turn on. That halves the cost of the angles. */
function isPaired({ frequencies, phases }: CosineFeatures): boolean {
  for (let i = 1; i < phases.length; i += 2) {
    const before = rowOf(frequencies, i - 1);
    if (phases[i] !== phases[i - 1] + 0.25 || rowOf(frequencies, i).some((value, k) => value !== before[k]))
      return false;
  }
  return true;
}

function densePanels(
  { rows, columns, data }: Matrix,
  scales: Float64Array,
  starts?: readonly number[],
): Float32Array {
  const panels = new Float32Array(roundUp(rows, PANEL) * (columns + 1));
  for (let i = 0; i < rows; i++) {
    const at = (i - (i % PANEL)) * (columns + 1) + (i % PANEL);
    panels[at] = starts?.[i] ?? 0;
    for (let k = 0; k < columns; k++) panels[at + (k + 1) * PANEL] = data[i * columns + k] * scales[k];
  }
  return panels;
}

function byBit(
  size: number,
  bits: number,
  start: (i: number) => number,
  value: (i: number, bit: number) => number,
) {
  const length = roundUp(size, PANEL);
  const table = new Float32Array(length * (bits + 1));
  for (let i = 0; i < size; i++) table[i] = start(i);
  for (let bit = 0; bit < bits; bit++)
    for (let i = 0; i < size; i++) table[(bit + 1) * length + i] = value(i, bit);
  return table;
}

function packBitCentres(image: Image, { centres }: BitFeatures) {
  const BAND = 64;
  const bits = centres.columns * 32;
  const table = new Uint8Array(roundUp(centres.rows, BAND) * bits);
  const sizes = new Float32Array(roundUp(centres.rows, PANEL));
  for (let i = 0; i < centres.rows; i++) {
    const set = setBits(centres, i);
    for (const bit of set) table[(i - (i % BAND)) * bits + bit * BAND + (i % BAND)] = 1;
    sizes[i] = set.length;
  }
  return { table: image.add(table), extra: image.add(sizes) };
}

/** The length of a row of φ. */
export function paddedLength(blocks: readonly PackedBlock[]): number {
  return blocks.reduce((sum, block) => sum + roundUp(block.size, PANEL), 0);
}

/** A row of a matrix, rounded to float32 and spaced like a row of φ. */
export function spaceRow(row: Float64Array, blocks: readonly PackedBlock[], out: Float32Array): Float32Array {
  let from = 0;
  for (const { size, offset } of blocks) {
    out.set(row.subarray(from, from + size), offset);
    from += size;
  }
  return out;
}

/** Packs rows as assembly/products.ts takes them. `lengths` counts the columns that each panel keeps. */
export function packPanels(image: Image, rows: readonly Float64Array[], blocks: readonly PackedBlock[]) {
  const length = paddedLength(blocks);
  const spaced = Array.from({ length: PANEL }, () => new Float32Array(length));
  const records: number[] = [];
  const lengths: number[] = [];
  for (let first = 0; first < rows.length; first += PANEL) {
    const group = rows.slice(first, first + PANEL).map((row, r) => spaceRow(row, blocks, spaced[r]));
    let [from, to] = [length, 0];
    for (const row of group) {
      let start = 0;
      while (start < from && row[start] === 0) start++;
      let end = length;
      while (end > to && row[end - 1] === 0) end--;
      [from, to] = [start & ~3, roundUp(end, 4)];
    }
    to = Math.max(from, to);
    const panel = new Float32Array((to - from) * PANEL);
    for (let r = 0; r < group.length; r++) {
      const row = group[r];
      for (let k = from, at = r; k < to; k++, at += PANEL) panel[at] = row[k];
    }
    records.push(image.add(panel), from * 4, to * 4);
    lengths.push(to - from);
  }
  return { records: image.add(record(records)), lengths };
}

/** Packs regions as the `Region` records of assembly/acquisitions.ts. */
export function packRegions(image: Image, regions: readonly Region[]): number {
  const cuts = new Float32Array(regions.reduce((sum, region) => sum + region.cuts.data.length, 0));
  const edges = new Int32Array(regions.reduce((sum, region) => sum + region.boxes.length, 0));
  const [cutsAt, edgesAt] = [image.add(cuts), image.add(edges)];
  let [cut, edge] = [0, 0];
  const records = regions.flatMap(({ cuts: { rows, columns, data }, boxes }) => {
    const fields = [cutsAt + cut * 4, columns, edgesAt + edge * 4, boxes.length / (2 * rows)];
    cuts.set(data, cut);
    cut += data.length;
    for (let i = 0; i < boxes.length; i++) edges[edge++] = ((i % rows) * (columns + 1) + boxes[i]) * 16;
    return fields;
  });
  return image.add(record(records));
}
