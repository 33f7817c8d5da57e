import type { CandidateSource, ImprovementJob, Job, Region } from '../engine.js';
import { FANTASY_TILE, PARTIAL_SUMS, type Pass, roundUp, STAGE_SPAN, STEP, THREADS } from './layout.js';
import type { PackedJob, Tile, Weights } from './pack-job.js';
import { THOMPSON_SHADER } from './wgsl/lists.js';
import { projectShader } from './wgsl/product.js';
import { scoreShader } from './wgsl/score.js';

export interface Limits {
  /** The size of one buffer. */
  readonly bindingBytes: number;
  /** Workgroups along one dimension of a dispatch. */
  readonly workgroups: number;
  readonly chunkRows: number;
  /** Estimated operations in one submit. */
  readonly submitCost: number;
}

export const DEFAULT_LIMITS: Limits = {
  bindingBytes: 2 ** 27,
  workgroups: 65_535,
  chunkRows: 2 ** 17,
  // A tenth of a second at 170 billion operations a second. Display watchdogs allow about two seconds.
  submitCost: 2 ** 34,
};

export interface Kernel {
  /** Equal for equal sources. */
  readonly key: string;
  source(): string;
}

/** One dispatch of a chunk. */
export interface Dispatch {
  readonly kernel: Kernel;
  /** The page of weights that it reads. */
  readonly page: number;
  /** Rows of workgroups. */
  readonly height: number;
  /** Estimated operations for each candidate, if none is pruned. */
  readonly cost: number;
  readonly uniforms: Partial<Pass>;
}

export interface Plan {
  readonly dispatches: readonly Dispatch[];
  /** The most rows in a chunk: a multiple of THREADS. */
  readonly chunkRows: number;
  readonly keep: number;
  /** Lists collected at once. Lists too long to be held together take a pass for each group. */
  readonly listsPerPass: number;
  readonly pruned: boolean;
}

export const ENTRY_BYTES = 8;
/** A device runs about this many threads at once, so fewer candidates take no less time. */
const PARALLEL_THREADS = 2048;
/** The candidates that a dispatch is charged for. */
export const charged = (count: number): number => Math.max(count, PARALLEL_THREADS);
/** Estimated operations in one evaluation of a normal tail. */
const TAIL_COST = 40;
/** The bounds run only when they add at most this share to a pass in which they prune nothing. */
const BOUND_SHARE = 0.25;
/** Stages for each thread, when threads can share them out without building features again. */
const SHORT_SPAN = 4;

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
const costOf = ({ steps, height, map }: Weights): number => steps * STEP * (height + map.cost);

/** What it costs a thread to score or bound stages: `setup` once, and `stages[s]` for each. */
interface Scoring {
  readonly kernel: Kernel;
  readonly setup: number;
  readonly stages: readonly number[];
  readonly span: number;
}

/** Chooses a job's dispatches, and a chunk for which `state` and `entries` each fit in `scratchBytes`. */
export function planJob(
  job: Job,
  packed: PackedJob,
  source: CandidateSource,
  scratchBytes: number,
  limits: Limits,
): Plan {
  const exact = job.kind === 'thompson' ? drawScoring(job, packed) : stageScoring(job, packed, source, false);
  const bounds = job.kind === 'thompson' ? undefined : usefulBounds(job, packed, source, exact);
  const heaviest = Math.max(
    ...packed.tiles.map(costOf),
    ...[exact, bounds ?? exact].map(({ setup, stages }) => setup + stages.reduce((a, b) => Math.max(a, b))),
  );

  const wholeGroups = (rows: number) => Math.max(1, Math.floor(rows / THREADS)) * THREADS;
  const keep = Math.min(job.keep, source.rows);
  const entries = scratchBytes / ENTRY_BYTES;
  const longest = wholeGroups(
    Math.min(
      roundUp(source.rows, THREADS),
      limits.chunkRows,
      limits.workgroups * THREADS,
      limits.submitCost / heaviest,
      scratchBytes / (4 * packed.planes),
    ),
  );
  const fitting = Math.floor(entries / (keep + Math.min(longest, roundUp(keep, THREADS))));
  const listsPerPass = Math.max(1, Math.min(fitting, packed.wanted.length, limits.workgroups));
  const chunkRows = Math.min(longest, wholeGroups(Math.max(entries / listsPerPass - keep, keep / 4)));

  const budget = limits.submitCost / charged(chunkRows);
  const compacted = Number(bounds !== undefined);
  const project = (early: boolean, uniforms: Partial<Pass>) => {
    const tiles = packed.tiles.filter((tile) => tile.early === early);
    return projections(tiles, source, budget, Math.min(PARTIAL_SUMS, limits.workgroups), uniforms);
  };
  const dispatches = [
    ...project(true, {}),
    ...(bounds ? scorings(bounds, budget, 1, { bounding: 1 }) : []),
    ...project(false, { compacted }),
    ...scorings(exact, budget, limits.workgroups, { compacted }),
  ];
  return { dispatches, chunkRows, keep, listsPerPass, pruned: bounds !== undefined };
}

