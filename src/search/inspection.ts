// Looking at the models: predictions, scores and importances, in float64 and a chunk at a time.
import { BayescreenError } from '../errors.js';
import { type Points, sliceRows } from '../kernels/matrix.js';
import { breather } from '../kernels/pacing.js';
import { type Importance, permutationImportance } from '../model/importance.js';
import { chunkRows } from '../model/posterior.js';
import { emptyPrediction, type Prediction, predict } from '../model/prediction.js';
import type { Random } from '../model/random.js';
import type { Model } from '../model/surrogate.js';
import { isList } from '../table/cells.js';
import type { Point, Pool } from '../table/pool.js';
import { checkIds } from './arguments.js';
import type { Models } from './models.js';
import { type CallOptions, type Goal, signOf } from './vocabulary.js';

/** The most numbers that one call returns: 2 GiB of them. */
const MOST_RESULTS = 2 ** 28;

/** Some candidates or points, handed out a run at a time. */
export interface Subjects<Run> {
  readonly count: number;
  run(from: number, to: number): Run;
}

/** The given ids, or all of them. */
export function idSubjects(pool: Pool, given: unknown): Subjects<number[]> {
  const ids = given === undefined ? undefined : checkIds(given, pool.rows);
  return {
    count: ids?.length ?? pool.rows,
    run: (from, to) => ids?.slice(from, to) ?? Array.from({ length: to - from }, (_, i) => from + i),
  };
}

export function pointSubjects(pool: Pool, models: Models, given: unknown): Subjects<Points> {
  if (isList(given) && typeof given[0] === 'object' && given[0] !== null) {
    const points = models.encode(given as Point[]);
    return { count: points.rows, run: (from, to) => sliceRows(points, from, to) };
  }
  const ids = idSubjects(pool, given);
  return { count: ids.count, run: (from, to) => pool.gather(ids.run(from, to)) };
}

export function checkResults(count: number, each: number): void {
  if (count * each <= MOST_RESULTS) return;
  const most = Math.floor(MOST_RESULTS / each);
  throw new BayescreenError(
    'LIMIT_EXCEEDED',
    `One call covers at most ${most} candidates, not ${count}. Pass their ids in parts.`,
  );
}

/** Calls `take` with each run and the position at which it starts. */
export async function eachRun<Run>(
  subjects: Subjects<Run>,
  features: number,
  { signal, onProgress }: CallOptions,
  take: (run: Run, from: number) => void,
): Promise<void> {
  const breathe = breather(signal);
  const size = chunkRows(features);
  for (let from = 0; from < subjects.count; from += size) {
    const to = Math.min(subjects.count, from + size);
    take(subjects.run(from, to), from);
    onProgress?.({ phase: 'predict', done: to, total: subjects.count });
    await breathe();
  }
}

export async function predictAll(
  models: readonly Model[],
  goals: readonly Goal[],
  subjects: Subjects<Points>,
  noise: boolean,
  call: CallOptions,
): Promise<Prediction[]> {
  const out = models.map(() => emptyPrediction(subjects.count));
  await eachRun(subjects, models[0].posterior.weights.length, call, (points, from) => {
    for (const [o, model] of models.entries()) {
      const part = predict(model, signOf(goals[o]), points, noise);
      for (const key of ['mean', 'sd', 'lower', 'upper'] as const) out[o][key].set(part[key], from);
    }
  });
  return out;
}

export async function importances(
  models: readonly Model[],
  { columns }: Pool,
  random: Random,
  { signal, onProgress }: CallOptions,
): Promise<Importance[][]> {
  const breathe = breather(signal);
  const out: Importance[][] = [];
  let done = 0;
  const step = () => {
    onProgress?.({ phase: 'importance', done: ++done, total: columns.length * models.length });
    return breathe();
  };
  for (const [o, model] of models.entries())
    out.push(await permutationImportance(model, columns, random.branch(o), step));
  return out;
}
