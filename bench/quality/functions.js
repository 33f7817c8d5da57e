// Standard test functions, each to be minimised over the unit cube.

export const branin = {
  dimensions: 2,
  evaluate([u, v]) {
    const [x, y] = [15 * u - 5, 15 * v];
    const valley = y - (5.1 * x * x) / (4 * Math.PI ** 2) + (5 * x) / Math.PI - 6;
    return valley ** 2 + 10 * (1 - 1 / (8 * Math.PI)) * Math.cos(x) + 10;
  },
};

/** Branin's two columns among eighteen that do nothing. */
export const sparse = { ...branin, dimensions: 20 };

const WELLS = [
  { depth: 1, widths: [10, 3, 17, 3.5, 1.7, 8], centre: [1312, 1696, 5569, 124, 8283, 5886] },
  { depth: 1.2, widths: [0.05, 10, 17, 0.1, 8, 14], centre: [2329, 4135, 8307, 3736, 1004, 9991] },
  { depth: 3, widths: [3, 3.5, 1.7, 10, 17, 8], centre: [2348, 1451, 3522, 2883, 3047, 6650] },
  { depth: 3.2, widths: [17, 8, 0.05, 10, 0.1, 14], centre: [4047, 8828, 8732, 5743, 1091, 381] },
];

export const hartmann6 = {
  dimensions: 6,
  evaluate: (point) =>
    WELLS.reduce((sum, { depth, widths, centre }) => {
      const distance = point.reduce((total, x, k) => total + widths[k] * (x - centre[k] / 1e4) ** 2, 0);
      return sum - depth * Math.exp(-distance);
    }, 0),
};

/** Over [−20, 40] in each dimension, so that the optimum is not the centre of the pool. */
export const ackley = {
  dimensions: 5,
  evaluate(point) {
    const mean = (term) => point.reduce((sum, u) => sum + term(60 * u - 20), 0) / point.length;
    const funnel = Math.exp(-0.2 * Math.sqrt(mean((x) => x * x)));
    return 20 + Math.E - 20 * funnel - Math.exp(mean((x) => Math.cos(2 * Math.PI * x)));
  },
};