/** One cost for each stage up to the last that is wanted. */
function stageCosts({ floors }: Job, { wanted }: PackedJob, cost: (stage: number) => number): number[] {
  return Array.from({ length: wanted[wanted.length - 1] + 1 }, (_, s) =>
    floors[s] === Infinity ? 0 : cost(s),
  );
}

function drawScoring(job: Job, packed: PackedJob): Scoring {
  const kernel = { key: 'thompson', source: () => THOMPSON_SHADER };
  return {
    kernel,
    setup: 0,
    stages: stageCosts(job, packed, () => 8 * job.objectives.length),
    span: STAGE_SPAN,
  };
}

function stageScoring(
  job: ImprovementJob,
  packed: PackedJob,
  source: CandidateSource,
  bounding: boolean,
): Scoring {
  const { acquisition, fantasies } = job;
  const objectives = job.objectives.length;
  const layout = packed.means.length > 0 ? source.layout : undefined;
  const variant = { kind: acquisition.kind, objectives, layout, carries: fantasies > FANTASY_TILE };

  const regionCost = ({ cuts, boxes }: Region) => TAIL_COST * cuts.data.length + 10 * boxes.length;
  const stages = stageCosts(job, packed, (s) => {
    if (!('regions' in acquisition)) return bounding ? 2 * fantasies + TAIL_COST : fantasies * TAIL_COST;
    if (bounding) return fantasies * objectives + regionCost(acquisition.outer[s]);
    return sum(acquisition.regions.slice(s * fantasies, (s + 1) * fantasies).map(regionCost));
  });
  return {
    kernel: { key: JSON.stringify(variant), source: () => scoreShader(variant) },
    setup: sum(packed.means.map(costOf)) + stages.length * objectives * roundUp(fantasies, FANTASY_TILE),
    stages,
    span: bounding || layout ? STAGE_SPAN : SHORT_SPAN,
  };
}

function usefulBounds(
  job: ImprovementJob,
  packed: PackedJob,
  source: CandidateSource,
  exact: Scoring,
): Scoring | undefined {
  // With a negative beta, an upper bound on the deviation is none on the score.
  if (!job.prune || ('beta' in job.acquisition && job.acquisition.beta < 0)) return undefined;
  const bounds = stageScoring(job, packed, source, true);
  const total = ({ setup, stages, span }: Scoring) => setup * Math.ceil(stages.length / span) + sum(stages);
  return total(bounds) <= BOUND_SHARE * (sum(packed.tiles.map(costOf)) + total(exact)) ? bounds : undefined;
}

/** Tiles of one objective, height and page run side by side, as far as the budget allows. */
function projections(
  tiles: readonly Tile[],
  { layout }: CandidateSource,
  budget: number,
  most: number,
  uniforms: Partial<Pass>,
): Dispatch[] {
  const runs: Tile[][] = [];
  for (const tile of tiles) {
    const run = runs.at(-1);
    const alike = run && (['objective', 'height', 'page'] as const).every((key) => run[0][key] === tile[key]);
    if (alike && run.length < most && sum(run.map(costOf)) + costOf(tile) <= budget) run.push(tile);
    else runs.push([tile]);
  }
  return runs.map((run) => {
    const { height, page, record } = run[0];
    return {
      kernel: { key: `project ${layout} ${height}`, source: () => projectShader(layout, height) },
      page,
      height: run.length,
      cost: sum(run.map(costOf)),
      uniforms: { ...uniforms, first: record },
    };
  });
}

/** Shares the stages out among dispatches, each of up to `most` rows of workgroups. */
function scorings(
  { kernel, setup, stages, span }: Scoring,
  budget: number,
  most: number,
  uniforms: Partial<Pass>,
): Dispatch[] {
  const dispatches: Dispatch[] = [];
  for (let first = 0, last = 0; first < stages.length; first = last) {
    let cost = setup + stages[last++];
    while (last < stages.length && last - first < span * most) {
      const more = stages[last] + ((last - first) % span === 0 ? setup : 0);
      if (cost + more > budget) break;
      cost += more;
      last++;
    }
    const height = Math.ceil((last - first) / span);
    dispatches.push({ kernel, page: 0, height, cost, uniforms: { ...uniforms, first, span, last } });
  }
  return dispatches;
}
