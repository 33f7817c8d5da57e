import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { parseHTML } from 'linkedom';
import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { linearAxis, outcomeAxis } from '../../dist/report/axes.js';
import { renderPlots, renderReport } from '../../dist/report/index.js';
import { tradeOffOf } from '../../dist/report/trade-off.js';
import { close, fails } from '../support/assertions.js';
import { AWKWARD, searched, told } from './searches.js';

const test = suite('report');

const bowl = ({ x, y }) => (x - 0.3) ** 2 + 0.1 * y;
const both = { goal: ['maximize', 'minimize'] };
const read = async (source, options) => parseHTML(await renderReport(source, options)).document;
const texts = (node, selector) => [...node.querySelectorAll(selector)].map((one) => one.textContent);

/** The rows of the table under a heading, each by column heading. */
function rowsUnder(document, heading) {
  const table = [...document.querySelectorAll('h2, h3')].find(
    (h) => h.textContent === heading,
  ).nextElementSibling;
  const names = texts(table, 'th');
  return [...table.querySelectorAll('tbody tr')].map((row) =>
    Object.fromEntries(texts(row, 'td').map((cell, j) => [names[j], cell])),
  );
}

test('a policy gives every plot, and a history those that need no model', async () => {
  const policy = await searched(bowl);
  const progress = ['evaluations', 'best-per-evaluation', 'best-per-step'];
  assert.equal(Object.keys(await renderPlots(policy)), [...progress, 'leave-one-out', 'importance']);
  assert.equal(Object.keys(await renderPlots(policy, { importance: false })), [...progress, 'leave-one-out']);
  assert.equal(Object.keys(await renderPlots(policy.history)), progress);
  const [best] = rowsUnder(await read(policy.history), 'Best candidates');
  assert.equal(Object.keys(best), ['candidate', 'evaluation', 'outcome']);
});

test('each evaluation is drawn in order, at its value, in the style of who chose it', async () => {
  const policy = await searched(bowl);
  const { values } = policy.history;
  const circles = [...(await read(policy)).querySelectorAll('#evaluations [aria-label=dot] circle')];
  assert.is(circles.length, 20);
  const [x, y] = ['cx', 'cy'].map((name) => circles.map((circle) => Number(circle.getAttribute(name))));
  assert.ok(x.every((at, i) => i === 0 || at > x[i - 1]));
  const [low, high] = [Math.min, Math.max].map((pick) => values.indexOf(pick(...values)));
  assert.ok(y[high] < y[low]);
  const slope = (y[high] - y[low]) / (values[high] - values[low]);
  close(
    y,
    values.map((value) => y[low] + slope * (value - values[low])),
    1e-3,
  );
  const hollow = circles.map((circle) => circle.parentNode.getAttribute('fill') === 'transparent');
  assert.equal(
    hollow,
    values.map((_, i) => i < 10),
  );
});

test('the best and next candidates carry their cells and predictions', async () => {
  const policy = await searched(bowl, { goal: 'minimize' });
  const document = await read(policy, { objectives: ['loss'] });
  const best = rowsUnder(document, 'Best candidates');
  const lowest = policy.history.values.toSorted((a, b) => a - b).slice(0, 10);
  close(
    best.map((row) => Number(row.loss)),
    lowest,
    1e-6,
  );
  assert.is(Number(best[0].candidate), policy.history.best.id);
  const next = rowsUnder(document, 'Next candidates');
  assert.equal(
    next.map((row) => Number(row.candidate)),
    policy.pending,
  );
  const { mean, lower, upper } = await policy.predict(policy.pending);
  for (const [i, row] of next.entries()) {
    assert.equal({ x: Number(row.x), y: Number(row.y) }, policy.row(policy.pending[i]));
    close(row['predicted loss'].split(/ to | /).map(Number), [mean[i], lower[i], upper[i]], 1e-3);
  }
  assert.is(rowsUnder(await read(policy, { next: [7] }), 'Next candidates')[0].candidate, '7');
});

