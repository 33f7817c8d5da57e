import { BayescreenError, show } from '../errors.js';
import { concatRows, type Points, selectRows } from '../kernels/matrix.js';
import { breather } from '../kernels/pacing.js';
import { Random } from '../model/random.js';
import { type Fit, type Model, Surrogate, usesExact } from '../model/surrogate.js';
import { fitWarp } from '../model/warp.js';
import type { Point, Pool } from '../table/pool.js';
import {
  describeFixed,
  describeLearned,
  type FittedHyperparameters,
  fixedPrior,
  structureOf,
} from './hyperparameters.js';
import { type Evaluation, succeeded } from './records.js';
import type { Settings } from './settings.js';
import { type CallOptions, MOST_OBSERVATIONS, signOf } from './vocabulary.js';

/** Further from a fixed mean than this many deviations, float32 products of a value could overflow. */
const MOST_DEVIATIONS = 1e15;

/** Every objective's model of the same evaluations. */
export interface Fitted {
  readonly models: readonly Model[];
  /** The points at which any objective was measured. */
  readonly observed: Points;
}

/** The models of a search's objectives, kept in step with a list of evaluations that only grows. */
export class Models {
  readonly #pool: Pool;
  readonly #settings: Settings;
  readonly #memoryLimit: number;
  readonly #evaluations: readonly Evaluation[];
  readonly #surrogates: Surrogate[];
  /** The first evaluations' points, encoded. */
  #points: Points;

