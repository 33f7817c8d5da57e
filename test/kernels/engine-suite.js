// What every engine must do, checked against the float64 oracle.
import * as assert from 'uvu/assert';
import { SCORE_TOLERANCE } from '../../dist/kernels/engine.js';
import { close, fails } from '../support/assertions.js';
import { earlierJob, improvementJob, makeSource, matrix, thompsonJob } from './jobs.js';
import { scoreAll } from './oracle.js';

/** The float32 error allowed in a mean. The jobs' weights have a norm near 1. */
const MEAN_ERROR = 1e-5;
const BOUND = `to ${SCORE_TOLERANCE} × (1 + |score|) with means ± ${MEAN_ERROR}`;

/** Asserts that `lists` answer `job`: well formed, rightly scored, and missing nothing that belongs. */
export function checkLists(source, job, lists) {
  const [least, most] = scoreAll(source, job, [-MEAN_ERROR, MEAN_ERROR]);
  const allowance = (score) => SCORE_TOLERANCE * (1 + Math.abs(score));
  assert.is(lists.length, job.floors.length, 'one list for each floor');
  for (const [s, { ids, scores }] of lists.entries()) {
    assert.instance(ids, Uint32Array);
    assert.instance(scores, Float32Array);
    assert.is(scores.length, ids.length);
    assert.ok(ids.length <= job.keep, `list ${s} is longer than keep`);
    const taken = new Set(job.excluded);
    for (const [i, id] of ids.entries()) {
      const [score, low, high, name] = [scores[i], least[s][id], most[s][id], `list ${s}, id ${id}`];
      assert.ok(id < source.rows && !taken.has(id), `${name} is excluded, repeated or out of range`);
      taken.add(id);
      assert.ok(score >= job.floors[s], `${name} scores ${score}, under the floor ${job.floors[s]}`);
      const near = score >= low - allowance(low) && score <= high + allowance(high);
      assert.ok(near, `${name} scores ${score}, expected ${low} to ${high}`);
      const ordered = i === 0 || scores[i - 1] > score || (scores[i - 1] === score && ids[i - 1] < id);
      assert.ok(ordered, `${name} is out of order`);
    }
    const bar = ids.length === job.keep ? scores.at(-1) : job.floors[s];
    const lost = least[s].findIndex((low, id) => !taken.has(id) && !(low - allowance(low) <= bar));
    assert.is(lost, -1, `list ${s} lost id ${lost}, whose ${least[s][lost]} beats ${bar}`);
  }
}

/** For each list, a floor halfway between the scores that rank `rank` and next. */
export function floorsAt(source, job, rank) {
  return Float64Array.from(scoreAll(source, job)[0], (scores) => {
    const sorted = scores.sort().reverse();
    return (sorted[rank - 1] + sorted[rank]) / 2;
  });
}

const DENSE = { rows: 203, width: 5 };
const BITS = { rows: 131, width: 77, layout: 'bits' };
const WIDE = { ...BITS, rows: 40, width: 2048 };
const ALL = { keep: 1000 };

