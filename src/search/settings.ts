import { BayescreenError } from '../errors.js';
import { BACKENDS, type BackendName } from '../kernels/backends.js';
import type { Engine, EngineOptions } from '../kernels/engine.js';
import { KERNELS, type KernelName } from '../model/kernel.js';
import { freshSeed } from '../model/random.js';
import { DEFAULT_FEATURES } from '../model/surrogate.js';
import { WARPS, type WarpName } from '../model/warp.js';
import { checkKeys, invalidOption, oneOf, wholeNumber } from '../options.js';
import type { Pool } from '../table/pool.js';
import { checkReference } from './history.js';
import { checkHyperparameters, type Hyperparameters } from './hyperparameters.js';
import { GOALS, type Goal, MOST_OBJECTIVES } from './vocabulary.js';

/** A backend that is made elsewhere, such as `clusterBackend()` of `bayescreen/cluster`. */
export interface ExternalBackend {
  readonly name: string;
  /** @internal */
  open(pool: Pool, options: EngineOptions): Promise<Engine>;
}

/** How a policy uses the machine. None of these changes its picks. */
export interface MachineOptions {
  /** Where candidates are scored. `'auto'` takes a hardware GPU when the job repays its start-up. */
  readonly backend?: BackendName | ExternalBackend | undefined;
  /** The most CPU threads to use. The default is one for each core. */
  readonly threads?: number | undefined;
  /** A bound in bytes on working memory beyond the candidates. The default is 2 GiB. */
  readonly memoryLimit?: number | undefined;
}

/** The options of {@link Policy.create}. */
export interface PolicyOptions extends MachineOptions {
  /** `'maximize'` by default, or an array with one goal for each of two to four objectives. */
  readonly goal?: Goal | readonly Goal[] | undefined;
  /** Fixes every random choice. Without it one is drawn, and `policy.seed` tells which. */
  readonly seed?: number | string | undefined;
  /** `'auto'` is exact until there are more observations than `features`. Giving `features` alone means `'rff'`. */
  readonly model?: 'auto' | 'exact' | 'rff' | undefined;
  /** The number of random features. */
  readonly features?: number | undefined;
  /** `'matern52'` by default. `'tanimoto'` needs candidates of zeros and ones. */
  readonly kernel?: KernelName | undefined;
  /** Whether each column has a lengthscale of its own. `'auto'` says yes unless the columns are very many. */
  readonly ard?: 'auto' | boolean | undefined;
  /** How outcomes are transformed before they are modelled. */
  readonly warp?: 'auto' | WarpName | undefined;
  /** Fixes the hyperparameters, for all objectives or for each, and turns warping off. */
  readonly hyperparameters?: Hyperparameters | readonly Hyperparameters[] | undefined;
  /** Relearns the hyperparameters every this many model-based steps: 1 by default, and 0 for only once. */
  readonly refitEvery?: number | undefined;
  /** The virtual outcomes that a batch's scores are averaged over: 20 by default. */
  readonly fantasies?: number | undefined;
  /** The `UCB` score is the mean plus this many standard deviations: 2 by default. */
  readonly beta?: number | undefined;
  /** With several objectives, the worst value of each that is still of interest. It is inferred by default. */
  readonly reference?: readonly number[] | undefined;
}

/** The options that decide a search's picks, checked, with every default filled in. */
export interface Settings {
  readonly goal: readonly Goal[];
  readonly seed: number | string;
  readonly model: 'auto' | 'exact' | 'rff';
  readonly features: number;
  readonly kernel: KernelName;
  readonly ard: 'auto' | boolean;
  readonly warp: 'auto' | WarpName;
  readonly hyperparameters: readonly Hyperparameters[] | undefined;
  readonly refitEvery: number;
  readonly fantasies: number;
  readonly beta: number;
  readonly reference: readonly number[] | undefined;
}

const SEARCH_KEYS = [
  'goal',
  'seed',
  'model',
  'features',
  'kernel',
  'ard',
  'warp',
  'hyperparameters',
  'refitEvery',
  'fantasies',
  'beta',
  'reference',
] as const;

const MOST_FEATURES = 8192;
const MOST_FANTASIES = 1024;