test('a report changes neither the state nor the next batch, and is the same twice', async () => {
  const [drawn, plain] = [await searched(bowl), await searched(bowl)];
  const before = JSON.stringify(drawn);
  assert.is(await renderReport(drawn), await renderReport(drawn));
  assert.is(JSON.stringify(drawn), before);
  assert.equal(await drawn.ask({ batchSize: 5 }), await plain.ask({ batchSize: 5 }));
});

test('failures are marked, and grouped by their error text', async () => {
  const document = await read(
    await told([1, null, null, 2, null], {}, [undefined, 'hot', 'hot', undefined, undefined]),
  );
  assert.is(document.querySelectorAll('#evaluations [aria-label=dot] path').length, 3);
  assert.equal(rowsUnder(document, 'Failures'), [
    { count: '2', candidates: '37, 74', error: 'hot' },
    { count: '1', candidates: '148', error: 'no error text' },
  ]);
});

test('several objectives show the front, and the hypervolume from a stated reference', async () => {
  const values = [
    [1, 1],
    [3, 5],
    [2, 2],
    [1, 11],
    [2, null],
  ];
  const policy = await told(values, both);
  const objectives = ['yield', 'cost'];
  const document = await read(policy, { objectives });
  assert.equal(
    rowsUnder(document, 'Candidates on the front').map((row) => `${row.yield} ${row.cost}`),
    ['3 5', '2 2', '1 1'],
  );
  assert.is(rowsUnder(document, 'Failures')[0].missing, 'cost');
  // 0.2 × 11 + 1 × 10 + 1 × 7
  assert.match(document.body.textContent, /hypervolume 19\.2.*yield = 0\.8, cost = 12\. It is inferred/s);
  const given = /hypervolume 10\D.*yield = 0, cost = 6\. It was given/s;
  assert.match((await read(policy, { objectives, reference: [0, 6] })).body.textContent, given);
  assert.match(
    (await read(await told(values, { ...both, reference: [0, 6] }), { objectives })).body.textContent,
    given,
  );
});

test('three objectives have a plot of each pair, and each has its own plots', async () => {
  const policy = await searched(({ x, y }) => [x, y, x * y], { goal: ['maximize', 'maximize', 'minimize'] });
  const names = Object.keys(await renderPlots(policy));
  assert.equal(names.slice(0, 5), ['pareto-0-1', 'pareto-0-2', 'pareto-1-2', 'hypervolume', 'evaluations-0']);
  assert.is(names.length, 4 + 3 * 5);
  assert.is(names.at(-1), 'importance-2');
});

test('the hypervolume of a large front is exact at the points that are drawn', async () => {
  const { history } = await told(
    Array.from({ length: 700 }, (_, i) => [i + 1, i]),
    both,
  );
  const { counts, volumes } = await tradeOffOf(history, [0, 700], async () => {});
  assert.ok(counts.length < 700);
  assert.is(counts.at(-1), 700);
  assert.equal(
    volumes,
    counts.map((n) => 700 * n - (n * (n - 1)) / 2),
  );
});

for (const [name, start] of Object.entries(AWKWARD)) {
  test(`only finite numbers reach the page: ${name}`, async () => {
    const policy = await start();
    const page = await renderReport(policy);
    assert.not.match(page, /NaN|Infinity|undefined|null/);
    assert.is(page.includes('<svg'), policy.history.size > 0);
  });
}

test('an axis holds its values, and has distinct labels that read as their ticks', () => {
  const values = fc.array(fc.double({ min: -1e150, max: 1e150, noNaN: true }), { maxLength: 5 });
  const near = fc
    .tuple(
      fc.integer({ min: -20, max: 20 }),
      fc.integer({ min: -17, max: 2 }),
      fc.double({ min: 1, max: 9, noNaN: true }),
    )
    .map(([power, gap, lead]) => [lead * 10 ** power, lead * 10 ** power * (1 + 10 ** gap)]);
  const property = fc.property(fc.oneof(values, near), (all) => {
    for (const { domain, ticks, format, type } of [
      linearAxis('', all),
      outcomeAxis({ name: '', goal: 'minimize' }, all),
    ]) {
      assert.ok(domain[0] < domain[1] && all.every((value) => domain[0] <= value && value <= domain[1]));
      assert.ok(ticks.length >= 2 && ticks.length <= 12);
      assert.is(new Set(ticks.map(format)).size, ticks.length);
      const slack = (tick) => (type === 'log' ? tick : domain[1] - domain[0]) / 100;
      assert.ok(ticks.every((tick) => Math.abs(Number(format(tick)) - tick) <= slack(tick)));
    }
  });
  fc.assert(property, { seed: 0, numRuns: 2000 });
});

