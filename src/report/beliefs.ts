// What the report asks of a policy's model.
import { BayescreenError } from '../errors.js';
import { isBits } from '../kernels/matrix.js';
import type { Importance } from '../model/importance.js';
import type { Prediction } from '../model/prediction.js';
import { usesExact } from '../model/surrogate.js';
import type { Policy, Validation } from '../search/policy.js';
import type { CallOptions, Outcome } from '../search/vocabulary.js';
import { counted } from '../table/read/messages.js';

type Estimate = Readonly<Record<'mean' | 'lower' | 'upper', number>>;

/** What the model says of one objective. */
export interface Beliefs {
  readonly validation: Validation;
  /** The most important column first. */
  readonly importance: Importance[] | undefined;
  /** By id, for the candidates that the page lists. */
  readonly estimates: ReadonlyMap<number, Estimate>;
}

/** Past this many multiplications, importance is worked out only on request. */
const MOST_IMPORTANCE_WORK = 5e10;

/** The beliefs about each objective, or none, with `notes` that say why something is missing. */
export async function consultModel(
  policy: Policy<Outcome>,
  ids: readonly number[],
  importance: boolean | undefined,
  call: CallOptions,
): Promise<{ beliefs: Beliefs[]; notes: string[] }> {
  const { models, settings, pool } = policy.campaign;
  if (models.fewest < 2) {
    const each = settings.goal.length > 1 ? ' of each objective' : '';
    return { beliefs: [], notes: [`There is no model yet: it needs two measurements${each}.`] };
  }
  try {
    const validations = [await policy.leaveOneOut(call)].flat();
    const predictions: Prediction[] = [await policy.predict(ids, call)].flat();
    const wanted = importance ?? importanceWork(policy, validations) <= MOST_IMPORTANCE_WORK;
    const found = wanted ? await policy.importance(call) : [];
    const importances = (validations.length === 1 ? [found] : found) as Importance[][];
    const beliefs = predictions.map(({ mean, lower, upper }, o) => ({
      validation: validations[o],
      importance: wanted ? importances[o].toSorted((a, b) => b.importance - a.importance) : undefined,
      estimates: new Map(ids.map((id, i) => [id, { mean: mean[i], lower: lower[i], upper: upper[i] }])),
    }));
    const size = `${counted(pool.columns.length, 'column')} and ${counted(models.fewest, 'measurement')}`;
    const slow = `Column importance is left out, because it is slow with ${size}.`;
    return { beliefs, notes: wanted || importance === false ? [] : [slow] };
  } catch (error) {
    if (!(error instanceof BayescreenError) || !['DISPOSED', 'LIMIT_EXCEEDED'].includes(error.code))
      throw error;
    return { beliefs: [], notes: [`What needs the model is left out. ${error.message}`] };
  }
}

/** Each column is shuffled 8 times over at most 512 rows, and each row is predicted from every feature. */
function importanceWork({ campaign }: Policy<Outcome>, validations: readonly Validation[]): number {
  const { pool, settings, models } = campaign;
  // A kernel value or a cosine costs as much as some 30 columns.
  const perFeature = models.points.columns + 30;
  // Most bits of a fingerprint are rare, so a shuffle changes few rows.
  const changed = isBits(models.points) ? 0.25 : 1;
  return validations.reduce((sum, { ids: { length } }) => {
    const features = usesExact(settings, length) ? length : settings.features;
    return sum + pool.columns.length * 8 * changed * Math.min(length, 512) * features * perFeature;
  }, 0);
}
