import { messageOf } from '../errors.js';
import { AutoEngine } from './auto-engine.js';
import type { CandidateSource, Engine, EngineOptions } from './engine.js';
import { checkedEngine, checkGpu, type Gpu, openCuda, openFused } from './gpus.js';
import { SimdEngine } from './simd/engine.js';

/** Every value of the option `backend`, the default first. */
export const BACKENDS = ['auto', 'cuda', 'webgpu', 'simd', 'tfjs-cpu'] as const;

/** Where candidates are scored. Every backend gives the same batches. */
export type BackendName = (typeof BACKENDS)[number];

/** What {@link listBackends} found out about one backend. */
export interface BackendStatus {
  /** The value to give as the option `backend`. */
  readonly name: BackendName;
  /** Whether it can run here. */
  readonly usable: boolean;
  /** What it runs on, or `null` when it cannot run. */
  readonly device: string | null;
  /** How to enable it, or what to know before choosing it; else `null`. The wording may change. */
  readonly advice: string | null;
}

/**
 * The engine's `name` is the backend in use now, and its `note` says why 'auto' passed over or left a GPU.
 * Throws `BACKEND_UNAVAILABLE`, with the remedy, when a backend that is named cannot run.
 */
export async function openEngine(
  backend: BackendName,
  source: CandidateSource,
  options: EngineOptions,
): Promise<Engine & { readonly note?: string | undefined }> {
  switch (backend) {
    case 'auto':
      return new AutoEngine(source, options, await new SimdEngine(source, options).warmUp());
    case 'simd':
      return new SimdEngine(source, options).warmUp();
    case 'cuda':
      return checkedEngine(await openCuda(), source, options);
    case 'webgpu':
      return checkedEngine(await openFused(), source, options);
    case 'tfjs-cpu': {
      const { openCpuDevice } = await import('./tensor/device.js');
      const { TensorEngine } = await import('./tensor/engine.js');
      return new TensorEngine(backend, await openCpuDevice(), source, options);
    }
  }
}

async function examine(name: BackendName, open: () => Promise<Gpu>): Promise<BackendStatus> {
  try {
    const gpu = await open();
    await checkGpu(gpu, 'dense');
    gpu.release();
    const advice = gpu.software
      ? "This adapter is software and slower than 'simd', so 'auto' leaves it alone."
      : null;
    return { name, usable: true, device: gpu.device, advice };
  } catch (error) {
    return { name, usable: false, device: null, advice: messageOf(error) };
  }
}

/** Says which backends can run here. It starts each GPU and checks a known answer on it, which takes a moment. */
export async function listBackends(): Promise<BackendStatus[]> {
  const gpus = [await examine('cuda', openCuda), await examine('webgpu', openFused)];
  // Only an unusable backend or a software adapter comes with advice.
  const hardware = gpus.find(({ advice }) => advice === null);
  const cpu = 'the CPU, in WebAssembly SIMD';
  return [
    {
      name: 'auto',
      usable: true,
      device: hardware ? `${hardware.device} for large jobs, and otherwise ${cpu}` : cpu,
      advice: null,
    },
    ...gpus,
    { name: 'simd', usable: true, device: cpu, advice: null },
    {
      name: 'tfjs-cpu',
      usable: true,
      device: 'the CPU, in plain JavaScript',
      advice: "It runs the operations of 'cuda' without a GPU, and is far slower than 'simd'.",
    },
  ];
}
