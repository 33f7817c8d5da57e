import { BayescreenError } from '../errors.js';
import {
  type Acquisition,
  type CandidateSource,
  type FeatureBlock,
  featureCount,
  type Job,
  type Projection,
  type Region,
} from '../kernels/engine.js';
import type { Points } from '../kernels/matrix.js';
import { MOST_OBJECTIVES } from '../search/vocabulary.js';
import { isRecord } from '../table/cells.js';
import { wordsFor } from '../table/pack.js';
import { decode } from './codec.js';
import { type Answer, MOST_SHARDS, type Request } from './pass.js';
import { Shard } from './shard.js';

// Engines trust a job's sizes, and the host trusts a list's ids. So both are checked as they leave Redis.

const whole = (value: number, least: number, most = Infinity) =>
  Number.isInteger(value) && value >= least && value <= most;

const isVector = (vector: unknown, length: number) =>
  vector instanceof Float64Array && vector.length === length;

const isText = (value: unknown) => typeof value === 'string';

function isMatrix(
  matrix: Points,
  rows: number,
  columns: number,
  Type: typeof Float64Array | typeof Uint32Array = Float64Array,
): boolean {
  const shaped = whole(rows, 0) && whole(columns, 0) && matrix.rows === rows && matrix.columns === columns;
  return shaped && matrix.data instanceof Type && matrix.data.length === rows * columns;
}

/** A part that is missing makes `test` throw, which is a refusal like any other. */
function demand(what: string, test: () => boolean): void {
  let cause: unknown;
  try {
    if (test()) return;
  } catch (error) {
    cause = error;
  }
  throw new BayescreenError('BACKEND_FAILED', `${what} in Redis is malformed.`, { cause });
}

function read<T>(what: string, bytes: Buffer, test: (value: T) => boolean): T {
  let value: T | undefined;
  demand(what, () => {
    value = decode(bytes) as T;
    return test(value);
  });
  return value as T;
}

/** Its job is checked later, against the pool. */
export function readRequest(bytes: Buffer): Request {
  return read<Request>(
    'A request to score',
    bytes,
    ({ recipe: { origin, layout, signature }, shards, wanted }) => {
      const found =
        'grid' in origin
          ? Array.isArray(origin.grid) && !('file' in origin)
          : isText(origin.file) && isRecord(origin.read) && origin.columns.every(isText);
      const dealt = whole(shards, 1, MOST_SHARDS) && wanted.every((shard) => whole(shard, 0, shards - 1));
      return found && dealt && wanted.length <= shards && isText(signature) && /^(dense|bits)$/.test(layout);
    },
  );
}

export function readAnswer(bytes: Buffer, { job, shards, wanted }: Request, rows: number): Answer {
  return read<Answer>("A worker's shortlist", bytes, ({ shard, lists }) => {
    const part = new Shard(rows, shard, shards);
    const sound = lists.every(
      ({ ids, scores }) =>
        ids instanceof Uint32Array &&
        scores instanceof Float32Array &&
        ids.length === scores.length &&
        ids.length <= job.keep &&
        ids.every((id, i) => part.holds(id) && !Number.isNaN(scores[i])),
    );
    return sound && wanted.includes(shard) && lists.length === job.floors.length;
  });
}

export function checkJob({ job, shards }: Request, pool: CandidateSource): void {
  demand('A request to score', () => shards <= pool.rows && isJob(job, pool));
}

function isJob(job: Job, pool: CandidateSource): boolean {
  const { floors, keep, excluded, objectives } = job;
  const lists = floors.length;
  const selects =
    floors instanceof Float64Array &&
    lists > 0 &&
    whole(keep, 1, 2 ** 20) &&
    excluded instanceof Uint32Array &&
    excluded.every((id, i) => id < pool.rows && (i === 0 || id > excluded[i - 1])) &&
    whole(objectives.length, 1, MOST_OBJECTIVES) &&
    objectives.every(
      ({ features }) => features.length > 0 && features.every((block) => isBlock(block, pool)),
    );
  if (!selects) return false;
  const size = (features: readonly FeatureBlock[]) =>
    features.reduce((m, block) => m + featureCount(block), 0);
  if (job.kind === 'thompson') {
    return job.objectives.every(
      ({ features, weights, offsets }) =>
        isMatrix(weights, lists, size(features)) && isVector(offsets, lists),
    );
  }
  const { fantasies } = job;
  const staged = job.objectives.every((posterior) => {
    const { features, means, reduction, updates, draws, priorConstant, priorScale, slack } = posterior;
    const m = size(features);
    return (
      [priorConstant, priorScale, slack].every(Number.isFinite) &&
      isMatrix(means, means.rows === 1 ? 1 : fantasies, m) &&
      isProjection(reduction, reduction.matrix.rows, m) &&
      isProjection(updates, lists - 1, m) &&
      isMatrix(draws, lists - 1, fantasies)
    );
  });
  return (
    job.kind === 'improvement' &&
    whole(fantasies, 1, 2 ** 16) &&
    isText(job.lineage) &&
    staged &&
    isAcquisition(job.acquisition, lists, fantasies, objectives.length)
  );
}

function isProjection({ matrix, errors }: Projection, rows: number, columns: number): boolean {
  return isMatrix(matrix, rows, columns) && isVector(errors, rows);
}

function isBlock(block: FeatureBlock, { layout, width }: CandidateSource): boolean {
  const count = featureCount(block);
  switch (block.kind) {
    case 'cosine':
      return isMatrix(block.frequencies, count, width) && isVector(block.phases, count);
    case 'radial':
      return (
        layout === 'dense' &&
        ['rbf', 'matern52'].includes(block.shape) &&
        isMatrix(block.centres, count, width) &&
        isVector(block.scales, width)
      );
    case 'bits':
      return (
        layout === 'bits' &&
        ['rbf', 'matern52', 'tanimoto'].includes(block.shape) &&
        isMatrix(block.centres, count, wordsFor(width), Uint32Array) &&
        Number.isFinite(block.scale)
      );
    case 'minhash':
      return (
        layout === 'bits' &&
        whole(count, 0) &&
        block.ranks instanceof Float32Array &&
        block.ranks.length === width * count
      );
    default:
      return false;
  }
}

function isAcquisition(
  acquisition: Acquisition,
  stages: number,
  fantasies: number,
  objectives: number,
): boolean {
  const isRegion = ({ cuts, boxes }: Region) =>
    isMatrix(cuts, objectives, cuts.columns) &&
    boxes instanceof Uint16Array &&
    boxes.length % (2 * objectives) === 0 &&
    boxes.every((cut) => cut <= cuts.columns);
  switch (acquisition.kind) {
    case 'UCB':
      return objectives === 1 && Number.isFinite(acquisition.beta);
    case 'EI':
    case 'PI':
      return objectives === 1 && isMatrix(acquisition.incumbents, stages, fantasies);
    case 'EHVI':
    case 'HVPI': {
      const { regions, outer } = acquisition;
      return (
        regions.length === stages * fantasies &&
        outer.length === stages &&
        [...regions, ...outer].every(isRegion)
      );
    }
    default:
      return false;
  }
}
