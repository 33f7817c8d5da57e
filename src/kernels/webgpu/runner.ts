import { BayescreenError, messageOf } from '../../errors.js';
import type { WebGpu } from './device.js';
import { PASS_FIELDS, type Pass } from './layout.js';
import type { Kernel, Limits } from './plan.js';

// The values of GPUBufferUsage, GPUShaderStage and GPUMapMode, which are not globals in Node.
const [MAP_READ, COPY_SRC, COPY_DST, UNIFORM, STORAGE] = [1, 4, 8, 64, 128];
const COMPUTE = 4;
const READ = 1;

const UNIFORM_WORDS = 64;
const DISPATCHES_PER_SUBMIT = 64;
const READ_ONLY_BINDINGS = 4;
const STORAGE_BINDINGS = 7;

interface Command {
  readonly pipeline: GPUComputePipeline;
  /** The storage buffers, in the order of their bindings. */
  readonly buffers: readonly GPUBuffer[];
  readonly uniforms: Partial<Pass>;
  readonly workgroups: readonly [number, number];
  readonly cost: number;
}

export interface Range {
  readonly buffer: GPUBuffer;
  readonly offset: number;
  readonly bytes: number;
}

interface Programs {
  readonly layout: GPUBindGroupLayout;
  readonly pipelines: Map<string, Promise<GPUComputePipeline>>;
}

const programsOf = new WeakMap<GPUDevice, Programs>();

function createPrograms(device: GPUDevice): Programs {
  const entries = Array.from({ length: 1 + STORAGE_BINDINGS }, (_, binding): GPUBindGroupLayoutEntry => {
    const type = binding <= READ_ONLY_BINDINGS ? 'read-only-storage' : 'storage';
    return { binding, visibility: COMPUTE, buffer: { type: binding === 0 ? 'uniform' : type } };
  });
  return { layout: device.createBindGroupLayout({ entries }), pipelines: new Map() };
}

/** Sizes go up in quarters of a power of two, so that a growing model seldom needs a new buffer. */
function bucket(bytes: number): number {
  const unit = 2 ** Math.max(8, Math.floor(Math.log2(Math.max(1, bytes))) - 2);
  return Math.max(1, Math.ceil(bytes / unit)) * unit;
}

/**
 * One engine's use of a device: it holds buffers, compiles and dispatches. WebGPU reports errors late or not
 * at all, so every call runs in error scopes, and from the first error on each wait throws `BACKEND_FAILED`.
 */
export class Runner {
  readonly #gpu: WebGpu;
  readonly #limits: Limits;
  readonly #programs: Programs;
  readonly #buffers = new Map<string, GPUBuffer>();
  #commands: Command[] = [];
  #scopes: Promise<unknown>[] = [];
  #running: Promise<unknown> = Promise.resolve();
  #failure: string | undefined;
  #interrupt = () => {};

  constructor(gpu: WebGpu, limits: Limits) {
    this.#gpu = gpu;
    this.#limits = limits;
    this.#programs = programsOf.get(gpu.device) ?? createPrograms(gpu.device);
    programsOf.set(gpu.device, this.#programs);
    gpu.device.lost.then(() => this.#interrupt());
  }

  /** Marks the engine as failed for good, and gives the error to throw. */
  fail(reason: string): BayescreenError {
    this.#failure ??= reason;
    return this.#error(this.#gpu.failure ?? this.#failure);
  }

  check(): void {
    const reason = this.#gpu.failure ?? this.#failure;
    if (reason !== undefined) throw this.#error(reason);
  }

  /** The buffer of this name, replaced by an empty one if it is too small. One that `grows` gets spare room. */
  buffer(
    name: string,
    bytes: number,
    { usage = STORAGE | COPY_SRC | COPY_DST, grows = true } = {},
  ): GPUBuffer {
    const held = this.#buffers.get(name);
    if (held && held.size >= bytes) return held;
    const { bindingBytes } = this.#limits;
    if (bytes > bindingBytes && usage & STORAGE) {
      throw this.#error(`the buffer of ${name} needs ${bytes} bytes, and one binding holds ${bindingBytes}`);
    }
    held?.destroy();
    const size = grows ? Math.max(bytes, Math.min(bucket(bytes), bindingBytes)) : bytes;
    const buffer = this.#guard((device) => device.createBuffer({ label: name, size, usage }));
    this.#buffers.set(name, buffer);
    return buffer;
  }

  /** Takes effect after what has been submitted, and before dispatches that have not. */
  write(buffer: GPUBuffer, offset: number, data: Uint32Array<ArrayBuffer> | Float32Array<ArrayBuffer>): void {
    if (data.length === 0) return;
    this.#guard(({ queue }) =>
      queue.writeBuffer(buffer, offset, data.buffer, data.byteOffset, data.byteLength),
    );
  }

  compile(kernels: readonly Kernel[]): Promise<GPUComputePipeline[]> {
    const { layout, pipelines } = this.#programs;
    const compiled = kernels.map(({ key, source }) => {
      const pipeline =
        pipelines.get(key) ??
        this.#guard((device) =>
          device.createComputePipelineAsync({
            layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
            compute: {
              module: device.createShaderModule({ label: key, code: source() }),
              entryPoint: 'main',
            },
          }),
        );
      pipelines.set(key, pipeline);
      return pipeline;
    });
    return this.#wait(Promise.all(compiled));
  }

