import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as algebra from '../../dist/kernels/float64/algebra.js';
import { applyRadial, evaluateFeatures } from '../../dist/kernels/float64/features.js';
import { fromRows } from '../../dist/kernels/matrix.js';
import { TopList } from '../../dist/kernels/top-list.js';
import { close } from '../support/assertions.js';
import { choleskyOf, range, sum, toArrays } from '../support/naive.js';
import { cloud } from '../support/problems.js';

const table = (a, b, term) => a.map((x) => b.map((y) => sum(x.map((value, k) => term(value, y[k])))));
const times = (a, b) => table(a, b, (x, y) => x * y);
const sizes = fc.integer({ min: 1, max: 23 });
const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 60 });

test('products and distances equal plain loops to 1e-13, for sizes that fit no tile', () => {
  check(sizes, sizes, sizes, fc.integer({ min: -1, max: 1 }), (rows, others, columns, side) => {
    const a = cloud(rows, columns, 1);
    const b = cloud(others, columns, 2).map((row, i) =>
      row.map((value, k) => (side * (k - i) > 0 ? 0 : value)),
    );
    close(algebra.products(fromRows(a), fromRows(b)).data, times(a, b).flat(), 1e-13);
    close(algebra.gram(fromRows(b)).data, times(b, b).flat(), 1e-13);
    close(
      algebra.squaredDistances(fromRows(a), fromRows(b)).data,
      table(a, b, (x, y) => (x - y) ** 2).flat(),
      1e-13,
    );
    const weights = cloud(1, rows, 3);
    const columnsOfA = range(columns).map((k) => a.map((row) => row[k]));
    close(
      algebra.applyTransposed(fromRows(a), Float64Array.from(weights[0])),
      times(weights, columnsOfA)[0],
      1e-13,
    );
  });
});

test('so do matrices that span several bands', () => {
  const [a, b] = [cloud(290, 1024), cloud(5, 1024, 1)];
  close(algebra.products(fromRows(a), fromRows(b)).data, times(a, b).flat(), 1e-13);
  close(algebra.gram(fromRows(a.slice(0, 70))).data, times(a.slice(0, 70), a.slice(0, 70)).flat(), 1e-13);
});

test('the Cholesky factor and its solves are right to 1e-11', () => {
  check(sizes, sizes, (size, rows) => {
    const a = times(cloud(size, 9), cloud(size, 9));
    const lower = algebra.cholesky(fromRows(a), 0.5);
    close(lower.data, fromRows(choleskyOf(a.map((row, i) => row.with(i, row[i] + 0.5))), size).data, 1e-11);
    const b = cloud(rows, size, 4);
    close(times(toArrays(algebra.solveRows(fromRows(b), lower)), toArrays(lower)).flat(), b.flat(), 1e-11);
    const identity = range(size * size).map((at) => Number(at % (size + 1) === 0));
    close(times(toArrays(algebra.inverseTransposed(lower)), toArrays(lower)).flat(), identity, 1e-11);
  });
  assert.is(
    algebra.cholesky(
      fromRows([
        [1, 2],
        [2, 1],
      ]),
    ),
    undefined,
  );
});

test('cosines and exponentials are right to 1e-15', () => {
  const turns = range(2001).map((i) => i / 2000 - 0.5);
  const block = { kind: 'cosine', frequencies: fromRows([[1]]), phases: Float64Array.of(0) };
  close(
    evaluateFeatures(block, fromRows(turns.map((t) => [t]))).data,
    turns.map((t) => Math.cos(2 * Math.PI * t)),
    1e-15,
  );
  const squares = Float64Array.from(range(2001), (i) => i / 5.1);
  const values = squares.slice();
  applyRadial('rbf', values);
  close(
    values.map((value, i) => value / Math.exp(-squares[i] / 2)),
    range(2001).map(() => 1),
    1e-15,
  );
  const far = Float64Array.of(1e5, 1e30, 1e300);
  applyRadial('matern52', far);
  assert.equal([...far], [0, 0, 0]);
});

test('a top list is the best of a full sort, in any order of arrival', () => {
  const entries = fc.uniqueArray(fc.tuple(fc.nat(500), fc.nat(6)), {
    selector: ([id]) => id,
    maxLength: 90,
    size: 'max',
  });
  check(entries, sizes, fc.nat(3), (all, keep, floor) => {
    const list = new TopList(keep, floor);
    for (const [id, score] of all) list.add(id, score);
    const expected = all.filter(([, score]) => score >= floor).sort((a, b) => b[1] - a[1] || a[0] - b[0]);
    const share = Math.ceil(keep / 2);
    const reaching = expected.filter(([, score]) => score >= list.reachedBy(share)).length;
    assert.ok(reaching >= Math.min(share, expected.length));
    assert.equal(
      [...list.finish().ids],
      expected.slice(0, keep).map(([id]) => id),
    );
  });
});

test.run();
