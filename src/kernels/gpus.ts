import { BayescreenError, messageOf } from '../errors.js';
import type { CandidateSource, Engine, EngineOptions } from './engine.js';
import type { WebGpu } from './webgpu/device.js';

/** An open GPU, on which engines can be made. */
export interface Gpu {
  readonly backend: 'cuda' | 'webgpu';
  /** Its name, for people. */
  readonly device: string;
  readonly software: boolean;
  /** What to try when it gives wrong answers. */
  readonly remedy: string;
  engine(source: CandidateSource, options: EngineOptions): Promise<Engine>;
  release(): void;
}

export async function openCuda(): Promise<Gpu> {
  const device = await (await import('./tensor/cuda.js')).openCudaDevice();
  const { TensorEngine } = await import('./tensor/engine.js');
  return {
    backend: 'cuda',
    device: 'an NVIDIA GPU, through TensorFlow',
    software: false,
    remedy: 'Turn TF32 off by starting the program with NVIDIA_TF32_OVERRIDE=0',
    engine: async (source, options) => new TensorEngine('cuda', device, source, options),
    release() {},
  };
}

export async function openFused(): Promise<Gpu & { readonly handle: WebGpu }> {
  const { openFusedEngine } = await import('./webgpu/engine.js');
  const gpu = await (await import('./webgpu/device.js')).openWebGpu();
  return {
    backend: 'webgpu',
    device: gpu.name,
    software: gpu.software,
    remedy: 'Update its driver',
    handle: gpu,
    engine: (source, { memoryLimit }) => openFusedEngine(source, { memoryLimit, gpu }),
    release: () => gpu.release(),
  };
}

/** Throws `BACKEND_UNAVAILABLE`, and releases the GPU, unless it gives the known answer on this layout. */
export async function checkGpu(gpu: Gpu, layout: CandidateSource['layout']): Promise<void> {
  try {
    const { checkKnownAnswer } = await import('./known-answer.js');
    await checkKnownAnswer(layout, (source, options) => gpu.engine(source, options));
  } catch (cause) {
    gpu.release();
    const why = messageOf(cause).replace(/\.$/, '');
    throw new BayescreenError(
      'BACKEND_UNAVAILABLE',
      `The backend '${gpu.backend}' failed its check on ${gpu.device} (${why}). ${gpu.remedy}, or use the backend 'simd'.`,
      { cause },
    );
  }
}

/** An engine on a GPU that has passed its check. Disposing of it releases the GPU. */
export async function checkedEngine(
  gpu: Gpu,
  source: CandidateSource,
  options: EngineOptions,
): Promise<Engine> {
  await checkGpu(gpu, source.layout);
  const engine = await gpu.engine(source, options).catch((error) => {
    gpu.release();
    throw error;
  });
  return {
    name: gpu.backend,
    screen: (job, control) => engine.screen(job, control),
    dispose: () => engine.dispose().finally(() => gpu.release()),
  };
}
