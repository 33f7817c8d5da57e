// The saved form of a search. docs/saved-state.md describes it, and every release must read what any wrote.
import { BayescreenError, messageOf, show } from '../errors.js';
import type { Fit } from '../model/surrogate.js';
import { WARPS, type WarpName } from '../model/warp.js';
import { isRecord } from '../table/cells.js';
import type { Cell } from '../table/column.js';
import type { Pool } from '../table/pool.js';
import { History } from './history.js';
import type { Evaluation, Records, StepRecord } from './records.js';
import { checkSettings, type PolicyOptions, type Settings } from './settings.js';
import { type Outcome, PARETO_SCORES, SINGLE_SCORES } from './vocabulary.js';

const FORMAT = 'bayescreen';
const VERSION = 1;

/** A search as plain JSON: what `Policy.save` writes and `toJSON` returns. */
export interface State {
  readonly format: 'bayescreen';
  readonly version: number;
  readonly candidates: {
    readonly rows: number;
    readonly columns: readonly string[];
    readonly fingerprint: string;
  };
  readonly options: PolicyOptions;
  /** Each batch has a random stream of its own, named by the seed and the number of batches before it. */
  readonly random: { readonly batches: number };
  readonly steps: Records['steps'];
  readonly evaluations: readonly {
    readonly id?: number;
    readonly step?: number;
    readonly point?: readonly Cell[];
    readonly values: readonly (number | null)[];
    readonly error?: string;
  }[];
  readonly pending: Records['pending'];
  readonly failed: readonly number[];
  readonly excluded: readonly number[];
  readonly fits: readonly (SavedFit | null)[];
  readonly metadata: Readonly<Record<string, unknown>>;
}

interface SavedFit {
  readonly scales: readonly number[];
  readonly variance: number;
  readonly noise: number;
  readonly mean: number;
  readonly warp: WarpName;
  readonly observations: number;
  readonly uses: number;
}

/** A search as the library holds it. */
export interface Snapshot {
  readonly settings: Settings;
  readonly batches: number;
  readonly records: Records;
  readonly fits: readonly (Fit | undefined)[];
  readonly metadata: Record<string, unknown>;
}

export function toState(pool: Pool, { settings, batches, records, fits, metadata }: Snapshot): State {
  const state: State = {
    format: FORMAT,
    version: VERSION,
    candidates: {
      rows: pool.rows,
      columns: pool.columns.map(({ name }) => name),
      fingerprint: pool.fingerprint(),
    },
    options: settings,
    random: { batches },
    ...records,
    fits: fits.map((fit) => {
      if (!fit) return null;
      const { prior, ...rest } = fit;
      return {
        scales: [...prior.scales],
        variance: prior.variance,
        noise: prior.noise,
        mean: prior.mean,
        ...rest,
      };
    }),
    metadata,
  };
  // This copies it, writes NaN as null and leaves out what is undefined.
  try {
    return JSON.parse(JSON.stringify(state));
  } catch (cause) {
    throw new BayescreenError('INVALID_OPTION', `policy.metadata is not JSON: ${messageOf(cause)}`, {
      cause,
    });
  }
}