  async dispatch(command: Command): Promise<void> {
    const cost = this.#commands.reduce((sum, queued) => sum + queued.cost, command.cost);
    if (cost > this.#limits.submitCost || this.#commands.length === DISPATCHES_PER_SUBMIT)
      await this.submit();
    this.#commands.push(command);
  }

  /** Submits the queued dispatches and waits for the submit before, so the host works one ahead of the device. */
  async submit(): Promise<void> {
    const commands = this.#commands;
    if (commands.length === 0) return;
    this.#commands = [];
    const uniforms = this.buffer('uniforms', 4 * UNIFORM_WORDS * DISPATCHES_PER_SUBMIT, {
      usage: UNIFORM | COPY_DST,
    });
    const words = new Uint32Array(UNIFORM_WORDS * commands.length);
    for (const [i, command] of commands.entries()) {
      words.set(
        PASS_FIELDS.map((field) => command.uniforms[field] ?? 0),
        i * UNIFORM_WORDS,
      );
    }
    this.write(uniforms, 0, words);

    const before = this.#running;
    this.#guard((device) => {
      const encoder = device.createCommandEncoder();
      const pass = encoder.beginComputePass();
      for (const [i, { pipeline, buffers, workgroups }] of commands.entries()) {
        const own = { buffer: uniforms, offset: 4 * UNIFORM_WORDS * i, size: 4 * UNIFORM_WORDS };
        const resources = [own, ...buffers.map((buffer) => ({ buffer }))];
        const entries = resources.map((resource, binding) => ({ binding, resource }));
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, device.createBindGroup({ layout: this.#programs.layout, entries }));
        pass.dispatchWorkgroups(...workgroups);
      }
      pass.end();
      device.queue.submit([encoder.finish()]);
      this.#running = this.#noted(device.queue.onSubmittedWorkDone());
    });
    await this.#wait(before);
  }

  /** The words of the ranges, end to end, once all that was submitted has run. */
  async read(ranges: readonly Range[]): Promise<Uint32Array> {
    const total = ranges.reduce((sum, range) => sum + range.bytes, 0);
    if (total === 0) return new Uint32Array();
    const staging = this.buffer('results', total, { usage: MAP_READ | COPY_DST });
    await this.#wait(
      this.#guard((device) => {
        const encoder = device.createCommandEncoder();
        let at = 0;
        for (const { buffer, offset, bytes } of ranges) {
          if (bytes > 0) encoder.copyBufferToBuffer(buffer, offset, staging, at, bytes);
          at += bytes;
        }
        device.queue.submit([encoder.finish()]);
        return staging.mapAsync(READ, 0, total);
      }),
    );
    return this.#guard(() => {
      const words = new Uint32Array(staging.getMappedRange(0, total).slice(0));
      staging.unmap();
      return words;
    });
  }

  /** Drops the queued dispatches and waits until the device is idle or lost. Never throws. */
  async settle(): Promise<void> {
    this.#commands = [];
    await this.#wait(this.#running).catch(() => {});
  }

  dispose(): void {
    for (const buffer of this.#buffers.values()) buffer.destroy();
    this.#buffers.clear();
  }

  #error(reason: string): BayescreenError {
    return new BayescreenError(
      'BACKEND_FAILED',
      `WebGPU failed on ${this.#gpu.name}, and the backend 'simd' may serve instead: ${reason}`,
    );
  }

  /** Scopes belong to the device, which others may share, so none stays open across an await. */
  #guard<T>(call: (device: GPUDevice) => T): T {
    const { device } = this.#gpu;
    const filters = ['validation', 'internal', 'out-of-memory'] as const;
    for (const filter of filters) device.pushErrorScope(filter);
    try {
      return call(device);
    } catch (error) {
      throw this.fail(messageOf(error));
    } finally {
      for (const _ of filters) {
        const popped = device.popErrorScope().then((error) => error && this.fail(error.message.trim()));
        this.#scopes.push(this.#noted(popped));
      }
    }
  }

  #noted(promise: Promise<unknown>): Promise<unknown> {
    return promise.catch((error) => this.fail(messageOf(error)));
  }

  async #wait<T>(promise: Promise<T>): Promise<T> {
    // The scopes' errors come first, since they name the cause.
    const scopes = Promise.all(this.#scopes.splice(0));
    const done = Promise.allSettled([scopes, promise]);
    const lost = new Promise<undefined>((resolve) => {
      this.#interrupt = () => resolve(undefined);
    });
    const outcome = this.#gpu.lost ? undefined : (await Promise.race([done, lost]))?.[1];
    this.check();
    if (outcome?.status !== 'fulfilled') throw this.fail(messageOf(outcome?.reason));
    return outcome.value;
  }
}
