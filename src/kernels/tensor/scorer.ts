import type { ImprovementJob, Job, ThompsonJob } from '../engine.js';
import { stageScorer, stagesAtOnce } from './acquisition.js';
import type { Tensor } from './device.js';
import { type Chunk, FeatureMap, type Workshop } from './features.js';
import { DevicePosterior, type Stages } from './posterior.js';

/** A job on the device. */
export interface Scorer {
  /** The list that each row of the scores is for. Lists that are not wanted may be missing. */
  readonly lists: readonly number[];
  /** lists × candidates. With `bound`, an improvement job gives cheap upper bounds. */
  score(chunk: Chunk, bound: boolean): Tensor;
}

function thompsonScorer(shop: Workshop, job: ThompsonJob): Scorer {
  const objectives = job.objectives.map(({ features, weights, offsets }) => {
    const map = new FeatureMap(shop, features);
    return { map, weights: map.weights(weights), offsets: shop.constant(weights.rows, 1, (s) => offsets[s]) };
  });
  return {
    lists: [...job.floors.keys()],
    score: (chunk) =>
      objectives
        .map(({ map, weights, offsets }) => shop.tf.tidy(() => weights.matMul(map.apply(chunk)).add(offsets)))
        .reduce((least, draws) => least.minimum(draws)),
  };
}

function improvementScorer(
  shop: Workshop,
  { acquisition, fantasies, floors, objectives }: ImprovementJob,
): Scorer {
  const { tf } = shop;
  const wanted = (floor: number) => floor < Infinity;
  const step = stagesAtOnce(acquisition);
  const runs: Stages[] = [];
  for (let first = 0; first <= floors.findLastIndex(wanted); first += step) {
    runs.push({ first, count: Math.min(step, floors.length - first) });
  }
  const posteriors = objectives.map((posterior) => new DevicePosterior(shop, posterior, fantasies, runs));
  const scorers = runs.map((run) =>
    floors.subarray(run.first, run.first + run.count).some(wanted)
      ? stageScorer(shop, acquisition, fantasies, run)
      : undefined,
  );
  const lists = [...floors.keys()].filter((list) => scorers[Math.floor(list / step)]);
  shop.reserve(lists.length);
  return {
    lists,
    score(chunk, bound) {
      let cursors = posteriors.map((posterior) => posterior.start(chunk, bound));
      const scores: Tensor[] = [];
      for (const [run, scorer] of scorers.entries()) {
        if (run > 0) cursors = posteriors.map((posterior, o) => posterior.advance(cursors[o], run - 1));
        const believe = (posterior: DevicePosterior, o: number) => posterior.believe(cursors[o], run, bound);
        if (scorer) scores.push(tf.tidy(() => scorer(posteriors.map(believe), bound)));
      }
      return tf.concat(scores);
    },
  };
}

/** At least one of the job's lists must be wanted. */
export function makeScorer(shop: Workshop, job: Job): Scorer {
  return job.kind === 'thompson' ? thompsonScorer(shop, job) : improvementScorer(shop, job);
}
