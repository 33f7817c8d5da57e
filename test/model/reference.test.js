import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { fromRows, zeros } from '../../dist/kernels/matrix.js';
import { SimdEngine } from '../../dist/kernels/simd/engine.js';
import { exactCovariance, exactWeights } from '../../dist/model/exact.js';
import { Likelihood } from '../../dist/model/likelihood.js';
import { moments } from '../../dist/model/posterior.js';
import { regressionCovariance, regressionWeights } from '../../dist/model/regression.js';
import { Fantasies } from '../../dist/search/fantasies.js';
import { JobWriter } from '../../dist/search/job.js';
import { Watchlist } from '../../dist/search/watchlist.js';
import { close } from '../support/assertions.js';
import { range } from '../support/naive.js';
import { fixture } from '../support/problems.js';

const reference = fixture('posterior.json');
const { candidates, observed, values, hyperparameters, pending } = reference;
const gather = (ids) =>
  fromRows(
    ids.map((id) => candidates[id]),
    3,
  );
const priorOf = (kernel) => ({
  ...hyperparameters,
  kernel,
  scales: Float64Array.from(hyperparameters.lengthscales, (l) => 1 / l),
});
const residuals = Float64Array.from(values, (value) => value - hyperparameters.mean);
const logistic = (odds) => 1 / (1 + Math.exp(-odds));

/** The first reference adds 1e-8 to the diagonal. */
const CASES = [
  ['exact', 'rbf', 1e-6],
  ['matern52', 'matern52', 1e-9],
];

for (const [key, kernel, tolerance] of CASES) {
  test(`a policy's predictions and likelihood match the ${key} reference to ${tolerance}`, async () => {
    const policy = await Policy.create(candidates, { kernel, hyperparameters });
    policy.tell(observed, values);
    const { mean, sd, lower, upper } = await policy.predict();
    close(mean, reference[key].mean, tolerance);
    close(
      sd.map((value) => value * value),
      reference[key].variance,
      tolerance,
    );
    close(
      lower,
      mean.map((value, i) => value - 1.959963984540054 * sd[i]),
      1e-12,
    );
    close(
      upper,
      mean.map((value, i) => value + 1.959963984540054 * sd[i]),
      1e-12,
    );
    const evidence = new Likelihood(gather(observed), Float64Array.from(values)).evaluate(priorOf(kernel));
    close(evidence.value, reference[key].negativeLogMarginalLikelihood, tolerance);
    assert.equal(policy.hyperparameters, hyperparameters);
  });
}

test("a policy's EI and PI match the reference to 1e-6, in either sign", async () => {
  for (const [goal, sign] of [
    ['maximize', 1],
    ['minimize', -1],
  ]) {
    const fixed = { ...hyperparameters, mean: sign * hyperparameters.mean };
    const policy = await Policy.create(candidates, { kernel: 'rbf', hyperparameters: fixed, goal });
    policy.tell(
      observed,
      values.map((value) => sign * value),
    );
    for (const score of ['EI', 'PI'])
      close(await policy.score({ score }), reference.exact[score], 1e-6, score);
    const { mean, variance } = reference.exact;
    close(
      await policy.score({ score: 'UCB' }),
      mean.map((value, i) => value + 2 * Math.sqrt(variance[i])),
      1e-6,
    );
  }
});

async function posteriorOf(key) {
  if (key === 'exact') {
    const covariance = exactCovariance(priorOf('rbf'), gather(observed));
    return { ...covariance, weights: exactWeights(covariance, residuals) };
  }
  const { W, b, amplitude } = reference.rff;
  const turns = (row) => Float64Array.from(row, (radians) => radians / (2 * Math.PI));
  const block = { kind: 'cosine', frequencies: fromRows(W.map(turns)), phases: turns(b) };
  const covariance = await regressionCovariance(
    priorOf('rbf'),
    { block, scale: amplitude ** 2 },
    gather(observed),
    async () => {},
  );
  return { ...covariance, weights: regressionWeights(covariance, residuals) };
}

/** Pushes the pending candidates, with the standardised outcomes that the reference's virtual values amount to. */
async function fantasized(posterior, kind) {
  const draws = zeros(pending.length, reference.fantasies.length);
  const fantasies = new Fantasies([posterior], gather(observed), { kind }, [draws]);
  await fantasies.begin(gather([]));
  for (const [pick, id] of pending.entries()) {
    const [{ means, variances }] = fantasies.track(gather([id]), pick);
    for (const [f, outcomes] of reference.fantasies.entries()) {
      const surprise = outcomes[pick] - hyperparameters.mean - means[f];
      draws.data[pick * draws.columns + f] = surprise / Math.sqrt(variances[0] + hyperparameters.noise);
    }
    fantasies.push(gather([id]));
  }
  return fantasies;
}

for (const [key, tolerance] of [
  ['exact', 1e-6],
  ['rff', 1e-9],
]) {
  test(`the ${key} posterior and its fantasies match to ${tolerance} on the host, and 1e-3 on the engine`, async () => {
    const posterior = await posteriorOf(key);
    const { mean, variance } = moments(posterior, gather(range(48)));
    close(mean, reference[key].mean, tolerance);
    close(variance, reference[key].variance, tolerance);
    const read = (start, count, out) => out.set(candidates.slice(start, start + count).flat());
    const engine = new SimdEngine(
      { rows: 48, width: 3, layout: 'dense', read },
      { threads: 1, memoryLimit: 2 ** 30 },
    );
    for (const [kind, convert] of [
      ['EI', Math.exp],
      ['PI', logistic],
    ]) {
      const fantasies = await fantasized(posterior, kind);
      const { job } = new JobWriter(fantasies, true).write(
        0,
        range(4).map(() => -Infinity),
        48,
        new Uint32Array(),
      );
      const lists = await engine.screen(job);
      for (const [stage, expected] of [
        [0, reference[key][kind]],
        [3, reference[key][`fantasy${kind}`]],
      ]) {
        const { exact } = new Watchlist(fantasies, { gather }, range(48), 0).scorer(stage);
        close(
          range(48).map((id) => convert(exact(id))),
          expected,
          tolerance,
          `${kind} at ${stage}`,
        );
        const { ids, scores } = lists[stage];
        close(
          [...scores].map(convert),
          [...ids].map((id) => expected[id]),
          1e-3,
          `engine ${kind} at ${stage}`,
        );
      }
    }
  });
}

test.run();
