// A study is a set of methods to compare. Each method is a name and the options of a run.

const ALL_SCORES = ['EI', 'PI', 'UCB', 'TS'];
const ALL_PARETO_SCORES = ['EHVI', 'HVPI', 'TS'];

/** Every study is shown beside these. */
export const BASELINES = { bayescreen: {}, random: { score: 'random' } };

export const STUDIES = {
  scores: ({ goals, score }) =>
    Object.fromEntries(
      (goals.length > 1 ? ALL_PARETO_SCORES : ALL_SCORES)
        .filter((other) => other !== score)
        .map((other) => [other, { score: other }]),
    ),
  models: () => ({
    rff: { model: 'rff' },
    '100 RBF features': { features: 100, kernel: 'rbf', refitEvery: 2 },
  }),
  warps: () => Object.fromEntries(['none', 'rank', 'yeo-johnson'].map((warp) => [`warp ${warp}`, { warp }])),
  batches: ({ protocol: { steps, batch } }) =>
    Object.fromEntries(
      [(steps * batch) / 40, (steps * batch) / 2].map((size) => [
        `batch ${Math.ceil(size)}`,
        { batch: Math.ceil(size) },
      ]),
    ),
};