export function checkSettings(call: string, options: PolicyOptions): Settings {
  checkKeys(call, options, [...SEARCH_KEYS, 'backend', 'threads', 'memoryLimit']);
  const goal = checkGoals(options.goal ?? 'maximize');
  const { seed = freshSeed(), beta = 2, hyperparameters, reference } = options;
  if (typeof seed !== 'string' && !Number.isFinite(seed))
    throw invalidOption('seed', 'a number or a string', seed);
  if (!Number.isFinite(beta) || beta < 0 || beta > 1e6)
    throw invalidOption('beta', 'a number from 0 to 1e6', beta);
  const kernel = oneOf('kernel', options.kernel ?? 'matern52', KERNELS);
  const ard = oneOf('ard', options.ard ?? 'auto', ['auto', true, false]);
  const warp = oneOf('warp', options.warp ?? 'auto', ['auto', ...WARPS]);
  if (kernel === 'tanimoto' && ard === true) throw invalidOption('ard', 'off with the Tanimoto kernel', ard);
  if (hyperparameters !== undefined && warp !== 'auto' && warp !== 'none') {
    throw invalidOption('warp', '"none" when the hyperparameters are fixed', warp);
  }
  if (reference !== undefined && goal.length === 1) {
    throw invalidOption('reference', 'left out when there is one objective', reference);
  }
  return {
    goal,
    seed,
    model: oneOf('model', options.model ?? (options.features === undefined ? 'auto' : 'rff'), [
      'auto',
      'exact',
      'rff',
    ]),
    features: wholeNumber('features', options.features ?? DEFAULT_FEATURES, 1, MOST_FEATURES),
    kernel,
    ard,
    warp,
    hyperparameters:
      hyperparameters === undefined ? undefined : checkHyperparameters(hyperparameters, goal.length, kernel),
    refitEvery: wholeNumber('refitEvery', options.refitEvery ?? 1, 0),
    fantasies: wholeNumber('fantasies', options.fantasies ?? 20, 1, MOST_FANTASIES),
    beta,
    reference: reference === undefined ? undefined : checkReference(reference, goal.length),
  };
}

function checkGoals(goal: unknown): Goal[] {
  if (!Array.isArray(goal)) return [oneOf('goal', goal, GOALS)];
  if (goal.length === 0) throw invalidOption('goal', 'a goal or an array of goals', goal);
  if (goal.length > MOST_OBJECTIVES) {
    throw new BayescreenError(
      'LIMIT_EXCEEDED',
      `There are ${goal.length} objectives, and the limit is ${MOST_OBJECTIVES}. Combine some of them, or leave some out.`,
    );
  }
  return Array.from(goal, (one, o) => oneOf(`goal[${o}]`, one, GOALS));
}

/** A saved search goes on with its own settings. They may be repeated when it is loaded, but not changed. */
export function checkUnchanged(saved: Settings, options: PolicyOptions): void {
  checkKeys('Policy.load', options, [...SEARCH_KEYS, 'backend', 'threads', 'memoryLimit']);
  const keys = SEARCH_KEYS.filter((key) => options[key] !== undefined);
  const given = checkSettings('Policy.load', {
    ...saved,
    ...Object.fromEntries(keys.map((key) => [key, options[key]])),
  });
  const text = (value: unknown) => (typeof value === 'object' ? JSON.stringify(value) : String(value));
  for (const key of keys) {
    if (text(given[key]) === text(saved[key])) continue;
    const message = `The saved search has ${key} ${text(saved[key])}, and cannot go on with ${text(given[key])}.`;
    throw new BayescreenError('INVALID_OPTION', message);
  }
}

export interface Machine {
  readonly backend: BackendName | ExternalBackend;
  readonly threads: number;
  readonly memoryLimit: number;
}

export async function checkMachine({
  backend = 'auto',
  threads,
  memoryLimit = 2 ** 31,
}: MachineOptions): Promise<Machine> {
  if (typeof memoryLimit !== 'number' || !(memoryLimit >= 2 ** 16)) {
    throw invalidOption('memoryLimit', 'a number of bytes, at least 65536', memoryLimit);
  }
  return {
    backend:
      typeof backend === 'object' && typeof backend?.open === 'function'
        ? backend
        : oneOf('backend', backend, BACKENDS),
    threads: wholeNumber('threads', threads ?? (await cores()), 1, 1024),
    memoryLimit,
  };
}

async function cores(): Promise<number> {
  return globalThis.navigator?.hardwareConcurrency ?? (await import('node:os')).availableParallelism();
}
