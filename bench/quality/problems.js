// A problem is a pool whose outcomes are all known:
//
//   candidates   what `Policy.create` takes
//   goals        'maximize' or 'minimize', for each objective
//   truths       each objective's value at every candidate, by which a search is judged
//   noise        the standard deviation of the noise that a measurement adds to the truth
//   protocol     `random` evaluations, then `steps` batches of `batch`
//   score        the score that the problem's headline figure uses
//   unit         what `measure` counts
//   measure      from the evaluated ids to the figure
import seedrandom from 'seedrandom';
import { readTable } from '../../dist/index.js';
import { Random } from '../../dist/model/random.js';
import { hypervolume } from '../../dist/search/pareto.js';

export const signOf = (goal) => (goal === 'minimize' ? -1 : 1);

/** The ids of the best `count` candidates. Ties at the boundary go to the earlier row. */
export function bestIds({ truths: [truth], goals: [goal] }, count) {
  return new Set([...truth.keys()].sort((a, b) => signOf(goal) * (truth[b] - truth[a])).slice(0, count));
}

export function makeProblem(given) {
  return { noise: 0, ...(given.goals.length === 1 ? byTopCount(given) : byHypervolume(given)), ...given };
}

/** Counts the evaluated candidates in the top 1%, or the top 30 if that is more. */
function byTopCount(given) {
  const top = bestIds(given, Math.max(30, Math.round(given.truths[0].length / 100)));
  return {
    protocol: { random: 20, steps: 8, batch: 10 },
    score: 'EI',
    unit: `of the top ${top.size}`,
    measure: (ids) => ids.filter((id) => top.has(id)).length,
  };
}

/** The share of the table's hypervolume, measured from each objective's worst value. */
function byHypervolume({ goals, truths }) {
  const signed = truths.map((truth, o) => truth.map((value) => signOf(goals[o]) * value));
  const worst = signed.map((values) => values.reduce((a, b) => Math.min(a, b)));
  const volume = (ids) => {
    const data = Float64Array.from(ids.flatMap((id) => signed.map((values) => values[id])));
    return hypervolume({ rows: ids.length, columns: goals.length, data }, worst);
  };
  const whole = volume([...truths[0].keys()]);
  return {
    protocol: { random: 10, steps: 10, batch: 5 },
    score: 'EHVI',
    unit: '% of the hypervolume',
    measure: (ids) => (100 * volume(ids)) / whole,
  };
}

/** `objectives` maps a column to its goal. Only the columns in `keep`, or all but those in `ignore`, are modelled. */
export async function tableProblem(path, { objectives, ignore = [], keep, averageRepeats }) {
  const table = await readTable(path);
  const names = Object.keys(objectives);
  let candidates = table.drop(
    keep ? table.names.filter((name) => !keep.includes(name)) : [...names, ...ignore],
  );
  let truths = names.map((name) => table.numbers(name));
  const groups = new Map();
  for (let id = 0; id < table.rows; id++) {
    if (truths.some((truth) => Number.isNaN(truth[id]))) continue;
    const key = averageRepeats ? JSON.stringify(candidates.row(id)) : id;
    groups.set(key, [...(groups.get(key) ?? []), id]);
  }
  if (groups.size === 0) throw new Error(`${path} has no row whose outcomes are all known.`);
  candidates = candidates.take(Array.from(groups.values(), (ids) => ids[0]));
  truths = truths.map((truth) =>
    Float64Array.from(groups.values(), (ids) => ids.reduce((sum, id) => sum + truth[id], 0) / ids.length),
  );
  return makeProblem({ candidates, truths, goals: Object.values(objectives) });
}

/** A function to minimise, at uniform points of the unit cube. `noise` is a share of its standard deviation. */
export function functionProblem({ dimensions, evaluate }, noise) {
  const uniform = seedrandom.alea('pool');
  const candidates = Array.from({ length: 5000 }, () => Array.from({ length: dimensions }, uniform));
  const truth = Float64Array.from(candidates, evaluate);
  const mean = truth.reduce((sum, value) => sum + value) / truth.length;
  const sd = Math.sqrt(truth.reduce((sum, value) => sum + (value - mean) ** 2, 0) / truth.length);
  return makeProblem({ candidates, truths: [truth], goals: ['minimize'], noise: noise * sd });
}

/** What measuring each candidate would give in the run with this seed, whichever method asks. */
export function measurements({ truths, noise }, seed) {
  const random = new Random('noise', seed);
  return noise ? truths.map((truth) => truth.map((value) => value + noise * random.normal())) : truths;
}
