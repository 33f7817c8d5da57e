import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { grid, Policy } from '../../dist/index.js';
import { rowsOf } from '../../dist/kernels/matrix.js';
import { Random } from '../../dist/model/random.js';
import { drawOutcomes } from '../../dist/search/fantasies.js';
import { referenceOf } from '../../dist/search/reference.js';
import { close } from '../support/assertions.js';
import { covarianceOf, naiveBatch, range, sum, toArrays } from '../support/naive.js';
import { cloud, fingerprints, hills, started } from '../support/problems.js';

/** The batch that refitting for every fantasy gives, from the policy's own hyperparameters and random numbers. */
async function expectedBatch(policy, score, size) {
  const { campaign, pending } = policy;
  const { pool, settings, ledger } = campaign;
  const { models, observed, random } = await campaign.situation({});
  const arrays = (points) => toArrays(points, pool.width);
  const objectives = models.map(({ posterior, values }, o) => ({
    k: covarianceOf(posterior),
    prior: posterior.prior,
    xs: arrays(posterior.points),
    ys: [...values],
    draws: rowsOf(drawOutcomes(pending.length + size, settings.fantasies, random.branch('fantasies', o))),
  }));
  return naiveBatch({
    candidates: arrays(pool.gather(range(pool.rows))),
    open: range(pool.rows).filter((id) => ledger.isOpen(id)),
    observed: arrays(observed),
    reference: referenceOf(models, settings),
    ...{ pending, objectives, size, score, beta: settings.beta },
  });
}

async function checkBatch(policy, score, batchSize, label = '') {
  const expected = await expectedBatch(policy, score, batchSize);
  assert.equal(await policy.ask({ batchSize, score }), expected, `${score} ${label}`);
}

/** Makes the host follow few candidates, so that outsiders win often. */
function cramp(policy) {
  policy.campaign.watchBytes = 1;
  return policy;
}

const jobsOf = (policy) => {
  const { engine } = policy.campaign;
  const [jobs, screen] = [[], engine.screen.bind(engine)];
  engine.screen = (job, control) => jobs.push(job) && screen(job, control);
  return jobs;
};

for (const score of ['EI', 'PI', 'UCB']) {
  test(`${score} batches equal those of a refit for every fantasy, on seeded random problems`, async () => {
    for (let seed = 0; seed < 12; seed++) {
      const random = new Random('problem', score, seed);
      const pick = (choices) => choices[random.integer(choices.length)];
      const options = {
        rows: 151 + random.integer(300),
        columns: 1 + random.integer(6),
        told: 3 + random.integer(30),
        kernel: pick(['rbf', 'matern52']),
        features: pick([undefined, undefined, 13, 61]),
        fantasies: pick([2, 4, 6]) + (score === 'UCB' ? 0 : random.integer(2)),
        goal: pick(['maximize', 'minimize']),
        hyperparameters: {
          lengthscales: pick([0.2, 0.5, 1]),
          variance: 2,
          noise: [1e-6, 1e-3, 0.3][seed % 3],
          mean: 0.2,
        },
        seed,
      };
      const { policy } = await started(options);
      if (seed % 2) cramp(policy);
      await policy.ask({ batchSize: 1 + random.integer(2), score: 'random' });
      if (seed % 4 === 0) policy.release(policy.pending);
      await checkBatch(policy, score, 6, JSON.stringify(options));
    }
  });
}

test('so do batches under learned hyperparameters and a warp', async () => {
  const { policy, simulator } = await started({ rows: 500, fantasies: 4, refitEvery: 2, warp: 'rank' });
  for (let step = 0; step < 3; step++) {
    await checkBatch(policy, 'EI', 4);
    policy.tell(policy.pending, simulator(policy.pending));
  }
});

test('so do long batches, whose early picks fold into the means, with the watchlist overflowing', async () => {
  for (const features of [undefined, 37]) {
    const hyperparameters = { lengthscales: 0.3, variance: 1, noise: 0.01, mean: 0 };
    const { policy } = await started({ rows: 260, told: 5, fantasies: 2, features, hyperparameters });
    const jobs = jobsOf(cramp(policy));
    await checkBatch(policy, 'EI', 70);
    assert.ok(jobs.some((job) => job.objectives[0].means.rows === 2));
  }
});

test('so do batches whose first pass uses only the leading rows of a large reduction', async () => {
  const hyperparameters = { lengthscales: 0.15, variance: 1, noise: 0.05, mean: 0 };
  for (const score of ['EI', 'PI']) {
    const { policy } = await started({ rows: 680, told: 515, features: 512, fantasies: 1, hyperparameters });
    const jobs = jobsOf(cramp(policy));
    await checkBatch(policy, score, 2);
    assert.equal(
      jobs.slice(0, 2).map((job) => job.objectives[0].reduction.matrix.rows),
      [64, 576],
    );
  }
});

test('so do batches of bit vectors, for each kernel and model', async () => {
  const candidates = fingerprints(180, 77);
  for (const kernel of ['tanimoto', 'matern52', 'rbf']) {
    for (const features of [undefined, 45]) {
      const policy = cramp(await Policy.create(candidates, { kernel, features, fantasies: 4, seed: 0 }));
      assert.is(policy.campaign.pool.layout, 'bits');
      policy.tell(
        range(15),
        range(15).map((id) => sum(candidates[id].slice(0, 25)) + id / 100),
      );
      await checkBatch(policy, 'EI', 4, `${kernel} ${features}`);
    }
  }
});

test('so do batches of categories, where many candidates are tied', async () => {
  const levels = { a: [...'pqrstu'], b: [...'vwxyz'], c: [...'klmnop'] };
  const policy = cramp(await Policy.create(grid(levels), { fantasies: 4, seed: 0 }));
  policy.tell([3, 47, 101, 150], [1, 4, 2, 3]);
  await checkBatch(policy, 'EI', 8);
});

