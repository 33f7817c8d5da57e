import {
  type CandidateSource,
  type FeatureBlock,
  featureCount,
  HVPI_OFFSET,
  type ImprovementJob,
  type Job,
  LARGEST_Z,
  type StagedPosterior,
  TINY_SCORE,
  TINY_VARIANCE,
} from '../engine.js';
import { rowsOf } from '../matrix.js';
import { roundUp } from '../wasm.js';
import { Image, type PackedImage, record } from './image.js';
import {
  PANEL,
  type PackedBlock,
  packBlocks,
  packPanels,
  packRegions,
  paddedLength,
  spaceRow,
} from './packing.js';

/** Where one objective's φ is built and multiplied by the rows that every candidate needs: its head. */
export interface HeadPlan {
  readonly blocks: readonly PackedBlock[];
  readonly phi: number;
  readonly stride: number;
  readonly records: number;
  readonly panels: number;
  /** The last few rows, when they would leave a panel mostly empty. */
  readonly vectors: readonly number[];
  readonly head: number;
  readonly headStride: number;
}

export interface ReductionPlan {
  readonly records: number;
  readonly squaredErrors: number;
  readonly panels: number;
  /** The panel counts after which candidates are scored and dropped. The last is that of the full panels. */
  readonly levels: readonly number[];
  readonly states: number;
  readonly norms: number;
  readonly needsNorms: boolean;
}

/** A job as addresses in WebAssembly memory. It is plain data, and every thread gets the same. */
export type Plan = {
  readonly image: PackedImage;
  /** The 32-bit values in a candidate's row. */
  readonly rowLength: number;
  /** Candidates go through the kernels this many at a time. */
  readonly tile: number;
  readonly input: number;
  readonly scratch: number;
  readonly heads: readonly HeadPlan[];
  readonly floors: Float64Array;
  readonly keep: number;
  /** Multiply-adds for a candidate that the bounds drop at once, roughly. */
  readonly work: number;
} & (ImprovementPlan | { readonly kind: 'thompson'; readonly offsets: readonly Float64Array[] });

export interface ImprovementPlan {
  readonly kind: 'improvement';
  readonly reductions: readonly ReductionPlan[];
  readonly prune: boolean;
  readonly scoring: number;
  readonly thresholds: number;
  readonly scores: number;
  readonly list: number;
  readonly due: number;
}

/** Bytes in a candidate's state; see `reduce` in assembly/products.ts. */
export const STATE_BYTES = 12;

/** A tile's φ should stay in the second-level cache. */
const TILE_BYTES = 384 * 1024;
const KINDS = { EI: 0, PI: 1, UCB: 2, EHVI: 3, HVPI: 4 };

export function planJob(job: Job, source: CandidateSource): Plan {
  const image = new Image();
  const rowLength = source.layout === 'bits' ? Math.ceil(source.width / 32) : source.width;
  const features = job.objectives
    .flatMap((o) => o.features)
    .reduce((sum, block) => sum + featureCount(block), 0);
  const tile = Math.min(512, Math.max(64, roundUp(TILE_BYTES / (4 * features), 4)));
  const headRows =
    job.kind === 'thompson'
      ? job.objectives.map((o) => rowsOf(o.weights))
      : job.objectives.map((o) => [...rowsOf(o.means), ...rowsOf(o.updates.matrix)]);
  const heads = job.objectives.map((o, i) => planHead(image, o.features, headRows[i], source, tile));
  const common = {
    rowLength,
    tile,
    heads,
    input: image.reserve(tile * rowLength * 4),
    scratch: image.reserve(Math.max(source.width, rowLength * 32) * 16),
    floors: job.floors,
    keep: job.keep,
    work: features * (rowLength + 16 + headRows[0].length),
  };
  const rest =
    job.kind === 'thompson'
      ? { kind: job.kind, offsets: job.objectives.map((o) => o.offsets) }
      : planImprovement(image, job, heads, tile);
  return { ...common, ...rest, image: image.finish() };
}