  constructor(pool: Pool, settings: Settings, memoryLimit: number, evaluations: readonly Evaluation[]) {
    this.#pool = pool;
    this.#settings = settings;
    this.#memoryLimit = memoryLimit;
    this.#evaluations = evaluations;
    this.#points = pool.gather([]);
    const { goal, kernel, ard, hyperparameters, seed } = settings;
    const structure = structureOf(pool, kernel, ard);
    this.#surrogates = goal.map((own, o) => {
      const fixed = hyperparameters && fixedPrior(hyperparameters[o], pool, kernel, signOf(own));
      return new Surrogate(
        { ...settings, structure, fixed, objectives: goal.length },
        new Random(seed, 'model', o),
      );
    });
  }

  /** The fits that the last model-based step used. */
  get fits(): (Fit | undefined)[] {
    return this.#surrogates.map((surrogate) => surrogate.committed);
  }

  set fits(fits: readonly (Fit | undefined)[]) {
    for (const [o, surrogate] of this.#surrogates.entries()) surrogate.committed = fits[o];
  }

  /** The fewest measurements that any objective has. */
  get fewest(): number {
    return Math.min(...this.#surrogates.map((_, o) => this.#measured(o).rows.length));
  }

  /** The point of every evaluation, failed ones too. */
  get points(): Points {
    const added = this.#evaluations.slice(this.#points.rows);
    const pool = this.#pool;
    const parts = added.every((one) => 'id' in one)
      ? [pool.gather(added.map((one) => one.id))]
      : added.map((one) => ('id' in one ? pool.gather([one.id]) : pool.encode([one.point])));
    if (added.length > 0) this.#points = concatRows([this.#points, ...parts]);
    return this.#points;
  }

  get hyperparameters(): FittedHyperparameters[] | undefined {
    const { hyperparameters, goal } = this.#settings;
    if (hyperparameters) return hyperparameters.map((fixed) => describeFixed(fixed, this.#pool));
    const all = this.#surrogates.flatMap(({ latest, committed }, o) => {
      const fit = latest?.fit ?? committed;
      if (!fit) return [];
      const scale = fitWarp('none', this.#measured(o).outcomes.subarray(0, fit.observations));
      return [describeLearned(fit.prior, scale, this.#pool, signOf(goal[o]))];
    });
    return all.length === goal.length ? all : undefined;
  }

  /** Encodes points, unless they differ in a column that the model leaves out, and so would pass for candidates. */
  encode(points: readonly Point[]): Points {
    const pool = this.#pool;
    const encoded = pool.encode(points);
    if (this.#settings.hyperparameters || pool.layout === 'bits') return encoded;
    const usual = pool.gather([0]).data;
    for (const { name, start } of pool.columns.filter((column) => column.constant)) {
      const row = points.findIndex((_, i) => encoded.data[i * pool.width + start] !== usual[start]);
      if (row < 0) continue;
      throw new BayescreenError(
        'INVALID_CANDIDATES',
        `Row ${row} of the points differs in column ${show(name)}, which is ${show(pool.row(0)[name])} for every candidate ` +
          'and so is not modelled. To model it, add such a row to the candidates and exclude it.',
      );
    }
    return encoded;
  }

  /** Models the evaluations recorded when it is called, if there is room for them and for `fantasized` picks. */
  async fit({ signal, onProgress }: CallOptions, fantasized = 0): Promise<Fitted> {
    const measured = this.#surrogates.map((_, o) => this.#measured(o));
    this.#checkSize(
      measured.map(({ rows }) => rows.length),
      fantasized,
    );
    this.#checkScale(measured.map(({ outcomes }) => outcomes));
    const { points } = this;
    const observed = selectRows(
      points,
      this.#evaluations.flatMap((one, i) => (succeeded(one) ? [i] : [])),
    );
    const models: Model[] = [];
    for (const [o, { rows, outcomes }] of measured.entries()) {
      onProgress?.({ phase: 'fit', done: o, total: measured.length });
      models.push(await this.#surrogates[o].model(selectRows(points, rows), outcomes, breather(signal)));
    }
    return { models, observed };
  }

  /** Records that a step has used the models that were last fitted. */
  commit(): void {
    for (const surrogate of this.#surrogates) surrogate.commit();
  }

  /** The positions among the evaluations at which an objective was measured. */
  measuredAt(objective: number): number[] {
    return this.#measured(objective).rows;
  }

  #measured(objective: number): { rows: number[]; outcomes: Float64Array } {
    const sign = signOf(this.#settings.goal[objective]);
    const all = this.#evaluations;
    const rows = [...all.keys()].filter((i) => !Number.isNaN(all[i].values[objective]));
    return { rows, outcomes: Float64Array.from(rows, (i) => sign * all[i].values[objective]) };
  }

  #checkScale(outcomes: readonly Float64Array[]): void {
    for (const [o, { mean, variance }] of (this.#settings.hyperparameters ?? []).entries()) {
      const sign = signOf(this.#settings.goal[o]);
      const far = outcomes[o].find(
        (value) => Math.abs(sign * value - mean) > MOST_DEVIATIONS * Math.sqrt(variance),
      );
      if (far === undefined) continue;
      const message = `The value ${sign * far} is out of all scale with the fixed mean ${mean} and variance ${variance}.`;
      throw new BayescreenError('INVALID_VALUE', message);
    }
  }

  #checkSize(counts: readonly number[], picks: number): void {
    if (counts.includes(0)) {
      const which = counts.length > 1 ? ` of objective ${counts.indexOf(0)}` : '';
      throw new BayescreenError(
        'NO_OBSERVATIONS',
        `There is no measurement${which} to model. Tell some results first.`,
      );
    }
    const most = Math.max(...counts);
    if (most > MOST_OBSERVATIONS) {
      throw new BayescreenError(
        'LIMIT_EXCEEDED',
        `There are ${most} observations, and the limit is ${MOST_OBSERVATIONS}.`,
      );
    }
    const bytes = counts.reduce((sum, n) => {
      const m = usesExact(this.#settings, n) ? n + picks : this.#settings.features;
      // There are about six copies of the reduction and of the picks' rows, and one of the observations' φ.
      return sum + 8 * m * (6 * (Math.min(n, m) + picks) + most);
    }, 0);
    if (bytes <= this.#memoryLimit) return;
    const megabytes = (size: number) => `${Number((size / 2 ** 20).toPrecision(3))} MiB`;
    throw new BayescreenError(
      'LIMIT_EXCEEDED',
      `A model of ${most} observations${picks > 1 ? ` and ${picks} picks` : ''} needs about ${megabytes(bytes)}, and memoryLimit is ${megabytes(this.#memoryLimit)}. ` +
        'Raise memoryLimit, or use fewer random features or a smaller batch.',
    );
  }
}
