import { breather } from '../kernels/pacing.js';
import type { Importance } from '../model/importance.js';
import { leaveOneOut, type Prediction } from '../model/prediction.js';
import { Random } from '../model/random.js';
import { checkKeys, invalidOption, wholeNumber } from '../options.js';
import { type Candidates, openPool } from '../table/candidates.js';
import type { Cell } from '../table/column.js';
import type { Point, Pool } from '../table/pool.js';
import { cellsOf, checkCall, checkFlag, checkIds, checkPath, checkScore, checkValues } from './arguments.js';
import { Campaign } from './campaign.js';
import type { History } from './history.js';
import type { FittedHyperparameters } from './hyperparameters.js';
import { checkResults, eachRun, idSubjects, importances, pointSubjects, predictAll } from './inspection.js';
import { SEARCH_KEYS, type SearchOptions, search } from './loop.js';
import { checkFantasized, scoring } from './selection.js';
import {
  checkMachine,
  checkSettings,
  checkUnchanged,
  type PolicyOptions,
  type Settings,
} from './settings.js';
import { checkCandidates, fromState, type State, toState } from './state.js';
import {
  type CallOptions,
  type Goal,
  type Outcome,
  type PerObjective,
  type ScoreName,
  signOf,
  type Told,
} from './vocabulary.js';

/** The options of {@link Policy.ask}. */
export interface AskOptions extends CallOptions {
  /** 1 by default. */
  readonly batchSize?: number | undefined;
  /** `'EI'` by default, or `'EHVI'` with several objectives. */
  readonly score?: ScoreName | undefined;
}

/** The options of {@link Policy.predict}. */
export interface PredictOptions extends CallOptions {
  /** Describe a new measurement, noise included, in place of the latent function. */
  readonly noise?: boolean | undefined;
}

/** The options of {@link Policy.score}. */
export interface ScoreOptions extends CallOptions {
  readonly score?: ScoreName | undefined;
  /** All candidates by default. */
  readonly ids?: ArrayLike<number> | undefined;
  /** Return logarithms, which do not underflow. For `EI`, `PI`, `EHVI` and `HVPI`. */
  readonly log?: boolean | undefined;
}

/** Each measurement of one objective, beside its prediction from all the others. */
export interface Validation extends Prediction {
  /** −1 for a point outside the pool. */
  readonly ids: number[];
  readonly measured: Float64Array;
}

/**
 * A batch Bayesian search over a fixed pool of candidates. An id is a candidate's 0-based row, and values are in
 * the user's units and sign. `Value` is `number`, or `number[]` with several objectives.
 *
 * Calls may overlap: those that use the model take turns, in the order that they were made.
 */
export class Policy<Value extends Outcome = number> {
  /** Any JSON of the user's own. It is saved and loaded with the search. */
  readonly metadata: Record<string, unknown>;
  readonly #campaign: Campaign;

  private constructor(campaign: Campaign, metadata: Record<string, unknown>) {
    this.#campaign = campaign;
    this.metadata = metadata;
  }

  /** @internal */
  get campaign(): Campaign {
    return this.#campaign;
  }

  /** Starts a search. */
  static create(
    candidates: Candidates,
    options?: PolicyOptions & { goal?: Goal | readonly [Goal] | undefined },
  ): Promise<Policy>;
  static create(
    candidates: Candidates,
    options: PolicyOptions & { goal: readonly Goal[] },
  ): Promise<Policy<number[]>>;
  static create(candidates: Candidates, options?: PolicyOptions): Promise<Policy<Outcome>>;
  static async create(candidates: Candidates, options: PolicyOptions = {}): Promise<unknown> {
    const settings = checkSettings('Policy.create', options);
    const machine = await checkMachine(options);
    const records = { evaluations: [], steps: [], pending: [], failed: [], excluded: [] };
    const start = { settings, batches: 0, records, fits: [], metadata: {} };
    return new Policy(await Campaign.open(await poolFor(candidates, settings), start, machine), {});
  }

  /**
   * Goes on with a saved search exactly where it stopped. The candidates must be the same, in the same order.
   * `backend`, `threads` and `memoryLimit` are free; any other option must be as it was saved.
   */
  static async load<Value extends Outcome = number>(
    path: string | URL,
    candidates: Candidates,
    options: PolicyOptions = {},
  ): Promise<Policy<Value>> {
    const file = await checkPath(path);
    const { readStateFile } = await import('./state-file.js');
    return Policy.#resume(await readStateFile(file), file, candidates, options);
  }

