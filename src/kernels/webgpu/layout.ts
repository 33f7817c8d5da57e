/** Sizes and records that the host and the shaders must agree on. Offsets count elements of their buffer. */

/** Threads in a workgroup, one for each candidate. */
export const THREADS = 64;
/** Features that a thread builds at a time. Each block of features is padded to whole steps. */
export const STEP = 16;
/** The heights, in rows, for which the projection is compiled. A thread holds one sum for each row. */
export const TILE_HEIGHTS = [16, 32, 64] as const;
/** Fantasies whose means a thread holds at a time. */
export const FANTASY_TILE = 20;
/** The most stages that one thread scores. */
export const STAGE_SPAN = 64;
/** Partial sums of ‖v‖² that a candidate has, and so the most tiles that run side by side. */
export const PARTIAL_SUMS = 8;
/** An absent offset or index. */
export const NONE = 0xffffffff;

export const FEATURE_CODES = { cosine: 0, rbf: 1, matern52: 2, tanimoto: 3, minhash: 4 } as const;

/** `state` is a run of planes, each with one float for every candidate of a chunk. Two are reserved. */
export const PLANES = { survivors: 0, survived: 1, reserved: 2 } as const;

/** Words of `control`. From `lists` on, each list has its length and then the key of its threshold. */
export const CONTROL = { survivors: 0, chunks: 1, allSurvivors: 2, lists: 4 } as const;

/** The uniform of one dispatch. */
export const PASS_FIELDS = [
  /** Words in a candidate. */
  'words',
  /** The chunk: its first row in the bound buffer, its first id, and its length. */
  'row',
  'id',
  'count',
  /** Floats in a plane. */
  'stride',
  /** 1 to visit only the survivors of the bounds. */
  'compacted',
  /** 1 to find those survivors instead of scoring. */
  'bounding',
  /** Workgroup row y takes the tile at `first` + y records, or `span` stages from `first` + y × `span`. */
  'first',
  'span',
  'last',
  /** The wanted lists that this pass collects, and the entries that each keeps and has room for. */
  'firstList',
  'lists',
  'keep',
  'capacity',
  'fantasies',
  'objectiveCount',
  'excludedCount',
  /** Offsets in `tables`. `listOf` gives each stage's place among the wanted lists. */
  'objectives',
  'listOf',
  'excluded',
  'acquisition',
  'outer',
] as const;

/** A run of rows to multiply φ by. The first `stored` are kept, and the rest are summed as squares. */
export const TILE_FIELDS = [
  'weights',
  /** The steps outside which every row is zero. */
  'step',
  'steps',
  'errors',
  'stored',
  /** Planes: for the stored rows, for Σ v² and then Σ (v error)², and for ‖φ‖² if this tile gives it. */
  'values',
  'sums',
  'norm',
  /** 1 when the tile is the first to use its partial sums. */
  'fresh',
] as const;

export const OBJECTIVE_FIELDS = [
  'step',
  'steps',
  /** The weights of each fantasy's mean, or NONE when the plane before `values` holds a shared one. */
  'means',
  /** Planes: ‖φ‖², the partial sums, and the updates or Thompson draws. */
  'norm',
  'sums',
  'values',
  /** Partial sums in use after the first tiles, and after all. */
  'firstSums',
  'allSums',
  /** Offsets in `tables`. `draws` holds a Thompson job's offsets. */
  'draws',
  'errors',
  /** priorConstant, priorScale, slack, and the slack of the bounds. */
  'constants',
] as const;

export type Fields<Names extends readonly string[]> = Record<Names[number], number>;
export type Pass = Fields<typeof PASS_FIELDS>;

export const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;
