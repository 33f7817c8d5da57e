import type { Draws, Shortlist } from '../kernels/engine.js';
import { products } from '../kernels/float64/algebra.js';
import { evaluateFeatures } from '../kernels/float64/features.js';
import { concatColumns, type Matrix, type Points, rowOf, rowsOf } from '../kernels/matrix.js';
import { bestFirst } from '../kernels/top-list.js';
import { sampler } from '../model/draws.js';
import type { Posterior } from '../model/posterior.js';
import type { Random } from '../model/random.js';
import { featureErrors, productErrors, sumError } from '../model/rounding.js';
import { type Choice, type Leaders, leaders, topScore, winnerOf } from './choice.js';
import { inGroups, openIds, union } from './id-sets.js';
import { listsPerPass, longerList, type Screening, scoreError, settles } from './screening.js';

/** Draws in one pass. Each needs a list as long as the picks before it, in case they all take its favourites. */
const WINDOW = 256;
const SPARE = 16;

/** Each objective's draws for the given slots of a batch. */
export type Drawer = (slots: readonly number[]) => Draws[];

/**
 * Several objectives are scalarised as min_k (f_k − reference_k) / λ_k, with a new random direction λ for each
 * slot. Its best candidates cover every part of the front, convex or not (Zhang and Golovin 2020).
 */
export function drawer(
  posteriors: readonly Posterior[],
  reference: readonly number[],
  random: Random,
): Drawer {
  const samplers = posteriors.map((posterior, o) => sampler(posterior, random.branch('draws', o)));
  return (slots) => {
    const draws = samplers.map((sample) => sample(slots));
    if (draws.length === 1) return draws;
    for (const [s, slot] of slots.entries()) {
      const direction = random.branch('direction', slot).normals(draws.length).map(Math.abs);
      const least = Math.min(...direction);
      for (const [o, { weights, offsets }] of draws.entries()) {
        const row = rowOf(weights, s);
        for (let k = 0; k < row.length; k++) row[k] *= least / direction[o];
        offsets[s] = ((offsets[s] - reference[o]) * least) / direction[o];
      }
    }
    return draws;
  };
}

/** The draws at some points, in float64: points × draws. */
export function drawnValues(objectives: readonly Draws[], points: Points): Matrix {
  const all = objectives.map(({ features, weights, offsets }) => {
    const values = products(concatColumns(features.map((block) => evaluateFeatures(block, points))), weights);
    for (const row of rowsOf(values)) for (let s = 0; s < row.length; s++) row[s] += offsets[s];
    return values;
  });
  const [least, ...others] = all;
  for (const { data } of others)
    for (let i = 0; i < data.length; i++) least.data[i] = Math.min(least.data[i], data[i]);
  return least;
}

/** Each draw's best among the candidates that the host has scored. A candidate's features serve all the draws. */
class Standings {
  readonly #objectives: readonly Draws[];
  readonly #screening: Screening;
  readonly #best: Choice[][];

  constructor(objectives: readonly Draws[], screening: Screening) {
    this.#objectives = objectives;
    this.#screening = screening;
    this.#best = Array.from(objectives[0].offsets, () => []);
  }

  /** Scores candidates that it has not seen. */
  async add(ids: Iterable<number>): Promise<void> {
    for (const group of inGroups(ids, 256)) {
      const { columns, data } = drawnValues(this.#objectives, this.#screening.pool.gather(group));
      for (const [s, best] of this.#best.entries()) {
        for (const [i, id] of group.entries()) best.push({ id, score: data[i * columns + s] });
        // At most s of a draw's best are taken before its turn.
        if (best.length > 2 * (s + SPARE)) best.sort(bestFirst).length = s + SPARE;
      }
      await this.#screening.breathe();
    }
  }

  leaders(s: number, taken: ReadonlySet<number>): Leaders {
    return leaders(this.#best[s].filter(({ id }) => !taken.has(id)));
  }
}

/** Each slot takes the best open candidate under a posterior draw of its own. There must be `size` open. */
export async function thompsonBatch(screening: Screening, draw: Drawer, size: number): Promise<number[]> {
  const { pool, closed } = screening;
  const picks = new Set<number>();
  let least = 1;
  while (picks.size < size) {
    const room = listsPerPass(least, WINDOW);
    const slots = Array.from({ length: Math.min(room, size - picks.size) }, (_, s) => picks.size + s);
    const objectives = draw(slots);
    const errors = drawErrors(objectives);
    const keep = Math.max(least, slots.length + SPARE);
    const floors = new Float64Array(slots.length).fill(-Infinity);
    const job = { kind: 'thompson', objectives, floors, keep, excluded: union(closed, picks) } as const;
    const lists = keep === Infinity ? undefined : await screening.screen(job, picks.size);
    const standings = new Standings(objectives, screening);
    if (!lists) await standings.add(openIds(pool.rows, job.excluded));
    const seen = new Set<number>();
    for (const s of slots.keys()) {
      if (lists)
        await standings.add(
          contenders(lists[s], errors[s], picks).filter((id) => !seen.has(id) && seen.add(id)),
        );
      const best = standings.leaders(s, picks);
      if (lists && !settles(lists[s], keep, errors[s], topScore(best))) {
        least = longerList(keep, pool.rows);
        break;
      }
      picks.add(winnerOf(best));
    }
  }
  return [...picks];
}

/** For each draw, how far an engine's value can be from the true one. */
function drawErrors(objectives: readonly Draws[]): Float64Array {
  const each = objectives.map(({ features, weights, offsets }) =>
    productErrors(weights, featureErrors(features)).map(
      (error, s) => error + sumError(Math.abs(offsets[s]), 0),
    ),
  );
  return Float64Array.from(rowsOf(objectives[0].weights), (_, s) =>
    Math.max(...each.map((errors) => errors[s])),
  );
}

/** The open candidates that float32 cannot tell from the list's best. */
function contenders({ ids, scores }: Shortlist, error: number, taken: ReadonlySet<number>): number[] {
  const top = scores[ids.findIndex((id) => !taken.has(id))];
  return [...ids].filter((id, i) => !taken.has(id) && scores[i] >= top - 2 * error - scoreError(top));
}
