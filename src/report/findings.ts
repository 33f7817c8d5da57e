// Everything that a report shows, gathered before anything is drawn.
import { BayescreenError, show, throwIfAborted } from '../errors.js';
import { breather } from '../kernels/pacing.js';
import { History, type Step } from '../search/history.js';
import { Policy } from '../search/policy.js';
import { type Goal, type Outcome, signOf } from '../search/vocabulary.js';
import { type Beliefs, consultModel } from './beliefs.js';
import { formatNumber, sharedDigits } from './format.js';
import { checkOptions, type ReportOptions } from './options.js';
import { type TradeOff, tradeOffOf } from './trade-off.js';

/** Who chose an evaluation. */
export type Origin = 'random' | 'told' | 'model';

export interface Objective {
  readonly name: string;
  readonly goal: Goal;
  readonly history: History;
  /** The positions in the history of the best candidates' best evaluations, best first. */
  readonly best: number[];
  readonly beliefs: Beliefs | undefined;
  /** Shows `digits` significant digits beyond those that all its measurements share. */
  format(value: number, digits?: number): string;
}

/** The first rows of a table, and how many there are in all. */
export interface Listed {
  readonly shown: number[];
  readonly total: number;
}

export interface Findings {
  readonly title: string;
  readonly notes: string[];
  readonly policy: Policy<Outcome> | undefined;
  readonly history: History<Outcome>;
  readonly origins: Origin[];
  readonly objectives: Objective[];
  readonly tradeOff: TradeOff | undefined;
  /** Positions in the history, from the best in the first objective to the worst. */
  readonly front: Listed;
  /** Ids. */
  readonly next: Listed;
  /** The positions in the history that lack some objective. */
  readonly failures: number[];
}

const MOST_BEST = 10;
const MOST_LISTED = 200;

export async function gatherFindings(
  call: string,
  source: unknown,
  options: ReportOptions,
): Promise<Findings> {
  if (!(source instanceof Policy || source instanceof History))
    throw new BayescreenError('INVALID_OPTION', `${call} takes a Policy or a History, not ${show(source)}.`);
  const policy: Policy<Outcome> | undefined = source instanceof Policy ? source : undefined;
  const history: History<Outcome> = source instanceof Policy ? source.history : source;
  const { goals } = history;
  const checked = checkOptions(call, options, goals.length, policy?.campaign.pool.rows ?? 2 ** 53);
  const { signal, onProgress } = options;
  throwIfAborted(signal);

  const next = listed(checked.next ?? policy?.pending ?? []);
  const singles = goals.map((_, o) => history.objective(o));
  const bests = singles.map(bestOf);
  const ids = [...new Set([...bests.flat().map((i) => history.ids[i]), ...next.shown])];
  const model = policy && (await consultModel(policy, ids, checked.importance, { signal, onProgress }));
  const reference = checked.reference ?? policy?.campaign.settings.reference;
  const tradeOff =
    goals.length > 1
      ? await tradeOffOf(history as History<number[]>, reference, breather(signal))
      : undefined;

  const objectives = singles.map((own, o): Objective => {
    const shared = sharedDigits(own.values);
    return {
      name: checked.names[o],
      goal: goals[o],
      history: own,
      best: bests[o],
      beliefs: model?.beliefs[o],
      format: (value, digits = 6) => formatNumber(value, digits + shared),
    };
  });
  return {
    title: checked.title,
    notes: [...checked.notes, ...(model?.notes ?? [])],
    policy,
    history,
    origins: history.stepOf.map((step) => originOf(history.steps[step])),
    objectives,
    tradeOff,
    front: listed(bestFirst(singles[0], tradeOff?.front ?? [])),
    next,
    failures: [...history.ids.keys()].filter((i) => singles.some(({ values }) => Number.isNaN(values[i]))),
  };
}

export function originOf({ score }: Step): Origin {
  if (score === 'random' || score === 'spread') return 'random';
  return score === 'told' ? 'told' : 'model';
}

function listed(all: number[]): Listed {
  return { shown: all.slice(0, MOST_LISTED), total: all.length };
}

function bestFirst({ goals, values }: History, positions: readonly number[]): number[] {
  return positions.toSorted((i, j) => signOf(goals[0]) * (values[j] - values[i]));
}

function bestOf(history: History): number[] {
  const { ids, values } = history;
  const measured = [...values.keys()].filter((i) => !Number.isNaN(values[i]));
  const best = new Map<number, number>();
  for (const i of bestFirst(history, measured)) {
    if (best.size < MOST_BEST && !best.has(ids[i])) best.set(ids[i], i);
  }
  return [...best.values()];
}
