import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { fromRows } from '../../dist/kernels/matrix.js';
import { frontOf, hypervolume, openRegion } from '../../dist/search/pareto.js';
import { scorer } from '../../dist/search/scores.js';
import { close, fails } from '../support/assertions.js';
import { dominates, gridCells, range, sum } from '../support/naive.js';
import { cloud, fixture, started } from '../support/problems.js';

const volumeOf = (edges) => edges.reduce((product, [lower, upper]) => product * (upper - lower), 1);

function scores(kind, points, reference, means, sds) {
  const region = openRegion(fromRows(points), reference);
  const beliefs = reference.map((_, o) => ({
    fantasies: 1,
    means: Float64Array.from(means, (mean) => mean[o]),
    variances: Float64Array.from(sds, (sd) => sd[o] ** 2),
  }));
  const { exact } = scorer({ kind, regions: [region], outer: region }, beliefs);
  return means.map((_, i) => exact(i));
}

test('the front, hypervolume, EHVI and HVPI match the reference values to 1e-12', () => {
  for (const { points, reference, mean, sd, ...expected } of fixture('hypervolume.json')) {
    assert.equal(frontOf(fromRows(points)), expected.front);
    close(hypervolume(fromRows(points), reference), expected.hypervolume, 1e-12);
    for (const kind of ['EHVI', 'HVPI']) {
      close(scores(kind, points, reference, mean, sd).map(Math.exp), expected[kind], 1e-12, kind);
    }
  }
});

/** Few distinct coordinates, so that ties and duplicates are common. */
const fronts = fc.integer({ min: 2, max: 4 }).chain((size) =>
  fc.array(fc.array(fc.integer({ min: -1, max: 5 }), { minLength: size, maxLength: size }), {
    minLength: 1,
    maxLength: 14,
    size: 'max',
  }),
);

test('the front and the hypervolume equal brute force, and the boxes tile the rest', () => {
  const property = fc.property(fronts, (points) => {
    const reference = points[0].map(() => 0);
    const free = range(points.length).filter((i) => !points.some((other) => dominates(other, points[i])));
    assert.equal(frontOf(fromRows(points)), free);
    const cells = gridCells(points, reference);
    const expected = sum(cells.filter((cell) => cell.dominated).map((cell) => volumeOf(cell.edges)));
    assert.is(hypervolume(fromRows(points), reference), expected);

    const { cuts, boxes } = openRegion(fromRows(points), reference);
    const edge = (o, at) => (boxes[at] === cuts.columns ? Infinity : cuts.data[o * cuts.columns + boxes[at]]);
    for (const { edges, dominated } of cells) {
      const holders = range(boxes.length / 2 / cuts.rows).filter((b) =>
        edges.every(
          ([low, high], o) =>
            edge(o, 2 * b * cuts.rows + o) <= low && high <= edge(o, (2 * b + 1) * cuts.rows + o),
        ),
      );
      assert.is(holders.length, dominated ? 0 : 1);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 250 });
});

test('EHVI and HVPI stay finite and ordered however far a candidate is behind the front', () => {
  const means = range(60).map((i) => [-(1.3 ** i), -(1.3 ** i)]);
  for (const kind of ['EHVI', 'HVPI']) {
    const logs = scores(
      kind,
      [
        [1, 2],
        [2, 1],
      ],
      [0, 0],
      means,
      means.map(() => [0.5, 1]),
    );
    assert.ok(
      logs.every((value, i) => Number.isFinite(value) && (i === 0 || value < logs[i - 1])),
      kind,
    );
  }
});

test("a history's front and hypervolume are in the user's units and signs", async () => {
  const policy = await Policy.create(cloud(10, 2), { goal: ['maximize', 'minimize'], warp: 'rank' });
  policy.tell(range(7), [[10, 3], [20, 5], [15, 6], null, [99, null], [20, 5], [5, 1]]);
  const { history } = policy;
  assert.equal(history.paretoFront(), {
    ids: [0, 1, 5, 6],
    values: [
      [10, 3],
      [20, 5],
      [20, 5],
      [5, 1],
    ],
  });
  assert.is(history.hypervolume([0, 7]), 5 * 6 + 5 * 4 + 10 * 2);
  assert.equal(history.hypervolumePerEvaluation([0, 7]), [40, 60, 60, 60, 60, 60, 70]);
  assert.equal(history.objective(0).best, { id: 4, value: 99 });
  assert.equal(history.objective(1).best, { id: 6, value: 1 });
  assert.equal(policy.failed, [3]);
  assert.is(history.best, undefined);
  await fails(() => history.bestPerStep(), 'INVALID_OPTION', /paretoFront/);
  await fails(() => history.hypervolume([0]), 'INVALID_OPTION', /reference/);
});

test('a row with one objective measured informs that model alone', async () => {
  const { policy } = await started({ goal: ['maximize', 'maximize'] });
  const before = await policy.predict([50]);
  policy.tell([50], [[before[0].mean[0] + 5, null]]);
  const after = await policy.predict([50]);
  assert.ok(after[0].mean[0] > before[0].mean[0] + 0.5);
  assert.equal(after[1], before[1]);
});

test('a given reference steers the search to the part of the front beyond it', async () => {
  const candidates = range(101).map((i) => [i / 100]);
  for (const score of ['EHVI', 'HVPI', 'TS']) {
    for (const [reference, inside] of [
      [[0.7, 1], (id) => id >= 65],
      [[0, 0.3], (id) => id <= 35],
    ]) {
      const policy = await Policy.create(candidates, { goal: ['maximize', 'minimize'], reference, seed: 0 });
      const told = range(11).map((i) => 10 * i);
      policy.tell(
        told,
        told.map((id) => [id / 100, id / 100]),
      );
      const batch = await policy.ask({ batchSize: 4, score });
      assert.ok(batch.every(inside), `${score} ${reference}: ${batch}`);
    }
  }
});

test('a reference as far off as a number can be still gives a batch', async () => {
  for (const score of ['EHVI', 'HVPI', 'TS']) {
    const { policy } = await started({
      goal: ['maximize', 'minimize'],
      reference: [-Number.MAX_VALUE, Number.MAX_VALUE],
    });
    const scores = await policy.score({ score });
    const [first] = await policy.ask({ score, batchSize: 3 });
    assert.is(scores[first], Math.max(...scores.slice(12)));
  }
});

test('wrong shapes, scores and counts of objectives are refused by name', async () => {
  const { policy } = await started({ goal: ['maximize', 'minimize'] });
  await fails(() => policy.tell([20], [1]), 'INVALID_VALUE', /values\[0\]/, /2 objectives/);
  await fails(() => policy.tell([20], [[1, 'x']]), 'INVALID_VALUE', /values\[0\]\[1\]/);
  await fails(() => policy.ask({ score: 'EI' }), 'INVALID_OPTION', /EHVI/);
  await fails(() => started({ goal: range(5).map(() => 'maximize') }), 'LIMIT_EXCEEDED', /5 objectives/, /4/);
  await fails(async () => (await started()).policy.ask({ score: 'EHVI' }), 'INVALID_OPTION', /one objective/);
});

test.run();
