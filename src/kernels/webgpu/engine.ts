import { BayescreenError, throwIfAborted } from '../../errors.js';
import type { CandidateSource, Control, Engine, Job, Shortlist } from '../engine.js';
import { lowerBound } from '../top-list.js';
import { DeviceCandidates } from './candidates.js';
import { openWebGpu, type WebGpu } from './device.js';
import { floorKey, shortlistOf } from './keys.js';
import { CONTROL, type Pass, roundUp, THREADS } from './layout.js';
import { type PackedFeatures, packFeatures, sameBlocks } from './pack-features.js';
import { type PackedJob, packJob, weightsOf } from './pack-job.js';
import { charged, DEFAULT_LIMITS, ENTRY_BYTES, type Limits, type Plan, planJob } from './plan.js';
import { Runner } from './runner.js';
import { TRIM_SHADER } from './wgsl/lists.js';

export interface FusedOptions extends Partial<Limits> {
  /** Bytes of device memory. A job's model, one list and one workgroup's scratch are held even beyond it. */
  readonly memoryLimit: number;
  /** A device to work on, which stays the caller's to release. By default the engine opens its own. */
  readonly gpu?: WebGpu;
}

const TRIM = { key: 'trim', source: () => TRIM_SHADER };
const MOST_SCRATCH_BYTES = 2 ** 26;
/** A list without a floor gets its first threshold from a short chunk. Later chunks grow by this factor. */
const CHUNK_GROWTH = 4;
const FIRST_CHUNK_ROWS = 4096;

/** The engine of fused WGSL kernels. Throws `BACKEND_UNAVAILABLE` when there is no device. */
export async function openFusedEngine(source: CandidateSource, options: FusedOptions): Promise<FusedEngine> {
  return new FusedEngine(source, options.gpu ?? (await openWebGpu()), options);
}

/** A job that is on the device. */
interface Loaded {
  readonly job: Job;
  readonly plan: Plan;
  /** One for each of the plan's dispatches, and then the trim's. */
  readonly pipelines: readonly GPUComputePipeline[];
  readonly uniforms: Partial<Pass> & { readonly capacity: number };
  readonly pages: readonly GPUBuffer[];
  readonly buffers: Record<'features' | 'tables' | 'state' | 'control' | 'entries', GPUBuffer>;
}

export class FusedEngine implements Engine {
  readonly name = 'webgpu';
  readonly gpu: WebGpu;
  /** How many candidates the last pass scored in full. The bounds dismissed the others. */
  scored = 0;
  readonly #source: CandidateSource;
  readonly #ownsDevice: boolean;
  readonly #limits: Limits;
  readonly #runner: Runner;
  readonly #candidates: DeviceCandidates;
  readonly #scratchBytes: number;
  #features: (Omit<PackedFeatures, 'words'> & { readonly buffer: GPUBuffer }) | undefined;
  #disposed = false;