function planHead(
  image: Image,
  features: readonly FeatureBlock[],
  rows: readonly Float64Array[],
  source: CandidateSource,
  tile: number,
): HeadPlan {
  const blocks = packBlocks(image, features, source);
  const length = paddedLength(blocks);
  const packed = rows.length % PANEL <= 4 ? rows.length - (rows.length % PANEL) : rows.length;
  const headStride = roundUp(rows.length, PANEL) * 4;
  return {
    blocks,
    phi: image.reserve(tile * length * 4),
    stride: length * 4,
    records: packPanels(image, rows.slice(0, packed), blocks).records,
    panels: Math.ceil(packed / PANEL),
    vectors: rows.slice(packed).map((row) => image.add(spaceRow(row, blocks, new Float32Array(length)))),
    head: image.reserve(tile * headStride),
    headStride,
  };
}

function planImprovement(
  image: Image,
  job: ImprovementJob,
  heads: readonly HeadPlan[],
  tile: number,
): ImprovementPlan {
  const { acquisition, fantasies, objectives } = job;
  const stages = job.floors.length;
  let targets = 0;
  let cuts = 1;
  if ('incumbents' in acquisition) targets = image.addFloats(acquisition.incumbents.data);
  if ('regions' in acquisition) {
    const { regions, outer } = acquisition;
    const ordered = outer.flatMap((last, s) => [...regions.slice(s * fantasies, (s + 1) * fantasies), last]);
    targets = packRegions(image, ordered);
    cuts = ordered.reduce((most, region) => Math.max(most, region.cuts.columns), 1);
  }
  const wanted = job.floors.filter((floor) => floor < Infinity).length;
  const scoringWork = 16 * stages * fantasies + 160 * wanted * cuts;
  const reductions = objectives.map((o, i) => planReduction(image, o, heads[i], tile, scoringWork));
  const records = objectives.flatMap((o, i) => [
    ...record(
      [
        heads[i].head,
        heads[i].headStride,
        o.means.rows,
        reductions[i].states,
        reductions[i].norms,
        image.addFloats(o.draws.data),
        image.addFloats(o.updates.errors),
      ],
      [o.priorConstant, o.priorScale, o.slack],
    ),
  ]);
  const thresholds = image.reserve(stages * 4);
  const scores = image.reserve(tile * stages * 4);
  const momentsSize = (6 + fantasies) * 16;
  const scoring = record(
    [
      KINDS[acquisition.kind],
      image.add(record(records)),
      objectives.length,
      stages,
      fantasies,
      targets,
      thresholds,
      scores,
      image.reserve(objectives.length * momentsSize),
      momentsSize,
      image.reserve(Math.max(fantasies + 1, objectives.length * (cuts + 1)) * 16),
      image.reserve(stages * 16),
    ],
    ['beta' in acquisition ? acquisition.beta : 0, TINY_VARIANCE, LARGEST_Z, TINY_SCORE, HVPI_OFFSET],
  );
  const [list, due] = [image.reserve((tile + 4) * 4), image.reserve((tile + 4) * 4)];
  return {
    kind: job.kind,
    reductions,
    prune: job.prune,
    scoring: image.add(scoring),
    thresholds,
    scores,
    list,
    due,
  };
}

function planReduction(
  image: Image,
  { reduction, priorScale }: StagedPosterior,
  head: HeadPlan,
  tile: number,
  scoringWork: number,
): ReductionPlan {
  const { records, lengths } = packPanels(image, rowsOf(reduction.matrix), head.blocks);
  const squaredErrors = new Float32Array(lengths.length * PANEL);
  squaredErrors.set(reduction.errors.map((error) => error * error));
  // A level does at least as much work as all before it, and as the scoring that follows it several times
  // over. That caps what the bounds cost when they drop nothing.
  const full = Math.floor(reduction.matrix.rows / PANEL);
  const levels: number[] = [];
  let [before, since] = [0, 0];
  for (let p = 1; p < full; p++) {
    since += lengths[p - 1] * PANEL;
    if (since < Math.max(before, 2 * scoringWork, 1024)) continue;
    levels.push(p);
    [before, since] = [before + since, 0];
  }
  return {
    records,
    squaredErrors: image.add(squaredErrors),
    panels: lengths.length,
    levels: [...levels, full],
    states: image.reserve(tile * STATE_BYTES),
    norms: image.add(new Float32Array(tile)),
    needsNorms: priorScale !== 0,
  };
}
