import { BayescreenError, messageOf } from '../errors.js';
import { checkFunction, wholeNumber } from '../options.js';
import type { Campaign } from './campaign.js';
import type { History } from './history.js';
import type { StepRecord } from './records.js';
import { unlessAborted } from './turns.js';
import type { CallOptions, Outcome, Progress, ScoreName, Told } from './vocabulary.js';

/** Evaluates candidates: one value for each id. It is handed the search's signal, so that it can stop too. */
export type Simulator<Value extends Outcome = number> = (
  ids: number[],
  context: { readonly signal: AbortSignal | undefined },
) => ArrayLike<Told<Value>> | PromiseLike<ArrayLike<Told<Value>>>;

/** A step that has just been recorded. */
export interface StepReport<Value extends Outcome = number> {
  /** From 1, within this search. */
  readonly step: number;
  readonly steps: number;
  readonly ids: number[];
  readonly values: Value[];
  readonly history: History<Value>;
}

/** The options of {@link Policy.randomSearch} and {@link Policy.bayesSearch}. */
export interface SearchOptions<Value extends Outcome = number> extends CallOptions {
  /** The number of batches: 1 by default. */
  readonly steps?: number | undefined;
  /** Candidates in a batch: 1 by default. */
  readonly batchSize?: number | undefined;
  readonly simulator: Simulator<Value>;
  /** Called, and awaited, after each step. It is the place to save. */
  readonly onStep?: ((report: StepReport<Value>) => unknown) | undefined;
}

export const SEARCH_KEYS = ['steps', 'batchSize', 'simulator', 'onStep'];

/** Asks, evaluates and tells, until the steps are done or the pool is empty. */
export async function search<Value extends Outcome>(
  campaign: Campaign,
  score: ScoreName,
  options: SearchOptions<Value>,
): Promise<History<Value>> {
  const { simulator, signal, onStep } = options;
  const steps = wholeNumber('steps', options.steps ?? 1, 0);
  const batchSize = wholeNumber('batchSize', options.batchSize ?? 1, 1);
  checkFunction('simulator', simulator);
  if (onStep !== undefined) checkFunction('onStep', onStep);
  for (let step = 1; step <= steps; step++) {
    const onProgress = (progress: Progress) => options.onProgress?.({ ...progress, step, steps });
    const { ids, step: record } = await campaign.ask(batchSize, score, { signal, onProgress });
    if (record) {
      const rows = await evaluate(campaign, ids, record, simulator, { signal, onProgress });
      const values = rows.map((row) => (row.length === 1 ? row[0] : [...row]) as Value);
      await onStep?.({ step, steps, ids, values, history: campaign.history() });
    }
    if (ids.length < batchSize) return campaign.history(true);
  }
  return campaign.history();
}

/** A batch that fails goes back to the pool. After an abort, results that still arrive are recorded. */
async function evaluate<Value extends Outcome>(
  campaign: Campaign,
  ids: readonly number[],
  record: StepRecord,
  simulator: Simulator<Value>,
  { signal, onProgress }: CallOptions,
): Promise<number[][]> {
  const { ledger } = campaign;
  const started = performance.now();
  const run = async () => {
    onProgress?.({ phase: 'evaluate', done: 0, total: ids.length });
    const values = await simulator([...ids], { signal });
    record.seconds.evaluate = (performance.now() - started) / 1e3;
    const rows = tell(campaign, ids, values);
    onProgress?.({ phase: 'evaluate', done: ids.length, total: ids.length });
    return rows;
  };
  try {
    return await unlessAborted(run(), signal);
  } catch (error) {
    ledger.release(ids.filter((id) => ledger.pending.has(id)));
    throw error;
  }
}

/** One bad value refuses the whole batch, so the error hands back what the simulator gave. */
function tell(campaign: Campaign, ids: readonly number[], values: unknown): number[][] {
  try {
    return campaign.tell(ids, values);
  } catch (error) {
    const message = `The simulator's results were not recorded, and are in this error's cause. ${messageOf(error)}`;
    throw new BayescreenError('INVALID_VALUE', message, { cause: { ids, values } });
  }
}