  /** As {@link Policy.load}, from what `toJSON` returned. */
  static fromJSON<Value extends Outcome = number>(
    state: State,
    candidates: Candidates,
    options: PolicyOptions = {},
  ): Promise<Policy<Value>> {
    return Policy.#resume(state, 'The state', candidates, options);
  }

  static async #resume<Value extends Outcome>(
    state: unknown,
    source: string,
    candidates: Candidates,
    options: PolicyOptions,
  ) {
    const saved = fromState(state, source);
    checkUnchanged(saved.settings, options);
    const machine = await checkMachine(options);
    const pool = await poolFor(candidates, saved.settings);
    checkCandidates(saved, pool, source);
    return new Policy<Value>(await Campaign.open(pool, saved, machine), saved.metadata);
  }

  /** The seed that was given or drawn. */
  get seed(): number | string {
    return this.campaign.settings.seed;
  }

  /** The backend in use now. Under `'auto'` it can change from one batch to the next. */
  get backend(): string {
    return this.campaign.engine.name;
  }

  /** Why `'auto'` passed over a GPU, or left one. */
  get backendNote(): string | undefined {
    return this.campaign.engine.note;
  }

  /** The evaluations so far. Later ones do not change it. */
  get history(): History<Value> {
    return this.campaign.history();
  }

  /** The ids that have been asked for and not yet told, oldest first. */
  get pending(): number[] {
    return [...this.campaign.ledger.pending.keys()];
  }

  /** The ids that have failed, and have been neither released nor measured since. */
  get failed(): number[] {
    return [...this.campaign.ledger.failed];
  }

  /** The number of candidates that can still be proposed. */
  get remaining(): number {
    return this.campaign.remaining;
  }

  /** The fixed hyperparameters, or those last learned. Undefined until a model has been fitted. */
  get hyperparameters(): PerObjective<Value, FittedHyperparameters> | undefined {
    const all = this.campaign.models.hyperparameters;
    return all && this.#perObjective(all);
  }

  /** A candidate's own values, by column name. */
  row(id: number): Record<string, Cell> {
    return this.campaign.pool.row(id);
  }

  /** Evaluates random batches. */
  async randomSearch(options: SearchOptions<Value>): Promise<History<Value>> {
    checkCall('randomSearch', options, SEARCH_KEYS);
    return search(this.campaign, 'random', options);
  }

  /** Evaluates batches that the model chooses. */
  async bayesSearch(options: SearchOptions<Value> & Pick<AskOptions, 'score'>): Promise<History<Value>> {
    checkCall('bayesSearch', options, [...SEARCH_KEYS, 'score']);
    return search(this.campaign, this.#scoreName(options.score), options);
  }

  /**
   * Chooses the next batch and marks it pending. It is shorter when the pool runs out. With fewer than two
   * measurements there is no model, and the batch is spread over the pool.
   */
  async ask(options: AskOptions = {}): Promise<number[]> {
    checkCall('ask', options, ['batchSize', 'score']);
    const batchSize = wholeNumber('batchSize', options.batchSize ?? 1, 1);
    return (await this.campaign.ask(batchSize, this.#scoreName(options.score), options)).ids;
  }

  /**
   * Records results, asked for or not; all of them or, on an error, none. `null` or `NaN` is a failure, and a
   * second value for an id is a replicate. `errors` holds a text to keep with each evaluation.
   */
  tell(
    ids: ArrayLike<number>,
    values: ArrayLike<Told<Value>>,
    options: { readonly errors?: readonly (string | undefined)[] | undefined } = {},
  ): void {
    checkKeys('tell', options, ['errors']);
    this.campaign.tell(ids, values, options.errors);
  }

  /** Records measurements of points that are not in the pool. They inform the model and nothing else. */
  tellPoints(points: readonly Point[], values: ArrayLike<Told<Value>>): void {
    const { pool, ledger, settings, models } = this.campaign;
    const rows = checkValues(values, models.encode(points).rows, settings.goal.length, 'points');
    ledger.recordPoints(cellsOf(points, pool), rows);
  }

  /** Marks ids pending, as if they had been asked for: for evaluations that were started some other way. */
  reserve(ids: ArrayLike<number>): void {
    this.campaign.reserve(ids);
  }

  /** Returns pending or failed ids to the pool. */
  release(ids: ArrayLike<number>): void {
    this.campaign.ledger.release(checkIds(ids, this.campaign.pool.rows));
  }

  /** Removes ids from the pool for good. What has been measured of them still informs the model. */
  exclude(ids: ArrayLike<number>): void {
    this.campaign.ledger.exclude(checkIds(ids, this.campaign.pool.rows));
  }

  /** What the model believes of the latent function at some ids or points, or at every candidate. */
  async predict(
    idsOrPoints?: ArrayLike<number> | readonly Point[],
    options: PredictOptions = {},
  ): Promise<PerObjective<Value, Prediction>> {
    checkCall('predict', options, ['noise']);
    const { pool, settings, models, turns } = this.campaign;
    const [subjects, noise] = [pointSubjects(pool, models, idsOrPoints), checkFlag('noise', options.noise)];
    checkResults(subjects.count, 4 * settings.goal.length);
    return turns.take(options.signal, async () => {
      const fitted = await models.fit(options);
      return this.#perObjective(await predictAll(fitted.models, settings.goal, subjects, noise, options));
    });
  }

  /** The scores by which the next pick would be made, pending candidates included. More is always better. */
  async score(options: ScoreOptions = {}): Promise<Float64Array> {
    checkCall('score', options, ['score', 'ids', 'log']);
    const { campaign } = this;
    const [name, log] = [this.#scoreName(options.score), checkFlag('log', options.log)];
    if (log && ['TS', 'UCB', 'random'].includes(name))
      throw invalidOption('log', `false for the score ${name}`, log);
    const subjects = idSubjects(campaign.pool, options.ids);
    checkResults(subjects.count, 1);
    return campaign.turns.take(options.signal, async () => {
      const out = new Float64Array(subjects.count);
      const { random } = campaign;
      if (name === 'random') return out.map(() => random.uniform());
      checkFantasized(name, campaign.ledger.pending.size);
      const situation = await campaign.situation(options, name === 'TS' ? 0 : campaign.ledger.pending.size);
      const scores = await scoring(campaign.pool, situation, name, log, breather(options.signal));
      const features = situation.models[0].posterior.weights.length;
      await eachRun(subjects, features, options, (ids, from) => out.set(scores(ids), from));
      return out;
    });
  }

  /** The permutation importance of each modelled column, in the columns' order. */
  async importance(options: CallOptions = {}): Promise<PerObjective<Value, Importance[]>> {
    checkCall('importance', options, []);
    const { pool, models, turns } = this.campaign;
    return turns.take(options.signal, async () => {
      const fitted = await models.fit(options);
      return this.#perObjective(
        await importances(fitted.models, pool, new Random(this.seed, 'importance'), options),
      );
    });
  }

  /** Predicts each measurement from the others, noise included, with the hyperparameters and warp of them all. */
  async leaveOneOut(options: CallOptions = {}): Promise<PerObjective<Value, Validation>> {
    checkCall('leaveOneOut', options, []);
    const { models, ledger, settings, turns } = this.campaign;
    return turns.take(options.signal, async () => {
      const told = settings.goal.map((_, o) => models.measuredAt(o).map((at) => ledger.evaluations[at]));
      const fitted = await models.fit(options);
      const all = fitted.models.map((model, o) => ({
        ids: told[o].map((one) => ('id' in one ? one.id : -1)),
        measured: Float64Array.from(told[o], ({ values }) => values[o]),
        ...leaveOneOut(model, signOf(settings.goal[o])),
      }));
      return this.#perObjective(all);
    });
  }

  /** The search as plain JSON. */
  toJSON(): State {
    return toState(this.campaign.pool, this.campaign.snapshot(this.metadata));
  }

  /** Writes the search as it is now to a file, atomically. */
  async save(path: string | URL): Promise<void> {
    const state = this.toJSON();
    const file = await checkPath(path);
    const { writeStateFile } = await import('./state-file.js');
    await writeStateFile(file, state);
  }

  /**
   * Frees threads and devices, after the calls under way; a search ends at its next step. Results can still be told, read and saved. The process
   * exits by itself without it.
   */
  async dispose(): Promise<void> {
    await this.campaign.turns.close();
    await this.campaign.engine.dispose();
  }

  #scoreName(score: unknown): ScoreName {
    return checkScore(score, this.campaign.settings.goal.length);
  }

  #perObjective<T>(all: T[]): PerObjective<Value, T> {
    return (all.length === 1 ? all[0] : all) as PerObjective<Value, T>;
  }
}

/** Bits share one lengthscale, so they are packed unless each column is to have its own. */
function poolFor(candidates: Candidates, { kernel, ard, hyperparameters }: Settings): Promise<Pool> {
  const separate =
    ard === true || hyperparameters?.some(({ lengthscales }) => new Set([lengthscales].flat()).size > 1);
  if (kernel === 'tanimoto') return openPool(candidates, { bits: 'always' });
  return openPool(candidates, { bits: separate ? 'never' : 'wide' });
}