/** Title, source and job. With `ALL`, every candidate's score is checked. */
const IMPROVEMENTS = [
  ['cosine features', DENSE, { blocks: { cosine: 37 }, ...ALL }],
  ['cosines in pairs', DENSE, { blocks: { pairs: 37, rbf: 3 }, ...ALL }],
  ['RBF covariances', DENSE, { blocks: { rbf: 21 }, triangular: 'lower', ...ALL }],
  ['Matérn covariances', DENSE, { triangular: 'lower', ...ALL }],
  ['RBF on bits', BITS, { blocks: { rbf: 21 }, ...ALL }],
  ['Matérn on bits', BITS, { blocks: { matern52: 21 }, ...ALL }],
  ['Tanimoto, with empty vectors', BITS, ALL],
  ['minhash features', BITS, { blocks: { minhash: 37 }, ...ALL }],
  ['cosine features of bits', BITS, { blocks: { cosine: 37 }, ...ALL }],
  ['two blocks', DENSE, { blocks: { cosine: 19, matern52: 14 }, ...ALL }],
  ['two blocks of bits', { ...BITS, width: 64 }, { blocks: { minhash: 19, tanimoto: 14 }, ...ALL }],
  ['2,048 bits', WIDE, { blocks: { tanimoto: 8 }, reduction: 8, ...ALL }],
  ['minhash of 2,048 bits', { ...WIDE, fullest: 0.05 }, { blocks: { minhash: 6 }, reduction: 8, ...ALL }],
  ['131 columns', { rows: 70, width: 131 }, { blocks: { rbf: 9, cosine: 10 }, ...ALL }],
  ['one of everything', { rows: 1, width: 1 }, { blocks: { rbf: 1 }, reduction: 1, stages: 1, fantasies: 1 }],
  ['no reduction rows', DENSE, { reduction: 0, ...ALL }],
  ['no updates', DENSE, { stages: 1, ...ALL }],
  ['a lower triangle of 150 rows', DENSE, { blocks: { matern52: 150 }, reduction: 150, triangular: 'lower' }],
  [
    'an upper triangle of 67 rows',
    DENSE,
    { blocks: { cosine: 67 }, reduction: 67, triangular: 'upper', ...ALL },
  ],
  ['a mean for each of 7 fantasies', DENSE, { sharedMean: false, fantasies: 7, ...ALL }],
  ['19 stages of 33 fantasies', { rows: 67, width: 3 }, { stages: 19, fantasies: 33 }],
  ['PI', DENSE, { score: 'PI', sharedMean: false, ...ALL }],
  ['UCB', DENSE, { score: 'UCB', sharedMean: false, ...ALL }],
  ['EI with wide allowances', DENSE, { error: 0.02, slack: 0.01, prune: false, ...ALL }],
  [
    'PI with wide allowances',
    DENSE,
    { score: 'PI', error: 0.02, slack: 0.01, lift: -0.5, prune: false, ...ALL },
  ],
  ['PI where the low deviation is at its least', DENSE, { score: 'PI', slack: 1, lift: -40, ...ALL }],
  ...['EI', 'PI'].flatMap((score) => [
    [`${score} with every z below −40`, DENSE, { score, lift: 30, ...ALL }],
    [`${score} with every z above 40`, DENSE, { score, lift: -30, ...ALL }],
    [`${score} with z near −1e6`, DENSE, { score, lift: 4e5, ...ALL }],
    [`${score} with z past the clamp`, DENSE, { score, lift: 1e11, ...ALL }],
  ]),
  ...['EHVI', 'HVPI'].flatMap((score) => [
    [`${score} with 2 objectives`, DENSE, { score, objectives: 2, front: 6, sharedMean: false, ...ALL }],
    [`${score} with 3 objectives`, BITS, { score, objectives: 3, stages: 2, fantasies: 3, ...ALL }],
    [`${score} with 4 objectives`, DENSE, { score, objectives: 4, front: 2, stages: 2, fantasies: 3 }],
    [
      `${score} with an empty front`,
      DENSE,
      { score, objectives: 2, front: 0, stages: 1, fantasies: 1, ...ALL },
    ],
    [`${score} with a distant front`, DENSE, { score, objectives: 2, lift: 2, stages: 1, ...ALL }],
    [`${score} with a front out of reach`, DENSE, { score, objectives: 2, lift: 30, stages: 1 }],
  ]),
];

const THOMPSONS = [
  ['one objective', DENSE, ALL],
  ['a prior and a correction', DENSE, { blocks: { cosine: 70, matern52: 13 }, draws: 19 }],
  ['two objectives', DENSE, { objectives: 2, ...ALL }],
  ['one draw on bits', BITS, { blocks: { minhash: 37, tanimoto: 5 }, draws: 1, ...ALL }],
];

