import { BayescreenError, messageOf, throwIfAborted } from '../errors.js';
import {
  type CandidateSource,
  type Control,
  type Engine,
  type EngineOptions,
  featureCount,
  type Job,
  type Shortlist,
} from './engine.js';
import { checkedEngine, type Gpu, openCuda, openFused } from './gpus.js';
import { SimdEngine } from './simd/engine.js';

/** What 'auto' goes by. Tests change it to reach a software adapter with small jobs. */
export const autoRules = {
  /** Multiply-adds for each thread: about a second of WebAssembly, which is what starting a GPU can cost. */
  leastWork: 2e10,
  /** In order of preference. Each gives nothing when it is not worth a mention, or throws its reason. */
  gpus: [installedCuda, hardwareWebGpu] as (() => Promise<Gpu | undefined>)[],
};

async function installedCuda(): Promise<Gpu | undefined> {
  return (await import('./tensor/cuda.js')).hasCudaPackage() ? openCuda() : undefined;
}

async function hardwareWebGpu(): Promise<Gpu> {
  const { adapter } = await (await import('./webgpu/device.js')).findAdapter();
  if (adapter?.software) {
    const message = `The WebGPU adapter ${adapter.name} is software, which is slower than 'simd'.`;
    throw new BayescreenError('BACKEND_UNAVAILABLE', message);
  }
  return openFused();
}

/** In multiply-adds: a feature's cosine or exponential, and the tails of one fantasy's score. */
const FEATURE_WORK = 12;
const SCORE_WORK = 40;
/** The share of the reduction and of the fantasies that the bounds usually leave to do. */
const PRUNED_SHARE = 1 / 4;

/** Roughly the multiply-adds of a pass. */
export function estimateWork({ rows, layout, width }: CandidateSource, job: Job): number {
  const lists = job.floors.length;
  const share = job.kind === 'improvement' && job.prune ? PRUNED_SHARE : 1;
  let work = 0;
  for (const objective of job.objectives) {
    for (const block of objective.features) {
      const reading = layout === 'bits' ? width / 8 : width;
      const reducing =
        'reduction' in objective ? objective.means.rows + share * objective.reduction.matrix.rows : 0;
      work += featureCount(block) * (reading + FEATURE_WORK + lists + reducing);
    }
  }
  if (job.kind === 'improvement') {
    const { acquisition } = job;
    const edges = 'outer' in acquisition ? acquisition.outer[0].boxes.length : 0;
    const cuts = 'outer' in acquisition ? acquisition.outer[0].cuts.data.length : 1;
    work += lists * (1 + share * job.fantasies) * (cuts * SCORE_WORK + edges);
  }
  return rows * work;
}

/** Starts on 'simd', and tries the GPUs once, at the first large job. After a failure it stays on 'simd'. */
export class AutoEngine implements Engine {
  readonly #source: CandidateSource;
  readonly #options: EngineOptions;
  readonly #reasons: string[] = [];
  #engine: Engine;
  #tried = false;

  constructor(source: CandidateSource, options: EngineOptions, first: SimdEngine) {
    this.#source = source;
    this.#options = options;
    this.#engine = first;
  }

  get name(): string {
    return this.#engine.name;
  }

  /** Why a GPU was passed over or left. */
  get note(): string | undefined {
    return this.#reasons.join(' ') || undefined;
  }

  async screen(job: Job, control: Control = {}): Promise<Shortlist[]> {
    throwIfAborted(control.signal);
    if (!this.#tried && estimateWork(this.#source, job) >= autoRules.leastWork * this.#options.threads) {
      this.#tried = true;
      await this.#takeGpu();
    }
    if (this.#engine instanceof SimdEngine) return this.#engine.screen(job, control);

    let furthest = 0;
    let inCallback = false;
    const onProgress = (done: number) => {
      // A pass that is redone must not seem to go backwards.
      furthest = Math.max(furthest, done);
      inCallback = true;
      control.onProgress?.(furthest);
      inCallback = false;
    };
    try {
      return await this.#engine.screen(job, { ...control, onProgress });
    } catch (error) {
      if (inCallback || isCallersError(error)) throw error;
      this.#reasons.push(`Left '${this.name}' for 'simd': ${messageOf(error).replace(/\.?$/, '.')}`);
      await this.#replace(new SimdEngine(this.#source, this.#options));
      return this.#engine.screen(job, { ...control, onProgress });
    }
  }

  dispose(): Promise<void> {
    this.#tried = true;
    return this.#engine.dispose();
  }

  async #takeGpu(): Promise<void> {
    for (const open of autoRules.gpus) {
      try {
        const gpu = await open();
        if (gpu) return await this.#replace(await checkedEngine(gpu, this.#source, this.#options));
      } catch (error) {
        this.#reasons.push(messageOf(error));
      }
    }
  }

  async #replace(engine: Engine): Promise<void> {
    const before = this.#engine;
    this.#engine = engine;
    // A device that has failed may fail to close as well.
    await before.dispose().catch(() => {});
  }
}

/** An abort, or candidates that cannot be read: the CPU would fare no better. */
function isCallersError(error: unknown): boolean {
  return error instanceof BayescreenError && !['BACKEND_FAILED', 'LIMIT_EXCEEDED'].includes(error.code);
}
