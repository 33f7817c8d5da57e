import { BayescreenError } from '../errors.js';
import { bestFirst } from '../kernels/top-list.js';

/** A candidate with its float64 score. */
export interface Choice {
  readonly id: number;
  readonly score: number;
}

/**
 * Scores this close to the best are tied, and the lowest id wins. Tables of categories hold many candidates whose
 * scores are equal in exact arithmetic, and rounding must not decide between those.
 */
export function tieWidth(score: number): number {
  return 1e-9 * (1 + Math.abs(score));
}

/**
 * Those who would win, or could if a slightly better score turned up, from the best score down. The last is the
 * winner. Keeping them all makes the result the same however the candidates are split into groups.
 */
export type Leaders = readonly Choice[];

export function leaders(choices: readonly Choice[]): Leaders {
  const top = choices.reduce((most, { score }) => Math.max(most, score), -Infinity);
  const tied = choices.filter(({ score }) => score >= top - tieWidth(top));
  const out: Choice[] = [];
  for (const choice of tied.sort(bestFirst)) {
    if (choice.id < (out.at(-1)?.id ?? Infinity)) out.push(choice);
  }
  return out;
}

export function topScore(among: Leaders): number {
  return among[0]?.score ?? -Infinity;
}

/** Only an engine that lost every open candidate leaves nobody to win. */
export function winnerOf(among: Leaders): number {
  const winner = among.at(-1);
  if (!winner) throw new BayescreenError('BACKEND_FAILED', 'The backend gave no candidate a score.');
  return winner.id;
}
