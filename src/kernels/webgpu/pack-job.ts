import type { Acquisition, Draws, Job, StagedPosterior } from '../engine.js';
import { type Matrix, rowOf } from '../matrix.js';
import {
  FANTASY_TILE,
  type Fields,
  NONE,
  OBJECTIVE_FIELDS,
  PARTIAL_SUMS,
  type Pass,
  PLANES,
  roundUp,
  STEP,
  TILE_FIELDS,
  TILE_HEIGHTS,
} from './layout.js';
import type { FeatureMap } from './pack-features.js';
import { Tables } from './tables.js';

/** Rows as `multiply` reads them: feature by feature over a run of steps, `height` floats for each. */
export interface Weights {
  readonly rows: readonly Float64Array[];
  readonly map: FeatureMap;
  readonly height: number;
  /** Counted from the objective's first step. */
  readonly from: number;
  readonly steps: number;
  /** Which buffer of weights, and the place in it in bytes. */
  readonly page: number;
  readonly offset: number;
}

export interface Tile extends Weights {
  readonly objective: number;
  /** Whether every candidate needs it, or only the survivors of the bounds. */
  readonly early: boolean;
  /** Its record in `tables`. An objective's records are consecutive. */
  readonly record: number;
}

export interface PackedJob {
  readonly tiles: readonly Tile[];
  /** The means of fantasies that have their own. All are on page 0, as one kernel reads them. */
  readonly means: readonly Weights[];
  readonly pageBytes: readonly number[];
  readonly tables: Uint32Array<ArrayBuffer>;
  readonly planes: number;
  /** The stages or draws whose lists are wanted, ascending. */
  readonly wanted: readonly number[];
  readonly uniforms: Partial<Pass>;
}

/** The fewest rows of the reduction that the bounds use. They also get the room left in their last tile. */
const BOUND_ROWS = 12;
const TALLEST = Math.max(...TILE_HEIGHTS);

const rowsOf = (matrix: Matrix): Float64Array[] =>
  Array.from({ length: matrix.rows }, (_, i) => rowOf(matrix, i));

/** Lays a job out for the device. The weights are only placed; `weightsOf` makes them a tile at a time. */
export function packJob(job: Job, maps: readonly FeatureMap[], bindingBytes: number): PackedJob {
  const packer = new Packer(bindingBytes);
  const { tables } = packer;
  let objectives: Fields<typeof OBJECTIVE_FIELDS>[];
  if (job.kind === 'thompson') {
    objectives = job.objectives.map((draws, o) => packer.addDraws(draws, maps[o], o));
  } else {
    const means = job.objectives.map((posterior, o) => packer.addMeans(posterior.means, maps[o]));
    objectives = job.objectives.map((posterior, o) => packer.addPosterior(posterior, maps[o], o, means[o]));
  }

  const wanted = [...job.floors.keys()].filter((stage) => job.floors[stage] !== Infinity);
  const listOf = new Uint32Array(job.floors.length).fill(NONE);
  for (const [list, stage] of wanted.entries()) listOf[stage] = list;
  const uniforms = {
    objectives: tables.records(OBJECTIVE_FIELDS, objectives),
    objectiveCount: objectives.length,
    listOf: tables.integers(listOf),
    excluded: tables.integers(job.excluded),
    excludedCount: job.excluded.length,
    ...(job.kind === 'improvement' && {
      fantasies: job.fantasies,
      ...addAcquisition(job.acquisition, tables),
    }),
  };
  const { tiles, means, pageBytes, planes } = packer;
  return { tiles, means, pageBytes, planes, tables: tables.words, wanted, uniforms };
}

export function weightsOf({ rows, map, height, from, steps }: Weights): Float32Array<ArrayBuffer> {
  const out = new Float32Array(steps * STEP * height);
  for (const [r, row] of rows.entries()) {
    for (let i = 0; i < row.length; i++) {
      if (row[i] !== 0) out[(map.places[i] - from * STEP) * height + r] = row[i];
    }
  }
  return out;
}

function addAcquisition(acquisition: Acquisition, tables: Tables): Partial<Pass> {
  if ('incumbents' in acquisition) return { acquisition: tables.floats(acquisition.incumbents.data) };
  if ('beta' in acquisition) return { acquisition: tables.floats([acquisition.beta]) };
  return { acquisition: tables.regions(acquisition.regions), outer: tables.regions(acquisition.outer) };
}

/** The steps outside which the rows are all zero. */
function extentOf(rows: readonly Float64Array[], { places }: FeatureMap): { from: number; steps: number } {
  let [first, last] = [places.length, -1];
  for (const row of rows) {
    for (let i = 0; i < first; i++) if (row[i] !== 0) first = i;
    for (let i = row.length - 1; i > last; i--) if (row[i] !== 0) last = i;
  }
  if (last < 0) return { from: 0, steps: 0 };
  const from = Math.floor(places[first] / STEP);
  return { from, steps: Math.floor(places[last] / STEP) + 1 - from };
}

/** Heights that hold `rows` rows: the tallest, and then the least that takes the remainder. */
function heightsFor(rows: number): number[] {
  const heights: number[] = [];
  for (let left = rows; left > 0; left -= TALLEST)
    heights.push(TILE_HEIGHTS.find((h) => h >= left) ?? TALLEST);
  return heights;
}

