import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { KernelBackend } from '@tensorflow/tfjs';
import { BayescreenError, messageOf } from '../../errors.js';
import { type AdapterSummary, importOptional, loadDawn, requestAdapter, summarize } from './dawn.js';

/** A device of our own, with the default limits. */
export interface WebGpu extends AdapterSummary {
  readonly device: GPUDevice;
  /** Why the device was lost, or the first error outside an error scope. Results are void once it is set. */
  readonly failure: string | undefined;
  readonly lost: boolean;
  /**
   * Registers a TensorFlow.js backend on this device and gives its name. It is not made current, ranks below
   * every other backend, and never forwards work to the CPU.
   */
  tensorBackend(): Promise<string>;
  /** Removes that backend and destroys the device. */
  release(): void;
}

export type AdapterSearch =
  | { readonly adapter: AdapterSummary; readonly reason?: undefined }
  | { readonly adapter?: undefined; readonly reason: string };

const PROBE_TIMEOUT_MS = 30_000;
let search: Promise<AdapterSearch> | undefined;

/**
 * The adapter that `openWebGpu` would use, or why there is none. It looks once, in a child process: where a
 * driver is missing Dawn writes warnings straight to stderr, and a broken driver can crash or hang.
 */
export function findAdapter(): Promise<AdapterSearch> {
  search ??= new Promise<AdapterSearch>((resolve, reject) => {
    const probe = fileURLToPath(new URL('./probe.js', import.meta.url));
    const env = { ...process.env, ELECTRON_RUN_AS_NODE: '1' };
    execFile(
      process.execPath,
      [probe],
      { env, timeout: PROBE_TIMEOUT_MS, windowsHide: true },
      (error, out) => {
        try {
          resolve(JSON.parse(out.slice(out.lastIndexOf('\n') + 1)));
        } catch (unreadable) {
          reject(error?.signal ?? error?.code ?? unreadable);
        }
      },
    );
  }).catch((error) => ({
    reason: `The search for a WebGPU adapter failed (${messageOf(error)}). Update the GPU driver, or use the backend 'simd'.`,
  }));
  return search;
}

const open = new Set<GPUDevice>();

/** A driver that is unloaded under running work crashes the process, as `process.exit` in a pass would do. */
function destroyAll(): void {
  for (const device of open) device.destroy();
}

/** Opens a new device. Throws `BACKEND_UNAVAILABLE`, with the remedy, when there is none. */
export async function openWebGpu(): Promise<WebGpu> {
  const { reason } = await findAdapter();
  if (reason !== undefined) throw new BayescreenError('BACKEND_UNAVAILABLE', reason);
  const adapter = await requestAdapter();
  const summary = summarize(adapter.info);
  const device = await adapter.requestDevice().catch((cause) => {
    const message = `${summary.name} gave no WebGPU device (${messageOf(cause)}). Update its driver, or use the backend 'simd'.`;
    throw new BayescreenError('BACKEND_UNAVAILABLE', message, { cause });
  });

  if (open.size === 0) process.on('exit', destroyAll);
  open.add(device);

  let failure: string | undefined;
  let lost = false;
  let registration: Promise<Registration> | undefined;
  let registered: Registration | undefined;
  device.lost.then(({ message }) => {
    lost = true;
    failure ??= `the device was lost (${message.trim()})`;
  });
  device.addEventListener('uncapturederror', (event) => {
    event.preventDefault(); // Dawn would print it.
    failure ??= (event as GPUUncapturedErrorEvent).error.message.trim();
  });

  return {
    ...summary,
    device,
    get failure() {
      return failure;
    },
    get lost() {
      return lost;
    },
    async tensorBackend() {
      registration ??= registerTensorBackend(device, adapter.info);
      registered = await registration;
      return registered.name;
    },
    release() {
      registered?.remove();
      registered = undefined;
      device.destroy();
      open.delete(device);
      if (open.size === 0) process.off('exit', destroyAll);
    },
  };
}

interface Registration {
  readonly name: string;
  remove(): void;
}

interface TensorPackage {
  WebGPUBackend: new (device: GPUDevice, info: GPUAdapterInfo) => KernelBackend;
}

let backendsMade = 0;

async function registerTensorBackend(device: GPUDevice, info: GPUAdapterInfo): Promise<Registration> {
  const { gpu, globals } = await loadDawn();
  for (const [key, value] of Object.entries(globals)) {
    if (key.startsWith('GPU') && !(key in globalThis)) Reflect.set(globalThis, key, value);
  }
  const tf = await import('@tensorflow/tfjs');
  // Imported without `navigator.gpu`, the package registers its kernels but no backend, so the host's
  // default backend stays what it was.
  const { WebGPUBackend } = await importOptional<TensorPackage>('@tensorflow/tfjs-backend-webgpu');
  const backend = withNavigator(gpu, () => new WebGPUBackend(device, info));
  // The flag WEBGPU_CPU_FORWARD would do the same, but for the host's backend too.
  Object.assign(backend, { shouldExecuteOnCPU: () => false });

  // The kernel registry takes a name to end at its first underscore.
  const name = `bayescreen-webgpu-${++backendsMade}`;
  tf.registerBackend(name, () => backend, -1);
  tf.copyRegisteredKernels('webgpu', name);
  return {
    name,
    remove() {
      tf.removeBackend(name);
      for (const { kernelName } of tf.getKernelsForBackend(name)) tf.unregisterKernel(kernelName, name);
    },
  };
}

/** `navigator` is missing in Node 20 and has only a getter from Node 21, so it is swapped as a property. */
function withNavigator<T>(gpu: GPU, call: () => T): T {
  const before = Object.getOwnPropertyDescriptor(globalThis, 'navigator');
  Object.defineProperty(globalThis, 'navigator', { value: { gpu }, configurable: true });
  try {
    return call();
  } finally {
    if (before) Object.defineProperty(globalThis, 'navigator', before);
    else Reflect.deleteProperty(globalThis, 'navigator');
  }
}
