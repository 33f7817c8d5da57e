import { type Engine, type Job, SCORE_TOLERANCE, type Shortlist } from '../kernels/engine.js';
import type { Breathe } from '../kernels/pacing.js';
import type { Pool } from '../table/pool.js';

/** What choosing a batch works with. */
export interface Screening {
  readonly pool: Pool;
  /** Ids that cannot be chosen, ascending. */
  readonly closed: Uint32Array;
  /** One pass of the engine. `picked` is the number of picks that are final. */
  screen(job: Job, picked: number): ReturnType<Engine['screen']>;
  readonly breathe: Breathe;
  /** Bytes that the host may spend on following candidates. */
  readonly memory: number;
  /** False turns the engine's bounds off. */
  readonly prune: boolean;
}

/**
 * When a full list leaves a pick in doubt, the pass is repeated with these longer lists in turn. After the last,
 * float32 has nothing more to say, and the host scores every candidate.
 */
const LONGER_LISTS = [2 ** 14, 2 ** 17, 2 ** 20];
const MOST_LISTED = 2 ** 20;

/** With more rivals than the first of those, all within this × (1 + |score|) of the pick, they count as tied. */
const RESOLUTION = 1e-3;

/** A pass returns few of the longest lists, so once one would hold half the pool the host does better alone. */
export function longerList(keep: number, rows: number): number {
  return LONGER_LISTS.find((length, i) => length > keep && (i === 0 || length < rows / 2)) ?? Infinity;
}

/** How many of `wanted` lists of this length one pass may return. */
export function listsPerPass(keep: number, wanted: number): number {
  return keep === Infinity ? wanted : Math.min(wanted, Math.floor(MOST_LISTED / keep));
}

/** The error that an engine's arithmetic may add to a score. */
export function scoreError(score: number): number {
  return 2 * SCORE_TOLERANCE * (1 + Math.abs(score));
}

/** Whether no candidate beyond the end of a list can beat `score`, given that the list reached down to it. */
export function settles({ scores }: Shortlist, keep: number, allowance: number, score: number): boolean {
  if (scores.length < keep) return true;
  const excess = scores[keep - 1] + allowance - score;
  return (
    excess < -scoreError(score) || (keep >= LONGER_LISTS[0] && excess < RESOLUTION * (1 + Math.abs(score)))
  );
}
