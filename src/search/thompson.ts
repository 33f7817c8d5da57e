import type { Draws, Shortlist } from '../kernels/engine.js';
import { apply } from '../kernels/float64/algebra.js';
import { evaluateFeatures } from '../kernels/float64/features.js';
import { concatColumns, type Points, rowOf, rowsOf } from '../kernels/matrix.js';
import { sampler } from '../model/draws.js';
import type { Posterior } from '../model/posterior.js';
import type { Random } from '../model/random.js';
import { featureErrors, productErrors, sumError } from '../model/rounding.js';
import { best, type Choice, NO_CHOICE } from './choice.js';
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

/** Draw s at each point, in float64. */
export function drawnValues(objectives: readonly Draws[], s: number, points: Points): Float64Array {
  const values = objectives.map(({ features, weights, offsets }) => {
    const phi = concatColumns(features.map((block) => evaluateFeatures(block, points)));
    return apply(phi, rowOf(weights, s)).map((value) => value + offsets[s]);
  });
  return values.reduce((least, own) => least.map((value, i) => Math.min(value, own[i])));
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
    for (const s of slots.keys()) {
      const ids = lists ? contenders(lists[s], errors[s], picks) : openIds(pool.rows, union(closed, picks));
      let winner: Choice = NO_CHOICE;
      for (const group of inGroups(ids, 512)) {
        const values = drawnValues(objectives, s, pool.gather(group));
        winner = best([winner, ...group.map((id, i) => ({ id, score: values[i] }))]);
        await screening.breathe();
      }
      if (lists && !settles(lists[s], keep, errors[s], winner.score)) {
        least = longerList(keep);
        break;
      }
      if (winner === NO_CHOICE) throw new RangeError('The engine listed none of the open candidates.');
      picks.add(winner.id);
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