class Packer {
  readonly tables = new Tables();
  readonly tiles: Tile[] = [];
  readonly means: Weights[] = [];
  readonly pageBytes = [0];
  planes: number = PLANES.reserved;
  readonly #bindingBytes: number;

  constructor(bindingBytes: number) {
    this.#bindingBytes = bindingBytes;
  }

  addMeans(means: Matrix, map: FeatureMap): number {
    if (means.rows === 1) return NONE;
    const start = this.pageBytes[0];
    const all = rowsOf(means);
    for (let f = 0; f < all.length; f += FANTASY_TILE) {
      const rows = all.slice(f, f + FANTASY_TILE);
      const offset = this.pageBytes[0];
      this.means.push({ rows, map, height: FANTASY_TILE, from: 0, steps: map.steps, page: 0, offset });
      this.pageBytes[0] += 4 * map.steps * STEP * FANTASY_TILE;
    }
    return start / 16;
  }

  addDraws({ weights, offsets }: Draws, map: FeatureMap, objective: number): Fields<typeof OBJECTIVE_FIELDS> {
    const { layout } = this.#addTiles(rowsOf(weights), [], new Float64Array(), map, objective);
    return { ...layout, means: NONE, draws: this.tables.floats(offsets), errors: NONE, constants: NONE };
  }

  addPosterior(
    posterior: StagedPosterior,
    map: FeatureMap,
    objective: number,
    means: number,
  ): Fields<typeof OBJECTIVE_FIELDS> {
    const { reduction, updates, draws, priorConstant, priorScale, slack } = posterior;
    const shared = means === NONE ? rowsOf(posterior.means) : [];
    const stored = [...shared, ...rowsOf(updates.matrix)];
    const { layout, lateError } = this.#addTiles(
      stored,
      rowsOf(reduction.matrix),
      reduction.errors,
      map,
      objective,
    );

    const columns = roundUp(draws.columns, FANTASY_TILE);
    const padded = new Float32Array(draws.rows * columns);
    for (let s = 0; s < draws.rows; s++) padded.set(rowOf(draws, s), s * columns);
    // Rows left out of a bound would add up to 2 ‖v‖ error − ‖v‖² to the variance, which is at most error².
    const boundSlack = slack + lateError ** 2;
    return {
      ...layout,
      values: layout.values + shared.length,
      means,
      draws: this.tables.floats(padded),
      errors: this.tables.floats(updates.errors),
      constants: this.tables.floats([priorConstant, priorScale, slack, boundSlack]),
    };
  }

  /** Stacks the rows to store on the rows to sum, and cuts them into tiles. */
  #addTiles(
    stored: Float64Array[],
    summed: Float64Array[],
    errors: Float64Array,
    map: FeatureMap,
    objective: number,
  ) {
    const stack = [...stored, ...summed];
    const early = heightsFor(Math.max(1, stored.length + Math.min(BOUND_ROWS, summed.length)));
    const earlyRows = early.reduce((sum, height) => sum + height);
    const heights = [...early, ...heightsFor(stack.length - earlyRows)];
    const stackErrors = new Float64Array(stack.length + TALLEST);
    stackErrors.set(errors, stored.length);
    const errorsAt = this.tables.floats(stackErrors);

    const allSums = summed.length > 0 ? Math.min(PARTIAL_SUMS, heights.length) : 0;
    const norm = this.planes;
    const sums = norm + 1;
    const values = sums + 2 * allSums;
    this.planes = values + stored.length;

    let top = 0;
    for (const [t, height] of heights.entries()) {
      const rows = stack.slice(top, top + height);
      // The first tile gives ‖φ‖², and so visits every feature.
      const { from, steps } = t === 0 ? { from: 0, steps: map.steps } : extentOf(rows, map);
      const { page, offset } = this.#place(4 * steps * STEP * height);
      const record = this.tables.records(TILE_FIELDS, [
        {
          weights: offset / 16,
          step: map.step + from,
          steps,
          errors: errorsAt + top,
          stored: Math.max(0, stored.length - top),
          values: values + top,
          sums: allSums > 0 ? sums + 2 * (t % PARTIAL_SUMS) : NONE,
          norm: t === 0 ? norm : NONE,
          fresh: Number(t < PARTIAL_SUMS),
        },
      ]);
      this.tiles.push({
        rows,
        map,
        height,
        from,
        steps,
        page,
        offset,
        objective,
        early: t < early.length,
        record,
      });
      top += height;
    }
    const firstSums = Math.min(allSums, early.length);
    return {
      layout: { step: map.step, steps: map.steps, norm, sums, values, firstSums, allSums },
      lateError: stackErrors.subarray(earlyRows).reduce((most, error) => Math.max(most, error), 0),
    };
  }

  #place(bytes: number): { page: number; offset: number } {
    const used = this.pageBytes[this.pageBytes.length - 1];
    if (used > 0 && used + bytes > this.#bindingBytes) this.pageBytes.push(0);
    const page = this.pageBytes.length - 1;
    const offset = this.pageBytes[page];
    this.pageBytes[page] += bytes;
    return { page, offset };
  }
}