test('small values that are sought among large ones get a log axis, with every tick labelled', async () => {
  const values = [0.1, 0.004, 0.006, 0.01];
  const document = await read((await told(values, { goal: 'minimize' })).history);
  const labels = texts(document, '#evaluations [aria-label="y-axis tick label"] text');
  assert.equal(labels, ['0.005', '0.01', '0.02', '0.05', '0.1']);
  assert.match(document.body.textContent, /log scale/);
  assert.not.match(await renderReport((await told(values)).history), /log scale/);
});

test('of 2,048 columns, the tables and the plot keep those that matter', async () => {
  const data = Uint8Array.from({ length: 40 * 2048 }, (_, at) =>
    at % 2048 === 700 ? (at >> 11) % 2 : +(at % 2049 === 0),
  );
  const policy = await Policy.create({ data, shape: [40, 2048] }, { seed: 0, backend: 'simd', threads: 1 });
  const ids = Array.from({ length: 20 }, (_, id) => id);
  policy.tell(
    ids,
    ids.map((id) => id % 2),
  );
  const document = await read(policy);
  const [best] = rowsUnder(document, 'Best candidates');
  assert.is(Object.keys(best).length, 4 + 16);
  assert.is(best[700], '1');
  assert.is(texts(document, '#importance [aria-label="y-axis tick label"] text')[0], '700');
  assert.match(document.body.textContent, /the top 15 of 2,048.*16 of 2,048 columns/s);
});

test('10,000 evaluations are all drawn, in under half a megabyte', async () => {
  const { history } = await told(Array.from({ length: 10_000 }, (_, i) => Math.sin(i)));
  const { evaluations } = await renderPlots(history);
  assert.is(evaluations.match(/<circle [^>]*cx=/g).length, 10_000);
  assert.ok(evaluations.length < 500_000);
});

test('a disposed policy is drawn without its model, and the page says so', async () => {
  const policy = await told([1, 2, 3]);
  await policy.dispose();
  const document = await read(policy);
  assert.match(texts(document, 'li')[0], /model is left out.*disposed/);
  assert.is(rowsUnder(document, 'Best candidates').length, 3);
});

test('bad arguments are refused by name', async () => {
  const [one, two] = [await told([1, 2]), await told([], both)];
  await fails(() => renderReport(one.toJSON()), 'INVALID_OPTION', /a Policy or a History/);
  await fails(() => renderPlots(one, { titel: '' }), 'INVALID_OPTION', /renderPlots.*"title"/);
  for (const [name, value] of Object.entries({
    title: 1,
    objectives: ['a', 'b'],
    notes: 'a',
    reference: [0],
    importance: 1,
  }))
    await fails(() => renderReport(one, { [name]: value }), 'INVALID_OPTION', new RegExp(`^${name} must`));
  await fails(() => renderReport(two, { reference: [0, NaN] }), 'INVALID_OPTION', /2 finite numbers/);
  await fails(() => renderReport(one, { next: [400] }), 'INVALID_ID', /400/);
  await fails(() => renderReport(one.history, { signal: AbortSignal.abort() }), 'ABORTED');
});

test('drawing sets no global and prints nothing', () => {
  const script = `
    const { told } = await import(${JSON.stringify(new URL('searches.js', import.meta.url))});
    const policy = await told([1, 3, null, 2]);
    const before = new Set(Reflect.ownKeys(globalThis));
    const { renderReport } = await import(${JSON.stringify(new URL('../../dist/report/index.js', import.meta.url))});
    console.warn = console.error = console.log;
    await renderReport(policy);
    console.log(JSON.stringify(Reflect.ownKeys(globalThis).filter((key) => !before.has(key)).map(String)));`;
  assert.is(
    execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8', env: {} }),
    '[]\n',
  );
});

test.run();
