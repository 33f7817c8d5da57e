/** A candidate with its float64 score. */
export interface Choice {
  readonly id: number;
  readonly score: number;
}

/** Stands in for a choice when there was nothing to choose from. Everything beats it. */
export const NO_CHOICE: Choice = { id: Infinity, score: -Infinity };

/**
 * Scores this close are tied, and the lowest id wins. Tables of categories hold many candidates whose scores
 * are equal in exact arithmetic, and rounding must not decide between those.
 */
export function tieWidth(score: number): number {
  return 1e-9 * (1 + Math.abs(score));
}

export function best(choices: readonly Choice[]): Choice {
  const top = choices.reduce((most, { score }) => Math.max(most, score), -Infinity);
  return choices.reduce(
    (chosen, choice) => (choice.score >= top - tieWidth(top) && choice.id < chosen.id ? choice : chosen),
    NO_CHOICE,
  );
}
