// From fitted models and a score's name to a batch, or to the scores themselves.
import { BayescreenError } from '../errors.js';
import type { Points } from '../kernels/matrix.js';
import type { Breathe } from '../kernels/pacing.js';
import type { Random } from '../model/random.js';
import type { Pool } from '../table/pool.js';
import { type Criterion, drawOutcomes, Fantasies } from './fantasies.js';
import { GreedyBatch } from './greedy.js';
import type { Fitted } from './models.js';
import { referenceOf } from './reference.js';
import type { Screening } from './screening.js';
import type { Settings } from './settings.js';
import { drawer, drawnValues, thompsonBatch } from './thompson.js';
import { MOST_FANTASIZED, type ScoreName } from './vocabulary.js';
import { Watchlist } from './watchlist.js';

export type ModelScore = Exclude<ScoreName, 'random'>;

/** What a step knows when it starts. */
export interface Situation extends Fitted {
  readonly settings: Settings;
  readonly pending: Points;
  readonly random: Random;
}

export function checkFantasized(score: ScoreName, count: number): void {
  if (score === 'random' || score === 'TS' || count <= MOST_FANTASIZED) return;
  throw new BayescreenError(
    'LIMIT_EXCEEDED',
    `The batch and the pending candidates come to ${count}, and the limit for ${score} is ${MOST_FANTASIZED}. ` +
      'The score TS has no such limit.',
  );
}

export async function selectBatch(
  screening: Screening,
  situation: Situation,
  score: ModelScore,
  size: number,
) {
  if (score === 'TS') return thompsonBatch(screening, drawerFor(situation), size);
  return new GreedyBatch(screening, await fantasize(situation, score, size, screening.breathe)).choose(size);
}

/** A function from ids to the scores by which the next pick would be made, in the user's units. */
export async function scoring(
  pool: Pool,
  situation: Situation,
  score: ModelScore,
  log: boolean,
  breathe: Breathe,
) {
  const { models } = situation;
  const { warp, posterior } = models[0];
  if (score === 'TS') {
    const draws = drawerFor(situation)([0]);
    return (ids: number[]) =>
      drawnValues(draws, pool.gather(ids)).data.map((z) => (models.length > 1 ? z : warp.inverse(z)));
  }
  const fantasies = await fantasize(situation, score, 1, breathe);
  const logUnit = models.reduce((sum, model) => sum + Math.log(model.warp.spread), 0);
  const convert = (value: number) => {
    if (score === 'UCB') return warp.inverse(value + posterior.prior.mean);
    // PI is ranked by its log odds.
    const logarithm =
      score === 'PI' ? Math.min(value, 0) - Math.log1p(Math.exp(-Math.abs(value))) : value + logUnit;
    return log ? logarithm : Math.exp(logarithm);
  };
  return (ids: number[]) => {
    const { exact } = new Watchlist(fantasies, pool, ids, fantasies.stage).scorer(fantasies.stage);
    return Float64Array.from(ids, (_, i) => convert(exact(i)));
  };
}

function drawerFor(situation: Situation) {
  const { models, random } = situation;
  return drawer(
    models.map((model) => model.posterior),
    referenceOf(situation.models, situation.settings),
    random,
  );
}

async function fantasize(situation: Situation, kind: Criterion['kind'], picks: number, breathe: Breathe) {
  const { models, observed, pending, settings, random } = situation;
  const rows = pending.rows + picks - 1;
  // UCB is linear in the mean, so its average over all outcomes is its value at the expected one.
  const draws = models.map((_, o) =>
    kind === 'UCB'
      ? { rows, columns: 1, data: new Float64Array(rows) }
      : drawOutcomes(rows, rows === 0 ? 1 : settings.fantasies, random.branch('fantasies', o)),
  );
  let criterion: Criterion;
  if (kind === 'UCB') criterion = { kind, beta: settings.beta };
  else
    criterion =
      kind === 'EI' || kind === 'PI'
        ? { kind }
        : { kind, reference: referenceOf(situation.models, situation.settings) };
  const fantasies = new Fantasies(
    models.map((model) => model.posterior),
    observed,
    criterion,
    draws,
  );
  await fantasies.begin(pending, breathe);
  return fantasies;
}
