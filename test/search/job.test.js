import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { SCORE_TOLERANCE } from '../../dist/kernels/engine.js';
import { Random } from '../../dist/model/random.js';
import { drawOutcomes, Fantasies } from '../../dist/search/fantasies.js';
import { JobWriter } from '../../dist/search/job.js';
import { Watchlist } from '../../dist/search/watchlist.js';
import { range } from '../support/naive.js';
import { started } from '../support/problems.js';

const [ROWS, PICKS] = [1200, 14];

/** For every candidate and the last three stages, the engine's bound less the float64 score, over 1 + |score|. */
async function margins(options, criterion) {
  const { policy } = await started({ rows: ROWS, ...options });
  const { pool, engine } = policy.campaign;
  const { models, observed } = await policy.campaign.situation({});
  const draws = models.map((_, o) => drawOutcomes(PICKS, 4, new Random(o)));
  const fantasies = new Fantasies(
    models.map((model) => model.posterior),
    observed,
    criterion,
    draws,
  );
  await fantasies.begin(pool.gather([]));
  for (const pick of range(PICKS)) fantasies.push(pool.gather([ROWS - 1 - pick]));
  const out = [];
  for (const stage of [0, PICKS - 2]) {
    const request = new JobWriter(fantasies, true).write(
      stage,
      [-Infinity, -Infinity, -Infinity],
      ROWS,
      new Uint32Array(),
    );
    const lists = (await engine.screen(request.job)).slice(request.first);
    const watched = new Watchlist(fantasies, pool, range(ROWS), stage);
    for (const [s, { ids, scores }] of lists.entries()) {
      const { exact, bound } = watched.scorer(stage + s);
      assert.is(ids.length, ROWS);
      for (const [i, id] of ids.entries()) {
        const score = exact(id);
        assert.ok(
          bound(id) >= score - 1e-9 * (1 + Math.abs(score)),
          `the host's bound on ${id} is below its score`,
        );
        out.push((scores[i] + request.allowance - score) / (1 + Math.abs(score)));
      }
    }
  }
  return out.sort((a, b) => a - b);
}

const fixed = (lengthscales, noise) => ({ lengthscales, variance: 1, noise, mean: 0 });
const MODELS = [
  { told: 150, columns: 2, kernel: 'rbf', hyperparameters: fixed(0.7, 1e-6) },
  { told: 300, columns: 1, kernel: 'rbf', hyperparameters: fixed(3, 1e-4) },
  { told: 120, columns: 3, kernel: 'matern52', hyperparameters: fixed(2, 1e-8) },
  { told: 200, columns: 1, kernel: 'matern52', hyperparameters: fixed(0.002, 1e-6) },
  { told: 60, columns: 3, kernel: 'rbf', features: 300, hyperparameters: fixed(1, 1e-6) },
  { told: 400, columns: 2, kernel: 'matern52', features: 150, hyperparameters: fixed(0.01, 1e-5) },
  { told: 30, columns: 40, kernel: 'rbf', features: 500, hyperparameters: { ...fixed(9, 1e-3), mean: -300 } },
];

test(`an engine's score is never below the true one by ${SCORE_TOLERANCE}, on ill-conditioned models`, async () => {
  for (const options of MODELS) {
    for (const criterion of [{ kind: 'EI' }, { kind: 'PI' }, { kind: 'UCB', beta: 2 }]) {
      const [least] = await margins(options, criterion);
      assert.ok(least >= -SCORE_TOLERANCE, `${least} for ${criterion.kind} on ${JSON.stringify(options)}`);
    }
  }
});

test('nor with several objectives', async () => {
  for (const kind of ['EHVI', 'HVPI']) {
    const options = { ...MODELS[0], told: 25, goal: ['maximize', 'maximize'] };
    const [least] = await margins(options, { kind, reference: [-3, -3] });
    assert.ok(least >= -SCORE_TOLERANCE, `${least} for ${kind}`);
  }
});

test('on a well-conditioned model it is within 1e-3 of it', async () => {
  for (const features of [undefined, 200]) {
    const all = await margins(
      { told: 40, columns: 8, features, hyperparameters: fixed(0.5, 0.05) },
      { kind: 'EI' },
    );
    assert.ok(all[0] >= -SCORE_TOLERANCE && all.at(-1) <= 1e-3, `${all[0]} to ${all.at(-1)}`);
  }
});

test.run();