  constructor(source: CandidateSource, gpu: WebGpu, { memoryLimit, gpu: lent, ...limits }: FusedOptions) {
    this.gpu = gpu;
    this.#source = source;
    this.#ownsDevice = lent === undefined;
    this.#limits = { ...DEFAULT_LIMITS, ...limits };
    const { bindingBytes } = this.#limits;
    this.#runner = new Runner(gpu, this.#limits);
    this.#candidates = new DeviceCandidates(source, this.#runner, memoryLimit, bindingBytes);
    // The planes, the lists and their copy for the host each get this much, and the model the rest.
    const share = (memoryLimit - this.#candidates.residentBytes) / 6;
    this.#scratchBytes = Math.min(share, bindingBytes, MOST_SCRATCH_BYTES);
  }

  async screen(job: Job, { signal, onProgress }: Control = {}): Promise<Shortlist[]> {
    if (this.#disposed) throw new BayescreenError('DISPOSED', 'The engine was disposed of.');
    throwIfAborted(signal);
    this.#runner.check();
    const lists = Array.from(job.floors, () => shortlistOf(new Uint32Array()));
    if (job.keep === 0 || this.#source.rows === 0 || job.floors.every((floor) => floor === Infinity))
      return lists;

    try {
      const { maps, buffer } = this.#loadFeatures(job);
      const packed = packJob(job, maps, this.#limits.bindingBytes);
      const loaded = await this.#load(job, packed, buffer);
      const { listsPerPass } = loaded.plan;
      const passes = Math.ceil(packed.wanted.length / listsPerPass);
      for (let pass = 0; pass < passes; pass++) {
        const stages = packed.wanted.slice(pass * listsPerPass, (pass + 1) * listsPerPass);
        const chunks = await this.#sweep(loaded, stages, pass * listsPerPass, {
          signal,
          onProgress: (done) => onProgress?.(Math.floor((pass * this.#source.rows + done) / passes)),
        });
        for (const [i, list] of (await this.#collect(loaded, stages, chunks)).entries())
          lists[stages[i]] = list;
      }
      return lists;
    } finally {
      await this.#runner.settle();
    }
  }

  async dispose(): Promise<void> {
    if (this.#disposed) return;
    this.#disposed = true;
    this.#runner.dispose();
    if (this.#ownsDevice) this.gpu.release();
  }

  /** The jobs of one batch share their features, which can be the largest part of a model. */
  #loadFeatures(job: Job) {
    const blocks = job.objectives.map((objective) => objective.features);
    if (!this.#features || !sameBlocks(this.#features.blocks, blocks)) {
      const { maps, words } = packFeatures(blocks, this.#source);
      this.#features = { blocks, maps, buffer: this.#upload('features', words) };
    }
    return this.#features;
  }

  #upload(name: string, words: Uint32Array<ArrayBuffer>): GPUBuffer {
    const buffer = this.#runner.buffer(name, words.byteLength);
    this.#runner.write(buffer, 0, words);
    return buffer;
  }

  async #load(job: Job, packed: PackedJob, features: GPUBuffer): Promise<Loaded> {
    const runner = this.#runner;
    const plan = planJob(job, packed, this.#source, this.#scratchBytes, this.#limits);
    const { chunkRows, keep, listsPerPass } = plan;
    const pages = packed.pageBytes.map((bytes, page) => runner.buffer(`weights ${page}`, bytes));
    for (const tile of [...packed.means, ...packed.tiles])
      runner.write(pages[tile.page], tile.offset, weightsOf(tile));
    const capacity = keep + chunkRows;
    const buffers = {
      features,
      tables: this.#upload('tables', packed.tables),
      state: runner.buffer('state', 4 * packed.planes * chunkRows),
      control: runner.buffer('control', 4 * (CONTROL.lists + 2 * listsPerPass)),
      entries: runner.buffer('entries', ENTRY_BYTES * listsPerPass * capacity),
    };
    const uniforms = { ...packed.uniforms, words: this.#candidates.words, stride: chunkRows, keep, capacity };
    const pipelines = await runner.compile([...plan.dispatches.map(({ kernel }) => kernel), TRIM]);
    return { job, plan, pipelines, uniforms, pages, buffers };
  }

  /** Takes every candidate past the lists of `stages`, and gives the number of chunks. */
  async #sweep(
    loaded: Loaded,
    stages: readonly number[],
    firstList: number,
    { signal, onProgress }: Control,
  ): Promise<number> {
    const { job, plan, pipelines, pages } = loaded;
    const { features, tables, state, control, entries } = loaded.buffers;
    const runner = this.#runner;
    const headers = new Uint32Array(CONTROL.lists + 2 * stages.length);
    for (const [i, stage] of stages.entries())
      headers[CONTROL.lists + 2 * i + 1] = floorKey(job.floors[stage]);
    runner.write(control, 0, headers);

    const floorless = stages.some((stage) => job.floors[stage] === -Infinity);
    let most = floorless ? Math.max(FIRST_CHUNK_ROWS, roundUp(8 * plan.keep, THREADS)) : Infinity;
    let chunks = 0;
    for (let id = 0; id < this.#source.rows; chunks++, most *= CHUNK_GROWTH) {
      throwIfAborted(signal);
      const { buffer, row, count } = this.#candidates.load(id, Math.min(most, plan.chunkRows));
      const chunk = { ...loaded.uniforms, row, id, count, firstList, lists: stages.length };
      const bound = (page: number) => [buffer, features, pages[page], tables, state, control, entries];
      for (const [i, { page, height, cost, uniforms }] of plan.dispatches.entries()) {
        await runner.dispatch({
          pipeline: pipelines[i],
          buffers: bound(page),
          uniforms: { ...chunk, ...uniforms },
          workgroups: [Math.ceil(count / THREADS), height],
          cost: cost * charged(count),
        });
        throwIfAborted(signal);
      }
      const pipeline = pipelines[plan.dispatches.length];
      await runner.dispatch({
        pipeline,
        buffers: bound(0),
        uniforms: chunk,
        workgroups: [stages.length, 1],
        cost: 0,
      });
      await runner.submit();
      id += count;
      onProgress?.(id);
    }
    return chunks;
  }

  /** Reads the lists back, and refuses any that a working device could not have made. */
  async #collect(
    { job, plan, uniforms, buffers }: Loaded,
    stages: readonly number[],
    chunks: number,
  ): Promise<Shortlist[]> {
    const runner = this.#runner;
    const { rows } = this.#source;
    const headers = await runner.read([
      { buffer: buffers.control, offset: 0, bytes: 4 * (CONTROL.lists + 2 * stages.length) },
    ]);
    const lengths = stages.map((_, i) => headers[CONTROL.lists + 2 * i]);
    const full = Math.min(plan.keep, rows - lowerBound(job.excluded, rows));
    const possible = (length: number, i: number) =>
      job.floors[stages[i]] === -Infinity ? length === full : length <= full;
    if (headers[CONTROL.chunks] !== chunks || !lengths.every(possible))
      throw runner.fail('a pass was left unfinished');
    this.scored = plan.pruned ? headers[CONTROL.allSurvivors] : rows;

    const words = await runner.read(
      lengths.map((length, i) => ({
        buffer: buffers.entries,
        offset: ENTRY_BYTES * uniforms.capacity * i,
        bytes: ENTRY_BYTES * length,
      })),
    );
    let end = 0;
    return lengths.map((length) => {
      end += 2 * length;
      const list = shortlistOf(words.subarray(end - 2 * length, end));
      if (!list.scores.every(Number.isFinite)) throw runner.fail('a score is not finite');
      return list;
    });
  }
}
