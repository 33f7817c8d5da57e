import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Policy } from '../../dist/index.js';
import { close, fails } from '../support/assertions.js';
import { range } from '../support/naive.js';
import { fixture, started } from '../support/problems.js';

let folder;
let path;
test.before.each(() => {
  folder = mkdtempSync(join(tmpdir(), 'bayescreen-'));
  path = join(folder, 'state.json');
});
test.after.each(() => rmSync(folder, { recursive: true }));

test('with 19 of 20 told, the one that is left is proposed after a load', async () => {
  const { policy, candidates } = await started({ rows: 20, told: 19 });
  await policy.save(path);
  assert.equal(await (await Policy.load(path, candidates)).ask({ batchSize: 5 }), [19]);
  assert.equal(JSON.parse(readFileSync(path, 'utf8')), policy.toJSON());
  assert.equal(readdirSync(folder), ['state.json']);
});

const PAIR = ['maximize', 'minimize'];
for (const [score, options] of [
  ['EI', {}],
  ['EI', { features: 24, refitEvery: 3, seed: undefined }],
  ['PI', { refitEvery: 0, warp: 'yeo-johnson' }],
  ['UCB', { refitEvery: 2, model: 'auto', features: 25 }],
  ['TS', { refitEvery: 4 }],
  ['TS', { features: 30, refitEvery: 0 }],
  ['random', { seed: 'text' }],
  ['EHVI', { goal: PAIR, refitEvery: 2 }],
  ['HVPI', { goal: PAIR, reference: [-2, 2] }],
  ['TS', { goal: PAIR }],
]) {
  test(`10 steps equal 5, a save, a load and 5: ${score} ${JSON.stringify(options)}`, async () => {
    const { policy, candidates, simulator } = await started({ rows: 300, threads: 1, ...options });
    const five = { steps: 5, batchSize: 2, simulator, score };
    const onStep = ({ step }) => step === 5 && policy.save(path);
    const whole = await policy.bayesSearch({ ...five, steps: 10, onStep });
    const loaded = await Policy.load(path, candidates, { threads: 3 });
    const resumed = await loaded.bayesSearch(five);
    for (const key of ['ids', 'values', 'stepOf']) assert.equal(resumed[key], whole[key]);
    assert.equal(loaded.hyperparameters, policy.hyperparameters);
  });
}

test('pending, failed and excluded ids, points, errors and metadata all survive', async () => {
  const { policy, candidates } = await started({ refitEvery: 2 });
  const [done, ...pending] = await policy.ask({ batchSize: 4 });
  policy.tell([done, 190, 191], [0.5, null, null], { errors: [undefined, 'out of "stock"\n', undefined] });
  policy.release([191]);
  policy.exclude([192]);
  policy.tellPoints([[2, 2, 2]], [-1]);
  pending.push(...(await policy.ask()));
  policy.metadata.notes = { owner: 'lab' };
  await policy.save(new URL(`file://${path}`));
  const loaded = await Policy.load(path, candidates);
  assert.equal(loaded.toJSON(), policy.toJSON());
  assert.equal([loaded.pending, loaded.failed, loaded.remaining], [pending, [190], policy.remaining]);
  assert.equal([loaded.history, loaded.hyperparameters], [policy.history, policy.hyperparameters]);
  assert.equal(await loaded.ask({ batchSize: 3 }), await policy.ask({ batchSize: 3 }));
});

test('other candidates, and other settings, are refused', async () => {
  const { policy, candidates } = await started();
  const state = policy.toJSON();
  const edited = candidates.with(150, candidates[150].with(1, 0.5));
  for (const other of [
    edited,
    candidates.toReversed(),
    candidates.slice(1),
    candidates.map((row) => row.slice(1)),
  ]) {
    await fails(() => Policy.fromJSON(state, other), 'CANDIDATES_DIFFER', /differ/);
  }
  await fails(() => Policy.fromJSON(state, candidates, { goal: 'minimize' }), 'INVALID_OPTION', /goal/);
  await fails(() => Policy.fromJSON(state, candidates, { thread: 1 }), 'INVALID_OPTION', /"threads"/);
  const shaped = { data: Float64Array.from(candidates.flat()), shape: [200, 3] };
  assert.is((await Policy.fromJSON(state, shaped, { goal: 'maximize', seed: 1 })).history.size, 12);
});

test('a truncated, foreign or newer file is refused by its cause, and left alone', async () => {
  const { policy, candidates } = await started();
  await policy.save(path);
  const text = readFileSync(path, 'utf8');
  for (const [content, cause] of [
    [text.slice(0, text.length / 2), /truncated/],
    ['', /empty/],
    ['x,y\n1,2\n', /not a saved/],
    ['{"name":"x"}', /not a saved/],
    [text.replace('"version": 1', '"version": 2'), /version 2, from a newer/],
  ]) {
    writeFileSync(path, content);
    await fails(() => Policy.load(path, candidates), 'INVALID_STATE', cause, path);
    assert.is(readFileSync(path, 'utf8'), content);
  }
  writeFileSync(path, `\ufeff${text.replaceAll('\n', '\r\n')}`);
  assert.is((await Policy.load(path, candidates)).history.size, 12);
  await fails(() => Policy.load(join(folder, 'none.json'), candidates), 'FILE_ACCESS', /none\.json/);
  await fails(() => policy.save(join(folder, 'no', 'state.json')), 'FILE_ACCESS', /cannot be written/);
});

/** The candidates of fixtures/state-v1.json. */
const RECIPES = range(60).map((i) => ({
  heat: 20 + 10 * (i % 10),
  solvent: ['water', 'DMSO', 'THF'][i % 3],
  stirred: i < 30,
}));

test('a version 1 file opens whole, with its model, and goes on', async () => {
  const state = fixture('state-v1.json');
  const policy = await Policy.load(new URL('../fixtures/state-v1.json', import.meta.url), RECIPES);
  assert.equal(policy.toJSON(), state);
  assert.equal(
    [policy.pending, policy.failed, policy.remaining],
    [state.pending.map(({ id }) => id), [59], 45],
  );
  assert.equal(policy.history.errors.filter(Boolean), ['the vial cracked']);
  const [{ mean }] = await policy.predict([0, 41]);
  close(mean, state.metadata.predicted, 1e-9);
  assert.is((await policy.ask({ batchSize: 2 })).length, 2);
});

test('damage to any field of it is an error that says so', async () => {
  const paths = (value, prefix = []) =>
    typeof value === 'object' && value !== null
      ? Object.keys(value)
          .slice(0, Array.isArray(value) ? 1 : undefined)
          .flatMap((key) => [[...prefix, key], ...paths(value[key], [...prefix, key])])
      : [];
  const { metadata, ...checked } = fixture('state-v1.json');
  for (const keys of paths(checked)) {
    const state = structuredClone({ ...checked, metadata });
    keys.slice(0, -1).reduce((part, key) => part[key], state)[keys.at(-1)] = [[{}]];
    await fails(() => Policy.fromJSON(state, RECIPES), 'INVALID_STATE');
  }
});

test.run();