/** Checks every field of a state. `source` names it in errors. */
export function fromState(given: unknown, source: string): Snapshot & Pick<State, 'candidates'> {
  const refuse = (fault: string) => new BayescreenError('INVALID_STATE', `${source} ${fault}`);
  if (!isRecord(given) || given.format !== FORMAT) throw refuse('is not a saved bayescreen search.');
  if (isCount(given.version) && given.version > VERSION) {
    throw refuse(
      `has format version ${given.version}, from a newer bayescreen. This one reads up to ${VERSION}: upgrade it.`,
    );
  }
  const state = given as unknown as State;
  const need = (name: string, valid: boolean) => {
    if (!valid) throw refuse(`is damaged: its ${name} is missing or not valid.`);
  };
  const needEach = <T>(name: string, list: readonly T[], valid: (item: T) => boolean) => {
    need(name, Array.isArray(list));
    for (const [i, item] of list.entries()) need(`${name}[${i}]`, valid(item));
  };
  const { candidates, random, steps, evaluations, pending, failed, excluded, fits, metadata } = state;
  need('version', state.version === VERSION);
  need('candidates', isCount(candidates?.rows) && typeof candidates.fingerprint === 'string');
  needEach('candidates.columns', candidates.columns, (name) => typeof name === 'string');
  need('options', isRecord(state.options) && state.options.seed !== undefined);
  let settings: Settings;
  try {
    settings = checkSettings('The state', state.options);
  } catch (error) {
    throw refuse(`is damaged: ${messageOf(error)}`);
  }
  need('random', isCount(random?.batches));
  need('metadata', isRecord(metadata));
  needEach('steps', steps, isStep);
  const isId = (id: unknown) => isCount(id) && id < candidates.rows;
  const isPlaced = (one: { id?: number; step?: number }) =>
    isId(one?.id) && isCount(one.step) && one.step < steps.length;
  needEach('evaluations', evaluations, (one) => {
    if (!Array.isArray(one?.values) || one.values.length !== settings.goal.length) return false;
    if (!one.values.every((value) => value === null || Number.isFinite(value))) return false;
    if (one.error !== undefined && typeof one.error !== 'string') return false;
    return 'id' in one ? isPlaced(one) && !('point' in one) : Array.isArray(one.point);
  });
  needEach('pending', pending, isPlaced);
  needEach('failed', failed, isId);
  needEach('excluded', excluded, isId);
  needEach('fits', fits, (fit) => fit === null || isFit(fit));
  need('fits', fits.length === settings.goal.length);

  const copy = structuredClone({ steps, evaluations, pending, failed, excluded, metadata });
  const restore = (one: State['evaluations'][number]) => ({
    ...one,
    values: one.values.map((value) => value ?? NaN),
  });
  return {
    candidates,
    settings,
    batches: random.batches,
    records: { ...copy, evaluations: copy.evaluations.map(restore) as Evaluation[] },
    fits: fits.map((fit) => {
      if (!fit) return undefined;
      const { scales, variance, noise, mean, warp, observations, uses } = fit;
      const prior = { kernel: settings.kernel, scales: Float64Array.from(scales), variance, noise, mean };
      return { prior, warp, observations, uses };
    }),
    metadata: copy.metadata,
  };
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

function isStep(step: StepRecord): boolean {
  const scores: readonly string[] = [...SINGLE_SCORES, ...PARETO_SCORES, 'spread', 'told'];
  const seconds = step?.seconds;
  return (
    scores.includes(step?.score) && [seconds?.fit, seconds?.select, seconds?.evaluate].every(Number.isFinite)
  );
}

function isFit(fit: SavedFit): boolean {
  if (!Array.isArray(fit?.scales) || !WARPS.includes(fit.warp) || !isCount(fit.uses)) return false;
  const finite = [...fit.scales, fit.variance, fit.noise, fit.mean].every(Number.isFinite);
  return finite && fit.variance > 0 && fit.noise > 0 && isCount(fit.observations) && fit.observations > 0;
}

/** Refuses a pool other than the one that a state was saved with. */
export function checkCandidates(
  { candidates, fits, records }: ReturnType<typeof fromState>,
  pool: Pool,
  source: string,
): void {
  const { rows, columns, fingerprint } = candidates;
  let fault: string | undefined;
  if (rows !== pool.rows) fault = `it had ${rows} rows, and these have ${pool.rows}`;
  else if (columns.length !== pool.columns.length) {
    fault = `it had the columns ${show(columns)}, and these have ${show(pool.columns.map(({ name }) => name))}`;
  } else if (fingerprint !== pool.fingerprint())
    fault = 'values have been edited, or rows or columns reordered';
  if (fault)
    throw new BayescreenError(
      'CANDIDATES_DIFFER',
      `The candidates differ from those of the saved search: ${fault}.`,
    );
  try {
    if (fits.some((fit) => fit && fit.prior.scales.length !== pool.width))
      throw new Error('A fit has the wrong width.');
    pool.encode(records.evaluations.flatMap((one) => ('point' in one ? [one.point] : [])));
  } catch (cause) {
    throw new BayescreenError('INVALID_STATE', `${source} is damaged: ${messageOf(cause)}`, { cause });
  }
}

/** The history of a state, which needs no candidates. */
export function historyOf({ settings, records }: Snapshot): History<Outcome> {
  return new History(settings.goal, records.evaluations, records.steps);
}
