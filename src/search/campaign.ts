import { BayescreenError, throwIfAborted } from '../errors.js';
import { openEngine } from '../kernels/backends.js';
import type { Engine } from '../kernels/engine.js';
import { concatRows } from '../kernels/matrix.js';
import { breather } from '../kernels/pacing.js';
import { Random } from '../model/random.js';
import type { Pool } from '../table/pool.js';
import { checkErrors, checkIds, checkValues } from './arguments.js';
import { History } from './history.js';
import { randomOpenIds } from './id-sets.js';
import { Ledger } from './ledger.js';
import { Models } from './models.js';
import type { StepRecord } from './records.js';
import type { Screening } from './screening.js';
import { checkFantasized, type Situation, selectBatch } from './selection.js';
import type { Machine, Settings } from './settings.js';
import { spreadBatch } from './spread.js';
import type { Snapshot } from './state.js';
import { Turns } from './turns.js';
import type { CallOptions, Outcome, ScoreName } from './vocabulary.js';

/** A model needs this many measurements of each objective before it can choose. */
const FEWEST_MODELLED = 2;

/** The working state behind a {@link Policy}, and its one algorithm: fit, screen, pick, record. */
export class Campaign {
  readonly pool: Pool;
  readonly settings: Settings;
  readonly ledger: Ledger;
  readonly models: Models;
  readonly engine: Engine & { readonly note?: string | undefined };
  readonly turns = new Turns();
  #batches: number;
  /** Benchmarks turn this off to time the dense pass. */
  prune = true;
  /** What the host may spend on following candidates through a batch. */
  watchBytes: number;

  private constructor(
    pool: Pool,
    saved: Snapshot,
    machine: Machine,
    ledger: Ledger,
    models: Models,
    engine: Engine,
  ) {
    this.pool = pool;
    this.settings = saved.settings;
    this.ledger = ledger;
    this.models = models;
    this.engine = engine;
    this.watchBytes = machine.memoryLimit / 4;
    this.#batches = saved.batches;
  }

  static async open(pool: Pool, saved: Snapshot, machine: Machine): Promise<Campaign> {
    const { backend, ...limits } = machine;
    const ledger = new Ledger(saved.records);
    const models = new Models(pool, saved.settings, limits.memoryLimit, ledger.evaluations);
    models.fits = saved.fits;
    const engine = await (typeof backend === 'string'
      ? openEngine(backend, pool, limits)
      : backend.open(pool, limits));
    return new Campaign(pool, saved, machine, ledger, models, engine);
  }

  get remaining(): number {
    return this.pool.rows - this.ledger.closed.length;
  }

  /** The stream of the next batch. */
  get random(): Random {
    return new Random(this.settings.seed, 'batch', this.#batches);
  }

  snapshot(metadata: Snapshot['metadata']): Snapshot {
    const { settings, ledger, models } = this;
    return { settings, batches: this.#batches, records: ledger.records, fits: models.fits, metadata };
  }

  history<Value extends Outcome>(stoppedEarly = false): History<Value> {
    return new History(this.settings.goal, this.ledger.evaluations, this.ledger.steps, stoppedEarly);
  }

  /** Chooses a batch and marks it pending. Nothing changes unless it succeeds. */
  ask(batchSize: number, score: ScoreName, call: CallOptions): Promise<{ ids: number[]; step?: StepRecord }> {
    return this.turns.take(call.signal, async () => {
      for (;;) {
        const size = Math.min(batchSize, this.remaining);
        if (size === 0) return { ids: [] };
        const started = performance.now();
        const { ids, by, fitted = started } = await this.#choose(size, score, call);
        throwIfAborted(call.signal);
        // A pick may have been told or excluded in the meantime.
        if (!ids.every((id) => this.ledger.isOpen(id))) continue;
        if (by !== 'random' && by !== 'spread') this.models.commit();
        this.#batches++;
        return {
          ids,
          step: this.ledger.propose(ids, by, (fitted - started) / 1e3, (performance.now() - fitted) / 1e3),
        };
      }
    });
  }

  /** Returns the values as they were recorded. */
  tell(ids: unknown, values: unknown, errors?: unknown): number[][] {
    const checked = checkIds(ids, this.pool.rows);
    const rows = checkValues(values, checked.length, this.settings.goal.length);
    this.ledger.record(checked, rows, checkErrors(errors, checked.length));
    return rows;
  }

  reserve(ids: unknown): void {
    const fresh = [...new Set(checkIds(ids, this.pool.rows))].filter((id) => !this.ledger.pending.has(id));
    const excluded = fresh.find((id) => this.ledger.isExcluded(id));
    if (excluded !== undefined)
      throw new BayescreenError('INVALID_ID', `${excluded} was excluded, so it cannot be pending.`);
    if (fresh.length > 0) this.ledger.propose(fresh, 'told');
  }

  /** The models and the pending candidates, as they are when it is called. */
  async situation(call: CallOptions, fantasized = 0): Promise<Situation> {
    const { settings, random } = this;
    const pending = this.pool.gather([...this.ledger.pending.keys()]);
    return { ...(await this.models.fit(call, fantasized)), settings, pending, random };
  }

  async #choose(size: number, score: ScoreName, call: CallOptions) {
    const { pool, ledger, models, random } = this;
    const screening = this.#screening(call);
    if (score === 'random')
      return { ids: randomOpenIds(pool.rows, screening.closed, size, random), by: score };
    if (models.fewest < FEWEST_MODELLED) {
      const tried = concatRows([models.points, pool.gather([...ledger.pending.keys()])]);
      return { ids: await spreadBatch(screening, tried, size, random), by: 'spread' as const };
    }
    checkFantasized(score, ledger.pending.size + size);
    const situation = await this.situation(call, score === 'TS' ? 0 : ledger.pending.size + size);
    const fitted = performance.now();
    return { ids: await selectBatch(screening, situation, score, size), by: score, fitted };
  }

  #screening({ signal, onProgress }: CallOptions): Screening {
    const { pool, engine, prune } = this;
    const report = (picked: number) => (done: number) =>
      onProgress?.({ phase: 'screen', done, total: pool.rows, picked });
    return {
      pool,
      prune,
      closed: this.ledger.closed,
      screen: (job, picked) => engine.screen(job, { signal, onProgress: report(picked) }),
      breathe: breather(signal),
      memory: this.watchBytes,
    };
  }
}