for (const score of ['EHVI', 'HVPI']) {
  test(`so do ${score} batches for two to four objectives, some of them unmeasured`, async () => {
    for (const [objectives, features] of [[2], [2, 31], [3], [4]]) {
      const goal = ['maximize', 'minimize', 'maximize', 'minimize'].slice(0, objectives);
      const told = objectives === 2 ? 14 : 3;
      const { policy, simulator } = await started({ rows: 110, told, goal, features, fantasies: 2 });
      policy.tell([100], [simulator([100])[0].with(1, null)]);
      await policy.ask({ score: 'random' });
      await checkBatch(cramp(policy), score, objectives === 2 ? 5 : 2, `${objectives} ${features}`);
    }
  });
}

test('when float32 cannot order the candidates, longer lists do', async () => {
  const hyperparameters = { lengthscales: 2, variance: 1, noise: 1e-8, mean: 0 };
  const { policy } = await started({
    rows: 900,
    columns: 2,
    told: 25,
    kernel: 'rbf',
    fantasies: 2,
    hyperparameters,
  });
  const jobs = jobsOf(cramp(policy));
  await checkBatch(policy, 'EI', 3);
  assert.ok(jobs.some((job) => job.keep > 10_000));
});

test('in a pool that the observations say nothing about, the lowest ids win after a few passes', async () => {
  const hyperparameters = { lengthscales: 1e-3, variance: 1, noise: 0.01, mean: 0 };
  const { policy } = await started({ rows: 40_000, columns: 6, told: 5, hyperparameters });
  const jobs = jobsOf(policy);
  assert.equal(await policy.ask({ batchSize: 4 }), [5, 6, 7, 8]);
  assert.ok(jobs.length <= 3, `${jobs.length} passes`);
});

test('a long batch in a large pool takes a few passes, not one for each pick', async () => {
  const hyperparameters = { lengthscales: 2, variance: 1, noise: 0.01, mean: 0 };
  const { policy } = await started({ rows: 30_000, columns: 12, told: 30, hyperparameters });
  const jobs = jobsOf(cramp(policy));
  assert.is(new Set(await policy.ask({ batchSize: 24 })).size, 24);
  assert.ok(jobs.length <= 12 && jobs[1].floors.length === 24, `${jobs.length} passes`);
});

test('near-ties are settled alike however few candidates the host can follow', async () => {
  const hyperparameters = { lengthscales: 0.08, variance: 1, noise: 0.01, mean: 5 };
  for (const score of ['UCB', 'EI']) {
    const { policy } = await started({ rows: 3000, columns: 8, fantasies: 2, hyperparameters });
    await checkBatch(cramp(policy), score, 5);
  }
});

test('when no list can settle a pick, the host scores the whole pool once for many picks', async () => {
  const hyperparameters = { lengthscales: 0.3, variance: 0.01, noise: 1e-4, mean: 0 };
  const options = {
    rows: 17_000,
    told: 3,
    goal: ['maximize', 'maximize'],
    reference: [4, 4],
    fantasies: 2,
    hyperparameters,
  };
  const { policy } = await started(options);
  const [jobs, scores] = [jobsOf(policy), await policy.score({ log: true })];
  const batch = await policy.ask({ batchSize: 5 });
  assert.is(scores[batch[0]], Math.max(...scores.slice(3)));
  assert.ok(scores[batch[0]] < -90 && jobs.length === 3, `${jobs.length} passes`);
});

test('the first pick has the best score(), with and without pending candidates', async () => {
  for (const score of ['EI', 'PI', 'UCB', 'TS', 'EHVI', 'HVPI']) {
    const { policy } = await started({ goal: score.length === 4 ? ['maximize', 'minimize'] : 'minimize' });
    for (let round = 0; round < 3; round++) {
      const scores = await policy.score({ score });
      const open = range(200).filter((id) => id >= 12 && !policy.pending.includes(id));
      const [pick] = await policy.ask({ score, batchSize: 2 });
      assert.is(scores[pick], Math.max(...open.map((id) => scores[id])), score);
    }
  }
});

test('batches do not depend on the thread count, the bounds or the memory limit', async () => {
  const candidates = cloud(30_011, 5);
  for (const score of ['EI', 'TS']) {
    const batches = [];
    for (const [threads, prune, memoryLimit] of [
      [1, true],
      [3, true],
      [2, false],
      [2, true, 2 ** 20],
    ]) {
      const policy = await Policy.create(candidates, {
        seed: 3,
        backend: 'simd',
        features: 300,
        threads,
        memoryLimit,
      });
      policy.campaign.prune = prune;
      policy.tell(
        range(40),
        candidates.slice(0, 40).map((x) => hills(x)),
      );
      await policy.ask({ score });
      // Threads join a pass only once they have started.
      while (threads > 1 && !memoryLimit && policy.campaign.engine.workers === 0)
        await new Promise(setImmediate);
      batches.push(await policy.ask({ batchSize: 12, score }));
      await policy.dispose();
    }
    for (const batch of batches) assert.equal(batch, batches[0]);
  }
});

test('virtual outcomes are standard normal, in opposite pairs', () => {
  const draws = drawOutcomes(4000, 20, new Random(0));
  for (const row of rowsOf(draws)) close(sum([...row]), 0, 1e-12);
  for (const f of [0, 7, 19]) {
    const column = rowsOf(draws).map((row) => row[f]);
    const moment = (power) => sum(column.map((z) => z ** power)) / column.length;
    close([moment(1), moment(2), moment(4) / 3], [0, 1, 1], 0.06);
  }
});

test.run();