/** Adds the tests to `test`. `open(source)` resolves to a new engine. */
export function engineSuite(test, label, open) {
  /** `body` gets `screen`, which checks each answer before it returns it. */
  const withEngine = (title, shape, body) =>
    test(`${label}: ${title}`, async () => {
      const source = makeSource(shape);
      const engine = await open(source);
      const screen = async (job, control) => {
        const lists = await engine.screen(job, control);
        checkLists(source, job, lists);
        return lists;
      };
      try {
        await body({ source, engine, screen });
      } finally {
        await engine.dispose();
      }
    });

  for (const [title, shape, options] of IMPROVEMENTS) {
    withEngine(`${title}, ${BOUND}`, shape, ({ source, screen }) => screen(improvementJob(source, options)));
  }
  for (const [title, shape, options] of THOMPSONS) {
    withEngine(`Thompson with ${title}, ${BOUND}`, shape, ({ source, screen }) =>
      screen(thompsonJob(source, options)),
    );
  }

  withEngine(`near neighbours under short lengthscales, ${BOUND}`, DENSE, async ({ source, screen }) => {
    const first = new Float32Array(DENSE.width * 8);
    source.read(0, 8, first);
    const centres = matrix(8, DENSE.width, (i, k) => Math.fround(first[i * DENSE.width + k] + 1e-3 * i));
    for (const shape of ['rbf', 'matern52']) {
      const job = thompsonJob(source, { blocks: { [shape]: 8 }, ...ALL });
      const block = { kind: 'radial', shape, centres, scales: new Float64Array(DENSE.width).fill(64) };
      await screen({ ...job, objectives: [{ ...job.objectives[0], features: [block] }] });
    }
  });

  for (const score of ['EI', 'PI', 'UCB', 'EHVI', 'HVPI']) {
    const many = score.includes('HV');
    const shape = { rows: many ? 500 : 1250, width: 3 };
    withEngine(
      `the bounds leave ${score}'s lists as they are, ${BOUND}`,
      shape,
      async ({ source, screen }) => {
        const options = {
          score,
          objectives: many ? 2 : 1,
          blocks: { matern52: 70 },
          reduction: 70,
          fantasies: 3,
        };
        const job = improvementJob(source, {
          ...options,
          triangular: 'lower',
          sharedMean: false,
          stages: 2,
          keep: 9,
        });
        const dense = await screen({ ...job, prune: false, lineage: 'dense' });
        const fifth = Float64Array.from(dense, ({ scores }) => (scores[4] + scores[5]) / 2);
        for (const [floors, length] of [
          [job.floors, 9],
          [fifth, 5],
        ]) {
          const pruned = await screen({ ...job, floors, lineage: `pruned to ${length}` });
          for (const [s, { ids, scores }] of dense.entries()) {
            assert.equal(pruned[s].ids, ids.slice(0, length));
            close(pruned[s].scores, scores.slice(0, length), SCORE_TOLERANCE);
          }
        }
      },
    );
  }

  withEngine('floors of −∞, +∞, within reach and out of it', DENSE, async ({ source, screen }) => {
    for (const job of [improvementJob(source, { stages: 4 }), thompsonJob(source, { draws: 4 })]) {
      const floors = Float64Array.of(Infinity, floorsAt(source, job, 5)[1], -Infinity, 1e6);
      const lengths = async (floors) => (await screen({ ...job, floors })).map((list) => list.ids.length);
      assert.equal(await lengths(floors), [0, 5, job.keep, 0]);
      assert.equal(await lengths(floors.map(() => Infinity)), [0, 0, 0, 0]);
    }
  });

  withEngine('excluded ids give way to the next best', DENSE, async ({ source, screen }) => {
    for (const job of [improvementJob(source), thompsonJob(source)]) {
      const best = (await screen(job)).flatMap((list) => [...list.ids]);
      const excluded = Uint32Array.from(new Set([0, source.rows - 1, ...best])).sort();
      assert.is((await screen({ ...job, excluded }))[0].ids.length, job.keep);
      const everything = Uint32Array.from({ length: source.rows }, (_, id) => id);
      assert.is((await screen({ ...job, excluded: everything }))[0].ids.length, 0);
      assert.equal([...(await screen({ ...job, excluded: everything.subarray(1) }))[0].ids], [0]);
    }
  });

  withEngine(
    'equal scores go to the lowest ids',
    { rows: 1250, width: 2, period: 7 },
    async ({ source, screen }) => {
      const level = thompsonJob(source, { blocks: { cosine: 3 }, draws: 2, keep: 5, excluded: [1] });
      level.objectives[0].weights.data.fill(0);
      for (const { ids } of await screen(level)) assert.equal([...ids], [0, 2, 3, 4, 5]);
      for (const { ids } of await screen(improvementJob(source, { stages: 2, fantasies: 2, keep: 5 }))) {
        assert.equal(
          [...ids],
          [0, 7, 14, 21, 28].map((offset) => (ids[0] % 7) + offset),
        );
      }
    },
  );

  withEngine('keep may be 1, or far larger than the pool', DENSE, async ({ source, screen }) => {
    assert.is((await screen(improvementJob(source, { keep: 1 })))[0].ids.length, 1);
    assert.is((await screen(improvementJob(source, { keep: 2 ** 20 })))[2].ids.length, source.rows);
  });

  for (const [title, blocks, sizes] of [
    ['reduction grows', { cosine: 45 }, [[0], [7], [40], [40], [70]]],
    [
      'reduction and φ grow',
      { matern52: 70 },
      [
        [3, 3],
        [37, 37],
        [38, 38],
        [70, 70],
      ],
    ],
  ]) {
    withEngine(`a lineage whose ${title}, then another, ${BOUND}`, DENSE, async ({ source, screen }) => {
      const options = { blocks, reduction: 70, triangular: 'lower', stages: 2, keep: 6 };
      const job = improvementJob(source, options);
      for (const [step, size] of sizes.entries()) {
        // Turning the means over brings back candidates that the job before had no need to finish.
        const earlier = earlierJob(job, ...size);
        const { data } = earlier.objectives[0].means;
        if (step % 2) data.set(data.map((value) => -value));
        await screen(earlier);
      }
      await screen(thompsonJob(source));
      await screen({ ...job, ...ALL });
      await screen(improvementJob(source, { ...options, seed: 'another', ...ALL }));
    });
  }

  const LONG = { rows: 20_011, width: 2 };
  const SMALL = { blocks: { rbf: 4 }, reduction: 4, stages: 1, fantasies: 1, keep: 40 };

  withEngine(`a long pool reports progress, ${BOUND}`, LONG, async ({ source, screen }) => {
    const seen = [];
    const excluded = Array.from({ length: 5000 }, (_, i) => 4 * i + 1);
    await screen(improvementJob(source, { ...SMALL, excluded }), { onProgress: (done) => seen.push(done) });
    assert.ok(seen.length > 0, 'no progress was reported');
    assert.ok(
      seen.every((done, i) => done >= (seen[i - 1] ?? 0) && done <= source.rows),
      `progress: ${seen}`,
    );
  });

  withEngine(
    'an abort rejects the pass, and the engine stays usable',
    LONG,
    async ({ source, engine, screen }) => {
      const job = improvementJob(source, SMALL);
      const early = await fails(() => engine.screen(job, { signal: AbortSignal.abort('enough') }), 'ABORTED');
      assert.is(early.cause, 'enough');
      const controller = new AbortController();
      const control = { signal: controller.signal, onProgress: () => controller.abort() };
      await fails(() => engine.screen(job, control), 'ABORTED');
      await screen(job);
    },
  );
}
